"""Fit a robot's geometry to walks of known length, and write the file that --robot reads."""

import argparse
from dataclasses import replace
from pathlib import Path

from estimator import InputError
from estimator.commands import common
from estimator.fitting.calibration import Walked, calibrate
from estimator.report.outputs import prepare_folder, write_text
from estimator.robot.toml_file import to_toml


def add_flags(parser: argparse.ArgumentParser) -> None:
    common.add_log_flags(parser, many=True)
    common.add_truth_flags(parser, many=True)
    parser.add_argument(
        "--distance",
        type=common.number(float, 0.01),
        nargs="+",
        action="extend",
        metavar="METRES",
        help="in a straight line from each LOG's start to its end, in place of a truth",
    )
    common.add_filter_flags(parser, solver=False)
    parser.add_argument("--out", type=Path, required=True, metavar="ROBOT.toml")


def main(args: argparse.Namespace) -> None:
    count, has_truth = len(args.log), bool(args.truth or args.truth_topic)
    if has_truth == bool(args.distance) or len(args.distance or args.truth or args.log) != count:
        raise InputError(f"calibrate needs either one --truth or one --distance for each of the {count} logs")
    target = args.out if args.out.suffix.lower() == ".toml" else args.out / "robot.toml"
    config = common.load_config(args)
    prepare_folder(target.parent, [target.name], common.input_files(args))
    recordings, choice = common.load_recordings(args, config, args.log, args.truth or [None] * count)
    for log, truth in (pair for pair in recordings if pair[1]):
        if common.check_truth(args, common.make_estimator(config, robot=choice.robot).run(log), truth):
            raise InputError(f"the truth of {log.source} disagrees with the log, as the warning says; mend that first")
    references = args.distance or [truth for _, truth in recordings]
    walks = [Walked(log, reference) for (log, _), reference in zip(recordings, references, strict=True)]
    result = calibrate(walks, choice.robot, lambda log, robot: common.make_estimator(config, robot=robot).run(log))
    write_text(target, to_toml(replace(result.robot, name=target.stem, notes=())))
    before, after, std = (100 * value for value in (result.scale_before, result.scale_after, result.scale_std))
    print(
        f"Scale error: {before:+.2f}% with {choice.robot.name}, {after:+.2f}% now\n"
        f"Rolling radius of the feet: {1e3 * choice.robot.foot_radius:.1f} mm before, "
        f"{1e3 * result.robot.foot_radius:.1f} ± {1e3 * result.radius_std:.1f} mm now\n"
        f"The scale is determined to ±{std:.2f}% (1σ), on this floor and in this gait.\n"
        f"Saved to {target}; use it with --robot"
    )
