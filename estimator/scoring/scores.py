"""The paper's scores: an estimate against the truth, in 3D, with only the first position and heading aligned."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimator.errors import InputError
from estimator.scoring.labels import LABELS
from estimator.state import Trajectory
from estimator.state.poses import Alignment, Poses, heading, interpolate, is_sparse

DISTANCE_STEP = 0.2
"""s. The path is sampled this coarsely, so that the body's sway does not count as distance."""
MIN_DISTANCE = 0.05
"""m. A robot that went less far has no drift per distance."""
SCALE_WINDOW = 1.0
"""s."""
MIN_SCALE_DISTANCE = 0.5
"""m, forwards and backwards."""
LONG_WAY, LONG_TIME = 10.0, 60.0
"""m and s, of the scores for long walks."""
TRUTH_GAP = 0.25
"""s. Nothing is scored inside a longer hole in the truth."""


@dataclass(frozen=True)
class Comparison:
    """An estimate and the truth at the same times, in the truth's frame."""

    t: np.ndarray
    estimate: np.ndarray
    truth: np.ndarray
    alignment: Alignment
    headings: tuple[np.ndarray, np.ndarray] | None

    @property
    def error(self) -> np.ndarray:
        return np.linalg.norm(self.estimate - self.truth, axis=1)

    @property
    def heading_error(self) -> np.ndarray:
        """rad, from -π to π. It needs both orientations."""
        assert self.headings
        return (self.headings[0] + self.alignment.yaw - self.headings[1] + np.pi) % (2 * np.pi) - np.pi


def longest_truth_step(truth: Poses) -> float:
    """s. A longer one is a hole."""
    return max(TRUTH_GAP, 3 * float(np.median(np.diff(truth.t))))


def hole_rows(truth: Poses) -> np.ndarray:
    """The rows after which it has one."""
    return np.flatnonzero(np.diff(truth.t) > longest_truth_step(truth))


def is_covered(t: np.ndarray, truth: Poses, longest_step: float) -> np.ndarray:
    """Whether each time is within the truth, and in none of its holes."""
    after = np.searchsorted(truth.t, t).clip(1, len(truth.t) - 1)
    return (t >= truth.t[0] - 1e-6) & (t <= truth.t[-1] + 1e-6) & (np.diff(truth.t)[after - 1] <= longest_step)


def scored_samples(t: np.ndarray, truth: Poses, source: str = "log") -> np.ndarray:
    """The indices of the times that the truth covers."""
    index = np.flatnonzero(is_covered(t, truth, longest_truth_step(truth)))
    if len(index) < 2:
        raise InputError(
            f"the {truth.kind} runs from {truth.t[0]:.3f} to {truth.t[-1]:.3f} s and the {source} from {t[0]:.3f} to "
            f"{t[-1]:.3f} s, so they do not overlap; --time-shift adds seconds to the {truth.kind}'s clock, "
            f"and {t[0] - truth.t[0]:.3f} more would line up their starts"
        )
    return index


def nearest_rows(t: np.ndarray, truth: Poses) -> np.ndarray:
    """Of these times, to the truth's poses."""
    return np.unique(np.interp(truth.between(t[0], t[-1]).t, t, np.arange(len(t))).round().astype(int))


def compare(estimate: Trajectory | Poses, truth: Poses) -> Comparison:
    """At the estimate's times, or only at those nearest to a sparse truth's."""
    index = scored_samples(estimate.t, truth)
    if is_sparse(truth.t) and not is_sparse(t := estimate.t[index]):
        nearest = nearest_rows(t, truth)
        index = index[nearest] if len(nearest) > 1 else index
    t, position = estimate.t[index], estimate.position[index]
    true = truth.at(t)
    headings = None
    if true.quat_wxyz is None or estimate.quat_wxyz is None:
        yaw = _heading_from_path(position, true.position)
    else:
        headings = heading(estimate.quat_wxyz[index]), heading(true.quat_wxyz)
        yaw = float(headings[1][0] - headings[0][0])
    alignment = Alignment(yaw, true.position[0] - Alignment(yaw).vector(position[0]))
    return Comparison(t, alignment.point(position), true.position, alignment, headings)


def score(estimate: Trajectory | Poses, truth: Poses) -> dict[str, float | None]:
    """The errors of an estimate whose first position and heading are laid on the truth's.

    They are distance_m, ate_m and mpd_m; and if the robot moved, drift_percent, relative_error_per_m and
    scale_error_percent.
    """
    return score_comparison(compare(estimate, truth))


def score_comparison(pair: Comparison) -> dict[str, float | None]:
    error = pair.error
    times, travelled = distance_travelled(pair.t, pair.truth)
    distance = float(travelled[-1])
    return {
        "distance_m": distance,
        "ate_m": float(np.sqrt(np.mean(error**2))),
        "mpd_m": float(error.max()),
        "drift_percent": float(100 * error[-1] / distance) if distance > MIN_DISTANCE else None,
        "relative_error_per_m": _relative_error(pair, times, travelled),
        "scale_error_percent": scale_error(pair),
    }


