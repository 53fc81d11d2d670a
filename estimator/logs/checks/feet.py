"""Check the foot-force columns against the force that the legs' torques imply."""

import itertools
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from estimator.core.sensing.force_sensor import MIN_SPREAD
from estimator.io.concerns import Concern
from estimator.logs.repairs.conventions import leg_places
from estimator.robot import GO2, LEGS, Description
from estimator.robot.kinematics import leg_poses
from estimator.robot.statics import ground_force
from estimator.sample import Log
from estimator.sample.channels import CHANNELS, PER_FOOT

ROWS = 50_000
DEAD = "is dead or missing, and is not used"
AGREEMENT = 0.4
"""The least correlation of a working sensor with its own leg."""


@dataclass(frozen=True)
class FootSensor:
    """The best line, reading = offset + gain × newtons, where the robot moved enough to fit one."""

    leg: str
    fault: str = ""
    offset: float = np.nan
    gain: float = np.nan
    correlation: float = np.nan


def check_feet(log: Log, robot: Description = GO2, dead_legs: Collection[int] = ()) -> None:
    """Put the columns in their legs' order, blank the dead ones, and say so. `dead_legs` have no torques to go by."""
    if not any(np.any(np.abs(column) > 0) for column in log.foot_force.T):
        log.foot_force[:] = np.nan
        log.warnings.append(Concern("the foot force is missing or all zeros; contact comes from the torques", "feet"))
        return
    flags = all(np.isin(np.nan_to_num(column), (0, 1)).all() for column in log.foot_force.T)
    if flags:
        log.warnings.append(Concern(_about_flags(log), "feet"))
    readings, forces = _paired(log, robot, log.foot_force)
    order = _best_order(readings, forces)
    if order != (0, 1, 2, 3):
        log.foot_force[:] = log.foot_force[:, order]
        held = ", ".join(LEGS[order.index(column)] for column in range(4))
        text = f"the foot-force columns disagree with the legs' torques: those labelled {', '.join(LEGS)} hold {held}"
        log.warnings.append(Concern(f"{text}, and were reordered", "feet"))
    for index, column in enumerate(order):
        sensor = _describe(LEGS[index], log.foot_force[:, index], readings[:, column], forces[:, index])
        if sensor.fault == DEAD or (
            sensor.fault and index not in dead_legs and not (flags and "clipped" in sensor.fault)
        ):
            said = log.notes if sensor.correlation > AGREEMENT / 2 else log.warnings  # A poor one, beside good torques.
            said.append(Concern(f"the {sensor.leg} foot's force sensor {sensor.fault}", "feet"))
        if sensor.fault == DEAD:
            log.foot_force[:, index] = np.nan


def _about_flags(log: Log) -> str:
    text = "the foot forces are all 0 or 1, and were read as contact flags"
    if np.isnan(log.tau).all():
        return text
    return (
        f"{text}, which are not used while there are torques. If they say which feet are stuck, name their columns "
        "stable_contact_0 to stable_contact_3"
    )


def follow_legs(log: Log, order: tuple[int, ...], robot: Description) -> None:
    """Where the joints were in another order, put the feet in that order too, unless the torques speak against it."""
    columns = leg_places(order)
    if columns.tolist() == [0, 1, 2, 3]:
        return
    for feet in (getattr(log, name) for name, channel in CHANNELS.items() if channel.parts == PER_FOOT):
        if feet is not None:
            readings, forces = _paired(log, robot, feet)
            moved, kept = (sum(map(_correlation, values.T, forces.T)) for values in (readings[:, columns], readings))
            if moved >= kept:
                feet[:] = feet[:, columns]


def describe_feet(log: Log, robot: Description = GO2) -> list[FootSensor]:
    readings, forces = _paired(log, robot, log.foot_force)
    feet = [_describe(LEGS[i], log.foot_force[:, i], readings[:, i], forces[:, i]) for i in range(4)]
    return [replace(foot, gain=foot.gain / robot.force_scale) for foot in feet]


def _describe(leg: str, column: np.ndarray, readings: np.ndarray, forces: np.ndarray) -> FootSensor:
    column = column[np.isfinite(column)]
    moved = len(forces) > 10 and forces.std() > MIN_SPREAD
    if not len(column) or (np.ptp(column) == 0 and (moved or column[0] == 0)):
        return FootSensor(leg, DEAD)
    if not moved:
        return FootSensor(leg)
    gain, offset = np.polyfit(forces, readings, 1)
    correlation, loaded = _correlation(readings, forces), forces > 30.0
    fault = ""
    if correlation < AGREEMENT:
        fault = f"does not follow its leg's torques (correlation {correlation:.2f})"
    elif np.mean(column == column.max()) > 0.02:
        fault = f"is clipped at {column.max():g}"
    elif column.min() == 0 and (offset < -15.0 * gain or np.mean(readings[loaded] == 0) > 0.02):
        fault = "is clipped at 0 under light loads"
    return FootSensor(leg, fault, offset, gain, correlation)


def _paired(log: Log, robot: Description, feet: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The readings and the implied forces on a sample of rows, the forces at a GO2's scale. A dead column reads 0."""
    rows = np.flatnonzero(np.isfinite(log.q[:, 0] + log.tau[:, 0]) & np.isfinite(feet).any(axis=1))
    rows = rows[:: len(rows) // ROWS + 1]
    rows = rows[np.isfinite(log.q[rows] + log.tau[rows]).all(axis=1)]
    legs = zip(leg_poses(robot, log.q[rows]), robot.legs, log.tau[rows].T.reshape(4, 3, len(rows)), strict=True)
    forces = [ground_force(pose, leg.calf_length, tau)[2] / robot.force_scale for pose, leg, tau in legs]
    return np.nan_to_num(feet[rows]), np.array(forces).T.clip(0)


def _correlation(a: np.ndarray, b: np.ndarray) -> float:
    return float(np.corrcoef(a, b)[0, 1]) if len(a) > 10 and a.std() > 0 and b.std() > 0 else 0.0


def _best_order(readings: np.ndarray, forces: np.ndarray) -> tuple[int, ...]:
    """For each leg, the column that holds it."""
    if len(forces) <= 10 or forces.std(axis=0).min() < MIN_SPREAD:
        return (0, 1, 2, 3)
    fit = np.array([[_correlation(readings[:, column], forces[:, leg]) for column in range(4)] for leg in range(4)])
    best = max(itertools.permutations(range(4)), key=lambda order: fit[range(4), order].sum())
    return best if fit[range(4), best].sum() > np.trace(fit) + 1.0 else (0, 1, 2, 3)
