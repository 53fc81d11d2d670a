"""Estimate from a GO2's LowState as it comes, and publish ROS 2 odometry. It never sends the robot a command."""

import argparse
import math
import shlex
import signal
import sys
import time
from dataclasses import fields
from pathlib import Path
from typing import Any

from estimator import Conventions, InputError
from estimator.commands import common, fusing, run, stopping
from estimator.filter.config import Config
from estimator.live import Listener, Outputs
from estimator.live.messages import trust_in
from estimator.live.network import MAX_DOMAIN, is_loopback
from estimator.live.recorder import MAX_SIZE, set_aside
from estimator.live.schedule import PATIENCE
from estimator.logs.outside import is_our_own, read_poses
from estimator.report.folder import claim, saving
from estimator.report.outputs import FUSED_FILE, FUSED_FILES, RUN_FILES, prepare_folder
from estimator.robot.choice import Choice
from estimator.state.poses import conjugate, rotate

NAME_HELP = {
    "odom_topic": "for the odometry",
    "tf_topic": "for the transforms",
    "diagnostics_topic": "for the status, and the counts of lost messages",
    "odom_frame": "the odometry's fixed frame",
    "base_frame": "the robot's base",
    "footprint_frame": "on the ground below the base",
    "urdf_frame": "the root link of the robot's URDF",
    "map_frame": "the fused pose's fixed frame (default: as the poses name it)",
    "fused_topic": "for the pose that is fused with --poses-topic",
    "joints_topic": "for the joint states, such as /joint_states (default: off)",
    "imu_topic": "for the IMU with the estimated attitude, such as /imu (default: off)",
    "rezero_topic": "an Empty message here makes the present pose the origin",
    "sport_topic": "for a controller's SportModeState, such as rt/sportmodestate, on the robot's domain (default: off)",
}


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--interface",
        metavar="NAME",
        default="",
        help="the network interface that the robot is on, such as eth0; required",
    )
    parser.add_argument(
        "--domain",
        type=common.number(int, 0, MAX_DOMAIN),
        default=0,
        metavar="N",
        help="the robot's DDS domain (default: 0; simulators use 1)",
    )
    common.add_robot_flag(parser)
    common.add_filter_flags(parser, solver=False)
    parser.add_argument(
        "--duration", type=common.number(float, 0.01), metavar="S", help="how long to run (default: until Ctrl-C)"
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="record log.csv in this folder, and at the end write the estimate and a report",
    )
    parser.add_argument(
        "--rate",
        type=common.number(),
        default=Outputs.rate,
        metavar="HZ",
        help="how often odometry is published (default: 100)",
    )
    parser.add_argument(
        "--max-size",
        type=common.number(float, 0.001),
        default=MAX_SIZE / 1e9,
        metavar="GB",
        help="the recording's limit; beyond it the oldest parts are deleted (default: 10, which is over a day)",
    )
    fusing.add_flags(parser, recorded=False)
    ros = parser.add_argument_group("ROS 2; an empty name turns a topic or a frame off")
    ros.add_argument(
        "--ros-interface", metavar="NAME", help="the network interface that ROS 2 is on (default: --interface)"
    )
    ros.add_argument(
        "--ros-domain",
        type=common.number(int, 0, MAX_DOMAIN),
        metavar="N",
        help="ROS 2's domain (default: ROS_DOMAIN_ID, or else --domain)",
    )
    ros.add_argument(
        "--no-odom-tf",
        action="store_false",
        dest="odom_tf",
        help="leave map → odom → base_link to another node, such as robot_localization",
    )
    for field in (field for field in fields(Outputs) if field.name.endswith(("topic", "frame"))):
        flag, usual = "--" + field.name.replace("_", "-"), f" (default: {field.default})" if field.default else ""
        ros.add_argument(flag, default=field.default, metavar="NAME", help=NAME_HELP[field.name] + usual)


def main(args: argparse.Namespace) -> None:
    is_loopback(args.interface)
    given = {field.name: getattr(args, field.name, field.default) for field in fields(Outputs)}
    config, outputs, localizer = common.load_config(args), Outputs(**given), fusing.localizer_of(args)  # type: ignore[arg-type]
    if config.log != Conventions():
        raise InputError("[log] in --config is for files; a live LowState is taken as the robot defines it")
    _warn_of_unused(args, config)
    common.warn(*fusing.mount_warnings(args))
    if args.out:
        prepare_folder(args.out, ["log.csv", "poses.csv"], common.input_files(args))
        claim(args.out, "run", [*RUN_FILES, *(FUSED_FILES if localizer else ())], common.input_files(args))
    filter, record = (config.filter, config.model, config.settings), args.out and args.out / "log.csv"
    more: Any = (None, localizer, getattr(args, "poses_topic", None), getattr(args, "max_size", MAX_SIZE / 1e9) * 1e9)
    ros = ", domain ".join(map(str, outputs.place(args.interface, args.domain)))
    with Listener(args.interface, args.domain, common.stated_robot(args), *filter, outputs, record, *more) as listener:
        print(f"Listening on {args.interface}, domain {args.domain}; ROS 2 on {ros}; Ctrl-C stops", flush=True)
        killed = _watch(listener, args.duration or math.inf)
    if not listener.choice:
        raise InputError(listener.what_to_check())
    print(f"{listener.received:,} messages received, {listener.lost} lost, {listener.malformed} malformed", flush=True)
    if args.out:
        _finish(args, listener, listener.choice, killed)


