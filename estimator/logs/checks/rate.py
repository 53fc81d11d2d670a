"""Check the clock's rate and the joints' speeds against each other: dq is the change in q."""

import numpy as np

from estimator.errors import InputError
from estimator.io.concerns import Concern
from estimator.logs.clock import typical_period, unwrap
from estimator.logs.repairs.conventions import NAMES
from estimator.sample import Log

PLAUSIBLE = (0.8, 1.25)
"""Of the change in q over dq times the step. A real GO2 has 0.93."""
SAME_RATE = 0.02
WINDOW, WINDOWS = 0.04, 3000
CLEAR = 0.8
"""The correlation that shows a column of dq to belong with one of q."""


def changes(log: Log, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Over short windows without a gap in which the joints move: the change in q, and the integral of dq by `t`."""
    rows = np.flatnonzero(np.isfinite(log.q[:, 0] + log.dq[:, 0] + t))
    if len(rows) < 50 or not (period := typical_period(t[rows])):
        return np.empty((0, 12)), np.empty((0, 12))
    span = int(np.clip(round(WINDOW / period), 2, 20))
    inside = rows[np.arange(0, len(rows) - span, max(span, len(rows) // WINDOWS))[:, None] + np.arange(span + 1)]
    steps, dq = np.diff(t[inside]), log.dq[inside]
    change, integral = (
        log.q[inside[:, -1]] - log.q[inside[:, 0]],
        np.einsum("ns,nsj->nj", steps, dq[:, 1:] + dq[:, :-1]) / 2,
    )
    even = np.abs(steps.sum(axis=1) / (span * period) - 1) < 0.5
    good = even & np.isfinite(change + integral).all(axis=1) & (np.abs(change).max(axis=1) > 0.01)
    return change[good].clip(-1, 1), integral[good]


def clock_rate(log: Log, t: np.ndarray) -> float | None:
    """The robot's seconds for each second of `t`, by the joints. None if they cannot tell."""
    change, integral = changes(log, t)
    if len(change) < 20 or np.sum(change * integral) <= CLEAR * np.linalg.norm(change) * np.linalg.norm(integral):
        return None
    return float(np.abs(change).sum() / np.abs(integral).sum())


def tick_runs_apart(log: Log, tick: np.ndarray) -> np.ndarray | None:
    """The tick in seconds, if the stamps run at another rate, as in a slow simulator, and the joints side with it."""
    known = np.isfinite(log.t + tick)
    if known.sum() < 50 or not known.all():
        return None
    robot, span = unwrap(tick, []) / 1e3, len(tick) // 4
    if np.any(np.diff(robot) < 0) or np.any(np.diff(log.t) < 0) or not np.all(log.t[span:] > log.t[:-span]):
        return None
    if abs(np.median((robot[span:] - robot[:-span]) / (log.t[span:] - log.t[:-span])) - 1) < SAME_RATE:
        return None
    by_tick, by_host = clock_rate(log, robot), clock_rate(log, log.t)
    fits = by_tick is not None and PLAUSIBLE[0] < by_tick < PLAUSIBLE[1]
    return robot if fits and abs(np.log(by_tick or 1)) < abs(np.log(by_host or np.inf)) + 0.07 else None


def check_speeds(log: Log) -> None:
    """Mend columns of dq that are in another order than q, or of the other sign."""
    change, integral = changes(log, log.t)
    if len(change) < 20:
        return
    if not np.any(integral):
        log.dq[:] = np.nan
        return
    fit = change.T @ integral / np.outer(np.linalg.norm(change, axis=0), np.linalg.norm(integral, axis=0)).clip(1e-12)
    columns = np.abs(fit).argmax(axis=1)
    best = fit[range(12), columns]
    wrong = (np.abs(best) > CLEAR) & (np.diag(fit) < 0.5 * np.abs(best))
    if not wrong.any():
        return
    names = ", ".join(np.array(NAMES)[wrong])
    if np.all(np.diag(fit)[wrong] < -CLEAR):
        log.dq[:, wrong] *= -1
        text = f"the speeds of {names} have the opposite sign to their angles' change, and were flipped"
        log.warnings.append(Concern(text, "feet"))
    else:
        raise InputError(
            f"the speeds of {names} do not follow their angles, so dq is in another order than q; "
            "map dq and tau under [columns] in --config"
        )


def check_rate(log: Log) -> None:
    if (rate := clock_rate(log, log.t)) is None:
        log.verdicts.append("Clock: too little motion to tell, or no joint speeds")
    elif PLAUSIBLE[0] < rate < PLAUSIBLE[1]:
        log.verdicts.append(f"Clock: consistent; dq reads {1 / rate:.2f} times the change in q")
    else:
        raise InputError(
            f"the joints' angles change {rate:.2f} times as fast as their speeds say. Either the stamps are a wall "
            f"clock's and the simulator ran at {rate:.2f} of real time: then put clock_rate = {rate:.3f} under [log] "
            "in --config; or dq is not in rad/s: then convert it, or leave its columns out"
        )
