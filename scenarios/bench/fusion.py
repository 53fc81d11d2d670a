"""The localizer against the usual way, in which each pose sets the transform. The poses are made from the truth."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from estimator import Localizer, Poses, Trajectory
from estimator.fusion.mount import Mount
from estimator.io.tables import Row
from estimator.logs.outside import Outside
from estimator.poses import conjugate, multiply, rotate
from scenarios.bench.summary import Table, grouped, values
from sim.lidar import FAULT_TIME, FAULTS, MOUNT, fault_window, in_source_frame, lidar_poses

CASES = {
    "clean": ("Clean", 0.012),
    "outliers": ("8% of the poses wild", 0.013),
    "lost": ("After 6 to 8 s without poses", 0.035),
    "runaway": ("After 6 to 8 s of running away at 0.3 m/s", 0.06),
}
"""Each with its target, in metres."""
SETTLING = 1.0
"""s that are not scored, for either way: nothing can tell that the very first pose is wild."""
THINNING = 0.01
"""s between the states that are fused. More would only take longer."""


def usual_way(trajectory: Trajectory, outside: Outside, mount: Mount, t: np.ndarray) -> np.ndarray:
    """The base's positions at `t`, each by the last pose that was known and the legs' motion since its stamp."""
    poses, legs = outside.poses, Poses(trajectory.t, trajectory.position, trajectory.quat_wxyz)
    last, then = np.searchsorted(outside.known, t, "right") - 1, legs.at(poses.t)
    assert poses.quat_wxyz is not None and then.quat_wxyz is not None
    base = multiply(poses.quat_wxyz, conjugate(mount.quat))
    turn, position = multiply(base, conjugate(then.quat_wxyz)), poses.position - rotate(base, mount.position)
    return position[last] + rotate(turn[last], legs.at(t).position - then.position[last])


def fusion_rows(trajectory: Trajectory, truth: Poses, seed: int) -> list[dict[str, Any]]:
    """A row for each fault. None for a walk that is too short for them."""
    truth, mount, rows = truth.between(trajectory.t[0], trajectory.t[-1]), Mount.from_flag(MOUNT), []
    end, thinned = fault_window(truth)[1], trajectory[:: max(round(THINNING / np.median(np.diff(trajectory.t))), 1)]
    for fault in FAULTS if end < truth.t[-1] and truth.quat_wxyz is not None else ():
        outside = lidar_poses(truth, fault, seed)
        track = Localizer(*mount).run(thinned, *outside)
        t, true = track.poses.t, in_source_frame(truth.at(track.poses.t), truth, mount).position
        scored = (t > end - FAULT_TIME / 4) & (t < end) if fault in ("lost", "runaway") else t > t[0] + SETTLING
        ours, usual = (p - true for p in (track.poses.position, usual_way(trajectory, outside, mount, t)))
        fused, theirs = (float(np.sqrt(np.mean(np.sum(error[scored] ** 2, axis=1)))) for error in (ours, usual))
        inside = 100 * float(np.mean((np.abs(ours) <= 3 * track.position_std).all(axis=1)[t < truth.t[-1]]))
        rows.append({"fault": fault, "fused_m": fused, "usual_m": theirs, "inside_percent": inside})
    return rows


def fusion_table(title: str, rows: Sequence[Row]) -> Table:
    lines = [
        {
            "Poses": CASES[fault][0],
            "Each pose sets the transform (m)": float(values(runs, "usual_m").mean()),
            "Fused (m)": float(values(runs, "fused_m").mean()),
            "Target (m)": CASES[fault][1],
            "Inside 3σ (%)": float(values(runs, "inside_percent").mean()),
            "Walks": len(runs),
        }
        for (fault,), runs in grouped(rows, "fault").items()
    ]
    return Table(f"Outside poses, made from the truth, {title}: mean RMS error", lines)
