"""Faults that no swap or flip of columns explains. They are sought first, so that none is "mended" as one that does."""

import itertools

import numpy as np

from estimator.io.concerns import Bearing, Concern
from estimator.logs.checks.agreement import Agreement, excerpt
from estimator.logs.clock import typical_period
from estimator.robot import GRAVITY, LEGS, Description
from estimator.sample import Log
from estimator.state.poses import rotate

LIGHTEST, HEAVIEST = 0.92, 2.6
"""Of the described mass. A real GO2's torques read up to 1.5 times it, and it may carry half its weight again."""
CLEARANCE = 0.003
"""m."""
BIAS_CHANGE = 0.004
"""rad/s."""


def bears_no_load(log: Log, robot: Description) -> str:
    """Whichever columns are the knees', they hold the robot up for much of a walk. So does a force sensor show it."""
    if np.any(np.abs(log.tau) > 0):
        tau = np.nan_to_num(log.tau[np.isfinite(log.tau[:, 0])])
        parts = np.array_split(tau, int(np.clip(np.ptp(log.t) / 0.5, 1, len(tau))))
        held = [np.sort(np.abs(part.mean(axis=0)))[-4:].sum() for part in parts]
        if np.percentile(held, 90) < 0.25 * robot.mass * GRAVITY * 0.6 * robot.calf_length:
            text = "no foot bears the robot's weight, as in a gantry, so the legs say nothing of its motion"
            return Concern(text, "feet", Bearing.DOUBT, "Log a walk in which the robot stands on its own feet.")
        return ""
    readings = np.nan_to_num(log.foot_force[np.isfinite(log.foot_force).any(axis=1)])
    spread, noise = np.ptp(np.percentile(readings, [1, 99], axis=0), axis=0), np.abs(np.diff(readings, axis=0)).mean(0)
    if np.all(spread <= 6 * noise):
        text = (
            "the foot forces never change by more than their noise, and there are no torques, so it is unknown whether "
            "any foot is on the ground"
        )
        return Concern(text, "feet", Bearing.DOUBT, "Log a walk in which the robot steps on its own feet.")
    return ""


def accelerometer_is_static(given: Agreement) -> str:
    """Any step shakes the body up and down. A vector of gravity alone never changes its length."""
    if np.all(given.acc == rotate(np.array(given.robot.imu_quat_wxyz), np.array([0.0, 0.0, GRAVITY]))):
        return ""  # There is none, and this is `attitude.stand_in`'s.
    stepping = given.seconds > 1 and np.isfinite(given.clearance) and given.clearance > CLEARANCE
    if stepping and np.linalg.norm(given.acc, axis=1).std() < 0.08:
        text = (
            "the accelerometer shows no motion, only the direction of gravity, as a simulator's projected gravity "
            "does. The velocity will lag; log the real accelerometer"
        )
        return Concern(text, "velocity", Bearing.WRONG)
    return ""


def gyro_is_in_the_world(log: Log, robot: Description, given: Agreement) -> str:
    """Turned back by the heading, such a gyro fits the legs far better than under any fixed turn or mirror."""
    if not given.turning.tilt_fit < 0.75:
        return ""
    heading = np.cumsum(np.diff(log.t, prepend=log.t[0]).clip(0, 0.1) * np.nan_to_num(log.gyro[:, 2]))
    turned = excerpt(log, (log.gyro[:, :2] @ (1, 1j)) * np.exp(-1j * heading))

    def best_fit(agreement: Agreement, mirrors: tuple[int, ...]) -> float:
        x, y, z = agreement.turned.T
        tilts = ((x + 1j * y * side) * np.exp(1j * a) for side in mirrors for a in np.radians(range(0, 360, 15)))
        return max(np.nan_to_num(agreement.changed(turned=np.c_[t.real, t.imag, z]).turning.tilt_fit) for t in tilts)

    in_world = best_fit(Agreement(turned, robot), (1,))
    if in_world > 0.7 and 1 - best_fit(given, (1, -1)) > 1.5 * (1 - in_world) + 0.03:
        text = (
            "the gyro is in the world frame, and not the body's: it fits the legs only when turned back by the "
            "heading. Rotate it by the inverse of the body's attitude, or log the body's own rates; nothing was changed"
        )
        cure = "Rotate the gyro's readings by the inverse of the body's attitude, or log the body's own rates."
        return Concern(text, "attitude", Bearing.WRONG, cure)
    return ""