def _warn_of_unused(args: argparse.Namespace, config: Config) -> None:
    if config.columns:
        common.warn("[columns] in --config is not used: it is for files")
    if not args.out and getattr(args, "max_size", MAX_SIZE / 1e9) != MAX_SIZE / 1e9:
        common.warn("--max-size is not used: without --out, nothing is recorded")
    if getattr(args, "tf_topic", None) == "":
        common.warn(
            "--tf-topic '' turns off every transform, /tf_static and the footprint's too; to leave only "
            "odom → base_link to another node, give --no-odom-tf instead"
        )
    if not getattr(args, "poses_topic", None):
        changed = [n for n in ("map_frame", "fused_topic") if getattr(args, n, "") not in ("", getattr(Outputs, n))]
        common.warn_unused(args, changed, "there is no --poses-topic")


def _finish(args: argparse.Namespace, listener: Listener, choice: Choice, killed: bool) -> None:
    """Write a run's files, unless a service manager is waiting for the process to end."""
    record, recorder = listener.recorder.path, listener.poses and listener.poses.recorder
    if listener.recorder.written < 2:
        raise InputError(f"nothing could be recorded in {record}: {listener.recorder.error or 'too few messages'}")
    if not (recorder and recorder.written) and is_our_own(earlier := record.with_name("poses.csv")):
        set_aside(earlier)
    if killed:
        with saving(args.out, "run"):
            pass  # The results that are there belong to an earlier recording.
        print(f"The recording is whole. For a report: python -m estimator run {shlex.quote(str(record))}")
        return
    localizer, poses = fusing.localizer_of(args), None
    if localizer and recorder and recorder.written and listener.poses and listener.poses.used:
        poses = read_poses(recorder.path), localizer
    elif localizer:
        common.warn(f"no pose on {args.poses_topic} could be used, so there is no {FUSED_FILE}")
    run.replay_and_save(args.out, record, listener.estimator, choice, poses)


def _watch(listener: Listener, duration: float) -> bool:
    """Show the status until the time is up, or Ctrl-C or SIGTERM comes. True for SIGTERM."""
    caught, tty = list[int](), sys.stderr.isatty()
    began = heard = shown = time.monotonic()
    counted, announced, advised, clear = 0, False, False, "\r\x1b[K" if tty else ""
    with stopping.handled(caught.append):
        while not caught:
            time.sleep(min(0.1, max(began + duration - time.monotonic(), 0)))
            now, state = time.monotonic(), listener.latest
            if listener.choice and not announced:
                print(f"{clear}{listener.choice}", flush=True)
                announced = True
            heard, advised = (now, False) if state else (heard, advised)
            if now - heard > PATIENCE and not advised:
                print(f"{clear}warning: {listener.what_to_check()}", file=sys.stderr)
                advised = True
            if now - shown >= (0.5 if tty else 2.0):
                line = _status(listener, (listener.received - counted) / (now - shown))
                print(f"{clear}{line}", end="" if tty else "\n", file=sys.stderr, flush=True)
                shown, counted = now, listener.received
            if now - began >= duration:
                break
    print(clear, end="", file=sys.stderr)
    return signal.SIGTERM in caught


def _status(listener: Listener, rate: float) -> str:
    parts = [f"{rate:4.0f} Hz", f"lost {listener.lost}"]
    if listener.malformed:
        parts.append(f"malformed {listener.malformed}")
    if state := listener.latest:
        velocity = rotate(conjugate(state.quat_wxyz), state.velocity)
        parts.append(f"v {' '.join(f'{value:+.2f}' for value in velocity)} m/s")
    if listener.recorder and listener.recorder.error:
        parts.append("NOT RECORDING")
    if fused := listener.fused:
        parts.append(f"poses {fused.source}")
    if listener.intake.has_other_robots:
        parts.append("TWO ROBOTS")
    return " | ".join([*parts, trust_in(state)])
