"""One check of the IMU's axes and the joints' order and signs: which reading of the columns fits the physics best?

Every departure from the plain log costs a penalty, so a log that cannot tell two readings apart keeps the simpler. The
best reading is only a suspect. It is applied where the log is then plainly sound, and as given plainly is not.
"""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import tomli_w

from estimator.errors import InputError
from estimator.io.concerns import Bearing, Concern, bearing_on
from estimator.logs.checks import diagnoses
from estimator.logs.checks.agreement import Agreement, excerpt
from estimator.logs.checks.evidence import AXES, Evidence
from estimator.logs.checks.exchanges import described_exchanges, exchanged, legs_of
from estimator.logs.checks.motors import Span, lift_dead_legs
from estimator.logs.repairs.conventions import NAMES, ORDERS, PLAIN, Conventions, axes_matrix, leg_places
from estimator.robot import FORE, SIDE, Description
from estimator.sample import Log

PENALTY = 0.2
"""For each thing that is out of the ordinary."""
CLEARLY_WRONG, CLEARLY_BEST = 0.15, 0.08
"""How much better than the plain reading, and than the next best, a repair must fit after its penalty."""
RANGE_MARGIN, RANGE_SHARE = 0.25, 0.15
"""A joint is out of range if it is that many rad outside for that share of the log. Real stops are a little wide."""
SURE = 0.3
"""How much worse the next reading must fit for the log to be called consistent."""
FINALISTS = 12
_PATTERNS = [(1, 1, 1, 1), (-1, -1, -1, -1), SIDE, tuple(-s for s in SIDE), FORE, tuple(-f for f in FORE)]
"""How one kind of joint may be signed across the legs."""


class Reading(NamedTuple):
    cost: float
    order: tuple[int, ...]
    signs: tuple[int, ...]
    gyro: int
    acc: int
    """Places in `AXES`."""
    torque_sign: int

    def conventions(self) -> Conventions:
        names = {order: name for name, order in ORDERS.items()}
        return Conventions(
            gyro_axes=AXES[self.gyro] if self.gyro else None,
            acc_axes=AXES[self.acc] if self.acc else None,
            joint_order=None if self.order == PLAIN else names.get(self.order) or _spelled(self.order),
            joint_signs=list(self.signs) if -1 in self.signs else None,
            torque_sign=-1 if self.torque_sign < 0 else None,
        )


def check_consistency(log: Log, robot: Description, stated: Conventions, dead: Sequence[Span] = ()) -> tuple[int, ...]:
    """Repair the log where one explanation is sure, and refuse it where several are. Returns the order that it had."""
    if not dead:
        return _check(log, robot, stated).order(robot)
    given = Log(log.data.copy())
    lift_dead_legs(log, dead, robot)
    (found := _check(log, robot, stated, weigh=False)).apply(given, robot)
    log.q[:], log.dq[:], log.tau[:] = given.q, given.dq, given.tau
    return found.order(robot)


def _check(log: Log, robot: Description, stated: Conventions, weigh: bool = True) -> Conventions:
    """Returns what was mended."""
    allowed, part = _in_range(log, robot), excerpt(log)
    in_range = bool(np.diag(allowed[1]).all())
    if np.isfinite(part.q).all(axis=1).sum() < 10:
        log.verdicts += _summary(Conventions(), stated, [])
        return Conventions()
    if in_range and (unloaded := diagnoses.bears_no_load(part, robot)):
        log.warnings.append(unloaded)
        log.verdicts.append("IMU and joints: not checked, since no foot is known to bear a load")
        return Conventions()
    given = Agreement(part, robot)
    if in_range and (order := diagnoses.force_order(given)):
        log.foot_force[:], part.foot_force[:] = log.foot_force[:, order], part.foot_force[:, order]
        text = f"the foot-force columns show a load on feet that are lifted: {diagnoses.described_order(order)}"
        log.warnings.append(Concern(f"{text}, and were reordered", "feet"))
        given = Agreement(part, robot)
    is_gain = given.gain_is_off and not _legs_explain_the_gain(log, part, given, allowed, stated)
    with _gain_undone(log, part, given, is_gain) as ungained:
        if in_range and (
            fault := diagnoses.accelerometer_is_static(given) or diagnoses.gyro_is_in_the_world(log, robot, ungained)
        ):
            log.warnings += filter(None, (fault, diagnoses.gyro_gain(given)))
            log.verdicts.append("IMU and joints: they disagree, as the warning says")
            return Conventions()
        found = _search(log, part, ungained, allowed, stated)
    final = given if found == Conventions() else _agreement(part, robot, found)
    weight = diagnoses.another_robot(final) if weigh else ""
    gain = "" if bearing_on(log.warnings, Bearing.WRONG) else diagnoses.gyro_gain(final)
    log.warnings += filter(None, (gain, weight, diagnoses.gyro_bias_moves(log)))
    return found


