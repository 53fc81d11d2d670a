"""Fit a robot to its walks: how much its joints bend, and the radius on which its feet roll on one floor.

A longer calf and a larger foot both lengthen a stride, and a walk cannot tell them apart. The radius is the one that
leaves heights and forces alone.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimator.errors import InputError
from estimator.robot import Description
from estimator.sample import Log
from estimator.scoring.scores import DISTANCE_STEP, SCALE_WINDOW, compare, distance_travelled, strides
from estimator.state import Trajectory
from estimator.state.poses import Poses

MIN_DISTANCE = 2.0
"""m, forwards or backwards, for a robot of a GO2's size."""
MAX_STD = 0.01
"""A walk that leaves the scale less sure than this is refused."""
TAPE_STD, WANDER = 0.02, 0.003
"""m, of a measured distance, and the estimate's own error as a share of its path."""
LARGEST_RADIUS = 0.3
"""Of the calf's length."""
Runner = Callable[[Log, Description], Trajectory]


@dataclass(frozen=True)
class Walked:
    """A recording, with its truth or with the straight distance in metres from its start to its end."""

    log: Log
    reference: Poses | float


@dataclass(frozen=True)
class Calibration:
    robot: Description
    scale_before: float
    scale_after: float
    scale_std: float
    """The estimate's distance over the true one, less 1, and how well the walks determine it."""
    radius_std: float


def learn_joints(logs: Sequence[Log], robot: Description, run: Runner) -> Description:
    """The robot with the joint compliance that the walks teach. It needs no truth.

    That is the mean over the later two thirds of the way walked, since the filter follows the gait a little.
    """
    robot, learnt, ways = replace(robot, joint_compliance=None), [], []
    for log in logs:
        trajectory = run(log, robot)
        times, travelled = distance_travelled(trajectory.t, trajectory.position)
        rows = np.searchsorted(trajectory.t, times[1:]).clip(max=len(trajectory) - 1)
        learnt.append(trajectory.joint_compliance[rows])
        ways.append(np.diff(travelled) * (travelled[1:] > travelled[-1] / 3))
    if (way := 1.5 * np.concatenate(ways).sum()) < MIN_DISTANCE * robot.length_scale:
        least = MIN_DISTANCE * robot.length_scale
        raise InputError(f"the robot goes {way:.1f} m, and a calibration needs {least:g} m of walking")
    hip, thigh, knee = np.average(np.concatenate(learnt), axis=0, weights=np.concatenate(ways)).round(7).tolist()
    return replace(robot, joint_compliance=(hip, thigh, knee))


def calibrate(walks: Sequence[Walked], robot: Description, run: Runner) -> Calibration:
    """Raises `InputError` if the walks cannot determine the scale, or no foot could explain it.

    Joints whose compliance is not stated keep what `run` learns of them, so that the radius is fitted on top of that.
    """

    def scale(radius: float) -> tuple[float, float]:
        trial = robot.with_feet(radius=radius)
        errors, stds = np.transpose([_scale(walk, run(walk.log, trial), robot.length_scale) for walk in walks])
        return float(np.average(errors, weights=stds**-2)), float(np.sum(stds**-2) ** -0.5)

    before, std = scale(radius := robot.foot_radius)
    if robot.joint_compliance is None:
        robot = learn_joints([walk.log for walk in walks], robot, run)
    if std > MAX_STD:
        raise InputError(
            f"the walk fixes the scale only to ±{100 * std:.1f}%, and {100 * MAX_STD:g}% is needed; "
            "walk 5 m or more straight ahead, on a floor that grips"
        )
    largest = LARGEST_RADIUS * robot.calf_length
    for spread in (0.1 * largest, 0.03 * largest):  # A line through several radii evens out the filter's own jitter.
        radii = (radius + spread * np.array([-1, -0.5, 0, 0.5, 1])).clip(0, largest)
        slope, offset = np.polyfit(radii, [scale(float(value))[0] for value in radii], 1)
        if not slope > 0 or not 0 <= (radius := round(float(-offset / slope), 5)) <= largest:
            raise InputError(
                f"the estimate is {100 * before:+.1f}% off, which no foot of {robot.name} explains; "
                "check --robot, and the truth or the distance, which is in metres"
            )
    return Calibration(robot.with_feet(radius=radius), before, scale(radius)[0], std, float(std / slope))


def _scale(walk: Walked, trajectory: Trajectory, size: float) -> tuple[float, float]:
    """One walk's scale error, and its standard deviation."""
    name, least = walk.log.source or "the walk", MIN_DISTANCE * size
    moved, truly_moved = strides(
        compare(trajectory, walk.reference if isinstance(walk.reference, Poses) else _own(trajectory))
    )
    overlap = SCALE_WINDOW / DISTANCE_STEP
    forward, sideways = (np.abs(part).sum() / overlap for part in (truly_moved.real, truly_moved.imag))
    if forward < least:
        raise InputError(f"{name} goes {forward:.1f} m forwards or backwards, and a calibration needs {least:g} m")
    if isinstance(walk.reference, Poses):
        x, y = truly_moved.real, moved.real
        ratio = x @ y / (x @ x)
        return float(ratio - 1), max(float(np.sqrt(overlap * np.sum((x * (y - ratio * x)) ** 2)) / (x @ x)), 1e-4)
    path = distance_travelled(trajectory.t, trajectory.position)[1][-1]
    reached = float(np.linalg.norm(trajectory.position[-1] - trajectory.position[0]))
    if reached < max(0.5 * path, least) or sideways > forward:
        raise InputError(
            f"{name} ends {reached:.1f} m from its start after {path:.1f} m, {sideways:.1f} m of it sideways, so that "
            "distance says little of the scale; walk straight ahead, or give --truth"
        )
    return reached / walk.reference - 1, float(np.hypot(TAPE_STD, WANDER * path) / reached)


def _own(trajectory: Trajectory) -> Poses:
    return Poses(trajectory.t, trajectory.position, trajectory.quat_wxyz)
