"""The moments of a run that are worth a closer look: where it was not trusted, and where feet slipped most."""

from dataclasses import dataclass

import numpy as np

from estimator.report.signals import Signals
from estimator.report.thinning import spans
from estimator.robot import LEGS
from estimator.state import Status

REASONS = {
    Status.STARTING: "the legs have not yet set the velocity and the tilt",
    Status.BAD_SAMPLE: "part of a sample was unusable, and was left out",
    Status.GAP: "samples were missing a moment before",
    Status.NO_SUPPORT: "no foot is known to be on the ground, as in a jump or when the robot is picked up",
    Status.LOCKED_OUT: "every leg disagrees with the estimate, as in a snag, a slide or a lift",
    Status.SLIDING: "all feet slide fast in step after step, as on ice",
    Status.UNCERTAIN: "the velocity or the tilt is unsure, as in a slow log or with no foot down",
    Status.NO_GRAVITY: "the accelerometer does not feel the robot's weight",
}
SLIP_TIME = 0.05
"""s over which a slip is summed."""
SLIPS, APART = 8, 1.0
"""How many are listed, and at least how many s apart."""
LEAST_SLIP, LEAST_WEIGHT_LOST = 0.1, 0.5
"""In the mean over `SLIP_TIME`: m/s, or without a true slip, of a leg's weight."""


@dataclass(frozen=True)
class Untrusted:
    start: float
    end: float
    status: Status
    """Every reason that held in it."""


def untrusted_spans(t: np.ndarray, status: np.ndarray, most: int) -> list[Untrusted]:
    """The `most` longest, in the order of time."""
    first, end = spans(np.arange(len(t) + 1), status != 0)
    starts, ends = t[first], t[end.clip(max=len(t) - 1)]
    return [
        Untrusted(starts[n], ends[n], Status(int(np.bitwise_or.reduce(status[first[n] : end[n]]))))
        for n in np.sort(np.argsort(starts - ends, kind="stable")[:most])
    ]


def worst_slips(signals: Signals) -> list[tuple[float, str]]:
    """Times and legs, the worst first: by the true slip, or without one by the weight that the filter took away."""
    simulated, t = signals.simulated, signals.t
    if not simulated and not {"weight", "contact"} <= signals.fields:
        return []
    width = max(round(SLIP_TIME * (len(t) - 1) / max(t[-1], SLIP_TIME)), 1)
    sizes, legs = np.zeros(len(t), np.float32), np.zeros(len(t), np.uint8)
    for part in signals.parts():
        rows = slice(part.start, part.stop + width - 1)
        slip = simulated.slip_speed[rows] if simulated else 1 - signals.stance_weight(rows)
        totals = np.nancumsum(np.pad(slip.T, ((0, 0), (1, 0))), axis=1)
        means = (totals[:, width:] - totals[:, :-width]) / width
        found = slice(part.start, part.start + means.shape[1])
        sizes[found], legs[found] = means.max(axis=0), means.argmax(axis=0)
    slips: list[tuple[float, str]] = []
    while len(slips) < SLIPS and sizes[n := sizes.argmax()] > (LEAST_SLIP if simulated else LEAST_WEIGHT_LOST):
        slips.append((float(t[n + width // 2]), LEGS[legs[n]]))
        sizes[slice(*np.searchsorted(t, (t[n] - APART, t[n] + APART)))] = 0
    return slips
