"""The files that a run writes. Each appears whole or not at all."""

import contextlib
import itertools
import json
import math
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from estimator import __version__
from estimator.custom.checked import CheckedEstimator
from estimator.errors import InputError
from estimator.filter import Estimator
from estimator.fusion.fused import FusedTrack
from estimator.io.numbers import as_lines
from estimator.io.progress import progress_bar
from estimator.robot import LEGS
from estimator.sample import Log
from estimator.sample.channels import CHANNELS
from estimator.sample.reading import COLUMNS
from estimator.scoring.contenders import CUSTOM
from estimator.scoring.learnt import learnt_wear
from estimator.scoring.slip import slip_summary
from estimator.state import Trajectory
from estimator.state.poses import Poses

FORMAT = 1
RUN_FILES = ("estimate.tum", "estimate.csv", "metrics.json", "report.html")
FUSED_FILE, FUSED_TABLE = FUSED_FILES = ("fused.tum", "fused.csv")
FUSED_FORMAT = 1
VIDEO_FILE, MCAP_FILE = "video.mp4", "estimate.mcap"
JOINT_KINDS = ("hip", "thigh", "knee")
CHUNK = 1000
"""Rows that are written at once: few enough to stay in the processor's cache."""


def prepare_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path | None] = ()) -> None:
    """Before any long work: make sure that the files can be written, and that none of them is an input."""
    sources = [path for path in inputs if path and path.exists()]
    for target in (folder / name for name in names):
        if os.path.isdir(target):
            raise InputError(f"cannot write {target}: it is a folder")
        if os.path.exists(target) and any(target.samefile(source) for source in sources):
            raise InputError(f"{target} is an input, and would be overwritten; choose another --out")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write to the output folder {folder}: {reason}") from None


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary name that becomes `path` once the block succeeds. An error in writing it names `path`."""
    partial = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        if error.errno and str(error.filename or partial) == str(partial):
            error.filename = str(path)
        raise
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", errors="replace")


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    plain = {
        key: None if isinstance(value, float) and not math.isfinite(value) else value for key, value in content.items()
    }
    write_text(path, json.dumps(plain, indent=2) + "\n")


def write_columns(path: Path, columns: Sequence[np.ndarray], names: Sequence[str] = (), progress: bool = False) -> None:
    """CSV under `names`, or without them TUM's spaces. Numbers read back exactly, and NaN is an empty cell."""
    count = len(columns[0])
    with (
        replacing(path) as partial,
        partial.open("wb") as file,
        progress_bar(path.name, count, "rows", progress) as bar,
    ):
        file.write((",".join(names) + "\n").encode() if names else b"")
        for first in range(0, count, CHUNK):
            parts = [np.asarray(column[first : first + CHUNK]) for column in columns]
            file.write(as_lines(parts, b"," if names else b" "))
            bar.update(len(parts[0]))


def log_columns(log: Log) -> dict[str, np.ndarray]:
    table = dict(zip(COLUMNS, log.data.T, strict=True))
    for name, values in log.further().items():
        table.update(zip(CHANNELS[name].columns, values.T, strict=True))
    return table


def write_log(path: Path, log: Log) -> None:
    table = log_columns(log)
    write_columns(path, list(table.values()), list(table))


def write_tum(path: Path, poses: Trajectory | Poses, progress: bool = False) -> None:
    assert poses.quat_wxyz is not None
    w, *xyz = poses.quat_wxyz.T
    write_columns(path, [poses.t, *poses.position.T, *xyz, w], progress=progress)


