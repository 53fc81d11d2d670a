"""The stage that finds which feet slide, and uses each for what it still tells."""

from estimator.core.kalman.belief import VELOCITY, Belief
from estimator.core.kalman.heading import own_velocity_std
from estimator.core.kalman.update import Update
from estimator.core.memory import Setup
from estimator.core.refinements.footholds import Foothold
from estimator.core.refinements.grip import Grip, is_ice, sliding_odds, watch_floor
from estimator.core.refinements.leg_model import Limb, leg_velocity, position_residual, world_foot
from estimator.core.refinements.motors import Motors, corrected_force
from estimator.core.refinements.recovery import MOST_MISFIT
from estimator.core.refinements.sliding import let_slide, slide_update
from estimator.core.refinements.slip import (
    LANDING_TIME,
    follow_slip,
    low_pass,
    shear_error,
    shear_variance,
    slides_clearly,
    stuck_variance,
    tangential,
    unit,
    weigh_slip,
)
from estimator.core.sensing.imu import Imu
from estimator.core.sensing.joints import Joints
from estimator.core.sensing.legs import lacks_torques
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, rotation_matrix
from estimator.toolkit.records import PerLeg
from estimator.toolkit.vectors import ZERO, Mat, Vec, add, add_scaled, apply, get, norm, put, scale, smoothing, sub

SLIDE_PERIOD = 0.007
"""s between the corrections by sliding feet."""
SETTLED = 0.015
"""s after touchdown, from which the shear's direction is known."""
LEAST_CHANCE = 0.05
GLIDE_TIME, MISFIT_TIME = 1.0, 0.3
"""s."""


@compiled
def foot_offset(belief: Belief, rotation: Mat, limb: Limb, i: int) -> Vec:
    foot = add(world_foot(belief.x, rotation, limb), apply(rotation, get(limb.slip.recoil, 0)))
    return position_residual(belief.x, foot, limb, i)


@compiled
def foot_velocity(belief: Belief, rotation: Mat, limb: Limb, i: int, imu: Imu, planted: bool, dt: float) -> Vec:
    """Over the ground. The joints' speeds are noisy and miss their bending, so they serve only until it is planted."""
    if planted:
        return scale(1.0 / dt, sub(foot_offset(belief, rotation, limb, i), get(limb.slip.offset, 0)))
    velocity = add(get(belief.x, VELOCITY), leg_velocity(belief.x, rotation, limb.leg, get(imu.gyro, 0), True))
    return sub(velocity, get(limb.footing.velocity, 0))


@compiled
def find_slip(
    setup: Setup,
    belief: Belief,
    grip: Grip,
    motors: Motors,
    limb: Limb,
    i: int,
    imu: Imu,
    joints: Joints,
    normal: Vec,
    stable: float,
    planted: bool,
    dt: float,
) -> None:
    """Of a foot in contact. `stable` is a user's own belief that it is stuck, or NaN."""
    robot, slip, age = setup.robot, limb.slip, limb.leg.stance_time
    slip.has_shear = not lacks_torques(limb.leg, joints.t)
    rotation, velocity_std = rotation_matrix(get_quat(belief.quat)), own_velocity_std(belief)
    velocity = foot_velocity(belief, rotation, limb, i, imu, planted, dt)
    force = scale(limb.leg.force[2], normal)
    if slip.has_shear:
        force = apply(rotation, corrected_force(motors, limb.leg, i, joints, robot))
    follow_slip(slip, velocity, force, normal, age, dt)
    clear = slides_clearly(slip, normal, grip.roughness, velocity_std)
    slip.variance = stuck_variance(slip, grip.roughness, robot)
    slip.shear_variance = shear_variance(limb.leg.own_force, robot)
    weigh_slip(slip, sliding_odds(grip, clear), normal, velocity_std, robot, age, dt)
    if age > LANDING_TIME:
        watch_floor(grip, slip, normal, clear, age, dt)
    slip.freedom = slip.velocity_noise = 0.0
    if setup.parts.coulomb_friction and is_ice(grip):
        slip.freedom = slip.chance
    if 0.0 <= stable <= 1.0:
        slip.freedom = 1.0 - stable
    if planted and slip.freedom > 0.0:
        let_slide(slip, belief, i, velocity, normal, robot.length_scale, dt)


@compiled
def use_slides(
    setup: Setup, belief: Belief, update: Update, grip: Grip, limbs: PerLeg[Limb], legs: int, normal: Vec, t: float
) -> None:
    """Correct the velocity by those of these legs, as bits, that slide."""
    if 0.0 <= t - grip.t < SLIDE_PERIOD:
        return
    dt, grip.t, before = min(abs(t - grip.t), LANDING_TIME), t, get(belief.x, VELOCITY)
    watch_glide(grip, limbs, legs, normal, dt)
    watch_misfit(grip, limbs, legs, normal, dt)
    for i in range(4):
        slip, settled = limbs[i].slip, limbs[i].leg.stance_time > SETTLED
        if setup.parts.coulomb_friction and legs >> i & 1 and settled and slip.freedom > LEAST_CHANCE:
            slide_update(slip, belief, update, sub(get(belief.x, VELOCITY), before), normal, setup.robot, dt)


@compiled
def watch_glide(grip: Grip, limbs: PerLeg[Limb], legs: int, normal: Vec, dt: float) -> None:
    """How fast the steadiest of these feet slides."""
    glide, steadiest = 0.0, -1
    for i in range(4):
        speed = limbs[i].slip.freedom * norm(get(limbs[i].slip.velocity, 0))
        if legs >> i & 1 and (steadiest < 0 or speed < glide):
            glide, steadiest = speed, i
    grip.glide += smoothing(dt, GLIDE_TIME) * (glide - grip.glide)
    grip.veer = glide * shear_error(limbs[steadiest].slip, normal) if glide > 0.0 else 0.0


@compiled
def watch_misfit(grip: Grip, limbs: PerLeg[Limb], legs: int, normal: Vec, dt: float) -> None:
    total, count = ZERO, 0
    for i in range(4):
        slip = limbs[i].slip
        if legs >> i & 1:
            count += 1
            if slip.freedom > 0.0:
                shear = tangential(get(slip.slow_force, 0), normal)
                total = add_scaled(total, slip.freedom, add(unit(get(slip.velocity, 0)), unit(shear)))
    low_pass(grip.misfit, scale(1.0 / max(count, 1), total), smoothing(dt, MISFIT_TIME))
    if norm(get(grip.misfit, 0)) > MOST_MISFIT:  # The friction was learnt from slides that were none.
        grip.shear = grip.load = 0.0


@compiled
def note_offsets(belief: Belief, limbs: PerLeg[Limb], footholds: PerLeg[Foothold]) -> None:
    """After every correction, so that none of them passes for a foot's motion."""
    rotation = rotation_matrix(get_quat(belief.quat))
    for i in range(4):
        if footholds[i].planted:
            put(limbs[i].slip.offset, 0, foot_offset(belief, rotation, limbs[i], i))
