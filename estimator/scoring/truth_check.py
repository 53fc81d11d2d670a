"""Where an estimate and a truth disagree, name the one at fault and the flag that mends it, or say that none can tell.

Our own estimate is sound by its making. Of two files, the one at fault is the one that by itself is less like a walk.
Nothing is changed here: poses are only ever shifted or turned by a flag.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from estimator.errors import InputError
from estimator.io.concerns import Bearing, Concern
from estimator.scoring import disagreement
from estimator.scoring.disagreement import LONGEST, STEP
from estimator.scoring.scores import hole_rows, is_covered, longest_truth_step, scored_samples
from estimator.state import Status, Trajectory
from estimator.state.fields import LARGEST
from estimator.state.poses import UP_AXES, Poses, is_sparse

LEAST_YAW, LEAST_TILT, LEAST_OFFSET = np.radians(2.0), np.radians(15.0), 0.05
"""rad and m. A real rig and a real estimate differ by a degree, and slipping feet can pass for 4 cm."""
SURE = 5.0
"""σ."""
FINALISTS, MOST_POSES = 10, 400
UNITS = {1000.0: "millimetres", 100.0: "centimetres", 1 / 0.0254: "inches", 1 / 0.3048: "feet"}
"""By how many of each make a metre."""
BLIND = Status.NO_SUPPORT | Status.LOCKED_OUT | Status.NO_GRAVITY
"""In these the legs do not hold the estimate, and its σ may not hold its error."""
TRUTH_FLAGS = {"shift": "--time-shift", "offset": "--marker-offset"}
"""Those that are not --truth- and a word."""


@dataclass(frozen=True)
class TruthFlags:
    """What was given already, so that the advice is the whole of a flag's value. A trajectory has the same."""

    time_shift: float = 0.0
    up: str | None = None
    quat_order: str = "xyzw"
    yaw_deg: float = 0.0
    marker_offset: tuple[float, float, float] | None = None
    optical: bool = False


class File(NamedTuple):
    """One of the two. Without `given` flags it is known to be sound."""

    poses: Poses
    title: str
    role: str = "truth"
    given: TruthFlags | None = None
    blind: np.ndarray = np.zeros(0)
    """The times at which it is not."""

    def flag(self, word: str) -> str:
        return TRUTH_FLAGS[word] if self.role == "truth" and word in TRUTH_FLAGS else f"--{self.role}-{word}"


class _Axes(NamedTuple):
    """Another way to read a file."""

    w_first: bool = False
    up: str = "z"
    optical: bool = False

    def of(self, poses: Poses) -> Poses:
        return (poses.reordered() if self.w_first else poses).upright(self.up, self.optical)

    @property
    def rarity(self) -> float:
        usual = ("-y", "z") if self.optical else ("z", "y")
        return 0.01 * (self.w_first + (self.optical or self.up != "z")) + 0.005 * (self.up not in usual)


def truth_warnings(
    estimate: Trajectory | Poses, truth: Poses, given: TruthFlags | None = None, source: str = "log"
) -> list[str]:
    """Against an estimate that is known to be sound, wherever its legs held it."""
    ours = File(Poses(estimate.t, estimate.position, estimate.quat_wxyz), f"the {source}")
    if isinstance(estimate, Trajectory):
        ours = ours._replace(blind=estimate.t[estimate.status & int(BLIND) > 0])
    return disagreements(ours, File(truth, f"the {truth.kind}", given=given or TruthFlags()))


def disagreements(estimate: File, truth: File) -> list[str]:
    """Raises `InputError` for a trajectory that is plainly not in metres."""
    return [Concern(text, "drift", Bearing.SCORES) for text in _disagreements(estimate, truth)]


