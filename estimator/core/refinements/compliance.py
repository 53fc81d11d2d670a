"""How a leg gives under load: its joints bend and have play, its calf shortens, and its foot sinks or creeps.

Each way of giving has a shape, which the torques show, and a gain, which `pairs.py` learns. The shapes differ: a joint
moves the foot across the leg, a calf along itself, and the ground along its normal. Figures are a GO2's, and scale.
"""

import math
from typing import Annotated

from estimator.core.kalman.belief import CALF_LAG, JOINT_LAG, Belief
from estimator.core.sensing.legs import FORCE_SMOOTHING, Leg
from estimator.robot.kinematics import LegPose, foot_position, point_jacobian
from estimator.robot.model import RobotModel
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array, Record, Vector
from estimator.toolkit.rows import SHORT_LENGTH, check_fits, dot_short, set_short
from estimator.toolkit.vectors import (
    UP,
    Mat,
    Vec,
    add_scaled,
    apply,
    apply_transposed,
    clip,
    dot,
    get,
    put,
    scale,
    smoothing,
    sub,
)

JOINTS = 0
"""rad/(N·m), of the hip, the thigh and the knee."""
CALVES = 3
"""m/N of each calf."""
BACKLASH = 7
"""rad to either side, of every joint."""
DELAY = 8
"""s by which the joints' readings are older than the IMU's."""
SINK, SLOW_SINK = 9, 10
"""m/N of the ground, and the part that follows the load slowly. They are learnt only so as not to be taken for legs."""
CREEP = 11
"""Of `ground.creep`."""
GAINS = 12
check_fits("gains", GAINS, SHORT_LENGTH)
Gains = Annotated[Array, SHORT_LENGTH]

GROUND_LAG = 0.045
"""s that a soft floor takes to give."""
FIRST_LAG, SHORTEST_LAG = 0.008, 0.0005
"""s: a lag's prior and its σ, and a bound. A damper d on a compliance c lags by d c, so no one figure suits all."""
MAX_LOAD = 400.0
TAKE_UP = 0.5
"""N·m. Under less, friction may hold a link anywhere within its play."""


class Strain(Record):
    """What loads one leg's springs."""

    twist: Vector
    """N·m, across each joint's gearbox."""
    side: Vector
    """Of its play that each joint is on, from -1 to 1."""
    levers: Annotated[Array, 9]
    """How the point of contact moves with each joint. Base frame."""
    passing: Vector
    """m/s at which the ground under the foot goes by. Base frame."""
    load: float
    """N, along the calf's spring."""
    twist_by_lag: Vector
    load_by_lag: float
    """Their derivatives by their lags."""
    press: float
    slow_press: float
    """N, into the ground."""


@compiled
def lagged(load: float, by_lag: float, applied: float, lag: float, share: float) -> tuple[float, float]:
    """One step of a damped spring's load towards the applied one, and of its derivative by the lag."""
    load += share * (applied - load)
    return load, by_lag + share * ((load - applied) / lag - by_lag)


@compiled
def follow_torques(strain: Strain, belief: Belief, torque: Vec, robot: RobotModel, dt: float) -> None:
    lag = belief.x[JOINT_LAG] = max(belief.x[JOINT_LAG], SHORTEST_LAG)
    twist, by_lag, share = strain.twist, strain.twist_by_lag, smoothing(dt, lag)
    for k in range(3):
        twist[k], by_lag[k] = lagged(twist[k], by_lag[k], torque[k], lag, share)
        strain.side[k] = torque[k] / math.sqrt(torque[k] ** 2 + (TAKE_UP * robot.force_scale * robot.length_scale) ** 2)


@compiled
def levers(strain: Strain) -> Mat:
    return get(strain.levers, 0), get(strain.levers, 3), get(strain.levers, 6)


@compiled
def bend(twist: Array, gains: Array) -> Vec:
    """-c τ."""
    return -gains[JOINTS] * twist[0], -gains[JOINTS + 1] * twist[1], -gains[JOINTS + 2] * twist[2]


@compiled
def give(strain: Strain, gains: Array) -> Vec:
    """The links' angles less the encoders', which are on the motors."""
    return add_scaled(bend(strain.twist, gains), -gains[BACKLASH], get(strain.side, 0))


@compiled
def holding_torques(strain: Strain, force: Vec) -> Vec:
    """τ = -Jᵀ F, for a leg that reports none."""
    return scale(-1.0, apply_transposed(levers(strain), force))


@compiled
def follow_load(
    strain: Strain, belief: Belief, gains: Array, leg: Leg, pose: LegPose, robot: RobotModel, i: int, dt: float
) -> None:
    """The calves' dampers are alike, so one that is softer than their mean lags that much longer."""
    limit, model = MAX_LOAD * robot.force_scale, robot.legs[i]
    load, press = clip(-dot(get(leg.force, 0), pose.calf_axis), -limit, limit), clip(leg.force[2], 0.0, limit)
    lag = belief.x[CALF_LAG] = max(belief.x[CALF_LAG], SHORTEST_LAG)
    mean = 0.25 * (gains[CALVES] + gains[CALVES + 1] + gains[CALVES + 2] + gains[CALVES + 3])
    share = smoothing(dt, lag * gains[CALVES + i] / mean if gains[CALVES + i] > 0.0 else lag)
    strain.load, strain.load_by_lag = lagged(strain.load, strain.load_by_lag, load, lag, share)
    strain.press += smoothing(dt, FORCE_SMOOTHING) * (press - strain.press)
    strain.slow_press += smoothing(dt, GROUND_LAG) * (press - strain.slow_press)
    jacobian = point_jacobian(pose, add_scaled(foot_position(pose, model.calf_length), -model.foot_radius, UP))
    for k in range(3):
        put(strain.levers, 3 * k, jacobian[k])


@compiled
def write_shape(shape: Array, strain: Strain, leg: Leg, crept: Vec, i: int, rotation: Mat, gains: Array) -> Vec:
    """How far each gain moves leg i's foot, in the world frame. Returns where the foot would be with no gain at all."""
    axis = apply(rotation, get(leg.calf_axis, 0))
    for a in range(3):
        set_short(shape[a], 0.0, gains)
        shape[a, CALVES + i] = -axis[a] * strain.load
    for k in range(3):
        lever = apply(rotation, get(strain.levers, 3 * k))
        for a in range(3):
            shape[a, JOINTS + k] = -lever[a] * strain.twist[k]
    play = apply(rotation, apply(levers(strain), get(strain.side, 0)))
    passing = apply(rotation, get(strain.passing, 0))
    for a in range(3):
        shape[a, BACKLASH], shape[a, DELAY] = -play[a], passing[a]
    given = (dot_short(shape[0], gains), dot_short(shape[1], gains), dot_short(shape[2], gains))
    for a in range(3):
        shape[a, SINK] = rotation[2][a] * strain.press
        shape[a, SLOW_SINK] = rotation[2][a] * (strain.slow_press - strain.press)
        shape[a, CREEP] = -crept[a]
    return sub(apply(rotation, get(leg.foot, 0)), given)
