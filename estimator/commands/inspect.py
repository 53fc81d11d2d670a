"""Say what a recording holds and what is wrong with it, or what was read from a --robot file."""

import argparse

from estimator import InputError, Log, load_robot, read_log
from estimator.commands import common
from estimator.fitting.wear import LEAST_WAY, far_off
from estimator.logs.summary import summarise
from estimator.robot import Description
from estimator.robot.choice import choose_robot
from estimator.robot.summary import summarise_robot

ROBOT_FILES = (".urdf", ".xml", ".mjcf", ".xacro", ".toml")


def add_flags(parser: argparse.ArgumentParser) -> None:
    common.add_log_flags(parser, optional=True)
    common.add_config_flag(parser)


def main(args: argparse.Namespace) -> None:
    path, source = args.log, getattr(args, "robot", None)
    if path and not source and path.suffix.lower() in ROBOT_FILES:
        path, source = None, path
    if not path and not source:
        raise InputError("a LOG or a --robot is required")
    robot = load_robot(source or "go2")
    parts = [summarise_robot(robot)] if source else []
    if path:
        config = common.load_config(args)
        log = read_log(path, config.columns, args.topic, common.is_long(path), robot, config.log)
        choice = None if source else choose_robot(None, [log.hardware])
        parts += [
            summarise(log, robot),
            _wear(log, choice.robot if choice else robot),
            *([str(choice)] if choice else []),
        ]
    else:
        common.warn_unused(args, ("topic", "episode", "environment", "config"), "there is no LOG")
    print("\n\n".join(parts))


def _wear(log: Log, robot: Description) -> str:
    if (findings := far_off(log, robot)) is None:
        lines = [f"Not known. It needs a whole IMU, and {LEAST_WAY:g} m of walking that the filter trusts."]
    else:
        lines = [f"- {finding}" for finding in findings] or ["Nothing is far off."]
    return "\n  ".join(["The IMU's mount, the joints' zeros and delay, and the gyro's gain", *lines])
