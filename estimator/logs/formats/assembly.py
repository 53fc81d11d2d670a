"""From any file's named columns to a raw log."""

import itertools
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from estimator.errors import InputError
from estimator.io.concerns import Bearing, Concern
from estimator.logs.clock import to_seconds
from estimator.logs.formats.columns import (
    ANGLES,
    ARRAYS,
    ATTITUDES,
    EXTRA_MOTORS,
    LIVE_COLUMN,
    MARKERS,
    TARGETS,
    MissingColumns,
    joint_aliases,
    match_columns,
    normalise,
    recognise,
)
from estimator.logs.formats.runs import EVERYTHING, Pick, choose_environment, choose_rows
from estimator.logs.formats.table import gather
from estimator.logs.hardware import hardware_sign
from estimator.robot import Description
from estimator.robot.choice import RECORDED_AS_REAL
from estimator.sample import Log
from estimator.sample.channels import BEYOND_ATTITUDE
from estimator.sample.reading import QUAT_COLUMNS, TIME, WIDTH
from estimator.toolkit.quaternions import quat_about, quat_product

Raw = tuple[Log, np.ndarray | None]
"""A log as it was recorded, with its time in seconds, and the robot's tick if the file has it."""
MOVED = 0.5
"""rad, that a motor must turn to count as fitted."""


class _Array(NamedTuple):
    """A channel that the file holds as name.0, name.1 and so on."""

    stem: str
    length: int


class Assembly:
    """`lists` has the length of each array in the file that was not loaded, for the error if columns are missing."""

    def __init__(
        self,
        names: list[str],
        mapping: Mapping[str, str],
        robot: Description,
        pick: Pick = EVERYTHING,
        lists: Mapping[str, int] | None = None,
    ) -> None:
        aliases = joint_aliases(robot)
        try:
            matched = match_columns([*names, *(lists or ())], mapping, aliases)
        except MissingColumns as error:
            raise InputError(f"{error}{_about_lists(lists or {})}") from None
        self.notes, self.pick = _other_robots(names, matched, aliases), pick
        parts = {meaning[0] for name in names if (meaning := recognise(name, aliases))} & set(QUAT_COLUMNS)
        if 0 < len(parts) < 4 and "roll" not in matched and "quat_w" not in matched:
            self.notes.append(f"the robot's own attitude lacks {min(set(QUAT_COLUMNS) - parts)}, and is not used")
        for channel in BEYOND_ATTITUDE:
            if channel.columns[0] not in matched and channel.name in map(normalise, names):
                raise InputError(f"{channel.name} has one number for each sample, and should have {len(channel.parts)}")
        self._resolve_arrays(names, matched, mapping)
        self.targets = [TARGETS.index(target) for target in matched]
        self.sources = list(matched.values())
        """The places in `names` of the columns that are needed."""

    def _resolve_arrays(self, names: list[str], matched: dict[str, int], mapping: Mapping[str, str]) -> None:
        """An array that is longer than its channel holds several environments, or a vector for each foot."""
        arrays, places = _arrays(names, matched, mapping), {name: k for k, name in enumerate(names)}
        gyro, chosen = arrays.get("gyro", _Array("", 3)), 0
        if (count := gyro.length // 3 if gyro.length % 3 == 0 else 1) > 1:
            chosen = choose_environment(count, self.pick, f"{gyro.stem[:-1]} has {gyro.length} numbers for each sample")
            self.pick = self.pick._replace(environment=None)
            for target in EXTRA_MOTORS:
                matched.pop(target, None)
        for channel, (stem, length) in arrays.items():
            targets, size, name = ARRAYS[channel], length // count, stem[:-1]
            if channel in ATTITUDES and length != count * len(targets):
                self.notes.append(f"{name} has {length} numbers for each sample, so it is no attitude, and is not used")
                for target in targets:
                    del matched[target]
            elif channel == "foot_force" and size == 12:
                matched |= {target: places[f"{stem}{12 * chosen + 3 * k + 2}"] for k, target in enumerate(targets)}
                self.notes.append(f"{name} holds a vector for each foot, and its z was taken for the foot's force")
            elif length % count or (count > 1 and size < len(targets)) or len(targets) < min(size, 12):
                raise InputError(f"{name} has {length} numbers for each sample, and should have {len(targets) * count}")
            elif count > 1:
                matched |= {target: places[f"{stem}{size * chosen + k}"] for k, target in enumerate(targets)}

    def gather(self, path: Path, blocks: Iterable[np.ndarray], rows: int, progress: bool = False) -> Raw:
        """Each block has those columns. `rows` is an estimate of their total."""
        data, numbered = gather(path, blocks, self.targets, WIDTH, rows, progress)
        extras = {TARGETS[target]: values for target, values in numbered.items()}
        if (kept := choose_rows({name: extras[name] for name in MARKERS if name in extras}, self.pick)) is not None:
            data, extras = data[kept], {name: values[kept] for name, values in extras.items()}
        log, tick = Log(data, list(self.notes), str(path)), extras.get("tick")
        log.quat_wxyz = _attitude(extras, log.warnings)
        for channel in BEYOND_ATTITUDE:
            if channel.columns[0] in extras:
                values = np.column_stack([extras[name] for name in channel.columns])
                setattr(log, channel.name, channel.checked(values, len(log)))
        if "nanosec" in extras:
            data[:, TIME] += extras["nanosec"] / 1e9
        if tick is None or np.isfinite(data[:, TIME]).any():
            data[:, TIME] = to_seconds(data[:, TIME], log.warnings)
        if np.any(extras.get("serial", 0) > 0):
            log.hardware = hardware_sign(log, serial=True)
        if (real := extras.get(LIVE_COLUMN)) is not None:
            log.live, log.hardware = True, RECORDED_AS_REAL if np.any(real > 0) else ""
        turns = {
            int(name[2:]): np.nanmax(v) - np.nanmin(v)
            for name in EXTRA_MOTORS
            if np.isfinite(v := extras.get(name, np.nan)).any()
        }
        log.warnings += extra_motors(turns)
        return log, tick


def _attitude(extras: Mapping[str, np.ndarray], warnings: list[str]) -> np.ndarray | None:
    if "quat_w" in extras:
        return np.column_stack([extras[name] for name in QUAT_COLUMNS])
    if "roll" not in extras:
        return None
    angles = np.array([extras[name] for name in ANGLES])
    if np.mean(np.any(np.abs(angles[:2]) > 2 * np.pi, axis=0)) > 0.01 or np.any(np.abs(np.diff(angles[2])) > 300):
        warnings.append("the robot's own roll, pitch and yaw are too large for radians, and were read as degrees")
        angles = np.radians(angles)
    with np.errstate(invalid="ignore"):
        roll, pitch, yaw = map(quat_about, ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)), angles)
    return np.column_stack(quat_product(quat_product(yaw, pitch), roll))


