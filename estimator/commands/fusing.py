"""The flags for outside poses, which `run` and `live` share."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from estimator import InputError, Localizer
from estimator.commands.common import number, warn
from estimator.fusion.mount import Mount
from estimator.fusion.parts import KINDS
from estimator.logs.formats.bags.bag import is_bag
from estimator.logs.outside import Outside, read_poses
from estimator.state.poses import QUAT_ORDERS

_FLAGS = (
    "mount",
    "shift",
    "delay",
    "kind",
    "odometry",
    "level",
    "quat",
    "inverted",
    "scale",
    "absolute",
    "rotation_first",
)


def add_flags(parser: argparse.ArgumentParser, recorded: bool) -> None:
    group = parser.add_argument_group("outside poses, from a lidar, a camera, a 2D SLAM or GNSS")
    if recorded:
        group.add_argument(
            "--poses",
            type=Path,
            metavar="FILE",
            help="a sensor's poses to fuse with the legs, in any format that --truth reads; writes fused.tum "
            "and fused.csv",
        )
        group.add_argument(
            "--poses-delay",
            type=number(float, 0, 4),
            metavar="S",
            help="how long after its timestamp each pose arrives, if the file does not say",
        )
    group.add_argument(
        "--poses-topic",
        metavar="TOPIC",
        help="the poses' topic, of type Odometry, PoseStamped or PoseWithCovarianceStamped",
    )
    group.add_argument(
        "--poses-mount",
        type=number(),
        nargs=6,
        metavar=("X", "Y", "Z", "ROLL", "PITCH", "YAW"),
        help="the sensor's pose in the base frame: metres, then degrees as in a URDF",
    )
    group.add_argument(
        "--poses-shift",
        type=number(),
        metavar="S",
        help="seconds to add to the poses' timestamps (default: found from the motion)",
    )
    group.add_argument(
        "--poses-kind",
        choices=list(KINDS),
        help="what the poses hold: pose is all six axes, position is x y z, planar is x y and heading, and xy is x "
        "y (default: detected)",
    )
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    group.add_argument(
        "--poses-odometry",
        help="the poses are an odometry with no loop closures, so a jump in them is not followed",
        **switch,
    )
    group.add_argument(
        "--poses-absolute",
        help="the poses cannot slide for good, as in a fixed map, so they are followed wherever they settle",
        **switch,
    )
    group.add_argument("--poses-level", help="give the fused pose in a frame with z up", **switch)
    group.add_argument("--poses-quat", choices=QUAT_ORDERS, help="the order of the poses' quaternions (default: xyzw)")
    group.add_argument(
        "--poses-inverted", help="each pose is the map's in the sensor's frame, and not the reverse", **switch
    )
    group.add_argument(
        "--poses-rotation-first",
        help="the poses' covariance has the rotation before the position, as FAST-LIO's",
        **switch,
    )
    group.add_argument(
        "--poses-scale",
        type=number(float, 1e-6),
        metavar="F",
        help="a factor for the poses' positions, such as 0.001 for millimetres",
    )


def localizer_of(args: argparse.Namespace) -> Localizer | None:
    """A new one, if the flags ask for outside poses."""
    given = {name: getattr(args, f"poses_{name}", None) for name in _FLAGS}
    if getattr(args, "poses", None) or getattr(args, "poses_topic", None):
        return Localizer(
            *Mount.from_flag(given["mount"] or [0] * 6),
            time_shift=given["shift"],
            kind=given["kind"],
            odometry=bool(given["odometry"]),
            level=bool(given["level"]),
            quat_order=given["quat"] or QUAT_ORDERS[0],
            inverted=bool(given["inverted"]),
            scale=given["scale"],
            absolute=bool(given["absolute"]),
            rotation_first=bool(given["rotation_first"]),
        )
    if stray := [name for name, value in given.items() if value is not None]:
        needed = "--poses or --poses-topic" if hasattr(args, "poses") else "--poses-topic"
        raise InputError(f"--poses-{stray[0].replace('_', '-')} needs {needed}")
    return None


def mount_warnings(args: argparse.Namespace) -> list[str]:
    """Positions alone hardly show a wrong mount, so this one is known by its topic."""
    topic, mount = getattr(args, "poses_topic", None) or "", getattr(args, "poses_mount", None) or ()
    if not (topic.endswith("odometry/gps") and any(mount[:3])):
        return []
    return [
        f"navsat_transform has already taken the antenna's offset out of {topic}, if /tf has that offset, and "
        "--poses-mount then counts it twice; leave the mount out"
    ]


def recorded_poses(args: argparse.Namespace) -> tuple[Outside, Localizer] | None:
    if not (localizer := localizer_of(args)):
        return None
    warn(*(doubts := mount_warnings(args)))
    if not args.poses and args.log.exists() and not is_bag(args.log):
        raise InputError(f"--poses-topic alone takes the poses from LOG, and {args.log} is not a bag; add --poses FILE")
    told = args.poses_delay, localizer.time_shift, localizer.conventions.scale
    outside = read_poses(args.poses or args.log, args.poses_topic, *told)
    return outside._replace(poses=replace(outside.poses, warnings=(*outside.poses.warnings, *doubts))), localizer
