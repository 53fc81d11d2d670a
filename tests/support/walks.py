"""Scenarios and walks that several tests start from."""

from dataclasses import replace

import numpy as np

import scenarios
from estimator import Log, Poses
from estimator.report.outputs import write_log, write_tum
from sim import IdealMotors


def ideal(name):
    """A scenario whose joints are just as the robot's description has them."""
    return replace(scenarios.load(name), motors=IdealMotors())


def save_start(walk, folder):
    """The walk's first 6 s, as log.csv and truth.tum."""
    write_log(folder / "log.csv", Log(walk.log.data[:3000]))
    write_tum(folder / "truth.tum", walk.poses.between(0, 6))
    return folder


def walked(scale=1.0, heading_drift=0.0, climb=0.0, jump=0.0):
    """10 m out and most of the way back, by dead reckoning with these faults."""
    t = np.arange(0, 40, 0.02)
    yaw = np.pi * np.clip((t - 20) / 3, 0, 1) + heading_drift * t
    way = np.cumsum(scale * 0.01 * np.exp(1j * yaw)) + 1j * jump * (t > 10)
    return Poses(t, np.c_[way.real, way.imag, climb * t], np.c_[np.cos(yaw / 2), 0 * t, 0 * t, np.sin(yaw / 2)])
