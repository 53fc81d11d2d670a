"""What a run's report plots against time, worked out part by part and thinned."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimator.core.sensing.joints import JOINT_TIMEOUT
from estimator.logs.clock import gap_rows
from estimator.report.thinning import Spans, broken, bucket_size, extremes, middles, spans
from estimator.robot import Description
from estimator.robot.kinematics import foot_position, leg_poses, point_jacobian
from estimator.sample import Log
from estimator.scoring.scores import is_covered, longest_truth_step, nearest_rows
from estimator.state import Trajectory
from estimator.state.fields import SHAPES
from estimator.state.poses import Alignment, Poses, has_height, heading, is_sparse, roll_pitch_heading, rotate

VELOCITY_SPAN = 0.04
"""s. A truth without velocity is differentiated over this long."""
SETTLING = 0.06
"""s after a touchdown, in which a weight of 0 only means that the foot is not used yet."""
PART = 8000
"""Samples, about: few enough to stay in the processor's cache."""
OF_THE_LEGS = ("height", "slip", "calf_length", "joint_compliance")
"""Signals that only the joints can give."""
Curve = tuple[np.ndarray, np.ndarray]
"""Times from the start, and values."""


@dataclass(frozen=True)
class SimulatedTruth:
    """What only a simulator knows, a row for each sample."""

    velocity: np.ndarray
    calf_length: np.ndarray
    slip_speed: np.ndarray
    patches: list[tuple[float, float, float, float]]
    """Centre x and y, length and width."""
    joint_compliance: np.ndarray | None = None
    friction: np.ndarray | None = None
    """Where a foot last slipped."""


