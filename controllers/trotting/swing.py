"""Where a swinging foot is to land, its path there, and the force that keeps it on that path."""

import math

from controllers.trotting.balance import wanted_velocity
from controllers.trotting.ground import HALF_WIDTH, UNEVEN_TIME
from controllers.trotting.memory import Memory
from estimator.robot import FORE, HIP_X, SIDE
from estimator.toolkit.jit import compiled
from estimator.toolkit.vectors import (
    UP,
    Mat,
    Vec,
    add,
    add_scaled,
    apply,
    at_most,
    cross,
    dot,
    flat,
    get,
    mix,
    norm,
    scale,
    sub,
)

LATENCY = 0.005
"""s from a reading to the torque that answers it."""
REACH_SHARE = 0.43
STAIR_REACH_SHARE = 0.35
"""Of the way that the shoulder goes in a stance: the foot lands so far ahead of it."""
CATCH_TIME = 0.04
"""s, for which a foothold anticipates an error of speed."""
LEAN = 0.042
"""s² times the centripetal acceleration, by which the feet land outside in a turn."""
MAX_REACH = 0.15
DOWNHILL_SPREAD = 0.1
"""m for each unit of slope, by which the feet stand further apart on the way down."""
DOWNHILL_LIFT = 0.27
"""m less, for each unit of slope."""
SHORTEST_LEG = 0.093
LONGEST_LEG = 0.36
TOUCHDOWN_DEPTH = 0.004
"""m. A swing aims this far under the ground, so that the foot has landed when its stance begins."""
SETS_OFF = 0.1
STAIR_SETS_OFF = 0.3
ARRIVES = 0.9
"""A foot first rises, so as not to drag, and to clear a riser. It moves on between these shares of its swing."""
LANDING_SPEED = 0.55
STAIR_LANDING_SPEED = 0.95
"""m/s. The ground may be lower than the plane, so a foot does not come to rest for it."""
SWING_GAIN = 900.0
SWING_DAMPING = 21.0
MAX_PULL = 145.0
MAX_PRESS = 30.0
"""N along the ground, and down on it: a foot that is in the way of a step must not push the body over."""
STUB = 0.033
STUB_SHARE = 0.25
"""A foot has struck a step if it has all but stopped, and lags by these m and this share of its stride."""


@compiled
def foothold(c: Memory, leg: int) -> Vec:
    """Raibert's rule. It steps further to brake or to turn only as far as friction can then hold the foot."""
    step, ahead, velocity, turn = c.step, get(c.ahead, 0), flat(get(c.mean_velocity, 0)), c.ramped[2]
    rise = dot(get(c.ground.slope, 0), ahead)
    half_length = HIP_X / math.hypot(1.0, rise) - DOWNHILL_SPREAD * min(rise, 0.0)
    shoulder = add_scaled(scale(FORE[leg] * half_length, ahead), SIDE[leg] * HALF_WIDTH, cross(UP, ahead))
    lead = mix(REACH_SHARE, STAIR_REACH_SHARE, step.climbing) * (step.swing + 2.0 * step.overlap) + LATENCY
    reach = scale(lead, add_scaled(velocity, turn, cross(UP, shoulder)))
    braking = add_scaled(scale(CATCH_TIME, sub(velocity, wanted_velocity(c))), LEAN * turn, cross(velocity, UP))
    reach = at_most(add(reach, at_most(braking, c.grip.friction * c.height)), MAX_REACH)
    return add_scaled(add(shoulder, reach), step.swing - step.time, velocity)


@compiled
def cubic(t: float, begin: float, end: float, way: float, last_speed: float) -> Vec:
    """Position, speed and acceleration at `t`, of a move by `way` that begins at rest."""
    if t <= begin:
        return 0.0, 0.0, 0.0
    if t >= end:
        return way, last_speed, 0.0
    span, t = end - begin, t - begin
    a, b = (3.0 * way / span - last_speed) / span, (last_speed - 2.0 * way / span) / span**2
    return t * t * (a + b * t), t * (2.0 * a + 3.0 * b * t), 2.0 * a + 6.0 * b * t


@compiled
def swing_heights(c: Memory, leg: int, rotation: Mat, target: Vec) -> tuple[float, float]:
    """The z of the path's top and of its end, within the leg's reach."""
    step, slope, start = c.step, get(c.ground.slope, 0), c.ground.footprints[3 * leg + 2]
    shoulder = apply(rotation, (FORE[leg] * HIP_X, SIDE[leg] * HALF_WIDTH, 0.0))[2]
    end = c.ground.level + dot(slope, target) - TOUCHDOWN_DEPTH
    lift = step.lift + step.climbing * DOWNHILL_LIFT * min(dot(slope, get(c.ahead, 0)), 0.0)
    top = min(max(start + lift, end + 0.5 * c.lift), shoulder - SHORTEST_LEG)
    return max(top, start + 0.5 * c.lift), max(end, shoulder - LONGEST_LEG)


@compiled
def swing_force(c: Memory, leg: int, rotation: Mat) -> tuple[Vec, Vec]:
    """The force that pulls a foot back to its path, and the path's acceleration."""
    t, swing, climbing = c.step.time + LATENCY, c.step.swing, c.step.climbing
    start, target = get(c.ground.footprints, 3 * leg), foothold(c, leg)
    stride, (top, end) = flat(sub(target, start)), swing_heights(c, leg, rotation, target)
    along = cubic(t, mix(SETS_OFF, STAIR_SETS_OFF, climbing) * swing, ARRIVES * swing, 1.0, 0.0)
    rising = cubic(t, 0.0, 0.5 * swing, top - start[2], 0.0)
    height = add(rising, cubic(t, 0.5 * swing, swing, end - top, -mix(LANDING_SPEED, STAIR_LANDING_SPEED, climbing)))
    error = sub(add_scaled(add_scaled(start, along[0], stride), height[0], UP), get(c.feet, 3 * leg))
    wanted, velocity = add_scaled(scale(along[1], stride), height[1], UP), get(c.foot_velocities, 3 * leg)
    way = scale(1.0 / (norm(stride) + 0.02), stride)
    if dot(error, way) > max(STUB, STUB_SHARE * norm(stride)) and dot(velocity, way) < 0.3 * dot(wanted, way) + 0.05:
        c.ground.uneven_for = UNEVEN_TIME
    pull = add_scaled(scale(SWING_GAIN, error), SWING_DAMPING, sub(wanted, velocity))
    pull = add_scaled(at_most(flat(pull), MAX_PULL), max(pull[2], -MAX_PRESS), UP)
    return pull, add_scaled(scale(along[2], stride), height[2], UP)
