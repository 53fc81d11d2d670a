import csv
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import scenarios
from estimator import Log, Poses
from estimator.report.outputs import write_log, write_tum
from sim import IdealMotors, simulate


@pytest.fixture(autouse=True)
def no_ros_settings(monkeypatch):
    for name in ("ROS_DOMAIN_ID", "ROS_DISTRO"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session")
def walk():
    """13 m over the slippery floor. Tests copy what they change."""
    walk = simulate(scenarios.load("slippery_floor"), seed=0)
    walk.log.data.flags.writeable = False
    return walk


def ideal(name):
    """A scenario whose joints are just as the robot's description has them."""
    return replace(scenarios.load(name), motors=IdealMotors())


@pytest.fixture(scope="session")
def ideal_walk():
    return simulate(ideal("slippery_floor"), seed=0)


@pytest.fixture(scope="session")
def rink():
    """13 m over ice, with most steps sliding."""
    rink = simulate(scenarios.load("ice_rink"), seed=0)
    rink.log.data.flags.writeable = False
    return rink


@pytest.fixture(scope="session")
def short_log(walk):
    """A second of standing and a second of trotting."""
    return Log(walk.log.data[500:1500].copy())


@pytest.fixture(scope="session")
def saved(walk, tmp_path_factory):
    return save_start(walk, tmp_path_factory.mktemp("saved"))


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


def assert_same_records(a, b):
    """Field by field, so that a friction that is not known equals another."""
    assert (a.dtype, a.shape) == (b.dtype, b.shape)
    for name in a.dtype.names:
        assert_array_equal(a[name], b[name], err_msg=name)


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def outside_folder(name):
    """Other people's files, which are not in this project."""
    shared = Path(os.environ.get("GO2_DATA", Path(__file__).parents[2] / "shared"))
    folder = Path(os.environ.get(f"GO2_{name.upper()}", shared / name))
    if not folder.is_dir():
        pytest.skip(f"the folder of {name} is other people's data, and not in this project; set GO2_{name.upper()}")
    return folder


@pytest.fixture(scope="session")
def real_logs():
    return outside_folder("logs")


@pytest.fixture(scope="session")
def robots():
    return outside_folder("robots")


@pytest.fixture
def refusal(capsys):
    """Run a command's main, expect exit code 2 and one error line, and return that line."""

    def run(main, *words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        lines = [line for line in capsys.readouterr().err.splitlines() if not line.startswith("warning: ")]
        assert stop.value.code == 2
        assert len(lines) == 1 and lines[0].startswith("error: ")
        return lines[0]

    return run
