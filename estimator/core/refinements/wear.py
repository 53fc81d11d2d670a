"""A used robot: its IMU is not quite square, and its joints' zeros are off. `pairs.py` learns their play and delay.

Twelve zeros are more than a walk shows, and learning them all fits the model's other errors. What they do to the
odometry is simpler. Their differences make the legs veer, and their means make the legs lean, and seem to climb.
"""

from estimator.core.kalman.belief import MOUNT, VEER, YAW_GAIN, ZEROS, Belief
from estimator.core.kalman.heading import loosen_heading
from estimator.core.settings import Settings
from estimator.robot.model import RobotModel
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array
from estimator.toolkit.vectors import Vec, add, add_scaled, cross, get

VEER_TIME = 100.0
"""s of walking, in which the veer may change by its own σ. It depends on the gait and the speed too."""
HEADING_NOISE = 0.0035
"""rad/√s. The gyro's bias may shift as a robot walks and warms up, and the legs would take that for their own veer."""


@compiled
def start_wear(belief: Belief, settings: Settings) -> None:
    P = belief.P
    P[YAW_GAIN, YAW_GAIN] = settings.gyro_gain_std**2
    P[ZEROS, ZEROS], P[ZEROS + 1, ZEROS + 1] = settings.thigh_zero_std**2, settings.knee_zero_std**2
    P[MOUNT, MOUNT] = P[MOUNT + 1, MOUNT + 1] = settings.imu_mount_std**2
    P[VEER, VEER], P[VEER + 1, VEER + 1] = settings.veer_std**2, settings.leg_turn_std**2


@compiled
def age_wear(belief: Belief, settings: Settings, workspace: Array, dt: float) -> None:
    loosen_heading(belief, workspace, HEADING_NOISE**2 * dt)
    belief.P[VEER, VEER] += settings.veer_std**2 * dt / VEER_TIME
    belief.P[VEER + 1, VEER + 1] += settings.leg_turn_std**2 * dt / VEER_TIME


@compiled
def mounted(x: Array, v: Vec) -> Vec:
    """A reading of the IMU, turned into the base's frame, to second order."""
    mount = (x[MOUNT], x[MOUNT + 1], 0.0)
    turned = cross(mount, v)
    return add_scaled(add(v, turned), 0.5, cross(mount, turned))


@compiled
def mounted_by(x: Array, v: Vec, axis: Vec) -> Vec:
    """The derivative of `mounted` by the turn about one axis."""
    mount, turned = (x[MOUNT], x[MOUNT + 1], 0.0), cross(axis, v)
    return add_scaled(turned, 0.5, add(cross(axis, cross(mount, v)), cross(mount, turned)))


@compiled
def zeros(x: Array, robot: RobotModel, i: int) -> Vec:
    """What is added to leg i's angles: what the robot's description states, and what has been learnt beyond that."""
    change = get(robot.joint_offsets, 3 * i)
    for k in range(2):
        change = add_scaled(change, x[ZEROS + k], get(robot.zero_joints[k], 3 * i))
    return change
