"""Joints that have changed places two by two, as when motors were given each other's IDs."""

import itertools
from collections.abc import Iterator

from estimator.logs.checks.evidence import Evidence, Source
from estimator.logs.repairs.conventions import NAMES, PLAIN

GAIN = 0.5
"""By how much an exchange must lower the misfit. In a sound walk, the best of them gains up to 0.3."""
MOST, FINALISTS = 3, 8


def legs_of(columns: list[int], signs: tuple[int, ...]) -> tuple[Source, ...]:
    return tuple(Source(i, tuple(columns[3 * i : 3 * i + 3]), signs[3 * i : 3 * i + 3]) for i in range(4))


def exchanged(evidence: Evidence, columns: list[int], signs: tuple[int, ...]) -> Iterator[list[int]]:
    """The column of each joint after one more exchange, for as long as the best one fits clearly better."""

    def misfit(columns: list[int]) -> float:
        legs = legs_of(columns, signs)
        return float(evidence.leg_misfit(legs) + evidence.gyro_misfits(legs).min() + evidence.acc_misfits(legs).min())

    for _ in range(MOST):
        options = [
            [columns[b if k == a else a if k == b else k] for k in PLAIN] for a, b in itertools.combinations(PLAIN, 2)
        ]
        options.sort(key=lambda option: evidence.leg_misfit(legs_of(option, signs)))
        if not misfit(best := min(options[:FINALISTS], key=misfit)) < misfit(columns) - GAIN:
            return
        yield (columns := best)


def described_exchanges(order: tuple[int, ...]) -> str:
    """Empty for an order that is not just a few of them."""
    pairs = [(k, joint) for k, joint in enumerate(order) if k < joint]
    if len(pairs) > 2 or any(order[joint] != k for k, joint in enumerate(order)):
        return ""
    return ", and so are ".join(f"{NAMES[a]} and {NAMES[b]}" + " are exchanged" * (a == pairs[0][0]) for a, b in pairs)
