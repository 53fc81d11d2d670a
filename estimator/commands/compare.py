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
from estimator.custom.faults import FAILURES, fault_of
from estimator.custom.spec import parse_all
from estimator.io.progress import progress_bar
from estimator.io.tables import as_csv, markdown
from estimator.report.comparison import APART, COVERED, SAME_PART, Standings, write_comparison
from estimator.report.folder import saving
from estimator.report.outputs import write_text, write_tum
from estimator.report.overlay import Track
from estimator.robot import Description
from estimator.scoring import peer
from estimator.scoring.contenders import FROM_FILE, Contender, everyone
from estimator.scoring.labels import LABELS
from estimator.scoring.ranking import ranked
from estimator.scoring.scores import is_covered, log_scores, longest_truth_step, score, scored_samples
from estimator.scoring.truth_check import File, disagreements, holes_in

POINTS = 8000
"""Of each line in the report."""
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
        "--trajectory",
        type=Path,
        nargs="+",
        action="extend",
        metavar="FILE",
        help="poses that another estimator made from LOG, to score beside ours: TUM, CSV or a bag",
    )
    trajectories.add_format_flags(parser)
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="the folder for the results (default: out/ and the log's name, with -compare)",
    )


def main(args: argparse.Namespace) -> None:
    """If a user's estimator fails, the others' results are saved before the command ends with its error."""
    config = common.load_config(args)
    configured = Contender(config.filter, config.model)
    contenders = [replace(c, settings=tuple(config.settings.items())) if c == configured else c for c in everyone()]
    for spec in parse_all(getattr(args, "estimator", None) or ()):
        CheckedEstimator.new(spec)  # One that cannot be made is refused before any work.
        contenders.append(Contender.of(spec))
    paths, given = _file_names(contenders), _given_trajectories(args)
    names = ["compare.md", "compare.csv", "report.html", *paths.values()]
    folder = common.claimed_folder(args, common.default_folder(args.log, "-compare"), "compare", names)
    ((log, truth),), choice = common.load_recordings(args, config, [args.log], [args.truth])
    results = _Results(log, truth, choice.robot)
    if truth or given:
        _check(args, results, given)
    with saving(folder, "compare") as new:
        failures = results.run({contender: new / name for contender, name in paths.items()})
        for contender, poses in given.items():
            results.add(contender, _during(poses, log) if truth else poses)
        text = results.save(new, configured)
    print(f"{text}\nSaved to {folder}; open {folder / 'report.html'}")
    if failures:
        sys.exit(max(map(common.report_fault, failures)))


