"""Trajectories that were made elsewhere, which `score` and `compare` share."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from estimator import Poses, read_truth
from estimator.commands.common import number
from estimator.scoring.scores import scored_samples
from estimator.scoring.truth_check import File, TruthFlags
from estimator.state.poses import QUAT_ORDERS, UP_AXES, is_sparse

ENOUGH = 0.9
"""Of the truth's time. A trajectory that covers less has had less time to drift."""
GAP = 2.0
"""s between two poses, that do not count as covered, unless that is their usual step."""


def add_format_flags(parser: argparse.ArgumentParser) -> None:
    def add(name: str, text: str, **more: Any) -> None:
        parser.add_argument(f"--trajectory-{name}", help=text, **more)

    add("topic", "the trajectory's pose topic or /tf:FRAME in a bag, or its set of columns in a table", metavar="TOPIC")
    add("up", "the axis that points up in the trajectory's frame (default: z)", choices=list(UP_AXES))
    add("quat", "the order of the trajectory's quaternions (default: xyzw)", choices=QUAT_ORDERS)
    add("optical", "the trajectory has a camera's axes: z forwards, y down", action="store_true", default=None)
    add("yaw", "how far the trajectory's x axis is turned to the left of the robot's", type=number(), metavar="DEG")
    axes = ("X", "Y", "Z")
    add(
        "offset",
        "the point that the trajectory follows, in metres in the base frame",
        type=number(),
        nargs=3,
        metavar=axes,
    )
    add("shift", "seconds to add to the trajectory's timestamps", type=number(), metavar="S")


def format_flags(args: argparse.Namespace) -> dict[str, Any]:
    """Those that were given."""
    names = ("topic", "up", "quat", "optical", "yaw", "offset", "shift")
    return {name: value for name in names if (value := getattr(args, f"trajectory_{name}", None)) is not None}


def _given(args: argparse.Namespace) -> TruthFlags:
    get = format_flags(args).get
    offset = get("offset") and tuple(get("offset", ()))
    return TruthFlags(get("shift", 0.0), get("up"), get("quat", "xyzw"), get("yaw", 0.0), offset, get("optical", False))


def read(args: argparse.Namespace, path: Path) -> Poses:
    return read_truth(path, format_flags(args).get("topic"), tracked=False, **vars(_given(args)))


def as_file(args: argparse.Namespace, name: str, poses: Poses) -> File:
    return File(poses, f"the trajectory {name}", "trajectory", _given(args))


def covered_time(t: np.ndarray) -> float:
    steps = np.diff(t)
    return float(steps[steps <= max(GAP, 3 * np.median(steps))].sum())


def is_partial(t: np.ndarray, whole: np.ndarray) -> bool:
    """Sparse poses may stop a step short of either end."""
    slack = 2 * float(np.median(np.diff(t))) if is_sparse(t) else 0.0
    return covered_time(t) < min(ENOUGH * covered_time(whole), covered_time(whole) - slack)


def coverage(name: str, poses: Poses, truth: Poses) -> tuple[float, list[str]]:
    """The share of the truth's time that is scored, and a warning if that is small, or the poses are few."""
    t = poses.t[scored_samples(poses.t, truth, f"trajectory {name}")]
    steps, notes, share = np.diff(t), [], min(covered_time(t) / covered_time(truth.t), 1.0)
    if is_sparse(t):
        notes.append(
            f"{name} has only {len(t)} poses, {np.median(steps):.2g} s apart, and is scored at those poses alone; the "
            "distances are along straight lines between them"
        )
    if is_partial(t, truth.t):
        notes.append(f"{name} covers only {share:.0%} of the {truth.kind}'s time, and is scored on that part alone")
    return share, notes
