"""What is known of a run: all that its verdict and its advice go by."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimator.io.concerns import Concern
from estimator.logs.clock import typical_period
from estimator.report.moments import Trust
from estimator.report.signals import Signals, SimulatedTruth
from estimator.scoring.breakdown import Breakdown, break_down
from estimator.scoring.contenders import CUSTOM, FROM_FILE
from estimator.scoring.scores import Comparison, compare, distance_travelled
from estimator.state import Trajectory
from estimator.state.poses import Alignment, Poses

STILL_SPEED, STILL_TURN, STILL_TIME = 0.02, 0.05, 1.0
"""m/s and rad/s that a robot at rest stays under, and s for which it must."""


@dataclass(frozen=True)
class Drift:
    """m, m and degrees. NaN for what is not known."""

    level: float
    height: float
    heading: float


@dataclass(frozen=True)
class Error:
    """Against a truth. m and degrees, with only the first position and heading aligned."""

    kind: str
    distance: float
    own_distance: float
    """By the estimate, over the same time."""
    rms: float
    largest: float
    last: float
    at_the_end: Drift
    largest_heading: float
    """NaN without orientations."""
    end: float
    """s from the start, of the last sample that is scored."""
    fastest: tuple[float, float]
    """The second in which it grew the most."""
    parts: Breakdown | None

    @classmethod
    def of(cls, pair: Comparison, kind: str, start: float) -> "Error":
        error, off = pair.error, pair.estimate[-1] - pair.truth[-1]
        turn = np.degrees(np.abs(pair.heading_error)) if pair.headings else np.array([np.nan])
        marks = np.searchsorted(pair.t, np.r_[np.arange(pair.t[0], pair.t[-1], 1.0), pair.t[-1]], "right")
        rows = np.unique(marks - 1)
        n = np.linalg.norm(np.diff(pair.estimate[rows] - pair.truth[rows], axis=0), axis=1).argmax()
        rms = float(np.sqrt(np.mean(error**2)))
        return cls(
            kind,
            float(distance_travelled(pair.t, pair.truth)[1][-1]),
            float(distance_travelled(pair.t, pair.estimate)[1][-1]),
            rms,
            float(error.max()),
            float(error[-1]),
            Drift(float(np.hypot(*off[:2])), float(abs(off[2])), float(turn[-1])),
            float(turn.max()),
            float(pair.t[-1] - start),
            (float(pair.t[rows[n]] - start), float(pair.t[rows[n + 1]] - start)),
            break_down(pair) if rms >= 1e-3 else None,
        )


@dataclass(frozen=True)
class Rests:
    """s."""

    at_the_start: float
    longest_without: float

    @classmethod
    def of(cls, trajectory: Trajectory) -> "Rests | None":
        if not trajectory.has("velocity") or not trajectory.has("angular_velocity"):
            return None
        states = trajectory[:: len(trajectory) // 50_000 + 1]
        t, (speed, rate) = states.t, np.linalg.norm([states.velocity, states.angular_velocity], axis=2)
        moving = t[(speed > STILL_SPEED) | (rate > STILL_TURN)]
        times = np.r_[t[0], moving, t[-1]]
        rests = np.flatnonzero(np.diff(times) > STILL_TIME)
        walks = np.r_[times[rests], t[-1]] - np.r_[t[0], times[rests + 1]]
        return cls(float(times[rests[0] + 1] - times[rests[0]]) if len(rests) and walks[0] < 2 else 0.0, walks.max())


@dataclass(frozen=True)
class Facts:
    metrics: Mapping[str, Any]
    duration: float
    path: float
    """m, by the estimate."""
    from_start: float
    """m along the ground, at the end."""
    concerns: list[Concern]
    trust: Trust | None
    bound: Drift | None
    """The estimator's own 3σ, at the end."""
    error: Error | None
    rests: Rests | None
    rate: float
    """Hz."""
    lacks_height: str
    """The one that does, of the estimate and the truth."""
    friction: float | None
    """The last that was known."""

    @property
    def is_ours(self) -> bool:
        return self.metrics["model"] not in (CUSTOM, FROM_FILE)

    @property
    def is_simulated(self) -> bool:
        return "scenario" in self.metrics

    @property
    def truth_ends_early(self) -> bool:
        return self.error is not None and self.error.end < self.duration / 2

    @property
    def is_partial(self) -> bool:
        """A trajectory that covers little of its truth."""
        return self.metrics.get("truth_covered_fraction", 1.0) < 0.5

    @property
    def has_poses(self) -> bool:
        return "poses_shares" in self.metrics

    @property
    def slip_share(self) -> float:
        """Of the time that feet stand, by the truth if there is one."""
        return self.metrics.get("slip_fraction") or self.metrics.get("estimated_slip_fraction") or 0.0


def look_at(
    trajectory: Trajectory,
    metrics: Mapping[str, Any],
    concerns: list[Concern],
    truth: Poses | None = None,
    simulated: SimulatedTruth | None = None,
    joints: np.ndarray | None = None,
) -> tuple[Facts, Signals]:
    """`joints` says which samples have them."""
    frame, error = Alignment(), None
    if truth:
        quat = trajectory.quat_wxyz if trajectory.has("quat_wxyz") else None
        pair = compare(Poses(trajectory.t, trajectory.position, quat), truth)
        frame, error = pair.alignment, Error.of(pair, truth.kind, trajectory.t[0])
        del pair
    signals, path = Signals(trajectory, frame, truth, simulated, joints), metrics.get("estimated_distance_m")
    facts = Facts(
        metrics,
        float(signals.t[-1]),
        float(distance_travelled(trajectory.t, trajectory.position)[1][-1]) if path is None else path,
        float(np.hypot(*(trajectory.position[-1] - trajectory.position[0])[:2])),
        concerns,
        Trust(signals.t, trajectory.status, signals.gaps) if "status" in signals.fields else None,
        _bound(trajectory),
        error,
        Rests.of(trajectory),
        1 / (typical_period(signals.t) or np.nan),
        "estimate" if not signals.has_height else truth.kind if truth and not signals.truth_has_height else "",
        float(trajectory.friction[np.isfinite(trajectory.friction)][-1]) if "friction" in signals.fields else None,
    )
    return facts, signals


def _bound(trajectory: Trajectory) -> Drift | None:
    if not trajectory.has("position_std"):
        return None
    end = trajectory[-1]
    x, y, z = 3.0 * end.position_std
    return Drift(float(np.hypot(x, y)), float(z), float(3 * np.degrees(end.attitude_std[2])))
