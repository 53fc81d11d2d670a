"""The flags for outside poses, which `run` and `live` share."""

import argparse
from pathlib import Path

from estimator import InputError, Localizer
from estimator.commands.common import number
from estimator.fusion.mount import Mount
from estimator.logs.formats.bags.bag import is_bag
from estimator.logs.outside import Outside, read_poses


def add_flags(parser: argparse.ArgumentParser, recorded: bool) -> None:
    group = parser.add_argument_group("outside poses, from a lidar's or a camera's odometry")
    if recorded:
        group.add_argument("--poses", type=Path, metavar="FILE", help="anything that --truth reads; writes fused.tum")
        group.add_argument("--poses-delay", type=number(float, 0, 4), metavar="S", help="until a pose is known")
    group.add_argument("--poses-topic", metavar="TOPIC", help="Odometry, PoseStamped or PoseWithCovarianceStamped")
    group.add_argument(
        "--poses-mount",
        type=number(),
        nargs=6,
        metavar=("X", "Y", "Z", "ROLL", "PITCH", "YAW"),
        help="the sensor's pose in the base frame: metres, then degrees as in a URDF",
    )
    group.add_argument("--poses-shift", type=number(), metavar="S", help="added to the poses' stamps")


def localizer_of(args: argparse.Namespace) -> Localizer | None:
    """A new one, if the flags ask for outside poses."""
    given = {name: getattr(args, f"poses_{name}", None) for name in ("mount", "shift", "delay")}
    if getattr(args, "poses", None) or getattr(args, "poses_topic", None):
        return Localizer(*Mount.from_flag(given["mount"] or [0] * 6), given["shift"] or 0.0)
    if stray := [name for name, value in given.items() if value is not None]:
        raise InputError(f"--poses-{stray[0]} needs {'--poses or ' * hasattr(args, 'poses')}--poses-topic")
    return None


def recorded_poses(args: argparse.Namespace) -> tuple[Outside, Localizer] | None:
    if not (localizer := localizer_of(args)):
        return None
    if not args.poses and args.log.exists() and not is_bag(args.log):
        raise InputError(f"--poses-topic alone takes the poses from LOG, and {args.log} is not a bag; add --poses FILE")
    return read_poses(args.poses or args.log, args.poses_topic, args.poses_delay, localizer.time_shift), localizer
