"""The update by the legs: one group of them at a time, with one weight."""

from estimator.core.kalman.belief import Belief
from estimator.core.kalman.heading import hide_heading
from estimator.core.kalman.update import LEG_ROWS, Update, correct_covariance, project, solve
from estimator.core.memory import Setup
from estimator.core.paper.beta import minimise, normaliser, prior_weight
from estimator.core.refinements.footholds import Foothold
from estimator.core.refinements.leg_model import Limb, position_rows, velocity_rows
from estimator.core.refinements.noise import LegNoise
from estimator.core.refinements.recovery import LOW_WEIGHT
from estimator.core.sensing.imu import Imu
from estimator.core.settings import Parts
from estimator.core.unscented import SigmaPoints, unscented_project
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import PerLeg
from estimator.toolkit.vectors import get


@compiled
def next_group(parts: Parts, legs: int) -> int:
    """Of these legs, as bits, those that share the next update: the first, or in the paper all of them."""
    return legs & -legs if parts.weight_per_leg else legs


@compiled
def linearise(
    parts: Parts,
    belief: Belief,
    update: Update,
    sigma: SigmaPoints,
    limbs: PerLeg[Limb],
    imu: Imu,
    noise: LegNoise,
    group: int,
) -> int:
    """Fill the whitened rows of a group of legs, and return how many rows that is."""
    gyro, rows = get(imu.gyro, 0), 0
    for i in range(4):
        if group >> i & 1:
            position_rows(belief, update, limbs[i], i, rows, 1.0 / noise.position)
            k = 1.0 / (noise.velocity + limbs[i].slip.velocity_noise)
            velocity_rows(belief, update, limbs[i], gyro, parts.sensor_model, rows + 3, k)
            rows += LEG_ROWS
            if parts.unscented:
                unscented_project(belief, update, sigma, limbs[i], i, gyro, parts.sensor_model, noise)
    if not parts.unscented:
        hide_heading(belief, update.H, rows)
        project(belief, update, rows)
    return rows


@compiled
def loss_scale(setup: Setup, noise: LegNoise, rows: int) -> float:
    """k. The paper's depends on the units of Σ and can be huge, so the refined model leaves it out."""
    if setup.refined or not setup.parts.beta_loss:
        return noise.share
    return noise.share * normaliser(setup.settings.beta, rows, noise.position, noise.velocity)


@compiled
def robust_weight(setup: Setup, update: Update, rows: int, k: float) -> float:
    if setup.parts.beta_loss:
        beta = setup.settings.beta
        weight, objective = minimise(update, beta, rows, k, prior_weight(update, beta, rows))
        if setup.parts.recovery and weight < LOW_WEIGHT:
            # The β loss is not convex. Where the prior is the less sure, the lower minimum is beside the legs.
            other, other_objective = minimise(update, beta, rows, k, 1.0)
            weight = other if other_objective < objective else weight
        return weight
    return 0.0 if setup.parts.unscented and solve(update, rows, 1.0)[0] > setup.settings.gate else 1.0


@compiled
def update_covariance(
    parts: Parts,
    belief: Belief,
    update: Update,
    footholds: PerLeg[Foothold],
    noise: LegNoise,
    group: int,
    rows: int,
    weight: float,
) -> None:
    """The paper's Riccati equation ignores the weight."""
    counted = weight if parts.weighted_covariance or parts.unscented else 1.0
    correct_covariance(belief, update, rows, noise.share * counted)
    for i in range(4):
        if group >> i & 1:
            footholds[i].weight, footholds[i].slip = weight, 1.0 - weight
