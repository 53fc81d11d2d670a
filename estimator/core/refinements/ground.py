"""How a foot gives on the ground: it plunges and comes back, and it creeps as a tyre does.

Each way has a known shape and an unknown gain, which is a state. The feet of one robot plunge at different times and
push in different directions, so the gains are observable, and on a hard floor they stay near zero.
"""

import math

from estimator.core.paper.belief import CREEP, FOOTHOLDS, GIVE, PLUNGE, VELOCITY, Belief
from estimator.core.paper.measurement import FootMotion, Give
from estimator.core.sensing.legs import Leg
from estimator.robot import FOOT_RADIUS
from estimator.robot.model import RobotModel
from estimator.settings import Parts, Settings
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, quat_rotate
from estimator.toolkit.records import Record
from estimator.toolkit.vectors import ZERO, Vec, add, add_scaled, clip, cross, dot, get, norm, put, scale

PLUNGE_TIME, RETURN_TIME = 0.01, 0.043
"""s, the time constants of a plunge. At a gain of 1, the foot enters the ground at the speed it landed with."""
CONTACT_DELAY = 0.0045
"""s from touchdown until the torques show it."""
MAX_LANDING_SPEED = 3.0
FIRST_PLUNGE, PLUNGE_STD, PLUNGE_CHANGE = 0.1, 0.5, 0.005
CREEP_STD, CREEP_CHANGE = 3.0, 0.1
"""The gains' priors, and their random walks per √s."""
USUAL_LOAD = 70.0
"""N, on a trotting GO2's foot."""


class Landing(Record):
    speed: float
    """m/s, into the ground, when the foot was last in the air."""
    landed: bool


@compiled
def start_ground(belief: Belief, parts: Parts) -> None:
    if parts.plunge:
        belief.x[PLUNGE], belief.P[PLUNGE, PLUNGE] = FIRST_PLUNGE, PLUNGE_STD**2
    if parts.creep:
        belief.P[CREEP, CREEP] = CREEP_STD**2


@compiled
def age_ground(belief: Belief, parts: Parts, dt: float) -> None:
    """The floor may change as the robot walks. No floor has a negative gain."""
    if parts.plunge:
        belief.P[PLUNGE, PLUNGE] += PLUNGE_CHANGE**2 * dt
    if parts.creep:
        belief.P[CREEP, CREEP] += CREEP_CHANGE**2 * dt
    belief.x[PLUNGE], belief.x[CREEP] = max(belief.x[PLUNGE], 0.0), max(belief.x[CREEP], 0.0)


@compiled
def watch_swing(landing: Landing, give: Give, belief: Belief, motion: FootMotion, normal: Vec) -> None:
    relative = quat_rotate(get_quat(belief.quat), add(motion.velocity, cross(motion.gyro, motion.foot)))
    landing.speed = clip(-dot(add(get(belief.x, VELOCITY), relative), normal), 0.0, MAX_LANDING_SPEED)
    landing.landed = False
    put(give.offset, 3 * (CREEP - GIVE), ZERO)


@compiled
def land(landing: Landing, belief: Belief, settings: Settings, stale_share: float) -> None:
    """An accelerometer that repeats its readings may miss the whole of an impact."""
    if not landing.landed:
        belief.P[VELOCITY + 2, VELOCITY + 2] += (settings.impact_noise * stale_share * (landing.speed + 0.3)) ** 2
    landing.landed = True


@compiled
def plunge(give: Give, landing: Landing, leg: Leg, normal: Vec) -> float:
    """An overdamped spring's response to the landing. Returns what is left of its speed, as a measure of doubt."""
    age = leg.stance_time + CONTACT_DELAY
    fast, slow = math.exp(-age / PLUNGE_TIME), math.exp(-age / RETURN_TIME)
    depth = landing.speed / (1.0 / PLUNGE_TIME - 1.0 / RETURN_TIME)
    put(give.offset, 3 * (PLUNGE - GIVE), scale(depth * (fast - slow), normal))
    put(give.velocity, 3 * (PLUNGE - GIVE), scale(depth * (slow / RETURN_TIME - fast / PLUNGE_TIME), normal))
    return landing.speed * slow


@compiled
def creep(give: Give, force: Vec, normal: Vec, turn_rate: float, robot: RobotModel, dt: float) -> float:
    """A rolling foot slips against the ground's shear, in proportion to its roll and to shear over load.

    Returns the speed of that slip at a gain of 1.
    """
    pressing = dot(force, normal)
    shear = add_scaled(force, -pressing, normal)
    rolling_speed = FOOT_RADIUS * robot.length_scale * turn_rate  # Not its own radius, which a calibration moves.
    velocity = scale(-rolling_speed / max(pressing, norm(shear), 10.0 * robot.force_scale), shear)
    put(give.velocity, 3 * (CREEP - GIVE), velocity)
    put(give.offset, 3 * (CREEP - GIVE), add_scaled(get(give.offset, 3 * (CREEP - GIVE)), dt, velocity))
    return norm(velocity)


@compiled
def trust_by_load(force: Vec, normal: Vec, force_scale: float) -> float:
    """Information in proportion to load. The feet's shear forces sum to zero, so what they slip by then cancels."""
    return math.sqrt(clip(dot(force, normal) / (USUAL_LOAD * force_scale), 0.1, 1.5))


@compiled
def doubt_give(belief: Belief, i: int, plunging: float, creeping: float, settings: Settings, dt: float) -> None:
    """Neither shape is exact, so a foothold wanders in proportion to each."""
    P, index = belief.P, FOOTHOLDS + 3 * i
    for k in (index, index + 1):
        P[k, k] += (settings.creep_noise * belief.x[CREEP] * creeping) ** 2 * dt
    P[index + 2, index + 2] += (settings.plunge_noise * belief.x[PLUNGE] * plunging) ** 2 * dt
