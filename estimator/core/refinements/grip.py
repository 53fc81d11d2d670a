"""How slippery the floor has lately been, from the feet that slid beyond doubt."""

import math

from estimator.core.refinements.slip import Slip, unit
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Record, Vector
from estimator.toolkit.vectors import Vec, dot, get, smoothing

FIRST_ROUGHNESS = 0.02
"""m/s, as on a real GO2."""
ROUGHNESS_TIME, LONGEST_STEP = 2.0, 0.5
"""s of stance that it is a mean over, and how far into a stance that counts. Standing says nothing of a walk's."""
SLIPPERY_TIME, SLIPPERY_SHARE = 4.0, 0.02
"""The floor is slippery if feet slid clearly for over this share of about so many s of stance."""
ICE_SHARE, USUAL_FRICTION = 0.1, 0.5
"""The filter acts on slides from this share on, times the friction; and what that is taken for while it is unknown."""
SLIPPERY_ODDS, CLEAR_ODDS = 6.0, 0.5
"""The odds that a foot slides, for each unit of that share beyond its limit; and if it has just done so clearly."""
FRICTION_TIME = 0.5
"""s of sliding, that the friction is a mean over."""


class Grip(Record):
    roughness: float
    """m/s, at which stance feet seem to move into the ground or out of it, which no slide explains."""
    sliding_share: float
    shear: float
    load: float
    """N, low-passed over clear slides: the force against the motion, and the force into the ground."""
    was_slippery: bool
    glide: float
    """m/s, low-passed, at which even the steadiest foot slides."""
    veer: float
    """m/s, that foot's speed now, times the share of its shear that may be error."""
    misfit: Vector
    """Low-passed: the direction of the feet's slides plus that of their shear, which by Coulomb's law cancel."""
    t: float
    """When slides last corrected the velocity."""


@compiled
def watch_floor(grip: Grip, slip: Slip, normal: Vec, clear: bool, age: float, dt: float) -> None:
    """Take in a foot that has landed."""
    if age < LONGEST_STEP:
        sinking = abs(dot(get(slip.steady_velocity, 0), normal))
        grip.roughness += smoothing(dt, ROUGHNESS_TIME) * (sinking - grip.roughness)
    grip.sliding_share += smoothing(dt, SLIPPERY_TIME) * ((1.0 if clear else 0.0) - grip.sliding_share)
    grip.was_slippery |= is_slippery(grip)
    velocity, force = get(slip.velocity, 0), get(slip.force, 0)
    if clear and slip.has_shear and slip.chance > 0.9:
        share = smoothing(dt, FRICTION_TIME)
        grip.shear += share * (-dot(force, unit(velocity)) - grip.shear)  # Unlike its size, noise does not raise this.
        grip.load += share * (dot(force, normal) - grip.load)


@compiled
def sliding_odds(grip: Grip, clear: bool) -> float:
    """Zero on a floor that grips, where a foot's motion is far more likely the leg's own error."""
    return SLIPPERY_ODDS * max(grip.sliding_share - SLIPPERY_SHARE, 0.0) + (CLEAR_ODDS if clear else 0.0)


@compiled
def is_slippery(grip: Grip) -> bool:
    return grip.sliding_share > SLIPPERY_SHARE


@compiled
def is_ice(grip: Grip) -> bool:
    """On a floor that grips, a few slides leave enough feet stuck for the β loss to find."""
    return grip.sliding_share > ICE_SHARE * (grip.shear / grip.load if grip.load > 0.0 else USUAL_FRICTION)


@compiled
def friction(grip: Grip) -> float:
    """NaN until feet have slid for longer than a stumble."""
    return max(grip.shear / grip.load, 0.0) if grip.was_slippery and grip.load > 0.0 else math.nan
