"""Store a robot's wear and bending and, with walks of known length, fit its feet. It writes a file for --robot."""

import argparse
from dataclasses import replace
from pathlib import Path

from estimator import InputError, Log, Parts, Trajectory
from estimator.commands import common
from estimator.fitting.calibration import Calibration, Walked, calibrate, learn_joints
from estimator.fitting.wear import learn_wear
from estimator.logs.checks.motors import dead_spans
from estimator.report.folder import claim_file
from estimator.report.outputs import write_text
from estimator.robot import Description
from estimator.robot.description import RIGID_JOINTS
from estimator.robot.summary import describe_imu, describe_wear
from estimator.robot.toml_file import is_as_written, to_toml


def add_flags(parser: argparse.ArgumentParser) -> None:
    common.add_log_flags(parser, many=True)
    common.add_truth_flags(parser, many=True)
    parser.add_argument(
        "--distance",
        type=common.number(float, 0.01),
        nargs="+",
        action="extend",
        metavar="METRES",
        help="the measured straight distance from each LOG's start to its end, in place of a truth",
    )
    common.add_filter_flags(parser, solver=False)
    parser.add_argument("--out", type=Path, required=True, metavar="ROBOT.toml", help="the robot file to write")


def main(args: argparse.Namespace) -> None:
    count, has_truth = len(args.log), bool(args.truth or args.truth_topic)
    if (has_truth and args.distance) or len(args.distance or args.truth or args.log) != count:
        raise InputError(
            f"calibrate needs either one --truth or one --distance for each of the {count} logs, or neither"
        )
    target = args.out if args.out.suffix.lower() == ".toml" else args.out / "robot.toml"
    config, measured = common.load_config(args), has_truth or bool(args.distance)
    if not measured and not Parts.of(config.filter, config.model).bending_joints:
        raise InputError(
            "without --truth or --distance, calibrate needs a refined dual filter, which learns the joints"
        )
    claim_file(target, "calibrate", is_as_written, common.input_files(args))
    recordings, choice = common.load_recordings(args, config, args.log, args.truth or [None] * count)

    def run(log: Log, robot: Description) -> Trajectory:
        return common.make_estimator(config, robot=robot).run(log)

    if broken := [log.source for log, _ in recordings if dead_spans(log)]:
        raise InputError(f"a motor does not answer in {broken[0]}, as the warning says; calibrate a sound robot")
    for log, truth in (pair for pair in recordings if pair[1]):
        if common.check_truth(args, run(log, choice.robot), truth):
            raise InputError(f"the truth of {log.source} disagrees with the log, as the warning says; mend that first")
    worn = choice.robot if measured else replace(choice.robot, joint_compliance=None)
    if Parts.of(config.filter, config.model).sensor_model:
        worn = learn_wear([log for log, _ in recordings], [truth for _, truth in recordings], worn)
    if measured:
        references = args.distance or [truth for _, truth in recordings]
        walks = [Walked(log, reference) for (log, _), reference in zip(recordings, references, strict=True)]
        result = calibrate(walks, worn, run)
        robot, lines = result.robot, _about_scale(result, choice.robot)
    elif choice.robot.joint_compliance == RIGID_JOINTS:
        raise InputError(
            f"{choice.robot.name} is stated to be rigid, and its feet may stand in for joints that bend; give --truth "
            "or --distance, or start from the maker's geometry, such as --robot go2"
        )
    else:
        robot, lines = learn_joints([log for log, _ in recordings], worn, run), []
    write_text(target, to_toml(replace(robot, name=target.stem, notes=())))
    bending = ", ".join(f"{1e3 * value:.2f}" for value in robot.joint_compliance or RIGID_JOINTS)
    print(
        *lines,
        f"Hips, thighs and knees bend by {bending} mrad/(N·m)",
        describe_imu(robot),
        describe_wear(robot),
        sep="\n",
    )
    print(f"Saved to {target}; use it with --robot")


def _about_scale(result: Calibration, before: Description) -> list[str]:
    return [
        f"Scale error: {100 * result.scale_before:+.2f}% with {before.name}, {100 * result.scale_after:+.2f}% now",
        f"Rolling radius of the feet: {1e3 * before.foot_radius:.1f} mm before, "
        f"{1e3 * result.robot.foot_radius:.1f} ± {1e3 * result.radius_std:.1f} mm now",
        f"The scale is determined to ±{100 * result.scale_std:.2f}% (1σ), on this floor and in this gait.",
    ]
