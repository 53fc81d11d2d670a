"""Whether a stance foot is stuck or slides, by Coulomb's law: one that slides moves against the shear on it.

So only motion against the shear is evidence of a slide. Motion with it, or across it, is an error of the estimate, and
motion into the ground is the legs' own roughness. Figures are a GO2's, and scale with the robot.
"""

import math

from estimator.core.refinements.compliance import JOINTS, Strain, bend, levers
from estimator.core.refinements.pairs import joint_unit
from estimator.robot.model import RobotModel
from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array, Record, Vector
from estimator.toolkit.vectors import ZERO, Vec, add_scaled, apply, clip, dot, get, norm, put, scale, smoothing, sub

FAST, SLOW, STEADY = 0.003, 0.01, 0.06
"""s, of the low-passes. The velocity's is short, since a slide that slows and turns soon leaves its force behind."""
LANDING_TIME = 0.03
"""s after touchdown, in which a leg rings."""
STUCK_NOISE, LOADING_GAIN = 0.005, 0.002
"""m/s at which a stuck foot seems to move, beyond the legs' roughness: at least, and for each newton of new load."""
USED_JOINT, BEND_TIME, BEND_NOISE = 0.003, 0.003, 0.012
"""Bending is worked out from noisy torques, so a stuck foot seems to shake, and half of that would pass for slides.

Each such compliance, in rad/(N·m), adds so many s to the velocity's low-pass, and so many m/s to its noise.
"""
TAILS = 30.0
"""The degrees of freedom of that speed's t distribution."""
SLIDE_SPEED = 0.2
"""m/s, the mean of a slide's exponential distribution."""
SHEAR_NOISE, ANGLE_NOISE, OWN_SHARE = 0.6, 0.35, 0.15
"""The error of the shear that the torques imply: N, rad, and a share of the force that it takes to move the leg."""
STRAY = 0.03
"""The share of slides that do not follow it."""
CLEAR_GAIN, CLEAR_COSINE = 10.0, 0.7
"""A slide is beyond doubt at this many times the legs' roughness, within 45° of the shear's opposite."""
MOST_ODDS = 8.0
"""Either way, as a logarithm."""


class Slip(Record):
    """One stance foot's. Vectors are in the world frame."""

    offset: Vector
    """From its foothold by kinematics, after the last update. Its change is the foot's motion."""
    rotor_torque: Vector
    """N·m, that the rotors' own inertia takes from the motors, and that so does not bend the joints."""
    recoil: Vector
    """What that moves the foot by, in the base frame. It is too brief to matter to a foothold, but fast."""
    softness: float
    """The joints' compliance, over a used robot's."""
    velocity: Vector
    """Along the ground, beyond its roll, skid and creep."""
    prompt_velocity: Vector
    """The same without the lag that soft joints add, for the reported speed."""
    force: Vector
    slow_force: Vector
    steady_velocity: Vector
    steady_force: Vector
    """Low-passed from zero, once it has landed. This velocity includes the part into the ground."""
    variance: float
    """Of a stuck foot's `velocity`, by the legs alone."""
    shear_variance: float
    log_odds: float
    chance: float
    """That it slides."""
    speed: float
    """m/s, as reported."""
    freedom: float
    """The `chance` that the filter acts on, which a user's own belief replaces."""
    has_shear: bool
    """False without torques. Any direction may then be a slide's."""
    velocity_noise: float
    """m/s that this adds to the noise of the leg's velocity."""


@compiled
def tangential(v: Vec, normal: Vec) -> Vec:
    return add_scaled(v, -dot(v, normal), normal)


@compiled
def unit(v: Vec) -> Vec:
    """Zero for zero."""
    return scale(1.0 / (norm(v) + 1e-12), v)


@compiled
def low_pass(mean: Array, value: Vec, share: float) -> None:
    put(mean, 0, add_scaled(get(mean, 0), share, sub(value, get(mean, 0))))


@compiled
def follow_bending(slip: Slip, strain: Strain, gains: Array, robot: RobotModel, i: int, ddq: Vec, share: float) -> None:
    """`share` is that of the joints' lag, in this step."""
    slip.softness = gains[JOINTS + 1] / (USED_JOINT * joint_unit(robot))
    armature = get(robot.legs[i].armature, 0)
    torque = (armature[0] * ddq[0], armature[1] * ddq[1], armature[2] * ddq[2])
    low_pass(slip.rotor_torque, torque, share)
    put(slip.recoil, 0, scale(-1.0, apply(levers(strain), bend(slip.rotor_torque, gains))))


