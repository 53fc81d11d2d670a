"""The errors of position and tilt that the filter's own covariance cannot know, since no reading shows them.

They repeat in every step, where a covariance would let them average away. They only add to what is reported.
"""

import math
from typing import Annotated

from estimator.core.kalman.belief import POSITION, VELOCITY, Belief
from estimator.core.refinements.terrain import Terrain
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array, Record
from estimator.toolkit.vectors import Mat, get, norm

CLIMB_DRIFT = 0.005
"""Of the path, in height, where no level holds it."""
SLIDE_DRIFT = 0.14
"""Of the way that even the steadiest foot has slid, if its shear is all error. Such errors repeat in each step."""
JUMP_DRIFT, STRIDE_FLIGHT, LONGEST_JUMP = 0.1, 0.15, 1.0
"""m of height for each second in the air, between these two times. Landings are misread alike, so they add up."""
SCALE_PER_COMPLIANCE = 18.0
"""N·m/rad. Each mrad/(N·m) that a GO2's joints bend by, unknown to the filter, takes 1.8% off its distance."""
GUESSED_COMPLIANCE = 1.3e-3
"""rad/(N·m), the error that stays where it is learnt from the force sensors, without torques."""
ZERO_TILT = 0.007
"""rad. The base's frame is learnt from the legs, and zeros that are 0.7° off lean them by this."""
WALKING_SPEED, LONGEST_PAUSE = 0.5, 60.0
"""m/s and s, that a robot is taken to have moved for when its clock jumps ahead."""


class Drift(Record):
    slid_path: float
    free_path: float
    """Walked without a level."""
    hidden_rise: Annotated[Array, 2]
    """The σ of height from a slope along x, and along y, that is too gentle to tell from level."""
    lost_variance: float
    """From motion in gaps."""
    jumped: float
    """The σ of height from jumps."""
    bending_std: float
    """Of the scale, from what is not yet known of the joints."""


@compiled
def count_step(drift: Drift, terrain: Terrain, held: bool) -> None:
    if held:
        for k in range(2):
            drift.hidden_rise[k] += 0.5 * terrain.level_slope * terrain.move[k]
    else:
        drift.free_path += math.hypot(terrain.move[0], terrain.move[1])


@compiled
def count_bending(drift: Drift, compliance_std: float, no_torques: bool) -> None:
    drift.bending_std = SCALE_PER_COMPLIANCE * max(compliance_std, GUESSED_COMPLIANCE if no_torques else 0.0)


@compiled
def count_time(drift: Drift, air_time: float, veer: float, dt: float) -> None:
    drift.slid_path += veer * dt
    if STRIDE_FLIGHT < air_time < LONGEST_JUMP:
        drift.jumped += JUMP_DRIFT * dt


@compiled
def count_pause(drift: Drift, belief: Belief, seconds: float) -> None:
    speed = max(norm(get(belief.x, VELOCITY)), WALKING_SPEED)
    drift.lost_variance += (speed * min(seconds, LONGEST_PAUSE)) ** 2


@compiled
def unseen_covariance(drift: Drift, belief: Belief, scale_std: float) -> Mat:
    """An error of scale stretches the way from the origin."""
    x, y, z = get(belief.x, POSITION)
    k = max(scale_std, drift.bending_std) ** 2
    along_ground = (SLIDE_DRIFT * drift.slid_path) ** 2 + drift.lost_variance
    height = drift.hidden_rise[0] ** 2 + drift.hidden_rise[1] ** 2 + (CLIMB_DRIFT * drift.free_path) ** 2
    return (
        (k * x * x + along_ground, k * x * y, 0.0),
        (k * x * y, k * y * y + along_ground, 0.0),
        (0.0, 0.0, k * z * z + height + drift.jumped**2 + 0.01 * drift.lost_variance),
    )
