"""Feel the ground through the feet: its plane, and whether it has steps."""

from controllers.trotting.memory import Memory
from estimator.robot import CALF_LENGTH, FORE, HIP_X, HIP_Y, SIDE, THIGH_Y
from estimator.robot.kinematics import foot_position, leg_pose, point_jacobian
from estimator.toolkit.jit import compiled
from estimator.toolkit.vectors import UP, Mat, add, add_scaled, apply, at_most, clip, cross, dot, get, put, smoothing

HALF_WIDTH = HIP_Y + THIGH_Y
LEVEL_TIME = 0.036
PITCH_TIME = 0.12
ROLL_TIME = 0.8
"""s, in which the plane follows the feet. Its roll is slow, since on stairs the left and right feet step up in turn."""
STEEPEST = 0.7
UNEVEN = 0.06
"""m by which one foot must be off the plane of the other three, for the ground to count as uneven."""
UNEVEN_TIME = 2.5
"""s for which it then does."""
RISING_TIME, SINKING_TIME = 0.125, 1.0
"""s, in which the gait changes to that for stairs, and back."""


@compiled
def locate_feet(c: Memory, rotation: Mat) -> None:
    velocity, footprints = get(c.velocity, 0), c.ground.footprints
    for leg in range(4):
        pose = leg_pose(c.legs[leg], get(c.q, 3 * leg))
        foot = foot_position(pose, CALF_LENGTH)
        relative = add(apply(point_jacobian(pose, foot), get(c.dq, 3 * leg)), cross(get(c.angular_velocity, 0), foot))
        put(c.feet, 3 * leg, apply(rotation, foot))
        put(c.foot_velocities, 3 * leg, add(velocity, apply(rotation, relative)))
        if c.stance[leg]:
            put(footprints, 3 * leg, get(c.feet, 3 * leg))
        else:
            put(footprints, 3 * leg, add_scaled(get(footprints, 3 * leg), -c.dt, velocity))


@compiled
def fit_plane(c: Memory) -> None:
    """Move it towards the footprints."""
    ground, velocity, ahead = c.ground, get(c.velocity, 0), get(c.ahead, 0)
    slope, level, pitch, roll = get(ground.slope, 0), 0.0, 0.0, 0.0
    for leg in range(4):
        z = 0.25 * (ground.footprints[3 * leg + 2] - dot(slope, get(ground.footprints, 3 * leg)))
        level, pitch, roll = level + z, pitch + FORE[leg] * z / HIP_X, roll + SIDE[leg] * z / HALF_WIDTH
    expected = ground.level + c.dt * (dot(slope, velocity) - velocity[2]) if ground.level else level
    ground.level = expected + smoothing(c.dt, LEVEL_TIME) * (level - expected)
    slope = add_scaled(slope, smoothing(c.dt, PITCH_TIME) * pitch, ahead)
    put(ground.slope, 0, at_most(add_scaled(slope, smoothing(c.dt, ROLL_TIME) * roll, cross(UP, ahead)), STEEPEST))


@compiled
def check_evenness(c: Memory) -> None:
    """While all four feet bear weight."""
    slope, twist = get(c.ground.slope, 0), 0.0
    for leg in range(4):
        twist += FORE[leg] * SIDE[leg] * (c.feet[3 * leg + 2] - dot(slope, get(c.feet, 3 * leg)))
    if abs(twist) > UNEVEN:
        c.ground.uneven_for = UNEVEN_TIME


@compiled
def blend_gaits(c: Memory) -> None:
    """A robot that stops on stairs sets off again as it stopped."""
    ground = c.ground
    if not c.standing:
        ground.uneven_for -= c.dt
        change = c.dt / RISING_TIME if ground.uneven_for > 0.0 else -c.dt / SINKING_TIME
        ground.climbing = clip(ground.climbing + change, 0.0, 1.0)
