"""How a leg gives under load: its joints bend, its calf shortens, and its foot sinks into the ground or creeps on it.

Each way of giving has a shape, which the torques show, and a gain, which `pairs.py` learns. The shapes differ: a joint
moves the foot across the leg, a calf along itself, and the ground along its normal. Figures are a GO2's, and scale.
"""

from typing import Annotated

from estimator.core.paper.calves import Calf
from estimator.core.paper.measurement import Give, foot_from_imu
from estimator.core.refinements.footholds import Foothold
from estimator.core.sensing.legs import Leg
from estimator.robot.kinematics import LegPose, foot_position, point_jacobian
from estimator.robot.model import LegModel, RobotModel
from estimator.robot.statics import friction_torque
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import Quat, rotation_matrix
from estimator.toolkit.records import Array, Record, Vector
from estimator.toolkit.rows import SHORT_LENGTH, dot_short
from estimator.toolkit.vectors import (
    UP,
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
CALVES, SLOW = 3, 7
"""m/N of each calf, and the part of that which follows the load slowly."""
SINK, SLOW_SINK = 11, 12
"""The same for the ground."""
LEG_GAINS = SINK
"""These move the foot that the state filter is given. The ground's are learnt so that they are not taken for these."""
LANDING, CREEP = 13, 14
"""Of `ground.plunge` and `ground.creep`."""
Gains = Annotated[Array, SHORT_LENGTH]
Shape = Annotated[Array, (3, SHORT_LENGTH)]
"""A foot is this times the gains from where a rigid leg on hard ground would put it. World frame."""

TWIST_LAG = 0.004
"""s. A motor's torque takes a moment to wind up its gearbox."""
QUICK_LAG, SLOW_LAG, GROUND_LAG = 0.005, 0.0155, 0.045
"""s. A mixture of a quick and a slow lag stands for any damper's, and keeps the shape linear in the gains."""
MAX_LOAD = 400.0


class Strain(Record):
    """What loads one leg's springs."""

    twist: Vector
    """N·m, across each joint's gearbox."""
    levers: Annotated[Array, 9]
    """How the point of contact moves with each joint. Base frame."""
    load: float
    slow_load: float
    """N, along the calf."""
    press: float
    slow_press: float
    """N, into the ground."""
    crept: Vector
    """The way that the foot would have crept in this stance, at a gain of 1."""


@compiled
def feel_torques(strain: Strain, leg: LegModel, torque: Vec, dq: Vec, dt: float) -> None:
    """The motors' torques, less the friction that stays in the motors."""
    twist = get(strain.twist, 0)
    put(strain.twist, 0, add_scaled(twist, smoothing(dt, TWIST_LAG), sub(sub(torque, friction_torque(leg, dq)), twist)))


@compiled
def guess_torques(strain: Strain, force: Vec, dt: float) -> None:
    """Without torques: those that would hold the force that the foot's sensor reads."""
    twist, levers = get(strain.twist, 0), (get(strain.levers, 0), get(strain.levers, 3), get(strain.levers, 6))
    held = scale(-1.0, apply_transposed(levers, force))
    put(strain.twist, 0, add_scaled(twist, smoothing(dt, TWIST_LAG), sub(held, twist)))


@compiled
def unbent(q: Vec, strain: Strain, gains: Array) -> Vec:
    """The links' angles, q - c τ, from the encoders'."""
    twist = strain.twist
    return sub(q, (gains[JOINTS] * twist[0], gains[JOINTS + 1] * twist[1], gains[JOINTS + 2] * twist[2]))


@compiled
def follow_load(strain: Strain, leg: Leg, pose: LegPose, i: int, robot: RobotModel, dt: float) -> None:
    limit, model, quick = MAX_LOAD * robot.force_scale, robot.legs[i], smoothing(dt, QUICK_LAG)
    load, press = clip(-dot(get(leg.force, 0), pose.calf_axis), -limit, limit), clip(leg.force[2], 0.0, limit)
    strain.load += quick * (load - strain.load)
    strain.slow_load += smoothing(dt, SLOW_LAG) * (load - strain.slow_load)
    strain.press += quick * (press - strain.press)
    strain.slow_press += smoothing(dt, GROUND_LAG) * (press - strain.slow_press)
    levers = point_jacobian(pose, add_scaled(foot_position(pose, model.calf_length), -model.foot_radius, UP))
    for k in range(3):
        put(strain.levers, 3 * k, levers[k])


@compiled
def calf_length(calf: Calf, strain: Strain, gains: Array, i: int) -> float:
    """l = l₀ - c F."""
    return calf.described - gains[CALVES + i] * strain.load - gains[SLOW + i] * (strain.slow_load - strain.load)


@compiled
def write_shape(
    shape: Array, strain: Strain, leg: Leg, calf: Calf, give: Give, foothold: Foothold, i: int, quat: Quat, gains: Array
) -> Vec:
    """Linear about `gains`, with which the leg was placed. Returns the rigid leg's foot, less its roll."""
    rotation = rotation_matrix(quat)
    axis, foot, up = apply(rotation, get(leg.calf_axis, 0)), apply(rotation, foot_from_imu(leg, calf)), rotation[2]
    for a in range(3):
        for k in range(SHORT_LENGTH):
            shape[a, k] = 0.0
    for k in range(3):
        lever = apply(rotation, get(strain.levers, 3 * k))
        for a in range(3):
            shape[a, JOINTS + k] = -lever[a] * strain.twist[k]
    for a in range(3):
        row = shape[a]
        row[CALVES + i], row[SLOW + i] = -axis[a] * strain.load, -axis[a] * (strain.slow_load - strain.load)
    given = (dot_short(shape[0], gains), dot_short(shape[1], gains), dot_short(shape[2], gains))
    for a in range(3):
        row = shape[a]
        row[SINK], row[SLOW_SINK] = up[a] * strain.press, up[a] * (strain.slow_press - strain.press)
        row[LANDING], row[CREEP] = -give.plunge[a], -strain.crept[a]
    return sub(sub(foot, get(foothold.rolled, 0)), given)
