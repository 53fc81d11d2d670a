"""A recording's fused poses beside its truth, or without one beside its leg odometry."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from estimator.errors import InputError
from estimator.fusion.gating import FOLLOWED, Source
from estimator.fusion.localizer import FusedTrack, Localizer
from estimator.logs.outside import Outside
from estimator.poses import Poses, conjugate, multiply, rotate
from estimator.scoring.scores import compare
from estimator.state import Trajectory

ARM = 0.3
"""m. In lining two tracks up, an error of attitude counts as it would this far from the base."""
START = 2.0
"""s of the leg odometry that the fused track is lined up with, where there is no truth."""
LONG = 0.5
"""s. A source that diverges or is lost for less in all is not worth a warning."""


@dataclass(frozen=True)
class Fusion:
    track: FusedTrack
    """In the source's frame."""
    fused: Poses
    source: Poses
    """These two are the base's positions in the frame of the truth, or else of the leg odometry."""
    metrics: dict[str, Any]
    warnings: list[str]


def fuse(
    trajectory: Trajectory, outside: Outside, localizer: Localizer, truth: Poses | None = None, progress: bool = False
) -> Fusion:
    track, poses, mount = localizer.run(trajectory, *outside, progress), outside.poses, localizer.mount
    if len(track.source) < 2:
        spans = [f"{np.nanmin(t):.2f} to {np.nanmax(t):.2f} s" for t in (poses.t, trajectory.t)]
        cause = next(iter(localizer.warnings()), "if they are on another clock, give the difference as --poses-shift")
        raise InputError(f"no outside pose could be used: they span {spans[0]}, and the log {spans[1]}; {cause}")
    t, legs = track.poses.t, Poses(trajectory.t, trajectory.position, trajectory.quat_wxyz)
    covered = (t >= truth.t[0]) & (t <= truth.t[-1]) if truth else t < t[0] + START
    truth, covered = (truth, covered) if covered.any() else (None, t < t[0] + START)
    followed = covered & np.isin(track.source, [source.value for source in FOLLOWED])
    rows, reference = np.flatnonzero(followed if followed.any() else covered), truth or legs
    if truth and truth.quat_wxyz is None:
        reference = Poses(t, truth.at(t).position, compare(trajectory, truth).alignment.quat(legs.at(t).quat_wxyz))  # type: ignore[arg-type]
    rows = rows[:: len(rows) // 5000 + 1]
    place = _lined_up(track.poses.at(t[rows]), reference.at(t[rows]))
    stamps = poses.t + localizer.time_shift
    attitude: Any = (
        track.poses.at(stamps).quat_wxyz
        if poses.quat_wxyz is None
        else multiply(poses.quat_wxyz, conjugate(mount.quat))
    )
    fused = Poses(t, place(track.poses.position))
    metrics: dict[str, Any] = {"poses_received": localizer.received, "poses_shares": track.shares()}
    if truth:
        misses = (fused.position - truth.at(t).position)[covered]
        metrics["fused_rmse_m"] = float(np.sqrt(np.mean(np.sum(misses**2, axis=1))))
    source = Poses(stamps, place(poses.position - rotate(attitude, mount.position)))
    return Fusion(track, fused, source, metrics, localizer.warnings() + _episodes(track, trajectory.t[0]))


def _lined_up(ours: Poses, theirs: Poses) -> Any:
    """The rigid motion that best lays one on the other, as a function of positions. A source's frame is not level."""
    from scipy.spatial.transform import Rotation

    def spokes(poses: Any) -> np.ndarray:
        axes = (rotate(poses.quat_wxyz, ARM * axis) for axis in np.eye(3))
        return np.concatenate([poses.position - poses.position.mean(axis=0), *axes])

    turn = Rotation.align_vectors(spokes(theirs), spokes(ours))[0].as_matrix()
    return lambda position: (position - ours.position.mean(axis=0)) @ turn.T + theirs.position.mean(axis=0)


def _episodes(track: FusedTrack, start: float) -> list[str]:
    causes = {
        Source.DIVERGED: "the outside poses ran away from the legs, and were not used,",
        Source.LOST: "no outside poses came, and the legs went on alone,",
        Source.JUMPED: "the outside poses jumped, as at a loop closure or a restart, and were followed,",
    }
    t, notes = track.poses.t - start, []
    for source, cause in causes.items():
        rows = np.flatnonzero(track.source == source.value)
        if (total := np.diff(t, prepend=t[0])[rows].sum()) >= LONG:
            notes.append(f"{cause} for {total:.1f} s in all, first at {t[rows[0]]:.1f} s")
    return notes
