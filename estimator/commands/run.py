"""Estimate a recording's trajectory."""

import argparse
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np

from estimator import Estimator, InputError, Log, Poses, Status, Trajectory
from estimator.commands import common
from estimator.io.tables import markdown
from estimator.report.outputs import RUN_FILES, prepare_folder, run_metrics, write_run
from estimator.robot import GO2, Description
from estimator.robot.choice import Choice
from estimator.scoring.contenders import Contender
from estimator.scoring.scores import log_scores, score_rows
from estimator.scoring.truth_check import TruthFlags, truth_warnings

LONG_RUN = 100_000
"""Samples."""
BRIEF = 0.1
"""s. Less doubt than this is not worth a warning."""


def add_flags(parser: argparse.ArgumentParser) -> None:
    common.add_log_flags(parser)
    common.add_truth_flags(parser)
    common.add_filter_flags(parser)
    parser.add_argument("--video", action="store_true", help="also replay the log as video.mp4")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: out/ and the log's name")


def main(args: argparse.Namespace) -> None:
    config, folder = common.load_config(args), args.out or common.default_folder(args.log)
    prepare_folder(folder, [*RUN_FILES, *["video.mp4"] * args.video], common.input_files(args))
    check = check_filmable if args.video else lambda robot: None
    ((log, truth),), choice = common.load_recordings(args, config, [args.log], [args.truth], check)
    estimator = common.make_estimator(config, args.solver, choice.robot)
    trajectory = estimate_and_save(folder, log, estimator, choice, truth, common.truth_flags(args))
    if args.video:
        label = Contender(config.filter, config.model).label
        sys.exit(_film(folder / "video.mp4", log, trajectory, label, truth))


def estimate_and_save(
    folder: Path,
    log: Log,
    estimator: Estimator,
    choice: Choice,
    truth: Poses | None = None,
    flags: TruthFlags | None = None,
) -> Trajectory:
    """Write a run's files, and print its scores."""
    trajectory = estimator.run(log, progress=True)
    common.warn(*(doubts := state_warnings(trajectory) + (truth_warnings(trajectory, truth, flags) if truth else [])))
    metrics = run_metrics(estimator, trajectory, log_scores(trajectory, truth), [*log.warnings, *doubts])
    metrics["robot_reason"] = choice.reason
    write_run(folder, trajectory, metrics, progress=len(log) > LONG_RUN)
    from estimator.report.run import write_report

    write_report(folder / "report.html", log, trajectory, metrics, truth, robot=choice.robot)
    if truth and truth.kind != "truth":
        print("Scored against the vendor's odometry, which is a reference and not truth.")
    print(f"{markdown(score_rows(metrics))}\nSaved to {folder}; open {folder / 'report.html'}", flush=True)
    return trajectory


def check_filmable(robot: Description) -> None:
    if not robot.resembles(GO2):
        raise InputError(f"--video can only draw a GO2, and {robot.name} is another robot; run without --video")


def _film(path: Path, log: Log, trajectory: Trajectory, label: str, truth: Poses | None) -> int:
    """Hand the results down a pipe to a process of its own, since this package never imports the simulator."""
    command = [sys.executable, "-c", "from sim.replay import film_from_pipe; film_from_pipe()"]
    return subprocess.run(command, input=pickle.dumps((path, log, trajectory, label, truth))).returncode


def state_warnings(trajectory: Trajectory) -> list[str]:
    """What the filter itself noticed."""
    causes = {
        Status.NO_SUPPORT: "no foot is known to be on the ground, as when the robot is picked up,",
        Status.LOCKED_OUT: "every leg disagrees with the estimate, as in a snag, a slide or a lift,",
        Status.SLIDING: "the feet slide against each other in step after step, as on ice,",
        Status.UNCERTAIN: "the velocity or the tilt is unsure, as in a slow log or with no foot down,",
        Status.NO_GRAVITY: "the accelerometer does not feel the robot's weight",
    }
    t, notes = trajectory.t - trajectory.t[0], []
    for flag, cause in causes.items():
        rows = np.flatnonzero((trajectory.status & flag > 0) & (trajectory.status & Status.STARTING == 0))
        if (total := np.diff(t, prepend=0)[rows].sum()) >= BRIEF:
            notes.append(
                f"{cause} for {total:.1f} s in all, first at {t[rows[0]]:.1f} s; those states are marked untrusted"
            )
    return notes