def force_order(given: Agreement) -> tuple[int, ...] | None:
    """Without torques: the column that holds each foot's force, if as given the loaded feet are the lifted ones."""
    if given.has_torques or not given.clearance < CLEARANCE * given.robot.length_scale:
        return None
    options = {order: given.changed(given.loaded[list(order)]) for order in itertools.permutations(range(4))}
    highest = max(option.clearance for option in options.values())
    if not highest > max(given.clearance + CLEARANCE, CLEARANCE):
        return None
    usual = ((1, 0, 3, 2), (2, 3, 0, 1))  # A trot's diagonal feet share their loads, so several orders fit alike.
    near = [order for order, option in options.items() if option.clearance > 0.8 * highest]
    best = max(near, key=lambda order: (order == usual[0], order == usual[1], options[order].clearance))
    return best if options[best].betters(given) and not given.betters(options[best]) else None


def described_order(order: tuple[int, ...]) -> str:
    return f"those labelled {', '.join(LEGS)} hold {', '.join(LEGS[order.index(k)] for k in range(4))}"


def gyro_gain(given: Agreement) -> str:
    if not given.gain_is_off:
        return ""
    if (gain := given.turning.gain) < 0.02:
        return Concern("the gyro shows no turning, where the legs do; check its columns", "attitude", Bearing.WRONG)
    text = (
        f"the gyro reads {gain:.2f} times as fast as the legs turn the body, so the heading is wrong. An RL "
        f"observation is often scaled so; undo it with gyro_scale = {1 / gain:.2g} under [log] in --config"
    )
    return Concern(text, "attitude", Bearing.WRONG)


def another_robot(given: Agreement) -> str:
    robot = given.robot
    if not (0 < given.mass < LIGHTEST * robot.mass and given.seconds > 1) and not given.mass > HEAVIEST * robot.mass:
        return ""
    name = "a GO2" if robot.name in ("go2", "go2-real") else robot.name
    text = (
        f"this does not move like {name}: its torques hold up {given.mass:.1f} kg, where that weighs {robot.mass:.1f}. "
        "If it is another robot, give its URDF or MJCF with --robot"
    )
    return Concern(text, "feet", Bearing.WRONG)


def gyro_bias_moves(log: Log) -> str:
    """From one rest to a later one, as a gyro's does while it warms up."""
    size = max(round(0.5 / typical_period(log.t)), 5)
    gyro, q = (values[: len(log) // size * size].reshape(-1, size, values.shape[1]) for values in (log.gyro, log.q))
    quiet = np.flatnonzero(np.all([gyro[..., k].std(axis=1) < 0.02 for k in range(3)], axis=0))
    still = [n for n in quiet if np.fmax.reduce(np.fmax.reduce(q[n]) - np.fmin.reduce(q[n])) < 0.004]
    rests = gyro[still, :, 2]
    if len(rests) < 2:
        return ""
    first, last = np.array_split(rests, 2)[0][:3], np.array_split(rests, 2)[1][-3:]
    change, noise = last.mean() - first.mean(), rests.std(axis=1).mean() * np.sqrt(1 / first.size + 1 / last.size)
    if abs(change) <= BIAS_CHANGE + 3 * noise:
        return ""
    text = (
        f"the gyro's z bias moves by {change:+.3f} rad/s from the first rest to the last, as while it warms up, so the "
        "heading drifts in between; let the robot stand for a minute after it is switched on"
    )
    return Concern(text, "biases", Bearing.DOUBT)