def _arrays(names: list[str], matched: Mapping[str, int], mapping: Mapping[str, str]) -> dict[str, _Array]:
    """The channels that are read from a numbered run of columns, unless the user has said from which part of it."""
    known, arrays = set(names), {}
    for channel, (first, *_) in ARRAYS.items():
        stated = first in mapping or mapping.get(channel, "").endswith("]")
        if first in matched and not stated and (match := re.fullmatch(r"(.*\D)0", names[matched[first]])):
            arrays[channel] = _Array(match[1], next(k for k in itertools.count() if f"{match[1]}{k}" not in known))
    return arrays


def extra_motors(turns: Mapping[int, float]) -> list[str]:
    """A warning, if motors beyond the legs' twelve move. `turns` has the range of each one's angle."""
    if not (moving := [motor for motor, turn in turns.items() if turn > MOVED]):
        return []
    text = f"{len(moving)} extra motors ({', '.join(map(str, moving))}) move, beside the legs' 12"
    if len(moving) != 4:
        return [f"{text}. They are not used"]
    text += ". They are probably wheels, as on a Go2-W, and the estimate misses all that they roll"
    return [Concern(text, "feet", Bearing.WRONG, "Use an odometry that knows of wheels. This one needs feet.")]


def _other_robots(names: list[str], matched: Mapping[str, int], aliases: Mapping[str, str]) -> list[str]:
    """A note, if the joints are there under several prefixes. A slow lf/ copy is no other robot."""
    known = {k: found[1] for k, name in enumerate(names) if (found := recognise(name, aliases)) and found[0] == "q_0"}
    others = [names[k] for k, prefix in known.items() if k != matched["q_0"] and "lf" not in prefix.split("_")]
    if not others:
        return []
    taken = names[matched["q_0"]]
    return [f"the joints were read from {taken} on, and not from {', '.join(others)}; [columns] chooses"]


def _about_lists(lists: Mapping[str, int]) -> str:
    if not lists:
        return ""
    name = max(lists, key=lists.__getitem__)
    listing = ", ".join(f"{name} ({length} numbers)" for name, length in list(lists.items())[:5])
    second = f' and acc = "{name}[3:6]"' if lists[name] >= 6 else ""
    return f'. It has the lists {listing}: map their parts, as in gyro = "{name}[0:3]"{second}'
