"""How a foot moves on the ground: it lands with a plunge and a skid, and then rolls, and creeps as a tyre does.

The plunge and the creep have a known shape and an unknown gain. The feet of one robot plunge at different times and
push in different directions, so the gains are observable, and on a hard floor they stay near zero.
"""

import math

from estimator.core.kalman.belief import FOOTHOLDS, PLUNGE, VELOCITY, Belief
from estimator.core.settings import Settings
from estimator.robot import FOOT_RADIUS
from estimator.robot.model import RobotModel
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Record, Vector
from estimator.toolkit.vectors import ZERO, Vec, add, add_scaled, cross, dot, get, norm, put, scale

PLUNGE_TIME, RETURN_TIME = 0.01, 0.043
"""s, the time constants of a plunge. At a gain of 1, the foot enters the ground at the speed it landed with."""
SKID_TIME, SKID_SHARE = 0.018, 0.35
"""s in which friction stops a foot that lands moving along the ground, and the share of that speed that it keeps."""
CONTACT_DELAY = 0.0045
"""s from touchdown until the torques show it."""
MAX_LANDING_SPEED = 3.5
"""m/s. A harder landing gives no more in proportion."""
FIRST_PLUNGE, PLUNGE_STD, PLUNGE_CHANGE = 0.1, 0.5, 0.005
"""The gain's prior, and its random walk per √s."""


class Footing(Record):
    """A stance foot's motion. World frame."""

    landing: Vector
    """m/s, when it was last in the air."""
    plunge: Vector
    """Its offset from its foothold, at a gain of 1."""
    velocity: Vector
    """The paper's ds/dt: of its roll, plunge, skid and creep."""
    crept: Vector
    """The way that it would have crept in this stance, at a gain of 1."""
    moved: Vector
    """The way that it has rolled and skidded."""
    landed: bool


@compiled
def age_plunge(belief: Belief, dt: float) -> None:
    """The floor may change as the robot walks. No floor has a negative gain."""
    belief.P[PLUNGE, PLUNGE] += PLUNGE_CHANGE**2 * dt
    belief.x[PLUNGE] = max(belief.x[PLUNGE], 0.0)


@compiled
def swing(footing: Footing, velocity: Vec) -> None:
    put(footing.landing, 0, scale(MAX_LANDING_SPEED / max(norm(velocity), MAX_LANDING_SPEED), velocity))
    put(footing.crept, 0, ZERO)
    put(footing.moved, 0, ZERO)
    footing.landed = False


@compiled
def land(footing: Footing, belief: Belief, noise: float) -> None:
    """An accelerometer that repeats its readings may miss the whole of an impact, which even a gentle landing has."""
    if not footing.landed:
        belief.P[VELOCITY + 2, VELOCITY + 2] += (noise * (max(-footing.landing[2], 0.0) + 0.3)) ** 2
    footing.landed = True


@compiled
def slide(footing: Footing, belief: Belief, i: int, velocity: Vec, spread: float, dt: float) -> None:
    """Move a foothold along the ground. No shape is exact, so it also wanders by `spread`, in m/√s."""
    index = FOOTHOLDS + 3 * i
    put(footing.velocity, 0, add(get(footing.velocity, 0), velocity))
    put(belief.x, index, add_scaled(get(belief.x, index), dt, velocity))
    for k in (index, index + 1):
        belief.P[k, k] += spread**2 * dt


@compiled
def plunge(footing: Footing, belief: Belief, i: int, age: float, normal: Vec, settings: Settings, dt: float) -> None:
    """An overdamped spring's response to the landing, and the skid. `age` is the time since contact showed."""
    landing, gain, z = get(footing.landing, 0), belief.x[PLUNGE], FOOTHOLDS + 3 * i + 2
    speed = max(-dot(landing, normal), 0.0)
    fast, slow = math.exp(-(age + CONTACT_DELAY) / PLUNGE_TIME), math.exp(-(age + CONTACT_DELAY) / RETURN_TIME)
    depth = speed / (1.0 / PLUNGE_TIME - 1.0 / RETURN_TIME)
    rising = gain * depth * (slow / RETURN_TIME - fast / PLUNGE_TIME)
    put(footing.plunge, 0, scale(depth * (fast - slow), normal))
    put(footing.velocity, 0, add_scaled(get(footing.velocity, 0), rising, normal))
    belief.P[z, z] += (settings.plunge_noise * gain * speed * slow) ** 2 * dt
    skid = scale(math.exp(-age / SKID_TIME), add_scaled(landing, -dot(landing, normal), normal))
    slide(footing, belief, i, scale(SKID_SHARE * gain, skid), settings.skid_noise * norm(skid), dt)
    put(footing.moved, 0, add_scaled(get(footing.moved, 0), SKID_SHARE * gain * dt, skid))


@compiled
def creep(force: Vec, spin: Vec, normal: Vec, robot: RobotModel) -> Vec:
    """A rolling foot's slip at a gain of 1: against the shear, in proportion to its roll and to shear over load."""
    pressing = dot(force, normal)
    shear = add_scaled(force, -pressing, normal)
    rolling = FOOT_RADIUS * robot.length_scale * norm(cross(spin, normal))  # Not the radius that a calibration moves.
    return scale(-rolling / max(pressing, norm(shear), 10.0 * robot.force_scale), shear)
