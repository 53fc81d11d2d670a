"""The benchmark on recordings from elsewhere: a folder with a log and a truth in each of its folders."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from estimator import InputError, Log, Poses, load_robot, read_log, read_truth
from estimator.commands.common import warn
from estimator.custom.faults import FAILURES, fault_of
from estimator.fitting.calibration import Walked, calibrate
from estimator.io.tables import Row
from estimator.robot import Description
from estimator.robot.choice import choose_robot
from estimator.scoring import peer
from estimator.scoring.contenders import Contender
from estimator.scoring.labels import LABELS
from estimator.scoring.scores import compare, score_comparison
from scenarios.bench.summary import Table, best_first, grouped, notable_lines, values

TRUTH_NOISE = 0.001
"""m. The first states have no σ to speak of."""
SCORES = {
    **{key: LABELS[key] for key in ("ate_m", "drift_percent", "scale_error_percent")},
    "end_height_percent": "Height error at the end (% of the path)",
    "end_sigmas": "Final error in σ, worst axis",
    "end_sigma_percent": "Final horizontal σ (% of the path)",
    "inside_percent": "Time inside 3σ (%)",
}


@dataclass(frozen=True)
class Recording:
    name: str
    log: Path
    truth: Path
    robot: Path | None = None
    """The robot.* beside the log, if it is not a GO2's."""

    @lru_cache(maxsize=2)  # noqa: B019
    def read(self) -> tuple[Log, Poses]:
        return read_log(self.log, robot=self.robot or "go2"), read_truth(self.truth)

    def robot_for(self, stated: Description | None) -> Description:
        return choose_robot(load_robot(self.robot) if self.robot else stated, [self.read()[0].hardware]).robot


def find_recordings(folder: Path) -> list[Recording]:
    found = []
    for inner in sorted(path for path in [folder, *folder.glob("*")] if path.is_dir()):
        logs, truths = sorted(inner.glob("log.*")), sorted(inner.glob("truth.*"), key=lambda p: (p.suffix != ".tum", p))
        robot = min(inner.glob("robot.*"), default=None)
        found += [Recording(inner.name, log, truth, robot) for log, truth in zip(logs[:1], truths[:1], strict=False)]
    if not found:
        raise InputError(f"{folder} has no folder with a log.* and a truth.* in it")
    return found


def score_recordings(
    recordings: Sequence[Recording], entries: Sequence[tuple[str, Contender]], robot: Description | None, fitted_on: str
) -> list[dict[str, Any]]:
    """With `fitted_on`, each filter also runs with the geometry that it calibrates to on that recording.

    One that cannot be calibrated, as the published models' point feet cannot, is left out of that, with a warning.
    """
    fitted: dict[str, Description] = {}
    for recording in (r for r in recordings if r.name == fitted_on):
        log, truth = recording.read()
        first = recording.robot_for(robot)
        for name, contender in entries:
            if contender.spec:
                warn(f"{name} cannot be calibrated on {fitted_on}: it is not told of the robot")
                continue
            try:
                fitted[name] = calibrate([Walked(log, truth)], first, contender.run).robot
            except (InputError, peer.Diverged) as error:
                warn(f"{name} cannot be calibrated on {fitted_on}: {error}")
    rows = []
    for recording in recordings:
        log, truth = recording.read()
        for name, contender in entries:
            robots = {"": recording.robot_for(robot)}
            robots |= {fitted_on: fitted[name]} if name in fitted and fitted[name].resembles(robots[""]) else {}
            for basis, geometry in robots.items():
                row = {"recording": recording.name, "name": name, "robot": geometry.name, "calibrated_on": basis}
                rows.append(row | _scores(contender, log, truth, geometry))
    return rows


def _scores(contender: Contender, log: Log, truth: Poses, robot: Description) -> dict[str, Any]:
    try:
        trajectory = contender.run(log, robot)
    except FAILURES as error:
        if fault := fault_of(error):
            return {"error": fault.message, "traceback": fault.traceback}
        if not isinstance(error, peer.Diverged):
            raise
        return {"error": str(error)}
    scores = score_comparison(pair := compare(trajectory, truth))
    last_error, path = pair.estimate[-1] - pair.truth[-1], max(scores["distance_m"] or 0.0, 1e-9)
    std = pair.alignment.std(trajectory.position_std[np.searchsorted(trajectory.t, pair.t[-1])])
    bands = 3 * pair.alignment.std(trajectory.position_std[np.searchsorted(trajectory.t, pair.t)]) + TRUTH_NOISE
    inside = 100 * np.mean((np.abs(pair.estimate - pair.truth) <= bands).all(axis=1))
    ends = (100 * last_error[2] / path, np.abs(last_error / std).max(), 100 * np.hypot(*std[:2]) / path, inside)
    more = {key: float(value) for key, value in zip(list(SCORES)[3:], ends, strict=True)}
    return scores | (more if trajectory.has("position_std") else {"end_height_percent": more["end_height_percent"]})


def recording_tables(rows: Sequence[Row]) -> list[Table]:
    tables = []
    for (basis,), members in grouped(rows, "calibrated_on").items():
        title, ranking = f"Recordings, calibrated on {basis}" if basis else "Recordings", best_first(members)
        lines = [
            {"Filter": name, **{label: _median_and_worst(runs, key) for key, label in list(SCORES.items())[:4]}}
            | {"Failures": sum("error" in run for run in runs)}
            for (name,), runs in grouped(ranking, "name").items()
        ]
        tables.append(Table(f"{title}: the median, and the worst in brackets", lines, notable_lines(ranking)))
        each = [
            {"Recording": recording, **{run["name"]: run.get("ate_m") for run in runs}}
            for (recording,), runs in grouped(members, "recording").items()
        ]
        tables.append(Table(f"{title}: ATE (m)", each))
        ours = [
            {"Recording": run["recording"], "Robot": run["robot"], **{label: run[key] for key, label in SCORES.items()}}
            for run in members
            if run["name"] == Contender().label
        ]
        tables.append(Table(f"{title}: the default", ours))
    return tables


def _median_and_worst(runs: Sequence[Row], key: str) -> str | None:
    found = values(runs, key)
    return f"{np.median(found):.3g} [{found[np.abs(found).argmax()]:.3g}]" if len(found) else None
