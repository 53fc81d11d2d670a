"""What a log holds, and what is wrong with it, for its owner to read."""

import numpy as np

from estimator.core.refinements.rest import SHAKE_ACC, SHAKE_GYRO
from estimator.logs.checks.feet import describe_feet
from estimator.logs.clock import typical_period
from estimator.robot import GO2, GRAVITY, Description
from estimator.sample import Log
from estimator.sample.reading import CHANNELS

REST_WINDOW = 0.5
"""s."""


def summarise(log: Log, robot: Description = GO2) -> str:
    steps = np.diff(log.t)
    lines = [
        log.source,
        f"{len(log):,} samples over {log.t[-1] - log.t[0]:.2f} s, from t = {log.t[0]:.3f}",
        f"Steps after repair: median {1e3 * np.median(steps):.2f} ms; longest gap {1e3 * steps.max():.1f} ms",
        "\nRates",
        *(f"  {name:<12}{_rate(log, log.data[:, span])}" for name, span in CHANNELS.items()),
        f"  {'attitude':<12}{'none' if log.quat_wxyz is None else _rate(log, log.quat_wxyz)}",
        *(f"  {name} {_rate(log, values)}" for name, values in log.further().items() if name != "quat_wxyz"),
        "\nIMU at rest",
        *_rest(log),
        "\nFoot-force sensors, against the force that the torques imply",
    ]
    for foot in describe_feet(log, robot):
        fit = f"offset {foot.offset:.1f}, gain {foot.gain:.2f} per N, correlation {foot.correlation:.2f}"
        parts = [fit] if np.isfinite(foot.gain) else [] if foot.fault else ["no fit: it needs torques and some walking"]
        lines.append(f"  {foot.leg}  {'; '.join(filter(None, [*parts, foot.fault]))}")
    lines += ["\nConsistency", *(f"  {verdict}" for verdict in log.verdicts or ["not checked"])]
    lines += ["\nNotes", *(f"  - {note}" for note in log.notes)] if log.notes else []
    return "\n".join([*lines, "\nWarnings", *(f"  - {warning}" for warning in log.warnings or ["none"])])


def _rate(log: Log, values: np.ndarray) -> str:
    rows = np.flatnonzero(np.isfinite(values).any(axis=1))
    if len(rows) < 2:
        return "none"
    rate, sample = 1 / typical_period(log.t[rows]), rows[:100_000]
    fresh = np.mean(np.any(np.diff(np.nan_to_num(values[sample]), axis=0), axis=1))
    return f"{rate:.0f} Hz" + (f", with new values at {rate * fresh:.0f} Hz" if fresh < 0.9 else "")


def _rest(log: Log) -> list[str]:
    if np.isnan(log.gyro).all() or np.isnan(log.acc).all():
        return ["  Not known, without both a gyro and an accelerometer."]
    size = max(round(REST_WINDOW / typical_period(log.t)), 5)
    gyro, acc = (values[: len(log) // size * size].reshape(-1, size, 3) for values in (log.gyro, log.acc))
    quiet = (gyro.var(axis=1).sum(axis=1) < (SHAKE_GYRO / 2) ** 2) & (
        acc.var(axis=1).sum(axis=1) < (SHAKE_ACC / 2) ** 2
    )
    if not quiet.any():
        return [
            "  The robot never rests, so the gyro's bias is unknown and the heading may drift. Stand for 3 s first."
        ]
    bias = " ".join(f"{value:+.4f}" for value in np.median(gyro[quiet].mean(axis=1), axis=0))
    force = np.linalg.norm(acc[quiet].mean(axis=1), axis=1).mean()
    return [
        f"  {quiet.sum() * size * typical_period(log.t):.1f} s of rest",
        f"  gyro bias {bias} rad/s, noise {gyro[quiet].std(axis=1).mean():.4f}",
        f"  accelerometer {force:.2f} m/s² (bias {force - GRAVITY:+.2f}), noise {acc[quiet].std(axis=1).mean():.3f}",
    ]
