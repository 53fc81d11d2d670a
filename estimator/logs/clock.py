"""Turn a log's stamps into seconds that run forwards."""

import numpy as np

from estimator.errors import InputError
from estimator.io.concerns import Concern
from estimator.toolkit.ticks import JUMP, TICK_RANGE, was_set, wrapped

SLOWEST_PERIOD = 0.2
"""s. Rates from 5 Hz to 5 kHz span a factor of 1000, so the spacing of the stamps reveals their unit."""
OFFSET_WINDOW = 30.0


def typical_period(t: np.ndarray) -> float:
    """The mean spacing where no samples are missing. Taken over many samples, it sees through bursts."""
    span = int(np.clip(len(t) // 8, 1, 100))
    return float(np.median(np.abs(t[span:] - t[:-span]))) / span


def gap_rows(t: np.ndarray, least: float = 0.02) -> np.ndarray:
    """The rows after which samples are missing, for `least` s or more."""
    return np.flatnonzero(np.diff(t) > max(least, 5 * typical_period(t))) if len(t) > 1 else np.zeros(0, int)


def to_seconds(stamps: np.ndarray, warnings: list[str]) -> np.ndarray:
    """From s, ms, µs or ns."""
    stamps = unwrap(stamps, warnings)
    known = np.sort(stamps[np.isfinite(stamps)])
    if len(known) < 2:
        raise InputError("the log has fewer than two rows with a readable time; give s, ms or ns, or an ISO date")
    period = typical_period(known)
    if period == 0 or len(np.unique(known)) < len(known) / 10:
        raise InputError(
            "the time column barely changes from row to row. A spreadsheet may have rounded it: "
            "export it with all its digits, or as seconds from the start"
        )
    for per_second in (1.0, 1e3, 1e6, 1e9):
        if period / per_second <= SLOWEST_PERIOD:
            return stamps / per_second
    raise InputError(f"the time column steps by {period:g}, which is no GO2's rate in s, ms, µs or ns")


def at_row(text: str, t: np.ndarray, row: int | np.integer) -> Concern:
    """A warning about the stamps, which leads to that moment."""
    moment = float(t[row] - t[: row + 1].min())
    return Concern(text, "samples", span=(moment, moment))


def unwrap(stamps: np.ndarray, warnings: list[str]) -> np.ndarray:
    """Undo the overflow of a 32-bit counter."""
    known = np.isfinite(stamps)
    steps = np.diff(stamps[known], prepend=stamps[known][:1])
    wraps = np.where((np.abs(steps) > 1e5) & (np.abs(wrapped(steps)) < 1e5), -np.sign(steps), 0.0)
    if not wraps.any() or np.abs(stamps[known]).max() > TICK_RANGE:
        return stamps
    warnings.append("the tick wraps around its 32 bits; it was unwrapped")
    stamps = stamps.copy()
    stamps[known] += TICK_RANGE * np.cumsum(wraps)
    return stamps


def follow_tick(host: np.ndarray, tick: np.ndarray, warnings: list[str]) -> np.ndarray:
    """The robot's millisecond tick, which runs evenly through stalls, moved onto the host's clock."""
    if not np.isfinite(host).any():
        return to_seconds(tick, warnings)
    known = np.isfinite(host) & np.isfinite(tick)
    robot = unwrap(tick[known], notes := list[str]()) / 1e3
    if len(robot) < 2 or not 0.5 < typical_period(robot) / (typical_period(host[known]) or np.inf) < 2.0:
        warnings.append("the tick does not count milliseconds, so the host's stamps were used")
        return host
    steps, host_steps = np.diff(robot), np.diff(host[known])
    restarts = was_set(steps, host_steps)
    if restarts.any():
        text = f"the tick jumps {restarts.sum()} times; the host's stamps bridge the jumps"
        notes.append(at_row(text, host[known], restarts.argmax()))
        robot = robot + np.r_[0.0, np.cumsum(np.where(restarts, host_steps - steps, 0.0))]
    # A message is only ever late, so the least delay in each stretch ties the two clocks together.
    delay = host[known] - robot
    parts = np.array_split(np.arange(len(robot)), int(np.clip(np.ptp(robot) / OFFSET_WINDOW, 1, len(robot))))
    offsets = np.array([np.percentile(delay[part], 1, method="lower") for part in parts])
    offsets -= np.r_[
        0.0, np.cumsum(np.where(np.abs(np.diff(offsets)) > 0.05, np.diff(offsets), 0.0))
    ]  # A clock being set.
    offset = np.interp(np.arange(len(robot)), [part.mean() for part in parts], offsets)
    if (late := np.abs(delay - offset).max()) > 0.02:
        text = f"the host's stamps stall or stray by up to {1e3 * late:.0f} ms; time was taken from the tick"
        notes.append(at_row(text, robot, np.abs(delay - offset).argmax()))
    warnings += notes
    t = host.copy()
    t[known] = robot + offset
    return t


def forward_order(t: np.ndarray, warnings: list[str]) -> np.ndarray:
    """The rows to keep, in the order of time. Where the clock was set back, `t` is moved to carry on."""
    rows = np.flatnonzero(np.isfinite(t))
    if len(rows) < 2:
        raise InputError("the log has fewer than two rows with a time")
    steps = np.diff(t[rows])
    if np.mean(steps < 0) < 0.1:  # Otherwise the rows are reversed or shuffled, and sorting is all they need.
        before, after = np.r_[np.inf, steps], np.r_[steps, np.inf]
        stray = (np.abs(before) > JUMP) & (np.abs(after) > JUMP)
        rows = rows[~stray] if stray.mean() < 0.5 else rows
        steps = np.diff(t[rows])
        restarts = np.flatnonzero(steps < -JUMP)
        if len(restarts) and not _fills_a_hole(t[rows]):
            text = f"the clock jumps back {len(restarts)} times; the rows after were moved to follow on"
            warnings.append(at_row(text, t[rows], restarts[0]))
            shift = np.where(steps < -JUMP, typical_period(t[rows]) - steps, 0.0)
            t[rows] += np.r_[0.0, np.cumsum(shift)]
    if len(rows) < len(t):
        warnings.append(f"{len(t) - len(rows)} rows have no time, or a stray one, and were left out")
    if backwards := np.count_nonzero(np.diff(t[rows]) < 0):
        text = f"{backwards} rows are out of order, and were sorted by time"
        warnings.append(at_row(text, t[rows], np.argmax(np.diff(t[rows]) < 0) + 1))
        rows = rows[np.argsort(t[rows], kind="stable")]
    return rows


def _fills_a_hole(t: np.ndarray) -> bool:
    """True where whole stretches are merely in the wrong order: sorted, they do not interleave."""
    order = np.argsort(t, kind="stable")
    return bool(np.sum(np.abs(np.diff(order)) > 10) <= 3 * np.sum(np.diff(t) < -JUMP))
