"""The base's pose in an outside source's frame, at the rate of the legs."""

import heapq
import itertools
from collections import deque
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator.errors import InputError, is_number
from estimator.fusion.gating import PoseGate, Source
from estimator.fusion.history import LENGTH, History, Moment
from estimator.fusion.mount import Mount, MountCheck
from estimator.fusion.transform import Sighting, Transform
from estimator.io.progress import progress_bar
from estimator.poses import Alignment, Poses, conjugate, multiply, rotate
from estimator.state import State, Trajectory
from estimator.toolkit.quaternions import quat_multiply, quat_rotate

PATIENCE = 1.0
"""s without a pose, or three of the source's periods, after which it is lost."""
AHEAD = 1.0
"""s. A stamp further ahead of the legs' clock is on another clock."""
SWAY = 0.004
"""m, of the body's quick motion, that the legs miss between poses."""


class Fused:
    """The base in the source's frame at one sample. Before the first pose its numbers are NaN."""

    def __init__(self, now: Moment, transform: Transform | None, source: Source, frame: Alignment) -> None:
        self.t, self.source = now.t, source
        self._now, self._transform, self._frame = now, transform, frame

    @cached_property
    def position(self) -> np.ndarray:
        return self._transform.position + self._transform.way_to(self._now) if self._transform else np.full(3, np.nan)

    @cached_property
    def quat_wxyz(self) -> np.ndarray:
        return np.array(self._transform.quat_at(self._now)) if self._transform else np.full(4, np.nan)

    @cached_property
    def covariance(self) -> np.ndarray:
        """(6, 6): position, then attitude about the source's axes."""
        if not self._transform:
            return np.full((6, 6), np.nan)
        return self._transform.carried_to(self._now).P[:6, :6] + np.diag([SWAY**2] * 3 + [0.0] * 3)

    @property
    def position_std(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance)[:3])

    @property
    def odom_pose(self) -> tuple[np.ndarray, np.ndarray]:
        """The position and quaternion of the odometry's frame in the source's: ROS's transform from map to odom."""
        turn = multiply(multiply(self.quat_wxyz, conjugate(self._now.quat)), self._frame.quat(np.array([1.0, 0, 0, 0])))
        own = Alignment(-self._frame.yaw).vector(self._now.position - self._frame.shift)
        return self.position - rotate(turn, own), turn

    def __repr__(self) -> str:
        return f"Fused(t={self.t}, position={self.position}, source={self.source})"


@dataclass(frozen=True)
class FusedTrack:
    """A `Fused` for each sample from the first pose on."""

    poses: Poses
    position_std: np.ndarray
    source: np.ndarray
    """Of strings."""

    def shares(self) -> dict[str, float]:
        names, counts = np.unique(self.source, return_counts=True)
        return dict(zip(names.tolist(), (counts / counts.sum()).tolist(), strict=True))


