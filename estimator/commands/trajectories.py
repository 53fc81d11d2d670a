"""Trajectories that were made elsewhere, which `score` and `compare` share."""

import argparse
from pathlib import Path

import numpy as np

from estimator import InputError, Poses, read_truth
from estimator.logs.truth import QUAT_ORDERS
from estimator.poses import UP_AXES
from estimator.scoring.scores import scored_samples

ENOUGH = 0.9
"""Of the truth's time. A trajectory that covers less has had less time to drift."""
GAP = 2.0
"""s between two poses, that do not count as covered."""


def add_format_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--trajectory-topic", metavar="TOPIC", help="the trajectory's pose topic or /tf:FRAME, if it is in a bag"
    )
    parser.add_argument(
        "--trajectory-up", choices=list(UP_AXES), help="the axis that points up in the trajectory's frame (default: z)"
    )
    parser.add_argument(
        "--trajectory-quat", choices=QUAT_ORDERS, help="the order of the trajectory's quaternions (default: xyzw)"
    )


def format_flags(args: argparse.Namespace) -> dict[str, str]:
    """Those that were given."""
    given = {name: getattr(args, f"trajectory_{name}", None) for name in ("topic", "up", "quat")}
    return {name: value for name, value in given.items() if value}


def read(args: argparse.Namespace, path: Path) -> Poses:
    flags = format_flags(args)
    try:
        order = flags.get("quat", "xyzw")
        return read_truth(path, flags.get("topic"), up=flags.get("up"), quat_order=order, tracked=False)
    except InputError as error:
        raise InputError(str(error).replace("--truth-", "--trajectory-").replace("a truth", "a trajectory")) from None


def coverage(name: str, poses: Poses, truth: Poses) -> tuple[float, list[str]]:
    """The share of the truth's time that is scored, and a warning if that is small."""
    steps = np.diff(poses.t[scored_samples(poses.t, truth, f"trajectory {name}")])
    share = min(float(steps[steps <= GAP].sum() / (truth.t[-1] - truth.t[0])), 1.0)
    if share >= ENOUGH:
        return share, []
    return share, [f"{name} covers only {share:.0%} of the {truth.kind}'s time, and is scored on that part alone"]
