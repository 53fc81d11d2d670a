"""The localizer against the usual way, in which each pose sets the transform. The poses are made from the truth."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from estimator import Poses, Source, Trajectory
from estimator.fusion.diagnosis import gist
from estimator.fusion.gating import FOLLOWED
from estimator.fusion.mount import Mount
from estimator.io.tables import Row
from estimator.logs.outside import Outside
from estimator.state.poses import conjugate, multiply, rotate
from scenarios.bench.summary import Table, grouped, values
from sim.lidar import FAULT_TIME, MENDING, SOURCES, fault_window, in_source_frame, lidar_poses, localizer_for

CASES = {
    "clean": ("Clean", 0.012),
    "outliers": ("8% outliers", 0.013),
    "lost": ("After 6 to 8 s without poses", 0.035),
    "runaway": ("After 6 to 8 s of running away at 0.3 m/s", 0.06),
}
"""Each with its target, in metres."""
KINDS = {
    "smooth": "A smooth error: 2 cm that last 1 s",
    "fast": "200 Hz",
    "fast-smooth": "200 Hz, smooth",
    "slow": "1 Hz",
    "bursts": "17 Hz, stamped in bursts",
    "clock": "A clock 113 s behind, and 0.05% slow",
    "planar": "x, y and heading",
    "position": "Positions alone: 5 Hz, 2 cm",
    "gnss": "Positions alone: 1 Hz, 0.5 m that last 5 s",
    "corridor": "An odometry that sticks for 8 s",
    "wxyz": "w first",
    "inverted": "Inverted",
    "scale": "15% short",
}
SOUND = {"clean": "10 Hz, white", "smooth": "10 Hz, smooth", "fast": "200 Hz, white", "fast-smooth": "200 Hz, smooth"}
"""The sources that false alarms are counted on."""
CHUNK = 250
"""States between two looks at the warnings."""
SETTLING = 1.0
"""s that are not scored, for either way: nothing can tell that the very first pose is an outlier."""
THINNING, LONG_THINNING = 0.01, 0.02
"""s between the states that are fused. More would only take longer."""


def usual_way(trajectory: Trajectory, outside: Outside, mount: Mount, t: np.ndarray) -> np.ndarray:
    """The base's positions at `t`, each by the last pose that was known and the legs' motion since its stamp."""
    poses, legs = outside.poses, Poses(trajectory.t, trajectory.position, trajectory.quat_wxyz)
    last, then = np.searchsorted(outside.known, t, "right") - 1, legs.at(poses.t)
    assert poses.quat_wxyz is not None and then.quat_wxyz is not None
    base = multiply(poses.quat_wxyz, conjugate(mount.quat))
    turn, position = multiply(base, conjugate(then.quat_wxyz)), poses.position - rotate(base, mount.position)
    return position[last] + rotate(turn[last], legs.at(t).position - then.position[last])


class _Run:
    """One source on one walk."""

    def __init__(self, trajectory: Trajectory, truth: Poses, name: str, seed: int, mended: bool = True) -> None:
        model, self.localizer = SOURCES[name], localizer_for(name, mended)
        self.outside = lidar_poses(truth, name, seed)
        (poses, known), tracks, self.said, last = self.outside, [], set[str](), -np.inf
        for first in range(0, len(trajectory), CHUNK):  # In parts, to catch a warning that is taken back.
            part = trajectory[first : first + CHUNK]
            rows = slice(*np.searchsorted(known, (last, last := part.t[-1]), "right"))
            tracks.append(self.localizer.run(part, poses.rows(rows), known[rows]))
            said = self.localizer.warnings() if name in SOUND else self.localizer.problems()
            self.said |= set(map(gist, said))
        parts = ((track.poses.t, track.poses.position, track.position_std, track.source) for track in tracks)
        t, position, self.std, self.source = map(np.concatenate, zip(*parts, strict=True))
        self.t = t
        self.true = in_source_frame(truth.at(t), truth, model.mount, model.gives).position
        self.error, self.settled = position - self.true, t > t[0] + SETTLING
        inside = (np.abs(self.error) <= 3 * self.std).all(axis=1)
        self.inside_percent = 100 * float(np.mean(inside[t < truth.t[-1]]))

    @property
    def alarms(self) -> int:
        """Each time that the source stops counting as sound, or jumps, and each warning."""
        calm = np.isin(self.source, [case.value for case in FOLLOWED if case != Source.JUMPED])
        return int(np.count_nonzero(~calm & np.r_[True, calm[:-1]])) + len(self.said)


def _rms(error: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.sum(error**2, axis=1))))


def _thinned(trajectory: Trajectory, period: float) -> Trajectory:
    return trajectory[:: max(round(period / np.median(np.diff(trajectory.t))), 1)]


def _has_room(truth: Poses) -> bool:
    return truth.quat_wxyz is not None and fault_window(truth)[1] < truth.t[-1]


def fusion_rows(trajectory: Trajectory, truth: Poses, seed: int) -> list[dict[str, Any]]:
    """A row for each of `CASES`. None for a walk that is too short for them."""
    truth, rows = truth.between(trajectory.t[0], trajectory.t[-1]), []
    for fault in CASES if _has_room(truth) else ():
        run, end = _Run(_thinned(trajectory, THINNING), truth, fault, seed), fault_window(truth)[1]
        scored = (run.t > end - FAULT_TIME / 4) & (run.t < end) if fault in ("lost", "runaway") else run.settled
        usual = usual_way(trajectory, run.outside, SOURCES[fault].mount, run.t) - run.true
        errors = {"fused_m": _rms(run.error[scored]), "usual_m": _rms(usual[scored])}
        rows.append({"fault": fault, **errors, "inside_percent": run.inside_percent})
    return rows


def kind_rows(trajectory: Trajectory, truth: Poses, seed: int) -> list[dict[str, Any]]:
    """The same for `KINDS`. One that needs a flag is scored with it, and is also run without."""
    truth, thinned, rows = truth.between(trajectory.t[0], trajectory.t[-1]), _thinned(trajectory, THINNING), []
    for kind in KINDS if _has_room(truth) else ():
        run = _Run(thinned, truth, kind, seed)
        error = _rms(run.error[run.settled])
        row: dict[str, Any] = {"kind": kind, "fused_m": error, "inside_percent": run.inside_percent}
        row["std_ratio"] = float(np.median(np.linalg.norm(run.std, axis=1))) / error
        if kind in MENDING:
            wrong = _Run(thinned, truth, kind, seed, mended=False)
            flag = "--poses-" + next(iter(MENDING[kind])).removesuffix("_order")
            good = wrong.source != Source.MISFIT.value
            steps = np.linalg.norm(np.diff(wrong.true, axis=0), axis=1)
            row["named"] = [flag in problem for problem in wrong.localizer.problems()] == [True]
            row["misled_m"] = float(steps[good[1:]].sum())
        rows.append(row | {"alarms": run.alarms})
    return rows


def alarm_rows(walks: Iterable[tuple[Trajectory, Poses]], seed: int) -> list[dict[str, Any]]:
    """A row for each of `SOUND` on each walk."""
    rows = []
    for trajectory, truth in walks:
        for name in SOUND if np.ptp(truth.t) > 2 * SETTLING else ():
            run = _Run(_thinned(trajectory, LONG_THINNING), truth, name, seed)
            scores = {"fused_m": _rms(run.error[run.settled]), "inside_percent": run.inside_percent}
            rows.append({"sound": name, "hours": float(np.ptp(truth.t)) / 3600, "alarms": run.alarms, **scores})
    return rows


def fusion_tables(title: str, rows: Sequence[Row]) -> list[Table]:
    tables = {"fault": fusion_table, "kind": _kind_table, "sound": _alarm_table}
    return [table(title, [row for row in rows if key in row]) for key, table in tables.items()]


def fusion_table(title: str, rows: Sequence[Row]) -> Table:
    lines = [
        {
            "Poses": CASES[fault][0],
            "Baseline: each pose sets the transform (m)": float(values(runs, "usual_m").mean()),
            "Fused (m)": float(values(runs, "fused_m").mean()),
            "Target (m)": CASES[fault][1],
            "Inside 3σ (%)": float(values(runs, "inside_percent").mean()),
            "Walks": len(runs),
        }
        for (fault,), runs in grouped(rows, "fault").items()
    ]
    return Table(f"Outside poses, made from the truth, {title}: mean RMS error", lines)


def _kind_table(title: str, rows: Sequence[Row]) -> Table:
    lines = []
    for (kind,), runs in grouped(rows, "kind").items():
        model = SOURCES[kind]
        line: dict[str, Any] = {
            "Source": KINDS[kind],
            "A pose's own error (m)": model.noise * (2 if model.gives == "planar" else 3) ** 0.5,
            "Fused (m)": float(values(runs, "fused_m").mean()),
            "Inside 3σ (%; target 97)": float(values(runs, "inside_percent").mean()),
            "Median σ ÷ the error": float(values(runs, "std_ratio").mean()),
            "Alarms": sum(run["alarms"] for run in runs),
            "Without its flag: walks with the right warning": "",
            "Walked before it is refused (m)": "",
        }
        if kind in MENDING:
            line["Without its flag: walks with the right warning"] = sum(run["named"] for run in runs)
            line["Walked before it is refused (m)"] = float(values(runs, "misled_m").mean())
        lines.append(line | {"Walks": len(runs)})
    return Table(f"Other kinds of source, {title}: mean RMS error", lines)


def _alarm_table(title: str, rows: Sequence[Row]) -> Table:
    lines = []
    for (name,), runs in grouped(rows, "sound").items():
        hours = values(runs, "hours")
        lines.append(
            {
                "Source": SOUND[name],
                "Hours": float(hours.sum()),
                "False alarms (target 0)": sum(run["alarms"] for run in runs),
                "Fused (m)": float(np.average(values(runs, "fused_m"), weights=hours)),
                "Inside 3σ (%)": float(np.average(values(runs, "inside_percent"), weights=hours)),
            }
        )
    return Table(f"False alarms on a fault-free source, {title}", lines)