def holes_in(truth: Poses, t: np.ndarray) -> list[str]:
    """A warning, if the truth has any between the first and the last of these times."""
    rows = hole_rows(truth)
    rows = rows[(truth.t[rows + 1] > t[0]) & (truth.t[rows] < t[-1])]
    starts, ends = (truth.t[k].clip(t[0], t[-1]) - t[0] for k in (rows, rows + 1))
    if not (lengths := ends - starts).any():
        return []
    n = lengths.argmax()
    holes = f"a hole of {lengths[0]:.1f} s"
    if len(rows) > 1:
        holes = f"{len(rows)} holes, of {lengths.sum():.1f} s in all, the longest"
    text = f"the {truth.kind} has {holes} at {starts[n]:.1f} s; nothing is scored there"
    return [Concern(text, "drift", span=(starts[n], ends[n]))]


def _disagreements(estimate: File, truth: File) -> list[str]:
    t, notes = estimate.poses.t, []
    first, last = t[scored_samples(t, truth.poses)[[0, -1]]]
    ours, theirs = estimate.poses.between(first - 30, min(last, first + LONGEST) + 30), truth.poses
    if ours.t[-1] - ours.t[0] < 1.0 or not np.abs(ours.position).max() < LARGEST:
        return []
    if not is_sparse(ours.t):
        ours = ours.at(np.arange(ours.t[0], ours.t[-1], STEP))
        if shift := disagreement.time_shift(ours, theirs):
            theirs = replace(theirs, t=theirs.t + shift)
            notes.append(_about_clocks(*((truth, estimate, shift) if truth.given else (estimate, truth, -shift))))
        ours = ours.at(theirs.between(*ours.t[[0, -1]]).t) if is_sparse(theirs.t) else ours.rows(slice(None, None, 5))
    ours = ours.rows(is_covered(ours.t, theirs, longest_truth_step(theirs)))
    if len(ours.t) < 5:
        return notes
    estimate, truth = estimate._replace(poses=ours), truth._replace(poses=theirs.at(ours.t))
    if said := _about_units(estimate, truth):
        return notes + said
    estimate, truth, said = _about_axes(estimate, truth)
    return notes + said + _about_bodies(estimate, truth)


def _about_clocks(wrong: File, other: File, shift: float) -> str:
    assert wrong.given
    return (
        f"{wrong.title}'s clock is {abs(shift):.2f} s {'behind' if shift > 0 else 'ahead of'} {other.title}'s, which "
        f"spoils the scores; mend it with {wrong.flag('shift')} {wrong.given.time_shift + shift:.3f}"
    )


def _about_units(estimate: File, truth: File) -> list[str]:
    scale = disagreement.steady_scale(estimate.poses, truth.poses)
    for (file, other, factor), (count, unit) in itertools.product(
        ((estimate, truth, scale), (truth, estimate, 1 / scale)), UNITS.items()
    ):
        if file.given and abs(factor / count - 1) < 0.15:
            text = (
                f"{file.title} moves {factor:.3g} times as far as {other.title} all the way, so it seems to be in "
                f"{unit}; convert it to metres, or name its columns as in x ({unit})"
            )
            if count > 10 and file.role == "trajectory":
                raise InputError(text)
            return [text]
    return []