class Signals:
    """All is in the truth's frame, if there is a truth. What is missing is left out, or is NaN."""

    def __init__(
        self,
        trajectory: Trajectory,
        frame: Alignment,
        truth: Poses | None,
        simulated: SimulatedTruth | None = None,
        has_joints: np.ndarray | None = None,
    ) -> None:
        self.trajectory, self.frame, self.truth, self.simulated = trajectory, frame, truth, simulated
        self.start = float(trajectory.t[0])
        self.t = trajectory.t - self.start
        self.bucket = bucket_size(len(self.t))
        self.fields = {name for name in SHAPES if trajectory.has(name)}
        self.gaps = np.zeros(0, int) if is_sparse(self.t) else gap_rows(self.t)
        """The rows after which samples are missing."""
        self.joint_times = self.t if has_joints is None or has_joints.all() else self.t[has_joints]
        self.no_joints = self._without_joints()
        """For each sample."""
        self.has_height = has_height(trajectory.position)
        self.truth_has_height = truth is None or has_height(truth.position)
        self._is_sparse = truth is not None and is_sparse(truth.t)
        self.truth_rows = None
        """Of a sparse truth, the samples that are nearest to its poses. It is known at no others."""
        if truth and self._is_sparse and not is_sparse(self.t):
            self.truth_rows = nearest_rows(trajectory.t, truth)
        self.contacts = []
        """For each leg, the starts and the ends of its stances."""
        if "contact" in self.fields:
            contact = np.array(trajectory.contact)
            contact[self.gaps] = False
            self.contacts = [spans(self.t, leg) for leg in contact.T]
        self._longest_step = longest_truth_step(truth) if truth else 0.0
        some = slice(None, None, len(self.t) // 100_000 + 1)
        self._turns = self.t[some].copy(), np.unwrap(heading(frame.quat(trajectory.quat_wxyz[some])))

    def _without_joints(self) -> np.ndarray:
        if (joints := self.joint_times) is self.t:
            return np.zeros(len(self.t), bool)
        missing, edges = np.ones(len(self.t), bool), gap_rows(joints, JOINT_TIMEOUT)
        starts, ends = (joints[np.r_[0, edges + 1]], joints[np.r_[edges, -1]]) if len(joints) else (joints, joints)
        for first, end in zip(*np.searchsorted(self.t, (starts, ends + JOINT_TIMEOUT)), strict=True):
            missing[first:end] = False
        return missing

    @property
    def holes(self) -> np.ndarray:
        """The middle of each gap that is long enough to show."""
        least = 2 * self.t[-1] * self.bucket / len(self.t) if self.bucket > 1 else 0.0
        return middles(self.t, self.gaps[self.t[self.gaps + 1] - self.t[self.gaps] > least])

    def parts(self) -> Iterator[slice]:
        size = self.bucket * (PART // self.bucket + 1)
        return (slice(first, first + size) for first in range(0, len(self.t), size))

    def curves(self, detail: np.ndarray) -> tuple[dict[str, list[Curve]], dict[str, np.ndarray]]:
        """A curve for each column of each signal, and the share of each error's samples that are inside its band.

        Where the mask `detail` is set, every sample is kept.
        """
        pieces: dict[str, dict[int, list[Curve]]] = defaultdict(lambda: defaultdict(list))
        counts: dict[str, np.ndarray] = defaultdict(lambda: np.zeros((2, 1)))
        for rows in self.parts():
            t, whole, signals = self.t[rows], np.flatnonzero(detail[rows]), dict(self._signals(rows))
            if (blank := self.no_joints[rows, None]).any():
                signals |= {name: np.where(blank, np.nan, signals[name]) for name in OF_THE_LEGS if name in signals}
            for name, values in signals.items():
                for k, column in enumerate(np.ascontiguousarray(values.T)):
                    kept = extremes(column, self.bucket)
                    kept = np.union1d(kept, whole) if len(whole) else kept
                    pieces[name][k].append((t[kept], column[kept]))
                if f"{name} error" in signals and f"{name} band" in signals:
                    excess = np.abs(signals[f"{name} error"]) - signals[f"{name} band"]
                    counts[name] = counts[name] + np.array([excess <= 0, np.isfinite(excess)]).sum(axis=1)
        holes = self.holes
        curves = {name: [_joined(curve, holes) for curve in columns.values()] for name, columns in pieces.items()}
        return curves, {name: inside / np.where(known, known, np.nan) for name, (inside, known) in counts.items()}

    def _signals(self, rows: slice) -> Iterator[tuple[str, np.ndarray]]:
        states, frame = self.trajectory[rows], self.frame
        true, position = self.true_poses(states.t), frame.point(states.position)
        if true and self.truth_rows is not None:
            _blank(true, ~np.isin(np.arange(len(states)) + rows.start, self.truth_rows))
        if not self.has_height:
            position[:, 2] = np.nan
        if true and not self.truth_has_height:
            true.position[:, 2] = np.nan
        yield from _with_error("position", position, true.position if true else None)
        if true:
            yield "level error", np.hypot(*(position - true.position).T[:2])[:, None]
        if "position_std" in self.fields:
            yield "level band", 3 * np.hypot(*states.position_std.T[:2])[:, None]
        if "velocity" in self.fields:
            yield from _with_error("velocity", frame.vector(states.velocity), self.true_velocity(rows))
        for name in self.fields & {"position_std", "velocity_std"}:
            yield name.replace("_std", " band"), 3 * frame.std(getattr(states, name))
        if "quat_wxyz" in self.fields:
            yield from self._attitude(states, true)
        units = {"gyro_bias": 1e3, "acc_bias": 1.0, "calf_length": 1e3, "joint_compliance": 1e3}
        for name in self.fields & units.keys():
            yield name, units[name] * getattr(states, name)
        if "height" in self.fields:
            yield "height", states.height[:, None]
        if "weight" in self.fields:
            yield "weight", self.stance_weight(rows)
        if "slip_speed" in self.fields:
            yield "slip", states.slip_speed
        if "friction" in self.fields:
            yield "friction", states.friction[:, None]
        if self.simulated and self.simulated.friction is not None:
            yield "true friction", self.simulated.friction[rows, None]
        if self.simulated:
            yield "true calf_length", 1e3 * self.simulated.calf_length[rows]
            yield "true slip", self.simulated.slip_speed[rows]

    def _attitude(self, states: Trajectory, true: Poses | None) -> Iterator[tuple[str, np.ndarray]]:
        """In degrees. The heading counts whole turns."""
        angles, true_angles = roll_pitch_heading(self.frame.quat(states.quat_wxyz)), None
        yaw = angles[:, 2] - self.frame.yaw
        angles[:, 2] = _nearest(angles[:, 2], np.interp(states.t - self.start, *self._turns))
        if true and true.quat_wxyz is not None:
            true_angles = np.degrees(_nearest(roll_pitch_heading(true.quat_wxyz), angles))
        yield from _with_error("attitude", np.degrees(angles), true_angles)
        if "attitude_std" in self.fields:  # It is about the world's axes, and roll and pitch turn with the heading.
            (x, y, z), along = np.square(states.attitude_std.T), np.cos(yaw) ** 2
            variances = np.array([along * x + (1 - along) * y, (1 - along) * x + along * y, z]).T
            yield "attitude band", 3 * np.degrees(np.sqrt(variances))

    def stance_weight(self, rows: slice) -> np.ndarray:
        """NaN for a foot that swings, or has only just landed."""
        weight, t = self.trajectory.weight[rows].copy(), self.t[rows]
        for leg, (landings, _) in enumerate(self.contacts):
            idle = np.flatnonzero(weight[:, leg] == 0)
            since_landing = t[idle] - np.r_[-np.inf, landings][np.searchsorted(landings, t[idle], "right")]
            weight[idle[since_landing < SETTLING], leg] = np.nan
        return np.where(self.trajectory.contact[rows], weight, np.nan) if self.contacts else weight

    def true_poses(self, t: np.ndarray) -> Poses | None:
        """NaN where the truth does not reach, or has a hole."""
        if not self.truth:
            return None
        near = self.truth.around(t[0], t[-1])
        _blank(poses := near.at(t), ~is_covered(t, near, self._longest_step))
        return poses

    def no_truth(self) -> Spans:
        """Those that the truth does not cover."""
        times = np.r_[-np.inf, self.truth.t - self.start, np.inf] if self.truth else np.zeros(0)
        rows = np.flatnonzero(np.diff(times) > self._longest_step)
        starts, ends = (times[k].clip(0, self.t[-1]) for k in (rows, rows + 1))
        return Spans(starts[ends - starts > VELOCITY_SPAN], ends[ends - starts > VELOCITY_SPAN])

    def true_velocity(self, rows: slice) -> np.ndarray | None:
        if self.simulated:
            return self.simulated.velocity[rows]
        if self._is_sparse:
            return None
        before, after = (self.true_poses(self.trajectory.t[rows] + k * VELOCITY_SPAN) for k in (-0.5, 0.5))
        if not (before and after):
            return None
        return (after.position - before.position) / VELOCITY_SPAN * (1, 1, 1 if self.truth_has_height else np.nan)

    def leg_velocity(self, log: Log, robot: Description, rows: np.ndarray, length: Any) -> np.ndarray:
        """The base's velocity as the first leg alone sees it: -R (J dq + ω × fk + the calf's own stretch)."""
        pose, length = leg_poses(robot, log.q[rows])[0], np.broadcast_to(length, len(rows))
        foot = foot_position(pose, length)
        velocity = np.einsum("jan,nj->na", np.array(point_jacobian(pose, foot)), log.dq[rows, :3])
        velocity += (np.gradient(length, self.t[rows]) * np.array(pose.calf_axis)).T
        velocity += np.cross(self.trajectory.angular_velocity[rows], np.array(foot).T)
        world = -self.frame.vector(rotate(self.trajectory.quat_wxyz[rows], velocity))
        return np.where(self.trajectory.weight[rows, :1] > 0.01, world, np.nan)


def _with_error(name: str, estimate: np.ndarray, true: np.ndarray | None) -> Iterator[tuple[str, np.ndarray]]:
    yield name, estimate
    if true is not None:
        yield f"true {name}", true
        yield f"{name} error", estimate - true


def _blank(poses: Poses, unknown: np.ndarray) -> None:
    poses.position[unknown] = np.nan
    if poses.quat_wxyz is not None:
        poses.quat_wxyz[unknown] = np.nan


def _nearest(angle: np.ndarray, to: np.ndarray) -> np.ndarray:
    return angle + 2 * np.pi * np.round((to - angle) / (2 * np.pi))


def _joined(pieces: list[Curve], holes: np.ndarray) -> Curve:
    t, values = broken(holes, *map(np.concatenate, zip(*pieces, strict=True)))
    return t, values