def write_states(path: Path, trajectory: Trajectory, progress: bool = False) -> None:
    records, table = trajectory.records, {"t": trajectory.t}
    vectors = ("position", "velocity", "quat_wxyz", "angular_velocity", "gyro_bias", "acc_bias")
    for field in (*vectors, "position_std", "velocity_std", "attitude_std", "calf_length", "contact", "weight"):
        parts = "wxyz" if field == "quat_wxyz" else "xyz" if records[field].shape[1] == 3 else LEGS
        values = getattr(trajectory, field) if field in trajectory.missing else records[field]
        table |= {f"{field.removesuffix('_wxyz')}_{part}": values[:, k] for k, part in enumerate(parts)}
    table |= {
        f"foothold_{leg}_{axis}": trajectory.footholds[:, i, k]
        for i, leg in enumerate(LEGS)
        for k, axis in enumerate("xyz")
    }
    table["status"] = trajectory.status if trajectory.has("status") else np.full(len(trajectory), np.nan)
    table |= {f"joint_compliance_{joint}": trajectory.joint_compliance[:, k] for k, joint in enumerate(JOINT_KINDS)}
    table["height"] = trajectory.height
    table |= {f"slip_speed_{leg}": trajectory.slip_speed[:, i] for i, leg in enumerate(LEGS)}
    table["friction"] = trajectory.friction
    table |= {f"odom_position_{axis}": trajectory.odom_position[:, k] for k, axis in enumerate("xyz")}
    table |= {f"odom_quat_{part}": trajectory.odom_quat_wxyz[:, k] for k, part in enumerate("wxyz")}
    write_columns(path, list(table.values()), list(table), progress)


def write_fused(folder: Path, track: FusedTrack, progress: bool = False) -> None:
    """The trusted poses as TUM, and all of them as a table, with their σ and the source's case."""
    write_tum(folder / FUSED_FILE, track.trusted(), progress)
    poses, case = track.poses, track.source
    parts = {"position": poses.position, "quat": poses.quat_wxyz}
    parts |= {"position_std": track.position_std, "attitude_std": track.attitude_std}
    names = [f"{part}_{axis}" for part in parts for axis in ("wxyz" if part == "quat" else "xyz")]
    table = np.column_stack([poses.t, *parts.values()])  # type: ignore[list-item]
    edges = np.union1d(np.flatnonzero(case[1:] != case[:-1]) + 1, [*range(0, len(case), CHUNK), len(case)]).astype(int)
    with replacing(folder / FUSED_TABLE) as partial, partial.open("wb") as file:
        file.write(f"t,{','.join(names)},source,format\n".encode())
        for first, end in itertools.pairwise(edges):
            lines = bytes(as_lines(list(table[first:end].T), b","))
            file.write(lines.replace(b"\n", f",{case[first]},{FUSED_FORMAT}\n".encode()))


def run_metrics(
    estimator: Estimator | CheckedEstimator, trajectory: Trajectory, scores: Mapping[str, Any], warnings: list[str]
) -> dict[str, Any]:
    """The content of metrics.json. What a user's estimator does not supply is left out."""
    metrics: dict[str, Any] = {"format": FORMAT, "version": __version__}
    if isinstance(estimator, CheckedEstimator):
        metrics |= {"filter": estimator.name, "model": CUSTOM}
    else:
        metrics |= {"filter": estimator.filter, "model": estimator.model, "solver": estimator.solver}
    metrics |= {"duration_s": float(trajectory.t[-1] - trajectory.t[0]), "step_us": trajectory.step_us, **scores}
    if trajectory.has("status"):
        metrics["trusted_fraction"] = float(trajectory.trusted.mean())
    if isinstance(estimator, CheckedEstimator):
        metrics |= {"settings": {}, "warnings": warnings}
    else:
        metrics |= {"settings": asdict(estimator.settings), "warnings": warnings, "robot": estimator.robot.name}
    if np.isfinite(trajectory.joint_compliance[-1]).all():
        metrics["joint_compliance"] = trajectory.joint_compliance[-1].tolist()
    metrics |= slip_summary(trajectory)
    if isinstance(estimator, Estimator):
        metrics["learnt_wear"] = learnt_wear(estimator)
    return metrics


def write_run(
    folder: Path,
    trajectory: Trajectory,
    metrics: Mapping[str, Any],
    progress: bool = False,
    fused: FusedTrack | Poses | None = None,
) -> None:
    write_tum(folder / "estimate.tum", trajectory, progress)
    if isinstance(fused, FusedTrack):
        write_fused(folder, fused, progress)
    elif fused:
        write_tum(folder / FUSED_FILE, fused, progress)
    write_states(folder / "estimate.csv", trajectory, progress)
    write_json(folder / "metrics.json", metrics)