def _readings(file: File) -> Iterator[tuple[_Axes, Poses, float]]:
    """As it was read, and the few other ways that are most like a walk, each with how odd it is."""
    poses, given, options = file.poses.rows(slice(None, None, len(file.poses.t) // MOST_POSES + 1)), file.given, []
    yield _Axes(), poses, 0.3 * disagreement.oddness(poses)
    if given:
        is_turned, oriented = bool(given.up or given.optical), poses.quat_wxyz is not None
        orders = (False, True)[: 1 + (oriented and given.quat_order == "xyzw")]
        cameras = (False, True)[: 1 + (oriented and not is_turned)]
        for axes in itertools.starmap(_Axes, itertools.product(orders, "z" if is_turned else UP_AXES, cameras)):
            options.append((axes, read := axes.of(poses), 0.3 * disagreement.oddness(read) + axes.rarity))
    yield from sorted(options, key=lambda option: option[2])[:FINALISTS]


def _about_axes(estimate: File, truth: File) -> tuple[File, File, list[str]]:
    """Both as they fit best, and the advice that would make them so."""
    fits = [
        (disagreement.misfit(a, b), odd_a + odd_b + 0.02 * disagreement.yaw_between(a, b), axes_a, axes_b)
        for (axes_a, a, odd_a), (axes_b, b, odd_b) in itertools.product(_readings(estimate), _readings(truth))
    ]
    least, _, *best = min(fits, key=lambda fit: fit[0] + fit[1])
    if fits[0][0] > 2.5 * least + 0.05:
        files = list(zip((estimate, truth), best, strict=True))
        ours, theirs = (file._replace(poses=axes.of(file.poses)) for file, axes in files)
        return ours, theirs, [text for file, axes in files for text in _advice(file, axes)]
    if (tilt := disagreement.tilt_between(estimate.poses, truth.poses)) < LEAST_TILT:
        return estimate, truth, []
    suspects = [file for file in (estimate, truth) if file.given]
    wrong = max(suspects, key=lambda file: np.median(disagreement.tilts(file.poses)))
    flags = f"check {wrong.flag('up')} and {wrong.flag('quat')}, and how its body was defined"
    other = estimate if wrong is truth else truth
    return estimate, truth, [f"{wrong.title} is tilted by {np.degrees(tilt):.0f}° against {other.title}; {flags}"]


def _advice(file: File, axes: _Axes) -> Iterator[str]:
    up = f"{file.flag('up')}{'=' if '-' in axes.up else ' '}{axes.up}"
    if axes.w_first:
        yield f"{file.title}'s quaternions are in the order w, x, y, z; mend it with {file.flag('quat')} wxyz"
    if axes.optical:
        flags = file.flag("optical") + ("" if axes.up == "-y" else f" {up}")
        yield f"{file.title} has a camera's axes, with z forwards and y down; mend it with {flags}"
    elif axes.up != "z":
        yield f"{file.title}'s up axis is {axes.up}, not z; mend it with {up}"


def _about_bodies(estimate: File, truth: File) -> list[str]:
    if not (body := disagreement.tracked_body(estimate.poses, truth.poses, estimate.blind)):
        return []
    notes, signed = [], [(file, sign) for file, sign in ((truth, 1), (estimate, -1)) if file.given]
    if abs(body.yaw) > max(LEAST_YAW, SURE * body.yaw_std):
        yaw, crabs = np.degrees(body.yaw), [disagreement.crab(file.poses) for file, _ in signed]
        is_plain = np.ptp(crabs) > 0.5 and min(crabs) < 0.25  # Only one of them walks forwards.
        options = [
            (file, f"{sign * yaw:+.0f}°", f"{file.flag('yaw')} {file.given.yaw_deg + sign * yaw:.1f}")
            for file, sign in ([signed[np.argmax(crabs)]] if is_plain else signed)
            if file.given
        ]
        notes.append(_either("body frame is yawed by {} from", "so its heading is off", options))
    offset = np.where(np.abs(body.offset) > np.maximum(2 * body.offset_std, 0.015), body.offset, 0.0)
    is_sure = (np.abs(offset) > np.maximum(SURE * body.offset_std, 2 * LEAST_OFFSET)).any()
    if is_sure or (body.explained > 2 and np.linalg.norm(offset) > LEAST_OFFSET):
        options = []
        for file, sign in signed:
            assert file.given
            whole = " ".join(f"{value + 0.0:.2f}" for value in np.add(file.given.marker_offset or 0.0, sign * offset))
            options.append((file, f"{np.linalg.norm(offset):.2f} m", f"{file.flag('offset')} {whole}"))
        notes.append(_either("origin is {} from", "so it swings out in every turn", options))
    return notes


def _either(fault: str, effect: str, options: list[tuple[File, str, str]]) -> str:
    """`options` are the files that may be at fault, each with the fault's size and the flag that mends it."""
    (file, size, flag), *others = options
    if not others:
        return f"{file.title}'s {fault.format(size)} the base's, {effect}; mend it with {flag}"
    other, _, its_flag = others[0]
    return (
        f"{file.title}'s {fault.format(size)} {other.title}'s, {effect}. Which of them is not the base's cannot be "
        f"told. If it is {file.title}, as is usual, mend it with {flag} (or else with {its_flag})"
    )
