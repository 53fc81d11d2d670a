"""Each filter against the default on the same walks, and how well it knows its own error and its feet."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from estimator.io.tables import Row
from estimator.scoring.contenders import Contender, marked
from estimator.scoring.labels import LABELS
from scenarios.bench.intervals import LEVEL, median_confidence, median_interval
from scenarios.bench.summary import (
    CONFIDENCE_SCORES,
    Table,
    best_first,
    bracketed,
    by_filter,
    grouped,
    notable_lines,
    spread,
    values,
)

FORMAT = 1
PAIRED_SCORES = ("ate_m", "mpd_m", "drift_percent", "velocity_rmse_mps")
ATE, DIFFERENCE = "ATE (m), with its interval", "ATE less the reference's (m)"
MEANINGS = {
    ATE: "The median, and in brackets an interval for it.",
    DIFFERENCE: "The median of the differences, walk by walk, and an interval for it. One without 0 is a real gap.",
}


def method(seeds: int) -> str:
    if seeds < 2:
        return "One seed gives no intervals."
    if (confidence := median_confidence(seeds)) < LEVEL:
        return f"With so few seeds, a median's interval is their range, and only {confidence:.0%} sure."
    return f"A median's interval is at least {LEVEL:.0%} sure, if 6 or more walks count."


def paired_rows(rows: Sequence[Row]) -> list[dict[str, Any]]:
    """For paired.csv."""
    lines = []
    for (suite, case, sensors), walks in grouped(rows, "suite", "case", "sensors").items():
        groups, reference = grouped(walks, "name"), _reference(walks)
        for (name,), runs in groups.items():
            for key in PAIRED_SCORES if name != reference else ():
                if len(found := _differences(runs, groups[reference,], key)):
                    low, high, confidence = median_interval(found) or (None, None, None)
                    lines.append(
                        {"suite": suite, "case": case, "sensors": sensors, "name": name, "reference": reference}
                        | {"score": key, "pairs": len(found), "difference": float(np.median(found)), "low": low}
                        | {"high": high, "confidence": confidence, "wins": int((found < 0).sum()), "format": FORMAT}
                    )
    return lines


def paired_tables(rows: Sequence[Row]) -> Iterator[Table]:
    for title, walks in by_filter(rows):
        reference, walks, lines = _reference(walks), best_first(walks), []
        groups = grouped(walks, "name")
        for (name,), runs in groups.items():
            line = {"Filter": marked(name), ATE: _with_interval(values(runs, "ate_m"))}
            if len(groups) > 1:
                differences = _with_interval(_differences(runs, groups[reference,], "ate_m"))
                line[DIFFERENCE] = "the reference" if name == reference else differences
            lines.append(line | {LABELS[key]: spread(runs, key) for key in (*CONFIDENCE_SCORES, "slip_f1")})
        yield Table(f"{title}: intervals, consistency and feet", lines, notable_lines(walks), True)


def _reference(walks: Sequence[Row]) -> str:
    """The default or, without it, the first."""
    names = [walk["name"] for walk in walks]
    return Contender().label if Contender().label in names else names[0]


def _differences(runs: Sequence[Row], references: Sequence[Row], key: str) -> np.ndarray:
    ours, theirs = ({row["seed"]: x for row in rows for x in values([row], key)} for rows in (runs, references))
    return np.array([ours[seed] - theirs[seed] for seed in ours if seed in theirs])


def _with_interval(found: np.ndarray) -> str | None:
    if not len(found):
        return None
    interval = median_interval(found)
    return bracketed(float(np.median(found)), *(interval[:2] if interval else ()))
