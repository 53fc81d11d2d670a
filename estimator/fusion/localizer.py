"""The base's pose in an outside source's frame, at the rate of the legs."""

import heapq
import math
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator.errors import InputError, check_choice, is_number
from estimator.fusion import clock
from estimator.fusion.arrivals import FARTHEST, UNIT_WITHIN, Arrivals, Pose
from estimator.fusion.clock import SourceClock
from estimator.fusion.conventions import Conventions
from estimator.fusion.diagnosis import SIGMAS, Diagnosis
from estimator.fusion.fused import NO_EXTRA, SOURCE_FRAME, ExtraUncertainty, Fused, FusedTrack, MapFrame
from estimator.fusion.gating import PROOF_WAY, RECOVERY_WAY, PoseGate, Source
from estimator.fusion.history import History, Moment
from estimator.fusion.monitor import Monitor
from estimator.fusion.mount import Mount
from estimator.fusion.parts import KINDS, Measured, Recogniser
from estimator.fusion.pieces import pieces_between
from estimator.fusion.rejoining import Rejoin
from estimator.fusion.transform import ATTITUDE, SHIFT, Observation
from estimator.io.progress import progress_bar
from estimator.state import State, Trajectory
from estimator.state.poses import QUAT_ORDERS, Poses, heading
from estimator.toolkit.bursts import burst_note
from estimator.toolkit.quaternions import quat_about, quat_conjugate, quat_multiply, quat_rotate
from estimator.toolkit.vectors import UP, cross

REPLAYED = 12
"""Poses that the filter starts from again, when the clock or the kind of source turns out to be another."""
STD_PERIOD = 0.05
"""s between the states whose σ a run works out."""


