"""A foot on the ground: its motion, its foothold, and what that tells of the terrain when it lifts."""

from estimator.core.kalman.belief import FOOTHOLDS, VELOCITY, Belief, tilt_std
from estimator.core.kalman.update import Update
from estimator.core.memory import Setup
from estimator.core.refinements import ground
from estimator.core.refinements.footholds import Foothold, loosen, plant, roll
from estimator.core.refinements.leg_model import Limb, count_way, leg_velocity
from estimator.core.refinements.level import Level, hold_height, level_pair
from estimator.core.refinements.noise import LegNoise
from estimator.core.refinements.terrain import Terrain, seems_level, survey
from estimator.core.sensing.imu import Imu
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, rotation_matrix
from estimator.toolkit.records import PerLeg
from estimator.toolkit.vectors import ZERO, Vec, add, add_scaled, apply, cross, get, norm, put, scale

SHORTEST_STANCE = 0.04
"""s. A briefer touch says nothing of the terrain."""


@compiled
def follow_foot(
    setup: Setup,
    belief: Belief,
    limb: Limb,
    i: int,
    imu: Imu,
    normal: Vec,
    creep: float,
    planted: bool,
    still: bool,
    dt: float,
) -> None:
    """Its velocity on the ground, and what that does to its foothold. `creep` is the gain."""
    parts, settings, leg, footing = setup.parts, setup.settings, limb.leg, limb.footing
    rotation, gyro, dt = rotation_matrix(get_quat(belief.quat)), get(imu.gyro, 0), dt if planted else 0.0
    if not leg.contact:
        ground.swing(footing, add(get(belief.x, VELOCITY), leg_velocity(belief.x, rotation, leg, gyro, False)))
        return
    if not still:
        way = norm(get(belief.x, VELOCITY)) * dt / setup.robot.length_scale
        count_way(limb, limb.walked + way, limb.turned + imu.turn_rate * dt)
    spin = apply(rotation, add(get(leg.calf_spin, 0), gyro))
    rolling = scale(setup.robot.legs[i].foot_radius, cross(spin, normal))
    put(footing.velocity, 0, rolling if parts.rolling_feet else ZERO)
    if parts.sensor_model:
        ground.land(footing, belief, settings.impact_noise * imu.stale_share)
    if parts.plunge:
        ground.plunge(footing, belief, i, leg.stance_time, normal, settings, dt)
    if parts.creep:
        creep = 0.0 if still else creep
        creeping = ground.creep(apply(rotation, get(leg.force, 0)), spin, normal, setup.robot)
        put(footing.crept, 0, add_scaled(get(footing.crept, 0), dt, creeping))
        ground.slide(footing, belief, i, scale(creep, creeping), settings.creep_noise * creep * norm(creeping), dt)


@compiled
def keep_foothold(
    setup: Setup,
    belief: Belief,
    update: Update,
    foothold: Foothold,
    limb: Limb,
    i: int,
    normal: Vec,
    noise: LegNoise,
    still: bool,
) -> None:
    """Plant it, or else roll it and let it wander: not at rest, and more where its weight says that it slides."""
    parts, settings = setup.parts, setup.settings
    foothold.age = limb.leg.stance_time
    if parts.rolling_feet:
        roll(belief, foothold, limb, i, scale(setup.robot.legs[i].foot_radius, normal))
    if not foothold.planted:
        plant(belief, update, foothold, limb, i, noise)
        return
    wander = 0.0 if still and parts.standstill else settings.foothold_noise * noise.roughness  # Equation (4).
    slip = settings.slip_noise * foothold.slip**2 if parts.weighted_covariance else 0.0
    loosen(belief, i, (wander**2 + slip**2) * noise.dt)


@compiled
def has_stood(foothold: Foothold) -> bool:
    return foothold.planted and foothold.age > SHORTEST_STANCE


@compiled
def survey_foothold(
    setup: Setup,
    belief: Belief,
    update: Update,
    footholds: PerLeg[Foothold],
    i: int,
    terrain: Terrain,
    level: Level,
    scatter: float,
    settling: bool,
) -> bool:
    """At lift-off the foot is back from its plunge, and its foothold is known best. True if the terrain took it."""
    size, tilt = setup.robot.length_scale, tilt_std(belief)
    if setup.parts.level_ground and seems_level(terrain, tilt) and not settling:
        for j in range(4):
            if j != i and has_stood(footholds[j]):
                level_pair(belief, update, terrain, i, j, scatter, size)
    surveyed = survey(terrain, i, get(belief.x, FOOTHOLDS + 3 * i), tilt, size)
    if surveyed and setup.parts.level_ground:
        hold_height(level, terrain, belief, i, setup.settings.ground_noise, size)
    return surveyed
