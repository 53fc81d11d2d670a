"""Poses as a lidar's odometry would give them. They are made from the truth: no scan is simulated."""

import numpy as np

from estimator import Poses
from estimator.errors import check_choice
from estimator.fusion.mount import Mount
from estimator.logs.outside import Outside
from estimator.poses import conjugate, multiply, rotate

FAULTS = ("clean", "outliers", "lost", "runaway")
MOUNT = (0.28945, 0.0, -0.046825, 0.0, 164.9, 0.0)
"""The GO2's own lidar, which hangs nearly upside down: metres, and degrees about x, y and z."""
RATE, DELAY = 10.0, 0.08
NOISE, TURN_NOISE = 0.015, np.radians(0.3)
WILD_SHARE, WILD = 0.08, 0.6
"""Of the poses, and the σ in metres of each axis of one."""
FAULT_TIME, RUNAWAY_SPEED = 8.0, 0.3


def fault_window(truth: Poses) -> tuple[float, float]:
    """When the source is lost, or runs away. Afterwards it is right again."""
    start = truth.t[0] + 0.35 * (truth.t[-1] - truth.t[0])
    return start, start + FAULT_TIME


def in_source_frame(poses: Poses, truth: Poses, mount: Mount) -> Poses:
    """As in FAST-LIO, that is the sensor's first pose."""
    assert truth.quat_wxyz is not None and poses.quat_wxyz is not None
    back = conjugate(multiply(truth.quat_wxyz[0], mount.quat))
    origin = truth.position[0] + rotate(truth.quat_wxyz[0], mount.position)
    return Poses(poses.t, rotate(back, poses.position - origin), multiply(back, poses.quat_wxyz))


def lidar_poses(truth: Poses, fault: str = "clean", seed: int = 0, mount: Mount | None = None) -> Outside:
    check_choice("lidar", fault, FAULTS)
    rng, mount = np.random.default_rng([seed, 7]), mount or Mount.from_flag(MOUNT)
    base = truth.at(t := np.arange(truth.t[0], truth.t[-1], 1 / RATE))
    assert base.quat_wxyz is not None
    position = base.position + rotate(base.quat_wxyz, mount.position) + rng.normal(0, NOISE, (len(t), 3))
    shake = np.c_[np.ones(len(t)), rng.normal(0, TURN_NOISE / 2, (len(t), 3))]
    quat = multiply(multiply(base.quat_wxyz, mount.quat), shake / np.linalg.norm(shake, axis=1, keepdims=True))
    start, end = fault_window(truth)
    during, way = (t >= start) & (t < end), rng.uniform(0, 2 * np.pi)
    if fault == "outliers":
        position += rng.normal(0, WILD, position.shape) * (rng.random((len(t), 1)) < WILD_SHARE)
    if fault == "runaway":
        position += np.outer(RUNAWAY_SPEED * (t - start) * during, (np.cos(way), np.sin(way), 0))
    kept = ~during if fault == "lost" else slice(None)
    return Outside(in_source_frame(Poses(t[kept], position[kept], quat[kept]), truth, mount), t[kept] + DELAY)