def _legs_explain_the_gain(
    log: Log, part: Log, given: Agreement, allowed: dict[int, np.ndarray], stated: Conventions
) -> bool:
    """Legs in the wrong order misjudge every turn, so that a sound gyro seems to have a gain."""
    readings = _readings(evidence, allowed, stated) if len(evidence := Evidence(log, given.robot)) else ()
    best = min(readings, default=None)
    return best is not None and _agreement(part, given.robot, best.conventions()).is_sound()


@contextmanager
def _gain_undone(log: Log, part: Log, given: Agreement, is_gain: bool) -> Iterator[Agreement]:
    """A gross gain of the gyro would pass for other faults, so it is taken out while those are looked for."""
    if not (is_gain and (gain := given.turning.gain) > 0):
        yield given
        return
    log.gyro[:] /= gain
    part.gyro[:] /= gain
    try:
        yield given.changed(turned=given.turned / gain)
    finally:
        log.gyro[:] *= gain
        part.gyro[:] *= gain


def _agreement(part: Log, robot: Description, reading: Conventions) -> Agreement:
    reading.apply(part := Log(part.data.copy()), robot)
    if (order := reading.order(robot)) != PLAIN:
        part.foot_force[:] = part.foot_force[:, leg_places(order)]
    return Agreement(part, robot)


def _proven(suspect: Conventions, part: Log, robot: Description, in_range: bool) -> Conventions | None:
    """The suspect without those of its changes that nothing calls for, if the log is sound with it."""
    mended = _agreement(part, robot, suspect)
    imu = [("gyro_axes", "acc_axes")] if suspect.gyro_axes == suspect.acc_axes else [("gyro_axes",), ("acc_axes",)]
    joints = [("joint_order", "joint_signs")] if in_range else []
    for names in (*imu, ("torque_sign",), *joints):
        without = replace(suspect, **dict.fromkeys(names))  # type: ignore[arg-type]
        if without != suspect and not mended.betters(simpler := _agreement(part, robot, without)):
            suspect, mended = without, simpler
    is_even = not (suspect.joint_order or suspect.joint_signs) or not mended.has_an_odd_leg()
    return suspect if suspect != Conventions() and mended.is_sound() and is_even else None


def _search(log: Log, part: Log, given: Agreement, allowed: dict[int, np.ndarray], stated: Conventions) -> Conventions:
    """Apply the one proven explanation, and return it. Otherwise change nothing, and say what disagrees."""
    robot, in_range, evidence = given.robot, bool(np.diag(allowed[1]).all()), Evidence(log, given.robot)
    readings = sorted(_readings(evidence, allowed, stated)) if len(evidence) else []
    if len(evidence) and not readings:
        raise InputError(_out_of_range(log, robot, allowed))
    plain = next((reading.cost for reading in readings if reading.conventions() == Conventions()), np.inf)
    near = [reading.conventions() for reading in readings if reading.cost < readings[0].cost + CLEARLY_BEST]
    suspects = near if readings and plain > readings[0].cost + CLEARLY_WRONG else []
    proven: list[Conventions] = []
    for explanation in (_proven(suspect, part, robot, in_range) for suspect in suspects[:8]):
        proven += [explanation] if explanation and explanation not in proven else []
    if len(proven) == 1 and (evidence.dynamic or len(suspects) == 1):
        proven[0].apply(log, robot)
        text = f"{_described(proven[0])}; that was mended, as {_setting(proven[0])} under [log] would do"
        log.warnings.append(Concern(text, "attitude" if _findings(proven[0])["IMU axes"] else "feet"))
        log.verdicts += _summary(proven[0], stated, readings)
        return proven[0]
    contradictions = given.contradictions()
    if not in_range:
        contradictions.append("the joints' angles are outside their ranges")
    if not contradictions and not proven:
        log.verdicts += _summary(Conventions(), stated, [r for r in readings if not suspects])
        return Conventions()
    options = (proven if evidence.dynamic else []) or suspects
    listed = "; or ".join(f"{_described(option)} ({_setting(option)})" for option in options[:4])
    problem = "the readings contradict each other"
    if contradictions:
        problem += f": {', and '.join(contradictions)}"
    if not in_range and not proven and not suspects[1:]:
        hint = f". Perhaps {listed}" if listed.partition(" (")[0].endswith("exchanged") else ""
        raise InputError(_out_of_range(log, robot, allowed) + hint)
    if not in_range or (evidence.dynamic and (proven or (given.lean > 45 and suspects[1:]))):
        raise InputError(
            f"{problem}. {len(options)} explanations fit: {listed}. State the right one under [log] in --config"
        )
    if evidence.dynamic:
        problem += ". No swap or flip of the columns explains it"
    else:
        problem += f"{f'. Perhaps {listed}' if listed else ''}. The robot moves too little to tell"
    cure = "Check the IMU's axes, the joints' order and the units, which python -m estimator inspect lists."
    log.warnings.append(Concern(f"{problem}, so nothing was changed", "attitude", Bearing.WRONG, cure))
    log.verdicts.append("IMU and joints: they contradict each other, and no one cause is sure")
    return Conventions()


