"""Score a trajectory that any estimator made, against a truth."""

import argparse
from pathlib import Path

from estimator import InputError, __version__
from estimator.commands import common, trajectories
from estimator.io.tables import markdown
from estimator.logs.formats.bags.bag_truth import has_own_truth
from estimator.report.folder import saving
from estimator.report.outputs import FORMAT, write_json
from estimator.report.run import write_score_report
from estimator.scoring.contenders import FROM_FILE
from estimator.scoring.scores import log_scores, score_rows
from estimator.scoring.truth_check import disagreements, holes_in


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trajectory", type=Path, metavar="TRAJECTORY", help="the base's poses: TUM, CSV or a bag")
    common.add_truth_flags(parser)
    trajectories.add_format_flags(parser)
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="the folder for the results (default: out/ and the trajectory's name, with -score)",
    )


def main(args: argparse.Namespace) -> None:
    path = args.trajectory
    is_given = args.truth or args.truth_topic
    if not is_given and not has_own_truth(path):
        raise InputError("score needs --truth FILE, or --truth-topic where TRAJECTORY is a bag that holds both")
    truth, poses = common.load_truth(args, path, args.truth if is_given else path), trajectories.read(args, path)
    assert truth
    covered, notes = trajectories.coverage(path.name, poses, truth)
    notes += disagreements(trajectories.as_file(args, path.name, poses), common.truth_file(args, truth))
    common.warn(*(notes := notes + holes_in(truth, poses.t)))
    folder = common.claimed_folder(
        args, common.default_folder(path, "-score"), "score", ["metrics.json", "report.html"]
    )
    metrics = {
        "format": FORMAT,
        "version": __version__,
        "filter": path.stem,
        "model": FROM_FILE,
        "duration_s": float(poses.t[-1] - poses.t[0]),
        **log_scores(poses, truth),
        "truth_covered_fraction": covered,
        "warnings": [*truth.warnings, *poses.warnings, *notes],
    }
    with saving(folder, "score") as new:
        write_json(new / "metrics.json", metrics)
        verdict = write_score_report(new / "report.html", path.name, poses, metrics, truth)
    print(f"{markdown(score_rows(metrics))}\n{verdict}\nSaved to {folder}; open {folder / 'report.html'}")