class Localizer:
    """Give it a sensor's poses as they come, and every state of the leg odometry.

    The mount is the sensor's pose in the base frame. The poses are in a frame of the source's own, which need not have
    z up. `time_shift` is added to their stamps; without it, the offset of their clock is found and followed. `kind` is
    "pose", "position", "planar" or "xy"; without it, that is recognised. `level` gives the fused pose in a frame
    with z up.

    By default a jump of the source is followed, and an offset that it builds up by sticking or sliding is not. An
    `odometry` closes no loops, so neither is followed. An `absolute` source cannot slide for good, so both are.

    The rest say how to read the poses: `quat_order="wxyz"` if w came first where it was taken to come last, `inverted`
    if they are the map's in the sensor's frame, the `scale` that makes metres of them, and `rotation_first` if
    their covariance has the turns before x, y and z.
    """

    def __init__(
        self,
        mount_position: ArrayLike = (0, 0, 0),
        mount_quat_wxyz: ArrayLike = (1, 0, 0, 0),
        time_shift: float | None = None,
        kind: str | None = None,
        odometry: bool = False,
        level: bool = False,
        quat_order: str = "xyzw",
        inverted: bool = False,
        scale: float | None = None,
        absolute: bool = False,
        rotation_first: bool = False,
    ) -> None:
        position, quat = _numbers("mount_position", mount_position, 3), _numbers("mount_quat_wxyz", mount_quat_wxyz, 4)
        if not (np.isfinite(position).all() and abs(np.linalg.norm(quat) - 1) < 0.01):
            raise InputError(f"a mount is a position and a unit quaternion, not {position}, {quat}")
        if time_shift is not None and not is_number(time_shift):
            raise InputError(f"a shift is a number of seconds, not {time_shift!r}")
        if scale is not None and not (is_number(scale) and scale > 0):
            raise InputError(f"the poses' scale is a number over 0, not {scale!r}")
        if odometry and absolute:
            raise InputError("the poses are either an odometry or absolute, and cannot be both")
        check_choice("kind of poses", "pose" if kind is None else kind, KINDS)
        check_choice("quaternion order", quat_order, QUAT_ORDERS)
        self.mount = Mount(position, quat / np.linalg.norm(quat))
        self.conventions = Conventions(self.mount, quat_order == "wxyz", bool(inverted), scale or 1.0)
        self.odometry, self.absolute, self.level, self.clock = odometry, absolute, level, SourceClock(time_shift)
        self.rotation_first = rotation_first
        self.received = self.unusable = 0
        """Poses in all, and those with a NaN, or a quaternion that is no rotation."""
        self._inbox, self._arrivals, self._due = deque[tuple](), Arrivals(), list[tuple[float, int, Pose]]()
        self._history, self._parts = History(), Recogniser(kind)
        self._monitor, self._gate = Monitor(self.conventions, scale is not None), self._new_gate()
        self._map = self._first_map = SOURCE_FRAME
        self._extra = NO_EXTRA
        self._oriented = self._proven = self._had_departed = False
        self._order, self._floor, self._rejoined_t, self._slid = 0, math.nan, math.nan, 0.0

    @property
    def time_shift(self) -> float:
        """s that are now added to the stamps."""
        return self.clock.shift + self.clock.stepped

    @time_shift.setter
    def time_shift(self, shift: float) -> None:
        self.clock = SourceClock(shift)
        self._start_again()

    @property
    def measured(self) -> Measured:
        return self._parts.measured

    @property
    def is_misread(self) -> bool:
        """The mount, a convention or the shift that was given is wrong."""
        return self._is_misfit() or bool(self._monitor.finding.notes) or self.clock.better is not None

    def in_map(self, poses: Poses) -> np.ndarray:
        """The sensor's positions in metres, in the frame that the fused poses began in."""
        return self._first_map.point(self.conventions.applied(poses.position, poses.quat_wxyz)[0])

    def observe(
        self, t: float, position: ArrayLike, quat_wxyz: ArrayLike | None = None, covariance: ArrayLike | None = None
    ) -> None:
        """One pose of the sensor, from any thread. It counts from the next `step`.

        `covariance` is the source's own, of x, y, z and the turns about them: 6 × 6 as in ROS, or only its diagonal.
        """
        quat = None if quat_wxyz is None else _numbers("a pose's quat_wxyz", quat_wxyz, 4)
        pose = _numbers("a pose's time", [t], 1)[0], _numbers("a pose's position", position, 3), quat
        self._inbox.append((*pose, np.roll(_variances(covariance), 3 * self.rotation_first)))

    def step(self, state: State) -> Fused:
        """Take in the odometry's next state, and return the fused pose at its time."""
        return self._step(state.records[0])

    def run(self, trajectory: Trajectory, poses: Poses, known: np.ndarray, progress: bool = False) -> FusedTrack:
        """Step through a trajectory, observing each pose at its time in `known`."""
        order, t = np.argsort(known, kind="stable"), trajectory.t.tolist()
        due, rows, sources = deque(zip(known[order].tolist(), order, strict=True)), np.empty((len(t), 13)), list[str]()
        std, std_t = np.full(6, np.nan), -math.inf
        with progress_bar("fusing", len(t), "samples", progress) as bar:
            for n, record in enumerate(trajectory.records):
                while due and due[0][0] <= t[n]:
                    k = due.popleft()[1]
                    rest = (None if part is None else part[k] for part in (poses.quat_wxyz, poses.variance))
                    self.observe(poses.t[k], poses.position[k], *rest)
                fused = self._step(record)
                if abs(t[n] - std_t) > STD_PERIOD or fused.source != sources[-1]:
                    std, std_t = np.sqrt(fused.covariance.diagonal()), t[n]
                rows[n, :3], rows[n, 3:7], rows[n, 7:] = fused.position, fused.quat_wxyz, std
                sources.append(fused.source.value)
                if n % 1000 == 999:
                    bar.update(1000)
        kept = np.isfinite(rows[:, 0])
        rows = rows[kept]
        track = Poses(trajectory.t[kept], rows[:, :3], rows[:, 3:7])
        return FusedTrack(track, rows[:, 7:10], np.array(sources)[kept], rows[:, 10:])

    def warnings(self) -> list[str]:
        """`problems`, and then `notes`."""
        return self.problems() + self.notes()

    def problems(self) -> list[str]:
        """What is wrong with the poses, and what mends it."""
        problems = list(self._monitor.finding.notes)
        if self._is_misfit() and not problems and self.clock.better is None:
            problems.append(
                "the poses do not move as the robot does, and no mount, convention or clock explains that so far; "
                "walking a curve may show the cause. Check that they are this robot's, and --poses-mount"
            )
        problems += self.clock.problems()
        if (
            self._gate.transform
            and not self._oriented
            and (self.measured.heading or self.conventions.w_first or self.conventions.inverted)
        ):
            problems.append("the poses have no attitude, so --poses-kind, --poses-quat or --poses-inverted is wrong")
        if self.unusable:
            problems.append(f"{self.unusable} poses had a NaN, or a quaternion that is no rotation, and were left out")
        return problems

    def notes(self) -> list[str]:
        """What was found out about the source, and is allowed for."""
        notes, transform = self._parts.notes(), self._gate.transform
        if self._slid and not self.is_misread:
            notes.append(
                f"the outside poses stuck or slid by {self._slid:.2f} m against the legs, as a lidar's odometry does "
                "between bare walls, and the fused pose kept the legs' way. If the source cannot slide, as in a fixed "
                "map, follow it with --poses-absolute"
            )
        if (disputed := np.linalg.norm(self._extra.disputed)) > PROOF_WAY / 2 and not self.is_misread:
            notes.append(
                f"the outside poses stood still while the legs, which were not trusted, went {disputed:.1f} m. Which "
                "was right cannot be told: the poses were followed, and the σ allows for the legs' way. If the source "
                "cannot stick, give --poses-absolute"
            )
        if self._arrivals.period:
            notes.append(burst_note(self._arrivals.period))
        return notes + (self.clock.notes(math.sqrt(transform.P[SHIFT, SHIFT])) if transform else [])

    def _step(self, record: Any) -> Fused:
        before, now = self._history.now, self._history.add(record)
        if before and now.t < before.t:  # The robot's clock was set back, as for a new episode.
            self._monitor.forget()
            self._due, self._gate = [], self._new_gate()
            self.clock = SourceClock(self.clock.shift if self.clock.stated else None)
        if math.isnan(self._floor) and record["height"] > 0:
            self._floor = float(now.position[2] - record["height"])
        while self._inbox:
            self._admit(now.t, *self._inbox.popleft())
        for pose in self._arrivals.ready(now.t):
            self._schedule(pose, queued=before is None)
        pieces = pieces_between(before.t, now.t) if before else 0
        while self._due and self._due[0][0] + self.clock.shift <= now.t:
            self._take(heapq.heappop(self._due)[2])
            pieces -= 1
        for _ in range(pieces):
            self._work()
        frame = self._history.frame
        return Fused(now, self._gate.transform, self._source(now), frame, self._map, self._extra, record)

    def _work(self) -> None:
        """One piece. The noise comes first, since the next pose would wait for it."""
        meter = self._gate.meter
        if meter.work():
            return
        if diagnosis := self._monitor.work(self._history, self.clock, self._parts.measured, meter.noise):
            self._heed(diagnosis)

    def _admit(self, now: float, t: float, position: np.ndarray, quat: Any, variance: np.ndarray) -> None:
        self.received += 1
        size = 1.0 if quat is None else math.hypot(*quat.tolist())
        if not size > 0 and not self._oriented:  # A message's attitude that nobody filled in.
            quat, size = None, 1.0
        if not (math.isfinite(t) and math.hypot(*position.tolist()) < FARTHEST and abs(size - 1) < UNIT_WITHIN):
            self.unusable += 1
            return
        self._oriented |= quat is not None
        self._arrivals.add(Pose(t, position, None if quat is None else quat / size, variance, now))

    def _schedule(self, arrived: Pose, queued: bool) -> None:
        if (pose := self.clock.admit(arrived, queued)) is None:
            return
        self._monitor.add(pose)
        if clock.EARLIEST < pose.arrived - pose.stamp - self.clock.shift < clock.LATEST:
            self._order += 1
            heapq.heappush(self._due, (pose.stamp, self._order, pose))

    def _take(self, pose: Pose) -> None:
        before = self._parts.measured
        self._parts.add(*(read := self.conventions.applied(pose.position, pose.quat)))
        if self._parts.measured != before:
            self._start_again(until=pose.stamp)
        self._fuse(pose, *read)

    def _fuse(self, pose: Pose, position: np.ndarray, quat: np.ndarray | None) -> None:
        """The position and the quaternion are the pose's, read by the conventions."""
        if pose.stamp + self.clock.shift < self._history.start:
            return
        gate = self._gate
        status = gate.status
        gate.take(self._observation(pose, position, quat))
        assert gate.transform
        self.clock.shift = gate.transform.shift
        self._proven |= gate.agreed > PROOF_WAY
        if gate.status != status and gate.status in (Source.DIVERGED, Source.JUMPED):
            self._monitor.hurry()
        rejoin, gate.rejoin = gate.rejoin, None
        if rejoin and self._proven and not self.absolute:
            self._go_on_from(rejoin)
        if self.level and (not self._proven or (rejoin and self._map.tilts(gate.transform))):
            self._map = self._first_map = MapFrame.level(gate.transform)
        self._update_doubt()

    def _go_on_from(self, rejoin: Rejoin) -> None:
        """In the source's own frame if it is back there, or in the present one if it leapt. Or else from the legs."""
        if self.odometry:
            self._map = self._map.bridging(rejoin)
        elif self._map.continues_in(self._first_map, rejoin):
            self._map = self._first_map
        elif not self._map.continues_in(self._map, rejoin):
            self._map, self._rejoined_t = self._map.bridging(rejoin), rejoin.after.legs.t
            self._slid += float(np.linalg.norm(rejoin.after.position - rejoin.before.position))

    def _observation(self, pose: Pose, position: np.ndarray, quat: np.ndarray | None) -> Observation:
        t, measured, so_far = pose.stamp + self.clock.shift, self._parts.measured, self._gate.transform
        legs, rates, axes = self._history.at(t), self._history.rates(t), measured.axes
        base = legs.quat.tolist()
        arm, sensor = quat_rotate(base, self.mount.position.tolist()), quat_multiply(base, self.mount.quat.tolist())
        rates[:3] += cross(rates[3:].tolist(), arm)
        if quat is None or not measured.heading:
            axes[ATTITUDE], turn = False, so_far.turn if so_far else (1.0, 0.0, 0.0, 0.0)
        elif measured.tilt:
            turn = quat_multiply(quat.tolist(), quat_conjugate(sensor))
        else:
            turn = quat_about(UP, float(heading(quat) - heading(np.array(sensor))))
        if not measured.height:  # The map's plane is the floor that the robot began on.
            position = np.array([*position[:2], legs.position[2] + arm[2] - np.nan_to_num(self._floor)])
        stated, jitter = pose.variance * axes, self._arrivals.period / math.sqrt(12)
        return Observation(legs, np.array(arm), rates, position, turn, axes, stated, self.clock.shift, jitter)

    def _heed(self, diagnosis: Diagnosis) -> None:
        if diagnosis.shift is not None:
            if self.clock.heed(diagnosis.shift, diagnosis.shift_std, SIGMAS):
                self._start_again()
        elif self.clock.uncertainty and not self.clock.stated and diagnosis.prefers(0.0):
            self.clock.set(0.0, clock.GUESS_STD)  # The poses are only late.
            self._start_again()
        self._update_doubt()

    def _new_gate(self) -> PoseGate:
        return PoseGate(0.0 if self.clock.stated else clock.STD)

    def _start_again(self, until: float = math.inf) -> None:
        """From the last few poses that were taken."""
        until = min([until, *(stamp for stamp, _, _ in self._due)])
        poses = [pose for pose in self._monitor.poses if pose.stamp < until][-REPLAYED:]
        before, self._had_departed, self._gate = self._gate.transform, self._departs(), self._new_gate()
        for pose in poses:
            if self._history.now and pose.stamp + self.clock.shift <= self._history.now.t:
                self._fuse(pose, *self.conventions.applied(pose.position, pose.quat))
        if before and (after := self._gate.transform) and self._slid:  # What seemed a slide may have been the clock.
            was = self._map.point(before.position_at(after.legs))
            if math.dist(was, self._first_map.point(after.position)) < math.dist(was, self._map.point(after.position)):
                self._map, self._slid = self._first_map, 0.0

    def _update_doubt(self) -> None:
        errors = (self._monitor.finding.error, self.clock.uncertainty, self._gate.dispute.way * (not self.absolute))
        self._extra = ExtraUncertainty(self._parts.measured.axes, *errors)

    def _is_misfit(self) -> bool:
        """A source that departs before it has ever agreed may be right, and only be read wrongly."""
        if self.clock.better is not None and self.clock.uncertainty > clock.GROSS_ERROR and not self.clock.is_off:
            return True
        return self._monitor.finding.gross or (not self._proven and self._departs())

    def _departs(self) -> bool:
        """Starting again does not clear that: the source must first agree for some way."""
        return self._gate.status == Source.DIVERGED or (self._had_departed and self._gate.agreed < RECOVERY_WAY)

    def _source(self, now: Moment) -> Source:
        if self._is_misfit():
            return Source.MISFIT
        if self._arrivals.is_silent(now.t):
            return Source.LOST
        if self.clock.is_off:
            return Source.OFF_CLOCK
        if self._gate.status == Source.JUMPED and 0 <= now.t - self._rejoined_t < 2.0:
            return Source.REJOINED
        return self._gate.status


def _numbers(name: str, value: Any, count: int) -> np.ndarray:
    try:
        if (array := np.array(value, float)).shape == (count,):
            return array
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be {count} numbers, not {value!r}" if count > 1 else f"{name} must be a number")


def _variances(covariance: Any) -> np.ndarray:
    """One that is negative or no number is not known."""
    if covariance is None:
        return np.zeros(6)
    try:
        values = np.array(covariance, float)
    except (TypeError, ValueError, OverflowError):
        values = np.zeros(0)
    if values.shape not in ((6,), (36,), (6, 6)):
        raise InputError(f"a pose's covariance must be 6 × 6, or its diagonal, not {covariance!r}")
    values = values.ravel()[:: 7 if values.size > 6 else 1]
    return np.where(values > 0, np.minimum(values, 1e6), 0.0)