def _in_range(log: Log, robot: Description) -> dict[int, np.ndarray]:
    """For each sign, whether each column could be each joint."""
    q = log.q[np.flatnonzero(np.isfinite(log.q[:, 0]))[:: len(log) // 20_000 + 1]]
    limits = np.array([joint.range for joint in robot.joints])
    allowed = {}
    for sign in (1, -1):
        low, high = np.nanpercentile(sign * q, [100 * RANGE_SHARE, 100 - 100 * RANGE_SHARE], axis=0)[..., None]
        allowed[sign] = (low > limits[:, 0] - RANGE_MARGIN) & (high < limits[:, 1] + RANGE_MARGIN)
    return allowed


def _orders() -> Iterator[tuple[int, ...]]:
    for legs, joints in itertools.product(itertools.permutations(range(4)), itertools.permutations(range(3))):
        yield tuple(3 * leg + joint for leg in legs for joint in joints)
        yield tuple(3 * leg + joint for joint in joints for leg in legs)


def _signings(fits: dict[int, list[bool]], free: bool, singles: bool) -> Iterator[tuple[tuple[int, ...], float]]:
    """The signs that keep every joint in range, each with how odd it is."""
    options = [
        [
            pattern
            for pattern in _PATTERNS[: 6 if free else 1]
            if all(fits[int(pattern[i])][3 * i + k] for i in range(4))
        ]
        for k in range(3)
    ]
    for patterns in itertools.product(*options):
        odd = [pattern for pattern in patterns if pattern != _PATTERNS[0]]
        yield tuple(int(sign) for leg in zip(*patterns, strict=True) for sign in leg), len(set(odd)) + 0.2 * len(odd)
    for flipped in range(12 if free and singles else 0):
        signs = tuple(-1 if joint == flipped else 1 for joint in range(12))
        if all(fits[sign][joint] for joint, sign in enumerate(signs)):
            yield signs, 1.2


def _readings(evidence: Evidence, allowed: dict[int, np.ndarray], stated: Conventions) -> Iterator[Reading]:
    """The legs alone choose the finalists, and then each of those meets every reading of the IMU."""
    candidates = []

    def add(columns: list[int], signs: tuple[int, ...], rarity: float) -> None:
        legs, order = legs_of(columns, signs), tuple(np.argsort(columns).tolist())
        pulling = sum(evidence.foot(leg).pulls for leg in legs)
        flipped = pulling > 2 and stated.torque_sign is None
        rarity += 1 + 3 * (4 - pulling) if flipped else 3 * pulling
        candidates.append((evidence.leg_misfit(legs) + PENALTY * rarity, order, signs, legs, flipped))

    for order in _orders() if stated.joint_order is None else [PLAIN]:
        columns = np.argsort(order).tolist()
        fits = {sign: allowed[sign][columns, PLAIN].tolist() for sign in allowed}
        usual = order in ORDERS.values()
        for signs, rarity in _signings(fits, stated.joint_signs is None, usual):
            if usual or not rarity:  # An order that nobody uses, and odd signs too, is beyond belief.
                add(columns, signs, rarity + (order != PLAIN) + 0.7 * (not usual))
    starts = {(PLAIN, (1,) * 12), *(candidate[1:3] for candidate in sorted(candidates)[:1])}
    for order, signs in starts if stated.joint_order is None else ():
        for count, columns in enumerate(exchanged(evidence, np.argsort(order).tolist(), signs), 1):
            for places in itertools.permutations(range(4)):
                moved = [columns[3 * leg + joint] for leg in places for joint in range(3)]
                if all(allowed[signs[joint]][column, joint] for joint, column in enumerate(moved)):
                    add(moved, signs, 1.5 * count + 1.2 * ((order != PLAIN) + (-1 in signs) + (moved != columns)))
    candidates = sorted({candidate[1:3]: candidate for candidate in sorted(candidates, reverse=True)}.values())
    plain = [c for c in candidates[FINALISTS:] if c[1] == PLAIN and -1 not in c[2]]
    for cost, order, signs, legs, flipped in (*candidates[:FINALISTS], *plain):
        costs = cost + evidence.gyro_misfits(legs)[:, None] + evidence.acc_misfits(legs) + PENALTY * _IMU_RARITY
        costs[1:] += np.inf if stated.gyro_axes else 0.0
        costs[:, 1:] += np.inf if stated.acc_axes else 0.0
        for index in {0, *np.argsort(costs, axis=None)[:5].tolist()}:
            gyro, acc = divmod(index, len(AXES))
            yield Reading(float(costs[gyro, acc]), order, signs, gyro, acc, -1 if flipped else 1)
        if flipped:
            yield Reading(float(costs[0, 0]) + 11 * PENALTY, order, signs, 0, 0, 1)


def _imu_rarity() -> np.ndarray:
    """By the gyro's axes and the accelerometer's. An IMU that is merely turned is the likeliest."""
    matrices = np.array([axes_matrix(axes) for axes in AXES])
    changed = np.sum(np.diagonal(matrices, axis1=1, axis2=2) != 1, axis=1)
    alone = np.where(changed, 0.6 + 0.4 * changed + 0.3 * np.any(np.abs(matrices) != np.eye(3), axis=(1, 2)), 0.0)
    rarity = alone[:, None] + alone
    np.fill_diagonal(rarity, np.where(np.linalg.det(matrices) > 0, changed > 0, alone + 0.3))
    rarity[0, AXES.index("-x -y -z")] = 1.0  # Gravity's sign is a convention.
    return rarity


_IMU_RARITY = _imu_rarity()


def _spelled(order: tuple[int, ...]) -> str:
    return " ".join(NAMES[joint] for joint in order)


def _findings(found: Conventions) -> dict[str, list[str]]:
    imu = [
        f"the {sensor}'s {_axes_in_words(axes)}"
        for sensor, axes in (("gyro", found.gyro_axes), ("accelerometer", found.acc_axes))
        if axes
    ]
    if found.gyro_axes and found.gyro_axes == found.acc_axes:
        how = "mounted upside down" if found.acc_axes.endswith("-z") else "turned"
        imu = [f"the IMU is {how}: its {_axes_in_words(found.acc_axes)}"]
    flipped = [name for name, sign in zip(NAMES, found.joint_signs or (), strict=False) if sign < 0]
    signs = [f"the sign of {', '.join(flipped)} is flipped"] if flipped else []
    if found.torque_sign:
        signs.append("the torques' sign is flipped")
    return {
        "IMU axes": imu,
        "Joint order": [_order_in_words(str(found.joint_order))] if found.joint_order else [],
        "Joint signs": signs,
    }


def _order_in_words(order: str) -> str:
    if order in ORDERS:
        return f"the joints are in the {order} order, {_spelled(ORDERS[order])}"
    return described_exchanges(tuple(map(NAMES.index, order.split()))) or f"the joints are in the order {order}"


def _axes_in_words(axes: str) -> str:
    if axes.replace("-", "") != "x y z":
        return f"x, y and z axes are the file's {axes.replace(' ', ', ')}"
    flipped = [axis[1] for axis in axes.split() if axis[0] == "-"]
    return f"{' and '.join(flipped)} {'axes are' if len(flipped) > 1 else 'axis is'} flipped"


def _described(found: Conventions) -> str:
    return ", and ".join(text for texts in _findings(found).values() for text in texts) or "all is as it should be"


def _setting(found: Conventions) -> str:
    table = (found if found != Conventions() else replace(found, check=False)).to_table()
    return ", ".join(f"{k} = {v}" if isinstance(v, list) else tomli_w.dumps({k: v}).strip() for k, v in table.items())


def _summary(found: Conventions, stated: Conventions, readings: list[Reading]) -> list[str]:
    near = [_findings(r.conventions()) for r in readings if r.cost < readings[0].cost + SURE]
    given, lines = (stated.gyro_axes or stated.acc_axes, stated.joint_order, stated.joint_signs), []
    for (topic, texts), said in zip(_findings(found).items(), given, strict=True):
        sure = near and not any(findings[topic] for findings in near)
        usual = "as stated" if said is not None else "consistent" if sure else "too little motion to be sure"
        lines.append(f"{topic}: {', and '.join(texts) + '; mended' if texts else usual}")
    return lines


def _out_of_range(log: Log, robot: Description, allowed: dict[int, np.ndarray]) -> str:
    outside = np.flatnonzero(~np.diag(allowed[1]))
    joint, usual = robot.joints[outside[0]], np.nanmedian(log.q[:, outside[0]])
    return (
        f"the angles of {', '.join(NAMES[k] for k in outside)} are outside the joints' ranges, in any order or sign "
        f"that fits: {NAMES[outside[0]]} is around {usual:.2f} rad, and {robot.name}'s range is {joint.range[0]:.2f} "
        f"to {joint.range[1]:.2f}. If they are measured from a default pose, give it as joint_offsets under [log] in "
        "--config; for another robot, give --robot"
    )
