"""The force and the moment that keep the body on its course, and the stance feet's shares of them."""

import math

from controllers.forces import into_cone, share_wrench
from controllers.trotting.grip import USUAL_FRICTION, traction
from controllers.trotting.memory import Memory
from estimator.robot import FORE, GRAVITY, MASS, SIDE
from estimator.toolkit.jit import compiled
from estimator.toolkit.vectors import (
    UP,
    ZERO,
    Mat,
    Vec,
    add_scaled,
    apply,
    at_most,
    clip,
    cross,
    dot,
    flat,
    get,
    mix,
    norm,
    put,
    scale,
    smoothing,
    sub,
)

SPEED_GAIN = 9.0
LAG_GAIN = 5.0
HEIGHT_GAIN = 270.0
CLIMB_GAIN = 19.0
"""m/s² for each m/s, or each m."""
MAX_LAG = 0.2
CENTRING = 5.0
TILT_GAIN = 60.0
STANDING_TILT_GAIN = 130.0
TILT_DAMPING = 7.0
STAIR_TILT_DAMPING = 11.0
YAW_GAIN = 40.0
YAW_DAMPING = 5.0
"""N·m for each rad, or each rad/s."""
FACING_TIME = 10.0
"""s, in which a standing body comes to face as its feet do."""
YAW_WEIGHT = 0.4
"""Beside roll's and pitch's, in the sharing: a heading matters less than staying upright."""
LOAD_RATE = 500.0
"""kg/s for each m that the body sags."""
MAX_LOAD = 12.0
STAIR_HEIGHT = 0.318
"""m, which leaves the feet room to swing high."""
UPHILL_CROUCH = 0.12
"""m less for each unit of slope, so that the hind legs still reach the step below."""
SLIDE_DAMPING = 29.0
"""N·s/m on a stance foot's motion, so that one which slips, or finds no ground, does not run away."""


@compiled
def wanted_velocity(c: Memory) -> Vec:
    ahead = get(c.ahead, 0)
    return add_scaled(scale(c.ramped[0], ahead), c.ramped[1], cross(UP, ahead))


@compiled
def body_force(c: Memory) -> Vec:
    """Hold the height, and track the wanted velocity and its integral. A load is learnt from the body's sag."""
    velocity, wanted, slope = get(c.velocity, 0), wanted_velocity(c), get(c.ground.slope, 0)
    error = flat(sub(wanted, velocity))
    lag = add_scaled(get(c.lag, 0), c.dt * c.ramped[2], cross(UP, get(c.lag, 0)))  # It turns with the body.
    lag = at_most(add_scaled(lag, c.dt, error), traction(c) * MAX_LAG)
    put(c.lag, 0, lag)
    on_stairs = STAIR_HEIGHT - UPHILL_CROUCH * max(dot(slope, get(c.ahead, 0)), 0.0)
    sag = mix(c.height, on_stairs, c.ground.climbing) + c.ground.level
    if c.standing:  # The integral would wander with the estimate, so stand over the middle of the feet instead.
        put(c.lag, 0, ZERO)
        for leg in range(4):
            lag = add_scaled(lag, 0.25 * CENTRING, flat(get(c.feet, 3 * leg)))
    else:
        c.load = clip(c.load + c.dt * LOAD_RATE * clip(sag, -0.02, 0.02), -2.0, MAX_LOAD)
    along = add_scaled(scale(SPEED_GAIN, error), LAG_GAIN, lag)
    along = add_scaled(along, c.ramped[2], cross(UP, wanted))  # Centripetal.
    rising = HEIGHT_GAIN * sag + CLIMB_GAIN * (dot(slope, velocity) - velocity[2])
    return scale(MASS + c.load, add_scaled(along, GRAVITY + rising, UP))


@compiled
def body_moment(c: Memory, rotation: Mat) -> Vec:
    """Keep the body parallel to the ground, but for its posture, and track the yaw rate and its integral."""
    spin = apply(rotation, get(c.angular_velocity, 0))
    c.yaw_error = clip(c.yaw_error + c.dt * (c.ramped[2] - spin[2]), -0.2, 0.2)
    if c.standing:  # A gyro's bias would twist the legs ever further.
        c.yaw_error += smoothing(c.dt, FACING_TIME) * (feet_bearing(c) - c.yaw_error)
    forward = flat(rotation[0])
    forward = scale(1.0 / (norm(forward) + 1e-9), forward)
    up = add_scaled(sub(UP, get(c.ground.slope, 0)), math.tan(c.leaning[1]), forward)
    up = add_scaled(up, math.tan(c.leaning[0]) / math.cos(c.leaning[1]), cross(forward, UP))
    gain = STANDING_TILT_GAIN if c.standing else TILT_GAIN
    damping = TILT_DAMPING if c.standing else mix(TILT_DAMPING, STAIR_TILT_DAMPING, c.ground.climbing)
    moment = add_scaled(scale(gain / norm(up), cross(rotation[2], up)), -damping, flat(spin))
    return add_scaled(moment, YAW_GAIN * c.yaw_error + YAW_DAMPING * (c.ramped[2] - spin[2]), UP)


@compiled
def feet_bearing(c: Memory) -> float:
    """rad from `ahead`, of the way that the four feet face."""
    facing = ZERO
    for leg in range(4):
        foot = flat(get(c.feet, 3 * leg))
        facing = add_scaled(add_scaled(facing, FORE[leg], foot), SIDE[leg], cross(foot, UP))
    return math.atan2(cross(get(c.ahead, 0), facing)[2], dot(get(c.ahead, 0), facing))


@compiled
def share_load(c: Memory, rotation: Mat) -> None:
    """Each cone stands upright, as on a stair's tread, and is as narrow as its foot's grip."""
    grips = c.grip.under_foot
    frictions = (grips[0], grips[1], grips[2], grips[3])
    share_wrench(c.forces, c.feet, c.stance, UP, body_force(c), body_moment(c, rotation), frictions, YAW_WEIGHT)


@compiled
def stance_force(c: Memory, leg: int) -> Vec:
    """The force with which a stance foot pushes on the ground."""
    reaction = add_scaled(get(c.forces, 3 * leg), SLIDE_DAMPING, get(c.foot_velocities, 3 * leg))
    return scale(-1.0, into_cone(reaction, UP, USUAL_FRICTION))
