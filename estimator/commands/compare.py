"""Run every filter and model on one recording, beside any estimators and trajectories of your own."""

import argparse
import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from estimator import InputError, Log, Poses, Trajectory
from estimator.commands import common, trajectories
from estimator.custom.checked import CheckedEstimator
from estimator.custom.spec import parse_all
from estimator.faults import FAILURES, fault_of
from estimator.io.progress import progress_bar
from estimator.io.tables import as_csv, markdown
from estimator.report.outputs import prepare_folder, write_text, write_tum
from estimator.robot import Description
from estimator.scoring import peer
from estimator.scoring.contenders import FROM_FILE, Contender, everyone
from estimator.scoring.scores import LABELS, log_scores
from estimator.settings import DEFAULT_FILTER, DEFAULT_MODEL

SHOWN = (
    "ate_m",
    "mpd_m",
    "drift_percent",
    "relative_error_per_m",
    "scale_error_percent",
    "estimated_distance_m",
    "step_us",
)


def add_flags(parser: argparse.ArgumentParser) -> None:
    common.add_log_flags(parser)
    common.add_truth_flags(parser)
    common.add_config_flag(parser)
    common.add_estimator_flag(parser, many=True)
    parser.add_argument(
        "--trajectory", type=Path, nargs="+", action="extend", metavar="FILE", help="another estimator's poses of LOG"
    )
    trajectories.add_format_flags(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: out/ and the log's name")


def main(args: argparse.Namespace) -> None:
    """If a user's estimator fails, the others' results are saved before the command ends with its error."""
    config, folder = common.load_config(args), args.out or common.default_folder(args.log, "-compare")
    configured = Contender(config.filter, config.model)
    contenders = [replace(c, settings=tuple(config.settings.items())) if c == configured else c for c in everyone()]
    for spec in parse_all(getattr(args, "estimator", None) or ()):
        CheckedEstimator.new(spec)  # One that cannot be made is refused before any work.
        contenders.append(Contender.of(spec))
    paths, given = _file_names(contenders), _given_trajectories(args)
    prepare_folder(folder, ["compare.md", "compare.csv", "report.html", *paths.values()], common.input_files(args))
    ((log, truth),), choice = common.load_recordings(args, config, [args.log], [args.truth])
    results, failures = _Results(log, truth, choice.robot), []
    for contender, poses in given.items():
        if truth:
            results.notes += trajectories.coverage(contender.label, poses, _during(truth, log))[1]
    with progress_bar("comparing", len(contenders), "filters") as bar:
        for contender in contenders:
            try:
                trajectory = contender.run(log, choice.robot)
            except FAILURES as error:
                if fault := fault_of(error):
                    failures.append(error)
                    results.notes.append(f"{fault.message}; it is left out of the scores")
                    if fault.so_far:
                        write_tum(folder / paths[contender], fault.so_far)
                elif isinstance(error, peer.Diverged):
                    results.notes.append(f"GTSAM failed on this log: {error}")
                else:
                    raise
                continue
            if (contender.filter, contender.model) == (DEFAULT_FILTER, DEFAULT_MODEL):
                results.disputes = common.check_truth(args, trajectory, truth)
            write_tum(folder / paths[contender], trajectory)
            results.add(contender, trajectory)
            bar.update()
    for contender, poses in given.items():
        results.add(contender, _during(poses, log) if truth else poses)
    results.save(folder)
    if failures:
        sys.exit(max(map(common.report_fault, failures)))


class _Results:
    def __init__(self, log: Log, truth: Poses | None, robot: Description) -> None:
        self.log, self.truth, self.robot = log, truth, robot
        self.rows: list[dict[str, Any]] = []
        self.tracks: dict[Contender, Any] = {}
        self.notes, self.disputes = peer.absence_notes(), list[str]()

    def add(self, contender: Contender, estimate: Trajectory | Poses) -> None:
        from estimator.report.overlay import Track

        self.tracks[contender] = Track.of(estimate, self.truth, self.log.t[0] if self.truth else None)
        scores = log_scores(estimate, self.truth)
        if isinstance(estimate, Trajectory):
            scores["step_us"] = estimate.step_us
        self.rows.append({"filter": contender.filter, "model": contender.model, **scores, "robot": self.robot.name})

    def save(self, folder: Path) -> None:
        from estimator.report.overlay import overlay
        from estimator.report.page import Page

        common.warn(*self.notes)
        truth, rows = self.truth, self.rows
        table = [
            {"Filter": c.label, **{LABELS[k]: row[k] for k in SHOWN if k in row}}
            for c, row in zip(self.tracks, rows, strict=True)
        ]
        basis = "There is no truth to score against."
        if truth:
            basis = f"Scored against the {truth.kind}, over {rows[0]['distance_m']:.1f} m."
        basis += f" The robot is {self.robot.name}."
        write_text(folder / "compare.md", f"{basis}\n\n{markdown(table)}\n")
        write_text(folder / "compare.csv", as_csv(rows, last=("scale_error_percent", "robot")))
        page = Page(self.log.source, "Every filter and model on one recording")
        page.heading("Scores", basis)
        page.table(table)
        page.warnings([*self.log.warnings, *self.disputes, *self.notes])
        page.figure("Paths", "", overlay(self.tracks, truth.kind if truth else ""))
        page.write(folder / "report.html")
        print(f"{basis}\n{markdown(table)}\nSaved to {folder}; open {folder / 'report.html'}")


def _during(poses: Poses, log: Log) -> Poses:
    """All are scored on the same stretch of time."""
    part = poses.between(log.t[0], log.t[-1])
    return part if len(part.t) > 1 else poses


def _file_names(contenders: list[Contender]) -> dict[Contender, str]:
    names: dict[Contender, str] = {}
    for contender in contenders:
        stem = re.sub(r"[^\w.]+", "_", contender.label).strip("._") if contender.spec else ""
        name = f"{stem or contender.filter + '-' + contender.model}.tum"
        while name.lower() in map(str.lower, names.values()):
            name = f"{name.removesuffix('.tum')}_.tum"
        names[contender] = name
    return names


def _given_trajectories(args: argparse.Namespace) -> dict[Contender, Poses]:
    """Each goes by its file's name, or where two share one, by its path."""
    paths = list(dict.fromkeys(getattr(args, "trajectory", None) or ()))
    if not paths and (flags := trajectories.format_flags(args)):
        raise InputError(f"--trajectory-{min(flags)} needs --trajectory")
    stems = [path.stem for path in paths]
    return {
        Contender(path.stem if stems.count(path.stem) == 1 else str(path), FROM_FILE): trajectories.read(args, path)
        for path in paths
    }
