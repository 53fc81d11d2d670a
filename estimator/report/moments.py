"""The moments of a run that are worth a closer look: where it was not trusted, and where feet slipped most."""

import numpy as np

from estimator.report.signals import Signals
from estimator.report.thinning import Spans, spans
from estimator.robot import LEGS
from estimator.scoring.truth_check import BLIND
from estimator.state import Status

REASONS = {
    Status.STARTING: "the legs have not yet set the velocity and the tilt",
    Status.BAD_SAMPLE: "part of a sample was unusable, and was left out",
    Status.GAP: "samples were missing, then or a moment before",
    Status.NO_SUPPORT: "no foot is known to be on the ground, as in a jump or when the robot is picked up",
    Status.LOCKED_OUT: "every leg disagrees with the estimate, as in a snag, a slide or a lift",
    Status.SLIDING: "all feet slide fast in step after step, as on ice",
    Status.UNCERTAIN: "the velocity or the tilt is unsure, as in a slow log or with no foot down",
    Status.NO_GRAVITY: "the accelerometer does not feel the robot's weight",
}
BLIND_TIME = 1.0
"""s."""
SLIP_TIME = 0.05
"""s over which a slip is summed."""
SLIPS, APART = 8, 1.0
"""How many are listed, and at least how many s apart those of one leg are."""
LEAST_SLIP, LEAST_WEIGHT_LOST = 0.1, 0.5
"""In the mean over `SLIP_TIME`: m/s, or without a true slip, of a leg's weight."""


def once_started(t: np.ndarray, status: np.ndarray, flag: Status) -> Spans:
    """When this reason held, the filter's start aside."""
    return spans(t, status & int(flag | Status.STARTING) == int(flag))


class Trust:
    """When the estimate was not trusted, and why. Time without samples counts as a `GAP`."""

    def __init__(self, t: np.ndarray, status: np.ndarray, gaps: np.ndarray) -> None:
        """`gaps` are the rows after which samples are missing."""
        status = np.array(status, np.uint8)
        status[gaps] |= int(Status.GAP)
        seen = Status(int(np.bitwise_or.reduce(status)))
        self.untrusted = spans(t, status != 0)
        self.share = 1 - self.untrusted.seconds / t[-1] if t[-1] > 0 else 0.0
        self.reasons = {flag: spans(t, status & int(flag) > 0) for flag in Status if flag & seen}
        self.later = {flag: once_started(t, status, flag) for flag in self.reasons}
        """The same, once the filter had started."""

    @property
    def main_reason(self) -> Status | None:
        return max(self.later, key=lambda flag: self.later[flag].seconds, default=None)


def blind_spell(trust: Trust) -> tuple[Status, float, float] | None:
    """The reason, start and end of the longest span without the legs' help, if that is longer than any jump."""
    spells = [(flag, *span) for flag, when in trust.later.items() if flag & BLIND for span in when.longest(1)]
    return max((s for s in spells if s[2] - s[1] > BLIND_TIME), key=lambda s: s[2] - s[1], default=None)


def worst_slips(signals: Signals) -> list[tuple[float, str]]:
    """Times and legs, the worst first: by the true slip, or without one by the weight that the filter took away.

    Each leg's worst is among them, if it has one.
    """
    simulated, t = signals.simulated, signals.t
    if not simulated and not {"weight", "contact"} <= signals.fields:
        return []
    width = max(round(SLIP_TIME * (len(t) - 1) / max(t[-1], SLIP_TIME)), 1)
    sizes = np.zeros((len(LEGS), len(t)), np.float32)
    for part in signals.parts():
        rows = slice(part.start, part.stop + width - 1)
        slip = simulated.slip_speed[rows] if simulated else 1 - signals.stance_weight(rows)
        totals = np.nancumsum(np.pad(slip.T, ((0, 0), (1, 0))), axis=1)
        means = (totals[:, width:] - totals[:, :-width]) / width
        sizes[:, part.start : part.start + means.shape[1]] = means
    found = []
    for leg, own in zip(LEGS, sizes, strict=True):
        for place in range(SLIPS):
            if own[n := own.argmax()] > (LEAST_SLIP if simulated else LEAST_WEIGHT_LOST):
                found.append((place > 0, -own[n], float(t[n + width // 2]), leg))
                own[slice(*np.searchsorted(t, (t[n] - APART, t[n] + APART)))] = 0
    return [(moment, leg) for _, _, moment, leg in sorted(sorted(found)[:SLIPS], key=lambda slip: slip[1])]
