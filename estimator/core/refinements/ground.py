"""How a foot gives on the ground: it lands with a plunge and a skid, and then creeps as a tyre does.

The plunge and the creep have a known shape and an unknown gain. The feet of one robot plunge at different times and
push in different directions, so the gains are observable, and on a hard floor they stay near zero.
"""

import math

from estimator.core.paper.belief import FOOTHOLDS, PLUNGE, VELOCITY, Belief
from estimator.core.paper.measurement import FootMotion, Give
from estimator.core.sensing.legs import Leg
from estimator.robot import FOOT_RADIUS
from estimator.robot.model import RobotModel
from estimator.settings import Parts, Settings
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, quat_rotate
from estimator.toolkit.records import Record
from estimator.toolkit.vectors import Vec, add, add_scaled, clip, cross, dot, get, norm, put, scale

PLUNGE_TIME, RETURN_TIME = 0.01, 0.043
"""s, the time constants of a plunge. At a gain of 1, the foot enters the ground at the speed it landed with."""
SKID_TIME = 0.018
"""s, in which friction stops a foot that lands moving along the ground."""
CONTACT_DELAY = 0.0045
"""s from touchdown until the torques show it."""
MAX_LANDING_SPEED = 3.0
FIRST_PLUNGE, PLUNGE_STD, PLUNGE_CHANGE = 0.1, 0.5, 0.005
"""The gain's prior, and its random walk per √s."""


class Landing(Record):
    speed: float
    sweep: float
    """m/s, into the ground and along it, when the foot was last in the air."""
    landed: bool


@compiled
def start_ground(belief: Belief, parts: Parts) -> None:
    if parts.plunge:
        belief.x[PLUNGE], belief.P[PLUNGE, PLUNGE] = FIRST_PLUNGE, PLUNGE_STD**2


@compiled
def age_ground(belief: Belief, parts: Parts, dt: float) -> None:
    """The floor may change as the robot walks. No floor has a negative gain."""
    belief.P[PLUNGE, PLUNGE] += PLUNGE_CHANGE**2 * dt * parts.plunge
    belief.x[PLUNGE] = max(belief.x[PLUNGE], 0.0)


@compiled
def watch_swing(landing: Landing, belief: Belief, motion: FootMotion, normal: Vec) -> None:
    relative = quat_rotate(get_quat(belief.quat), add(motion.velocity, cross(motion.gyro, motion.foot)))
    velocity = add(get(belief.x, VELOCITY), relative)
    landing.speed = clip(-dot(velocity, normal), 0.0, MAX_LANDING_SPEED)
    landing.sweep, landing.landed = min(norm(cross(velocity, normal)), MAX_LANDING_SPEED), False


@compiled
def land(landing: Landing, belief: Belief, settings: Settings, stale_share: float) -> None:
    """An accelerometer that repeats its readings may miss the whole of an impact."""
    if not landing.landed:
        belief.P[VELOCITY + 2, VELOCITY + 2] += (settings.impact_noise * stale_share * (landing.speed + 0.3)) ** 2
    landing.landed = True


@compiled
def plunge(give: Give, landing: Landing, leg: Leg, normal: Vec) -> float:
    """An overdamped spring's response to the landing. Returns what is left of its speed."""
    age = leg.stance_time + CONTACT_DELAY
    fast, slow = math.exp(-age / PLUNGE_TIME), math.exp(-age / RETURN_TIME)
    depth = landing.speed / (1.0 / PLUNGE_TIME - 1.0 / RETURN_TIME)
    put(give.plunge, 0, scale(depth * (fast - slow), normal))
    put(give.plunging, 0, scale(depth * (slow / RETURN_TIME - fast / PLUNGE_TIME), normal))
    return landing.speed * slow


@compiled
def skid(landing: Landing, leg: Leg) -> float:
    """What is left of the foot's speed along the ground."""
    return landing.sweep * math.exp(-leg.stance_time / SKID_TIME)


@compiled
def creep(force: Vec, normal: Vec, turn_rate: float, robot: RobotModel) -> Vec:
    """A rolling foot's slip at a gain of 1: against the shear, in proportion to its roll and to shear over load."""
    pressing = dot(force, normal)
    shear = add_scaled(force, -pressing, normal)
    rolling_speed = FOOT_RADIUS * robot.length_scale * turn_rate  # Not its own radius, which a calibration moves.
    return scale(-rolling_speed / max(pressing, norm(shear), 10.0 * robot.force_scale), shear)


@compiled
def follow_ground(
    belief: Belief, give: Give, i: int, plunging: float, skidding: float, settings: Settings, dt: float
) -> None:
    """Move a foothold by its creep. No shape is exact, so it also wanders in proportion to each."""
    P, index, creeping = belief.P, FOOTHOLDS + 3 * i, get(give.creeping, 0)
    put(belief.x, index, add_scaled(get(belief.x, index), dt, creeping))
    for k in (index, index + 1):
        P[k, k] += (settings.creep_noise**2 * dot(creeping, creeping) + (settings.skid_noise * skidding) ** 2) * dt
    P[index + 2, index + 2] += (settings.plunge_noise * belief.x[PLUNGE] * plunging) ** 2 * dt