@compiled
def follow_slip(slip: Slip, velocity: Vec, force: Vec, normal: Vec, age: float, dt: float) -> None:
    """`age` is the time since touchdown."""
    fast, slow = (smoothing(dt, FAST + BEND_TIME * slip.softness), smoothing(dt, SLOW)) if age > dt else (1.0, 1.0)
    along_ground = tangential(velocity, normal)
    low_pass(slip.velocity, along_ground, fast)
    low_pass(slip.prompt_velocity, along_ground, smoothing(dt, FAST) if age > dt else 1.0)
    low_pass(slip.force, force, fast)
    low_pass(slip.slow_force, force, slow)
    if age > LANDING_TIME:
        low_pass(slip.steady_velocity, velocity, smoothing(dt, STEADY))
        low_pass(slip.steady_force, force, smoothing(dt, STEADY))
    else:
        put(slip.steady_velocity, 0, ZERO)
        put(slip.steady_force, 0, ZERO)


@compiled
def slides_clearly(slip: Slip, normal: Vec, roughness: float, velocity_std: float) -> bool:
    """For longer and faster than a leg can give."""
    velocity = tangential(get(slip.steady_velocity, 0), normal)
    against = -dot(velocity, unit(tangential(get(slip.steady_force, 0), normal))) if slip.has_shear else norm(velocity)
    return against > CLEAR_GAIN * roughness + velocity_std and against > CLEAR_COSINE * norm(velocity)


@compiled
def stuck_variance(slip: Slip, roughness: float, robot: RobotModel) -> float:
    """What the legs' springs do is known least well while their load changes."""
    loading = norm(sub(get(slip.force, 0), get(slip.slow_force, 0))) / robot.force_scale
    variance = STUCK_NOISE**2 + (LOADING_GAIN * loading) ** 2 + (BEND_NOISE * slip.softness) ** 2
    return variance * robot.length_scale**2 + roughness**2


@compiled
def shear_variance(own_force: float, robot: RobotModel) -> float:
    """No description has a leg's inertia and friction quite right."""
    return (SHEAR_NOISE * robot.force_scale) ** 2 + (OWN_SHARE * own_force) ** 2


@compiled
def angle_variance(slip: Slip, shear: Vec) -> float:
    """Of the shear's direction."""
    return slip.shear_variance / (dot(shear, shear) + 1e-9) + ANGLE_NOISE**2


@compiled
def shear_error(slip: Slip, normal: Vec) -> float:
    """Its variance over its square, and at most 1, as for a shear that is not known at all."""
    shear = tangential(get(slip.slow_force, 0), normal)
    return min(slip.shear_variance / (dot(shear, shear) + 1e-9), 1.0)


@compiled
def evidence(slip: Slip, normal: Vec, velocity_std: float, robot: RobotModel) -> float:
    """The logarithm of how much likelier this velocity is of a sliding foot than of a stuck one.

    A slide's direction has a von Mises distribution about the shear's opposite.
    """
    velocity, shear = get(slip.velocity, 0), tangential(get(slip.force, 0), normal)
    variance = slip.variance + velocity_std**2
    squared, usual = dot(velocity, velocity), SLIDE_SPEED * robot.length_scale
    concentration = 1.0 / (angle_variance(slip, shear) + variance / (squared + 1e-9))
    cosine = -dot(unit(velocity), unit(shear))
    direction = STRAY + math.exp(concentration * (cosine - 1.0)) * math.sqrt(1.0 + 2.0 * math.pi * concentration)
    sliding = math.log(direction / (usual * math.sqrt(squared + variance))) - math.sqrt(squared) / usual
    stuck = -math.log(variance) - 0.5 * TAILS * math.log(1.0 + squared / (TAILS * variance))
    return sliding - stuck


@compiled
def weigh_slip(
    slip: Slip, odds: float, normal: Vec, velocity_std: float, robot: RobotModel, age: float, dt: float
) -> None:
    """`odds` are those of a slide, before this foot's motion is seen."""
    if odds <= 0.0:
        slip.log_odds, slip.chance, slip.speed = -MOST_ODDS, 0.0, 0.0
        return
    log_odds = math.log(odds) + evidence(slip, normal, velocity_std, robot)
    share = smoothing(dt, FAST) if age > dt else 1.0
    slip.log_odds += share * (clip(log_odds, -MOST_ODDS, MOST_ODDS) - slip.log_odds)
    slip.chance = 1.0 / (1.0 + math.exp(-slip.log_odds))
    slip.speed = slip.chance * norm(get(slip.prompt_velocity, 0))
