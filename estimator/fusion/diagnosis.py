"""Why a source's poses do not move as the robot does, and which flags mend that.

A cause is only named where the poses fit once it is mended, and no other cause would do as well.
"""

import re
from typing import NamedTuple

import numpy as np

from estimator.fusion.conventions import Conventions
from estimator.fusion.motions import FEWEST, OFFSET, SCALE, SHIFT, STEP, TURN, Fit, Motions
from estimator.fusion.mount import Mount
from estimator.fusion.parts import Measured
from estimator.fusion.pieces import Pieces
from estimator.state.poses import Poses

LEAST = np.array([0.06] * 3 + [np.radians(3.0)] * 3 + [0.06])
"""m, rad and a share: of the mount and the scale. Smaller errors are within the legs' own."""
GROSS_TURN = np.radians(10.0)
SIGMAS = 5.0
GOOD, BETTER = 0.3, 1.5
"""A fit is good if it leaves less than this share of a motion unexplained, and better than another by this factor."""
CLEAR = 25.0
"""Of -2 log likelihood, by which one shift must beat another."""
NEAR = 0.2
"""s. Shifts that are closer are one answer, which the fit makes exact."""
LEAST_WAY = 0.08
"""m in a motion."""
_UNSEEN = ". This motion hardly shows its "


class Finding(NamedTuple):
    """Nothing is wrong where there are no `notes`."""

    notes: tuple[str, ...] = ()
    gross: bool = False
    """The fused pose is of no use."""
    error: float = 0.0
    """m by which the mount is off."""


class Diagnosis:
    """On one stretch of motion. It knows nothing until `work_out` has run."""

    def __init__(
        self, legs: Poses, poses: Poses, given: Conventions, measured: Measured, noise: float, shifts: np.ndarray
    ) -> None:
        """`noise` is a position's, in metres. `shifts` are the clock's present offset, its least and its most."""
        self._legs, self._poses, self._given, self._measured = legs, poses, given, measured
        self._span, self._shifts = float(np.clip(60 * noise, 0.6, 8.0)), shifts
        self._fits, self._likely = list[tuple[Fit, Motions]](), np.zeros(0)
        self.shift: float | None = None
        """The clock's offset, if the motion shows it."""
        self.shift_std = np.inf
        self.finding: Finding | None = None
        """None if the motion shows too little, or nothing explains it."""
        self.unexplained = self.refuted = False
        """Nothing fits; or what fits best does not fit all the time."""
        self.thorough = False
        """The robot has turned, without which some conventions look alike."""

    def prefers(self, shift: float) -> bool:
        """To the present one, by how far the two go and turn."""
        apart = [np.abs(self._likely - each).min(initial=np.inf) for each in (shift, self._shifts[0])]
        return bool(apart[0] < STEP and apart[1] > NEAR)

    def work_out(self, scale_is_stated: bool) -> Pieces[None]:
        poses = _tame(self._poses)
        if not (yield from self._add_fit(poses, self._given, self._measured)):
            return
        if self._measured.heading and not (yield from _is_sound(*self._fits[0])):
            for reading in self._given.alternatives():
                yield
                measured = Measured.in_poses(*reading.applied(poses.position, poses.quat_wxyz))
                if not (yield from self._add_fit(poses, reading, measured)):
                    return
        yield from self._conclude(scale_is_stated)

    def _add_fit(self, poses: Poses, reading: Conventions, measured: Measured) -> Pieces[bool]:
        """False if there is too little motion for one."""
        yield
        motions = Motions(self._legs, poses, reading, measured, self._span)
        yield
        if len(motions) < FEWEST or (fit := (yield from self._fit(motions, self._shifts[0]))) is None:
            return False
        self._fits.append((fit, motions))
        return True

    def _fit(self, motions: Motions, taken: float) -> Pieces[Fit | None]:
        """From the shift that is taken, unless another is clearly better. Its σ is infinite where several would do."""
        shifts = np.arange(self._shifts[1], self._shifts[2], STEP)
        misfits = yield from motions.misfits(shifts)
        best, likely = float(shifts[np.argmin(misfits)]), shifts[misfits < misfits.min() + CLEAR]
        if motions.given is self._given:
            self._likely = likely
        fits = []
        for start in [taken] if np.abs(likely - taken).min() < STEP else [best, taken]:
            way, _ = yield from motions.size(start)
            if way > LEAST_WAY:
                fits.append((yield from motions.fit(start)))
        if not fits:
            return None
        margin = 1.0 if np.ptp(likely) < 2 * NEAR else BETTER
        fit = fits[0] if margin * fits[0].error < fits[-1].error else fits[-1]
        if np.abs(likely - fit.shift).max() > NEAR:
            return fit._replace(std=np.r_[fit.std[:SHIFT], np.inf])
        return fit

    def _conclude(self, scale_is_stated: bool) -> Pieces[None]:
        def simplicity(each: tuple[Fit, Motions]) -> tuple[int, float]:
            return len(_causes(self._given, each[0].conventions, _wrong(each[0]))), each[0].error

        least = min(fit.error for fit, _ in self._fits)
        candidates = sorted((each for each in self._fits if each[0].error < BETTER * least), key=simplicity)
        fit, motions = candidates[0]
        if not _is_good(fit.error, fit):
            self.unexplained = True
            return
        self.shift, self.shift_std = fit.shift, float(fit.std[SHIFT])
        wrong = _wrong(fit)
        wrong[SCALE] &= not scale_is_stated
        advice = _advice(motions.given, fit, wrong)
        causes = _causes(self._given, advice, wrong)
        if not causes:
            error = yield from motions.error(self._given._replace(scale=fit.conventions.scale), fit.shift)
            if _is_good(error, fit):
                self.finding, self.thorough = Finding(), fit.most_turn > 0.15 or not self._measured.heading
            return
        mended = advice._replace(scale=fit.conventions.scale) if scale_is_stated else advice
        error = yield from motions.error(mended, fit.shift)
        unsure = wrong[TURN].any() and fit.std[TURN].max() > LEAST[3]
        ambiguous = len(candidates) > 1 and simplicity(candidates[1])[0] <= len(causes)
        if motions.given is self._given and not (yield from _helps_throughout(motions, advice, fit.shift)):
            self.refuted = True
            return
        if unsure or ambiguous or not _is_good(error, fit) or error > BETTER * fit.error:
            return
        unseen = [axis for axis, std in zip("xyz", fit.std[OFFSET], strict=True) if std > 0.03]
        if unseen and wrong[:SCALE].any():
            causes[-1] += _UNSEEN + ", ".join(unseen)
        misread = (advice.w_first, advice.inverted) != (self._given.w_first, self._given.inverted) or wrong[SCALE]
        gross = bool(misread or np.linalg.norm(fit.change[TURN]) > GROSS_TURN)
        off = np.linalg.norm(advice.mount.position - self._given.mount.position)
        self.finding = Finding(tuple(causes), gross, float(off))


