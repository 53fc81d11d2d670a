"""Keep the source's last poses, and now and then hold them against the robot's motion."""

from collections import deque

import numpy as np

from estimator.fusion.arrivals import Pose
from estimator.fusion.clock import EARLIEST, LATEST, SourceClock
from estimator.fusion.conventions import Conventions
from estimator.fusion.diagnosis import Diagnosis, Finding
from estimator.fusion.history import History, Moment
from estimator.fusion.parts import Measured
from estimator.fusion.pieces import Pieces
from estimator.fusion.variogram import Noise
from estimator.state.poses import Poses

MEMORY = 30.0
"""s."""
SOON, PERIOD = 0.5, 20.0
"""s between checks: at the least while something is amiss, and at the most."""
LEAST_WAY = 0.15
"""m between checks."""
MOST_UNTRUSTED = 0.25
"""A share of the time. Legs that are untrusted for more cannot judge a source."""


class Monitor:
    def __init__(self, given: Conventions, scale_is_stated: bool) -> None:
        self.given, self._scale_is_stated = given, scale_is_stated
        self.poses, self.finding = deque[Pose](), Finding()
        self._check: Pieces[Diagnosis] | None = None
        self._checked: Moment | None = None
        self._pause, self._suspected = SOON, False

    def add(self, pose: Pose) -> None:
        self.poses.append(pose)
        while not 0 <= pose.arrived - self.poses[0].arrived <= MEMORY:
            self.poses.popleft()

    def hurry(self) -> None:
        """Something has just gone wrong."""
        self._pause = SOON

    def forget(self) -> None:
        """The poses so far are of another clock."""
        self.poses.clear()
        self._check = None

    def work(self, history: History, clock: SourceClock, measured: Measured, noise: Noise) -> Diagnosis | None:
        """A piece of a check, if one is due. It returns the diagnosis when that is done."""
        now = history.now
        assert now
        if self._check is None:
            if not self._is_due(now):
                return None
            self._checked, self._pause = now, min(1.25 * self._pause, PERIOD)
            self._check = self._diagnosed(history, clock, measured, noise)
        try:
            return next(self._check)
        except StopIteration as end:
            self._check = None
            return end.value

    def _is_due(self, now: Moment) -> bool:
        last = self._checked = self._checked or now
        if abs(now.t - last.t) < self._pause or now.path - last.path < LEAST_WAY:
            return False
        return bool(self.poses) and now.t - self.poses[-1].arrived <= LATEST

    def _diagnosed(self, history: History, clock: SourceClock, measured: Measured, noise: Noise) -> Pieces[Diagnosis]:
        kept = [pose for pose in self.poses if pose.quat is not None or not measured.heading]
        t, rows = np.unique([pose.stamp for pose in kept], return_index=True)
        quat = np.array([pose.quat for pose in kept])[rows] if measured.heading else None
        poses = Poses(t, np.array([pose.position for pose in kept]).reshape(-1, 3)[rows], quat)
        yield
        (legs, untrusted_time), taken = history.track(), clock.lag if clock.is_off else clock.shift
        before, after = (np.interp(t + taken + side, legs.t, untrusted_time) for side in (-0.5, 0.5))
        trusted = poses.rows(after - before < MOST_UNTRUSTED)
        shifts = np.array([taken, clock.lag - LATEST, clock.lag - EARLIEST])
        diagnosis = Diagnosis(legs, trusted, self.given, measured, noise.white[0] ** 0.5, shifts)
        yield
        yield from diagnosis.work_out(self._scale_is_stated)
        self._judge(diagnosis)
        return diagnosis

    def _judge(self, diagnosis: Diagnosis) -> None:
        """A mild fault must show in two checks in a row. The start of a departure can look like a mount that is off."""
        found, suspected = diagnosis.finding, self._suspected
        self._suspected = bool(found and found.notes)
        if found and found.notes and not (found.gross or suspected or self.finding.notes):
            self.hurry()
        elif found and (found.notes or diagnosis.thorough):
            self.finding = found
        elif diagnosis.unexplained or (diagnosis.refuted and not self.finding.gross):
            self.finding = Finding(gross=self.finding.gross)  # The advice has turned out wrong.
