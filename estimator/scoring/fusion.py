"""A recording's fused poses beside its truth, or without one beside its leg odometry."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from estimator.errors import InputError
from estimator.fusion.gating import FOLLOWED, Source
from estimator.fusion.localizer import FusedTrack, Localizer
from estimator.fusion.recorded import recorded_shift, usable
from estimator.io.concerns import Bearing, Concern
from estimator.logs.outside import KnownByStamps, Outside
from estimator.scoring.scores import compare, is_covered, longest_truth_step
from estimator.state import Trajectory
from estimator.state.fields import odom_pose
from estimator.state.poses import Poses, is_sparse, rotate

ARM = 0.3
"""m. In lining two tracks up, an error of attitude counts as it would this far from the base."""
START = 2.0
"""s of the leg odometry that the fused track is lined up with, where there is no truth."""
LONG = 0.5
"""s. A source that diverges or is lost for less in all is not worth a warning."""
CURES = {
    Source.DIVERGED: "See what misled the source of the outside poses at {:.1f} s, such as bare walls.",
    Source.LOST: "See why no outside poses came at {:.1f} s.",
}


@dataclass(frozen=True)
class Fusion:
    track: FusedTrack
    """In the source's frame."""
    fused: Poses
    source: Poses
    """These two are the base's positions in the frame of the truth, or else of the leg odometry."""
    metrics: dict[str, Any]
    warnings: list[str]
    outside: Outside | None = None
    """As they were given."""


def fuse(
    trajectory: Trajectory, outside: Outside, localizer: Localizer, truth: Poses | None = None, progress: bool = False
) -> Fusion:
    legs, (poses, known) = Poses(trajectory.t, *odom_pose(trajectory.records)), outside
    if not len((whole := usable(poses)).t):
        raise InputError("no outside pose has a time and a position")
    apart = np.max(known, initial=-np.inf) < legs.t[0] or np.min(known, initial=np.inf) > legs.t[-1]
    if (apart or isinstance(outside, KnownByStamps)) and not localizer.clock.stated:
        shift = recorded_shift(legs, whole, localizer.conventions)
        if shift is None and apart:
            raise InputError(
                f"the poses do not overlap the log, and their motion does not show where they belong: "
                f"{_spans(poses, legs)}; give the difference of the clocks as --poses-shift"
            )
        if shift:
            localizer.clock.set(shift)
            known = known + shift if isinstance(outside, KnownByStamps) else poses.t + shift
    track, mount = localizer.run(trajectory, poses, known, progress), localizer.mount
    if len(track.source) < 2:
        cause = next(iter(localizer.problems()), "check --poses-shift, or leave it out")
        raise InputError(f"no outside pose could be used: {_spans(poses, legs)}; {cause}")
    t = track.poses.t
    covered = (t >= truth.t[0]) & (t <= truth.t[-1]) if truth else t < t[0] + START
    truth, covered = (truth, covered) if covered.any() else (None, t < t[0] + START)
    followed = covered & np.isin(track.source, [source.value for source in FOLLOWED])
    rows, reference = np.flatnonzero(followed if followed.any() else covered), truth or legs
    if truth and truth.quat_wxyz is None:
        reference = Poses(t, truth.at(t).position, compare(trajectory, truth).alignment.quat(legs.at(t).quat_wxyz))  # type: ignore[arg-type]
    rows = rows[:: len(rows) // 5000 + 1]
    place = _lined_up(track.poses.at(t[rows]), reference.at(t[rows]))
    stamps = whole.t + localizer.time_shift
    near: Any = track.poses.at(stamps)
    sensor = localizer.in_map(whole)
    if not localizer.measured.height:
        sensor[:, 2] = (near.position + rotate(near.quat_wxyz, mount.position))[:, 2]
    fused = Poses(t, place(track.poses.position))
    metrics: dict[str, Any] = {"poses_received": localizer.received, "poses_shares": track.shares()}
    source = Poses(stamps, place(sensor - rotate(near.quat_wxyz, mount.position)))
    if truth:
        alone = Poses(t, _lined_up(legs.at(t[rows]), reference.at(t[rows]))(legs.at(t).position))
        tracks = {"fused_rmse_m": fused, "legs_rmse_m": alone, "source_rmse_m": source.between(t[0], t[-1])}
        metrics |= {name: _rms_error(poses, truth) for name, poses in tracks.items()}
    said: list[str] = [Concern(text, "poses", Bearing.FUSION) for text in localizer.problems()]
    said += [*(Concern(text, "poses") for text in localizer.notes()), *_episodes(track, trajectory.t[0], localizer)]
    return Fusion(track, fused, source, metrics, said, outside)


def _rms_error(poses: Poses, truth: Poses) -> float | None:
    poses = poses.rows(is_covered(poses.t, truth, longest_truth_step(truth)))
    if is_sparse(truth.t) and len(poses.t):
        poses = Poses(poses.t, poses.position).at(truth.between(poses.t[0], poses.t[-1]).t)
    errors = poses.position - truth.at(poses.t).position
    return float(np.sqrt(np.mean(np.sum(errors**2, axis=1)))) if len(errors) else None


def _spans(poses: Poses, legs: Poses) -> str:
    theirs, ours = (f"{np.nanmin(t):.2f} to {np.nanmax(t):.2f} s" for t in (poses.t, legs.t))
    return f"they span {theirs}, and the log {ours}"


def _lined_up(ours: Poses, theirs: Poses) -> Any:
    """The rigid motion that best lays one on the other, as a function of positions. A source's frame is not level."""
    from scipy.spatial.transform import Rotation

    def spokes(poses: Any) -> np.ndarray:
        axes = (rotate(poses.quat_wxyz, ARM * axis) for axis in np.eye(3))
        return np.concatenate([poses.position - poses.position.mean(axis=0), *axes])

    turn = Rotation.align_vectors(spokes(theirs), spokes(ours))[0].as_matrix()
    return lambda position: (position - ours.position.mean(axis=0)) @ turn.T + theirs.position.mean(axis=0)


def _episodes(track: FusedTrack, start: float, localizer: Localizer) -> list[str]:
    causes = {
        Source.DIVERGED: "the outside poses stuck or ran away from the legs, and were not used,",
        Source.LOST: "no outside poses came, and the legs went on alone,",
        Source.JUMPED: "the outside poses jumped, as at a loop closure or a restart, and were followed,",
        Source.MISFIT: "the outside poses did not fit the robot's motion, so fused.tum has no rows",
    }
    if localizer.odometry:
        causes[Source.JUMPED] = "the outside odometry jumped or slipped, and the legs' own motion was kept,"
    if localizer.is_misread:  # The rest came of the same cause.
        causes = {source: causes[source] for source in (Source.LOST, Source.MISFIT)}
    t, notes = track.poses.t - start, list[str]()
    for source, cause in causes.items():
        rows = np.flatnonzero(track.source == source.value)
        if (total := np.diff(t, prepend=t[0])[rows].sum()) >= LONG:
            text = f"{cause} for {total:.1f} s in all, first at {t[rows[0]]:.1f} s"
            last = rows[np.argmax(np.diff(rows, append=len(t) + 1) > 1)]
            cure = CURES.get(source, "").format(t[rows[0]])
            bearing = Bearing.WEAKENS if cure else Bearing.NONE
            notes.append(Concern(text, "poses", bearing, cure, (t[rows[0]], t[last])))
    return notes