def long_walk_scores(pair: Comparison) -> dict[str, float]:
    """relative_error_10m_percent and heading_drift_deg_per_min, each if the walk is long enough for it."""
    times, travelled = distance_travelled(pair.t, pair.truth)
    scores, starts = {}, times[times <= times[-1] - LONG_TIME]
    if (error := _relative_error(pair, times, travelled, LONG_WAY)) is not None:
        scores["relative_error_10m_percent"] = 100 * error
    if pair.headings and len(starts):
        off = np.unwrap(pair.headings[0] - pair.headings[1])
        added = np.interp(starts + LONG_TIME, pair.t, off) - np.interp(starts, pair.t, off)
        scores["heading_drift_deg_per_min"] = float(np.degrees(np.sqrt(np.mean(added**2))))
    return scores


def strides(pair: Comparison) -> tuple[np.ndarray, np.ndarray]:
    """The estimated and the true displacement over each `SCALE_WINDOW`, as forward + left × 1j of their own heading."""
    starts = np.arange(pair.t[0], pair.t[-1] - SCALE_WINDOW, DISTANCE_STEP)
    first, middle, last = (np.searchsorted(pair.t, starts + k * SCALE_WINDOW) for k in (0, 0.5, 1))
    last = last.clip(max=len(pair.t) - 1)
    moved, truly_moved = ((p[last, :2] - p[first, :2]) @ (1, 1j) for p in (pair.estimate, pair.truth))
    if not pair.headings:  # Forward is then the way that each goes.
        return np.abs(moved) + 0j, np.abs(truly_moved) + 0j
    ours, theirs = pair.headings[0][middle] + pair.alignment.yaw, pair.headings[1][middle]
    return moved * np.exp(-1j * ours), truly_moved * np.exp(-1j * theirs)


def scale_error(pair: Comparison) -> float | None:
    """By how many percent the estimate overstates forward motion. Walking out and back does not cancel it."""
    moved, truly_moved = (stride.real for stride in strides(pair))
    if np.abs(truly_moved).sum() * DISTANCE_STEP / SCALE_WINDOW < MIN_SCALE_DISTANCE:
        return None
    return float(100 * (moved @ truly_moved / (truly_moved @ truly_moved) - 1))


def distance_travelled(t: np.ndarray, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Times 0.2 s apart, or those of sparse poses, and the distance along the path at each."""
    times = t if is_sparse(t) else np.append(np.arange(t[0], t[-1], DISTANCE_STEP), t[-1])
    steps = np.linalg.norm(np.diff(interpolate(times, t, position), axis=0), axis=1)
    return times, np.r_[0.0, np.cumsum(steps)]


def _relative_error(pair: Comparison, times: np.ndarray, travelled: np.ndarray, way: float = 1.0) -> float | None:
    """The RMS error over every such `way` of the path, each aligned afresh at its start, in m per m."""
    ends = np.searchsorted(travelled, travelled + way)
    starts = np.flatnonzero(ends < len(times))
    if not len(starts):
        return None
    first, last = (np.searchsorted(pair.t, times[k]).clip(max=len(pair.t) - 1) for k in (starts, ends[starts]))
    moved, truly_moved = pair.estimate[last] - pair.estimate[first], pair.truth[last] - pair.truth[first]
    turn = pair.headings[1][first] - pair.headings[0][first] - pair.alignment.yaw if pair.headings else 0.0
    level = (moved[:, 0] + 1j * moved[:, 1]) * np.exp(1j * turn) - (truly_moved[:, 0] + 1j * truly_moved[:, 1])
    error = np.hypot(np.abs(level), moved[:, 2] - truly_moved[:, 2]) / (travelled[ends[starts]] - travelled[starts])
    return float(np.sqrt(np.mean(error**2)))


def _heading_from_path(estimate: np.ndarray, truth: np.ndarray) -> float:
    """Without orientations, the first heading is the turn that best matches the first metre."""
    a, b = ((p[:, 0] - p[0, 0]) + 1j * (p[:, 1] - p[0, 1]) for p in (estimate, truth))
    end = np.argmax(np.abs(b) > 1.0) or len(b)
    return float(np.angle(np.vdot(a[: end + 1], b[: end + 1])))


def score_rows(metrics: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The scores that people read, as a table."""
    return [{"Score": label, "Value": metrics[key]} for key, label in LABELS.items() if key in metrics]


def log_scores(trajectory: Trajectory | Poses, truth: Poses | None) -> dict[str, Any]:
    """What can be said of a recording's estimate, with or without a truth."""
    scores: dict[str, Any] = {**score(trajectory, truth), "scored_against": truth.kind} if truth else {}
    scores["estimated_distance_m"] = float(distance_travelled(trajectory.t, trajectory.position)[1][-1])
    return scores | (long_walk_scores(compare(trajectory, truth)) if truth else {})