class Localizer:
    """Give it a sensor's poses as they come, and every state of the leg odometry.

    The mount is the sensor's pose in the base frame. The poses are in a frame of the source's own, which need not have
    z up. `time_shift` is added to their stamps, which must then be on the clock of the states.
    """

    def __init__(
        self, mount_position: ArrayLike = (0, 0, 0), mount_quat_wxyz: ArrayLike = (1, 0, 0, 0), time_shift: float = 0.0
    ) -> None:
        position, quat = _numbers("mount_position", mount_position, 3), _numbers("mount_quat_wxyz", mount_quat_wxyz, 4)
        if not (np.isfinite(position).all() and abs(np.linalg.norm(quat) - 1) < 0.01 and is_number(time_shift)):
            raise InputError(
                f"a mount is a position and a unit quaternion, and a shift a number; not {position}, {quat}"
            )
        self.mount, self.time_shift = Mount(position, quat / np.linalg.norm(quat)), time_shift
        self.received = self.unusable = 0
        """Poses in all, and those with a NaN, or a quaternion that is no rotation."""
        self._inbox, self._due, self._order = deque[tuple](), list[tuple](), itertools.count()
        self._history, self._gate, self._check = History(), PoseGate(), MountCheck()
        self._heard, self._period, self._offset = -np.inf, 0.0, 0.0

    def observe(self, t: float, position: ArrayLike, quat_wxyz: ArrayLike | None = None) -> None:
        """One pose of the sensor, from any thread. It counts from the next `step`."""
        quat = None if quat_wxyz is None else _numbers("a pose's quat_wxyz", quat_wxyz, 4)
        self._inbox.append((_numbers("a pose's time", [t], 1)[0], _numbers("a pose's position", position, 3), quat))

    def step(self, state: State) -> Fused:
        return self._step(state.records[0].copy())

    def run(self, trajectory: Trajectory, poses: Poses, known: np.ndarray, progress: bool = False) -> FusedTrack:
        """Step through a trajectory, observing each pose at its time in `known`."""
        order, t = np.argsort(known, kind="stable"), trajectory.t
        due, rows, sources = deque(zip(known[order].tolist(), order, strict=True)), np.empty((len(t), 10)), list[str]()
        with progress_bar("fusing", len(t), "samples", progress) as bar:
            for n, record in enumerate(trajectory.records):
                while due and due[0][0] <= t[n]:
                    k = due.popleft()[1]
                    self.observe(poses.t[k], poses.position[k], None if poses.quat_wxyz is None else poses.quat_wxyz[k])
                fused = self._step(record)
                rows[n, :3], rows[n, 3:7] = fused.position, fused.quat_wxyz
                rows[n, 7:] = fused.position_std if n % 5 == 0 or not rows[n - 1, 7] > 0 else rows[n - 1, 7:]
                sources.append(fused.source.value)
                bar.update(1000 * (n % 1000 == 999))
        kept = np.isfinite(rows[:, 0])
        rows = rows[kept]
        return FusedTrack(Poses(t[kept], rows[:, :3], rows[:, 3:7]), rows[:, 7:], np.array(sources)[kept])

    def warnings(self) -> list[str]:
        """What the last minute's motion says against the mount or the clock. It takes some milliseconds."""
        if self._offset:
            return [
                f"the poses' stamps are {abs(self._offset):.2f} s {'behind' if self._offset > 0 else 'ahead of'} the "
                f"robot's clock when they arrive, so they are not used; about --poses-shift "
                f"{self.time_shift + self._offset:.2f} mends that"
            ]
        unusable = f"{self.unusable} poses had a NaN, or a quaternion that is no rotation, and were left out"
        return self._check.warnings(self.mount, self.time_shift) + [unusable] * bool(self.unusable)

    def _step(self, record: Any) -> Fused:
        now = self._history.add(record)
        self._check.add_legs(now)
        while self._inbox:
            self._admit(now.t, *self._inbox.popleft())
        while self._due and self._due[0][0] <= now.t:
            t, _, position, quat = heapq.heappop(self._due)
            self._take(t, position, quat)
        source = Source.OFF_CLOCK if self._offset else self._gate.verdict
        if source != Source.WAITING and not 0 <= now.t - self._heard <= max(PATIENCE, 3 * self._period):
            source = Source.LOST
        return Fused(now, self._gate.transform, source, self._history.frame)

    def _admit(self, now: float, t: float, position: np.ndarray, quat: np.ndarray | None) -> None:
        self.received, t, size = self.received + 1, t + self.time_shift, 1.0 if quat is None else np.sqrt(quat @ quat)
        if not (np.isfinite(t) and np.abs(position).max() < 1e9 and abs(size - 1) < 0.1):
            self.unusable += 1
            return
        self._period += 0.2 * (min(abs(now - self._heard), 5.0) - self._period) if self._heard > -np.inf else 0.0
        self._heard, self._offset = now, 0.0 if -AHEAD < now - t < LENGTH else now - t
        if not self._offset:
            heapq.heappush(self._due, (t, next(self._order), position, None if quat is None else quat / size))

    def _take(self, t: float, position: np.ndarray, quat: Any) -> None:
        if t < self._history.times[0]:
            return
        legs, transform = self._history.at(t), self._gate.transform
        base: Any
        if quat is None:
            base = transform.quat_at(legs) if transform else legs.quat
        else:
            self._check.add_pose(t, position, quat)
            base = quat_multiply(quat.tolist(), conjugate(self.mount.quat).tolist())
        self._gate.take(
            Sighting(
                legs,
                position - np.array(quat_rotate(base, self.mount.position.tolist())),
                None if quat is None else base,
            )
        )


def _numbers(name: str, value: Any, count: int) -> np.ndarray:
    try:
        if (array := np.array(value, float)).shape == (count,):
            return array
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be {count} numbers, not {value!r}" if count > 1 else f"{name} must be a number")
