"""Find the motors of a log that do not answer. The filter finds them for itself, as it must on a running robot."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from estimator.io.concerns import Bearing, Concern
from estimator.logs.repairs.conventions import NAMES
from estimator.logs.repairs.repair import constant_runs
from estimator.robot import LEGS, Description
from estimator.sample import Log

LEAST_TIME, LEAST_WAY = 0.5, 0.3
"""s for which a joint's readings are constant, and rad that another joint goes meanwhile."""


class Span(NamedTuple):
    joint: int
    first: int
    last: int
    """Rows."""


def dead_spans(log: Log) -> list[Span]:
    """One kind of joint that is constant in all four legs, as in a planar simulation, is not dead."""
    rows, spans = np.flatnonzero(np.isfinite(log.q[:, 0])), []
    for joint in range(12):
        starts, ends = constant_runs(rows, log.q[:, joint], log.dq[:, joint], log.tau[:, joint])
        long = log.t[ends] - log.t[starts] > LEAST_TIME
        for first, last in zip(starts[long].tolist(), ends[long].tolist(), strict=True):
            q = log.q[rows[slice(*np.searchsorted(rows, (first, last + 1)))]]
            ways = np.nanmax(q, axis=0) - np.nanmin(q, axis=0)
            if ways.max() > LEAST_WAY and ways[joint % 3 :: 3].max() > 0.1 * LEAST_WAY:
                spans.append(Span(joint, first, last))
    return spans


@contextlib.contextmanager
def dead_speeds_at_zero(log: Log, spans: list[Span]) -> Iterator[None]:
    """The last speed of a dead joint would tell against the clock."""
    given = [(span, log.dq[span.first : span.last + 1, span.joint].copy()) for span in spans]
    for (joint, first, last), _ in given:
        log.dq[first : last + 1, joint] *= 0.0
    yield
    for (joint, first, last), speeds in given:
        log.dq[first : last + 1, joint] = speeds


def lift_dead_legs(log: Log, spans: Sequence[Span], robot: Description) -> None:
    """Make them hang still and bear nothing, so that the checks go by the other legs."""
    for joint, first, last in spans:
        rows = first + np.flatnonzero(np.isfinite(log.q[first : last + 1, 0]))
        for k in range(joint - joint % 3, joint - joint % 3 + 3):
            log.q[rows, k] = np.mean(robot.joints[k].range)
            log.dq[rows, k] *= 0.0
            log.tau[rows, k] *= 0.0


def name_dead_joints(log: Log) -> set[int]:
    """Warn of them, leg by leg. Returns those legs."""
    spans = dead_spans(log)
    for leg in sorted(legs := {span.joint // 3 for span in spans}):
        own = [span for span in spans if span.joint // 3 == leg]
        names = list(dict.fromkeys(NAMES[span.joint] for span in own))
        seconds = max(sum(log.t[s.last] - log.t[s.first] for s in own if NAMES[s.joint] == name) for name in names)
        text = (
            f"{', '.join(names)} {'have' if names[1:] else 'has'} constant readings, as from a motor that does "
            f"not answer, for {seconds:.1f} s in all, first at "
            f"{log.t[min(span.first for span in own)] - log.t[0]:.1f} s. The {LEGS[leg]} leg is left out meanwhile; "
            "check its motors and cables"
        )
        cure = f"Check the motors and cables of the {LEGS[leg]} leg."
        log.warnings.append(Concern(text, "feet", Bearing.DOUBT, cure))
    return legs