def gist(warning: str) -> str:
    """What stays the same while a warning's figures change."""
    return re.sub(r"-?\d[\d.]*", "", warning.partition(_UNSEEN)[0])


def _is_good(error: float, fit: Fit) -> bool:
    return error < GOOD * fit.way


def _is_sound(fit: Fit, motions: Motions) -> Pieces[bool]:
    error = yield from motions.error(motions.given, fit.shift)
    return _is_good(error, fit) and not _wrong(fit).any() and error < BETTER * fit.error


def _tame(poses: Poses) -> Poses:
    """Without outliers, and their neighbours."""
    if len(poses.t) < 3:
        return poses
    kinks, spans = np.linalg.norm(np.diff(poses.position, 2, axis=0), axis=1), poses.t[2:] - poses.t[:-2]
    return poses.rows(np.r_[False, kinks < 6 * np.quantile(kinks, 0.3) + 0.1 + 0.25 * spans**2, False])


def _wrong(fit: Fit) -> np.ndarray:
    return np.abs(fit.change) > np.maximum(LEAST, SIGMAS * fit.std[:SHIFT])


def _helps_throughout(motions: Motions, advice: Conventions, shift: float) -> Pieces[bool]:
    """A wrong convention is wrong all the time. A source that stuck or ran away for a while was right before."""
    errors = np.c_[(yield from motions.errors(motions.given, shift)), (yield from motions.errors(advice, shift))]
    if len(errors) < FEWEST:
        return False
    before, after = np.array([np.median(part, axis=0) for part in np.array_split(errors, min(len(errors) // 4, 8))]).T
    return bool(min(before - after) > -0.2 * max(before - after) and max(after) < 2.5 * min(after) + 0.02)


def _advice(start: Conventions, fit: Fit, wrong: np.ndarray) -> Conventions:
    """Only what is surely wrong is changed, and it is rounded as the flags will be."""
    mount, found = start.mount, fit.conventions.mount
    if wrong[:SCALE].any():
        position = np.where(wrong[OFFSET] | (fit.std[OFFSET] < 0.02), found.position, mount.position)
        mount = Mount.from_flag(Mount(position, found.quat if wrong[TURN].any() else mount.quat).flag().split())
    return start._replace(mount=mount, scale=float(f"{fit.conventions.scale:.3g}") if wrong[SCALE] else start.scale)


def _causes(given: Conventions, right: Conventions, wrong: np.ndarray) -> list[str]:
    causes = []
    if right.w_first != given.w_first:
        order, flag = ("w, x, y, z, with w first", "wxyz") if right.w_first else ("x, y, z, w", "xyzw")
        causes.append(f"the poses' quaternions are in the order {order}; mend it with --poses-quat {flag}")
    if right.inverted and not given.inverted:
        causes.append("the poses are inverted: they are the map's in the sensor's frame; mend it with --poses-inverted")
    if given.inverted and not right.inverted:
        causes.append("the poses are not inverted; leave out --poses-inverted")
    if wrong[SCALE]:
        causes.append(
            f"the poses' scale is off: they go {given.scale / right.scale:.3g} times as far as the legs do; mend it "
            f"with --poses-scale {right.scale:.3g}. If the source is right, check --robot, or state "
            f"--poses-scale {given.scale:g}"
        )
    if wrong[:SCALE].any():
        causes.append(
            f"the poses do not move as a sensor at that mount would; they fit --poses-mount {right.mount.flag()}"
        )
    return causes