class _Results:
    def __init__(self, log: Log, truth: Poses | None, robot: Description) -> None:
        self.log, self.truth, self.robot = log, truth, robot
        self.rows: list[dict[str, Any]] = []
        self.tracks: dict[Contender, Track] = {}
        self.notes, self.said = peer.absence_notes(), list(robot.notes)
        """Warnings that are yet to be printed, and those that have been."""
        self.made: dict[Contender, Trajectory] = {}
        """Before their turn."""
        self.apart: dict[Contender, dict[str, Any]] = {}
        """What more is shown of the trajectories that cover only part of the walk."""

    def run(self, paths: dict[Contender, Path]) -> list[BaseException]:
        """Each contender, whose poses go to its path. Returns the failures of a user's."""
        failures: list[BaseException] = []
        with progress_bar("comparing", len(paths), "filters") as bar:
            for contender, path in paths.items():
                try:
                    trajectory = self.made.pop(contender, None) or contender.run(self.log, self.robot)
                except FAILURES as error:
                    if fault := fault_of(error):
                        failures.append(error)
                        self.notes.append(f"{fault.message}; it is left out of the scores")
                        if fault.so_far:
                            write_tum(path, fault.so_far)
                    elif isinstance(error, peer.Diverged):
                        self.notes.append(f"GTSAM failed on this log: {error}")
                    else:
                        raise
                    continue
                write_tum(path, trajectory)
                self.add(contender, trajectory)
                bar.update()
        return failures

    def add(self, contender: Contender, estimate: Trajectory | Poses) -> None:
        self.tracks[contender] = Track.of(estimate, self.truth, self.log.t[0] if self.truth else None, POINTS)
        scores = log_scores(estimate, self.truth)
        if isinstance(estimate, Trajectory):
            scores["step_us"] = estimate.step_us
        self.rows.append({"filter": contender.filter, "model": contender.model, **scores, "robot": self.robot.name})

    def set_apart_if_partial(self, contender: Contender, poses: Poses, default: Trajectory) -> None:
        t, whole = poses.t, self.log.t
        if truth := self.truth:
            t, whole = (times[scored_samples(times, truth)] for times in (t, whole))
        if not trajectories.is_partial(t, whole):
            return
        self.apart[contender] = {COVERED: 100 * trajectories.covered_time(t) / trajectories.covered_time(whole)}
        if truth:
            ours = Poses(default.t, default.position, default.quat_wxyz)
            self.apart[contender][SAME_PART] = score(ours.at(t), truth)["ate_m"]

    def save(self, folder: Path, chosen: Contender) -> str:
        """compare.csv keeps the order in which they ran. The tables, of which it returns one, have the best first."""
        common.warn(*self.notes)
        truth, rows = self.truth, dict(zip(self.tracks, self.rows, strict=True))
        order = ranked({contender: row.get("ate_m") for contender, row in rows.items()})
        if not truth:  # There is no best. The chosen filter leads, and then those of its model.
            order.sort(key=lambda c: (c.label != chosen.label, c.model != chosen.model))
        table = {c: {"Filter": c.shown_as, **{LABELS[k]: rows[c][k] for k in SHOWN if k in rows[c]}} for c in order}
        apart = {c: _with_coverage(table.pop(c), more) for c, more in self.apart.items()}
        basis = "There is no truth to score against."
        if truth:
            basis = f"Scored against the {truth.kind}, over {self.rows[0]['distance_m']:.1f} m."
        basis += f" The robot is {self.robot.name}."
        text, warnings = markdown(list(table.values())), [*self.log.warnings, *self.said, *self.notes]
        if apart:
            text += f"\n\n{APART}\n\n{markdown(list(apart.values()))}"
        write_text(folder / "compare.md", f"{basis}\n\n{text}\n")
        more = ["ranked"] if apart else []
        lines = [row | dict.fromkeys(more, contender not in apart) for contender, row in rows.items()]
        write_text(folder / "compare.csv", as_csv(lines, last=("scale_error_percent", "robot", *more)))
        standings = Standings(table, apart, chosen, truth.kind if truth else "", basis)
        write_comparison(folder / "report.html", self.log, standings, self.tracks, warnings)
        return f"{basis}\n{text}"


def _with_coverage(row: dict[str, Any], more: dict[str, Any]) -> dict[str, Any]:
    """The share comes first, and the default's error stands beside the trajectory's."""
    first = {"Trajectory": row.pop("Filter"), COVERED: more[COVERED]}
    return first | ({LABELS["ate_m"]: row[LABELS["ate_m"]]} if SAME_PART in more else {}) | more | row


def _check(args: argparse.Namespace, results: _Results, given: dict[Contender, Poses]) -> None:
    """Our estimate is a third witness. It vouches for the truth, or else takes its place."""
    log, truth = results.log, results.truth
    estimate = results.made[Contender()] = Contender().run(log, results.robot)
    doubts = common.check_truth(args, estimate, truth, log)
    results.said += [*(truth.warnings if truth else ()), *doubts]
    results.notes += holes_in(truth, log.t) if truth else []
    sound = File(Poses(estimate.t, estimate.position, estimate.quat_wxyz), "the log")
    if truth and not doubts:
        sound = File(truth, f"the {truth.kind}")
    for contender, poses in given.items():
        results.said += poses.warnings
        if truth:
            results.notes += trajectories.coverage(contender.label, poses, _during(truth, log))[1]
        results.set_apart_if_partial(contender, _during(poses, log) if truth else poses, estimate)
        has_witness = sound.poses is truth or common.can_vouch(log)
        if has_witness and is_covered(poses.t, sound.poses, longest_truth_step(sound.poses)).sum() > 1:
            results.notes += disagreements(trajectories.as_file(args, contender.label, poses), sound)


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
