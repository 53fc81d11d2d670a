"""Poses as a lidar's odometry, or another localizer, would give them. They are made from the truth: no scan is
simulated."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from estimator import Localizer, Poses
from estimator.errors import check_choice
from estimator.fusion.mount import Mount
from estimator.logs.outside import Outside
from estimator.state.poses import Alignment, conjugate, heading, multiply, rotate

MOUNT = (0.28945, 0.0, -0.046825, 0.0, 164.9, 0.0)
"""The GO2's own lidar, which hangs nearly upside down: metres, and degrees about x, y and z."""
ON_THE_BACK = (-0.1, 0.0, 0.15, 0.0, 0.0, 0.0)
"""An antenna, or a 2D scanner."""
MAP = Alignment(2.0, np.array([12.0, -7.0, 0.0]))
"""The truth's frame in the map of a source that has z up."""
RATE, DELAY = 10.0, 0.08
NOISE, TURN_NOISE = 0.015, np.radians(0.3)
WILD_SHARE, WILD = 0.08, 0.6
"""Of the poses, and the σ in metres of each axis of one."""
FAULT_TIME, RUNAWAY_SPEED = 8.0, 0.3


@dataclass(frozen=True)
class SourceModel:
    rate: float = RATE
    noise: float = NOISE
    """m, in each axis."""
    memory: float = 0.0
    """s for which an error lasts. At 0 it is white."""
    gives: str = "pose"
    """Or "position", or "planar"."""
    states_noise: bool = False
    bursts: float = 0.0
    """s between the bursts in which poses arrive, and are stamped."""
    behind: float = 0.0
    drift: float = 0.0
    """s by which its clock is behind the robot's, and the share by which it is slow."""
    scale: float = 1.0

    @property
    def mount(self) -> Mount:
        return Mount.from_flag(MOUNT if self.gives == "pose" else ON_THE_BACK)


SOURCES = {
    **dict.fromkeys(("clean", "outliers", "lost", "runaway", "corridor", "wxyz", "inverted"), SourceModel()),
    "smooth": SourceModel(noise=0.02, memory=1.0),
    "fast": SourceModel(rate=200.0),
    "fast-smooth": SourceModel(rate=200.0, noise=0.02, memory=1.0),
    "slow": SourceModel(rate=1.0),
    "bursts": SourceModel(rate=17.0, bursts=0.2),
    "clock": SourceModel(behind=113.0, drift=5e-4),
    "position": SourceModel(rate=5.0, noise=0.02, gives="position"),
    "gnss": SourceModel(rate=1.0, noise=0.5, memory=5.0, gives="position", states_noise=True),
    "planar": SourceModel(gives="planar"),
    "scale": SourceModel(scale=0.85),
}
FAULTS = tuple(SOURCES)
MENDING: dict[str, dict[str, Any]] = {
    "wxyz": {"quat_order": "wxyz"},
    "inverted": {"inverted": True},
    "scale": {"scale": 1 / SOURCES["scale"].scale},
}
"""What a localizer must be told, to read these sources rightly."""


def localizer_for(fault: str, mended: bool = False) -> Localizer:
    told = MENDING.get(fault, {}) if mended else {}
    return Localizer(*SOURCES[fault].mount, **told)


def fault_window(truth: Poses) -> tuple[float, float]:
    """When the source is lost, sticks or runs away."""
    start = truth.t[0] + 0.35 * (truth.t[-1] - truth.t[0])
    return start, start + FAULT_TIME


def in_source_frame(poses: Poses, truth: Poses, mount: Mount, gives: str = "pose") -> Poses:
    """As in FAST-LIO, that is the sensor's first pose. A source of less than a pose has a level map."""
    assert truth.quat_wxyz is not None and poses.quat_wxyz is not None
    if gives != "pose":
        return Poses(poses.t, MAP.point(poses.position), MAP.quat(poses.quat_wxyz))
    back = conjugate(multiply(truth.quat_wxyz[0], mount.quat))
    origin = truth.position[0] + rotate(truth.quat_wxyz[0], mount.position)
    return Poses(poses.t, rotate(back, poses.position - origin), multiply(back, poses.quat_wxyz))


def lidar_poses(truth: Poses, fault: str = "clean", seed: int = 0, mount: Mount | None = None) -> Outside:
    check_choice("lidar", fault, FAULTS)
    return source_poses(truth, SOURCES[fault], fault, seed, mount)


def source_poses(
    truth: Poses, model: SourceModel, fault: str = "", seed: int = 0, mount: Mount | None = None
) -> Outside:
    rng, mount = np.random.default_rng([seed, 7]), mount or model.mount
    base = truth.at(t := np.arange(truth.t[0], truth.t[-1], 1 / model.rate))
    assert base.quat_wxyz is not None
    position, quat = base.position + rotate(base.quat_wxyz, mount.position), multiply(base.quat_wxyz, mount.quat)
    error = model.noise * _errors(rng, len(t), model)
    shake = np.c_[np.ones(len(t)), TURN_NOISE / 2 * _errors(rng, len(t), model)]
    quat = multiply(quat, shake / np.linalg.norm(shake, axis=1, keepdims=True))
    start, end = fault_window(truth)
    during, way = (t >= start) & (t < end), rng.uniform(0, 2 * np.pi)
    if fault == "outliers":
        error += rng.normal(0, WILD, error.shape) * (rng.random((len(t), 1)) < WILD_SHARE)
    if fault == "runaway":
        error += np.outer(RUNAWAY_SPEED * (t - start) * during, (np.cos(way), np.sin(way), 0))
    if fault == "corridor":
        error -= np.cumsum(np.diff(position, axis=0, prepend=position[:1]) * during[:, None], axis=0)
    poses = _as_sent(in_source_frame(Poses(t, position + error, quat), truth, mount, model.gives), model, fault)
    known = stamps = t
    if model.bursts:
        known = stamps = t + 0.99 * (-t % model.bursts)
    kept = ~during if fault == "lost" else slice(None)
    stamps = stamps - model.behind - model.drift * (t - t[0])
    return Outside(replace(poses, t=stamps).rows(kept), known[kept] + (0.0 if model.bursts else DELAY))


def _errors(rng: np.random.Generator, count: int, model: SourceModel) -> np.ndarray:
    """With a σ of 1."""
    from scipy.signal import lfilter

    white = rng.normal(0, 1, (count, 3))
    if not model.memory:
        return white
    kept = np.exp(-1 / (model.rate * model.memory))
    white[1:] *= np.sqrt(1 - kept**2)
    return lfilter([1.0], [1.0, -kept], white, axis=0)


def _as_sent(poses: Poses, model: SourceModel, fault: str) -> Poses:
    assert poses.quat_wxyz is not None
    position, quat = model.scale * poses.position, poses.quat_wxyz
    if model.gives != "pose":
        half = heading(quat) / 2 if model.gives == "planar" else 0 * poses.t
        quat = np.c_[np.cos(half), 0 * half, 0 * half, np.sin(half)]
    if model.gives == "planar":
        position[:, 2] = 0.0
    if fault == "inverted":
        position, quat = -rotate(conjugate(quat), position), conjugate(quat)
    if fault == "wxyz":
        quat = np.roll(quat, 1, axis=1)
    variance = np.tile([model.noise**2] * 3 + [0.0] * 3, (len(quat), 1)) if model.states_noise else None
    return Poses(poses.t, position, quat, variance=variance)
