"""Programs written for an earlier release keep working."""

import importlib
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import scenarios
from controllers import MotorCommands, Trot
from estimator import Estimator, Poses, read_log
from estimator.scoring.contenders import Contender
from estimator.toolkit.records import allocate, first
from sim.loop.robot import Robot, buffers
from tests.support.bags import write_bag
from tests.support.signatures import assert_kept
from tests.support.walks import walked

HERE = Path(__file__).parent


def test_a_moved_module_is_the_same_module_under_both_names():
    import estimator.logs.bag

    from estimator import peer
    from estimator.logs.formats.bags import bag

    assert estimator.logs.bag is bag is sys.modules["estimator.logs.bag"]
    assert peer.__spec__.name == "estimator.scoring.peer"
    script = "import estimator; print(estimator.scores.score is estimator.score, estimator.logs.feet.__name__)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "True estimator.logs.checks.feet\n"


def test_the_helpers_of_the_first_releases_are_kept():
    """They did not say which of their names were public. Nothing is added to released.json: see public.json."""
    assert_kept(HERE / "released.json")


def test_the_modules_of_the_later_releases_still_import():
    for name in (HERE / "modules.txt").read_text().split():
        assert importlib.import_module(name)


@pytest.mark.slow
@pytest.mark.parametrize("first", ["sim", "scenarios", "sim.scenario", "estimator"])
def test_an_old_name_works_whatever_is_imported_first(first):
    script = f"""if True:
        import {first}, sim, scenarios, estimator
        print(sim.world.World.__name__, sim.scenario.Calves is sim.Calves, scenarios.routes.__name__)
        print(estimator.logs.read_log is estimator.read_log, estimator.settings.Settings is estimator.Settings)
        print(hasattr(sim, "nothing"), hasattr(estimator.logs, "nothing"))"""
    words = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert words == ["World", "True", "sim.catalogue", "True", "True", "False", "False"]


def test_a_pickle_finds_its_classes_under_their_old_paths():
    assert pickle.loads(b"cestimator.poses\nPoses\n.") is Poses
    assert pickle.loads(b"cestimator.filter\nEstimator\n.") is Estimator


def test_retired_functions_and_methods_still_do_their_work(short_log, tmp_path):
    from estimator.logs.salvage import salvage_mcap

    from estimator.live.clock import TickClock
    from estimator.report.overlay import Track, overlay
    from estimator.report.page import Page
    from estimator.report.style import thinned

    clock = TickClock()
    assert [clock.time_of(tick, 5 + tick / 1e3, 5 + tick / 1e3) for tick in (2, 4, 2)] == pytest.approx(
        [5.002, 5.004, None]
    )
    assert thinned(10**6)[[0, -1]].tolist() == [0, 999_999]
    (page := Page("title", "")).figure("A picture", "", overlay({Contender(): Track.of(walked(), walked())}))
    assert "data:image/png" in page.parts[-1]
    whole = next(write_bag(tmp_path / "bag", short_log, storage="MCAP").glob("*.mcap")).read_bytes()
    (tmp_path / "cut.mcap").write_bytes(whole[: len(whole) // 2])
    salvage_mcap(tmp_path / "cut.mcap", tmp_path / "whole.mcap")
    assert 400 < len(log := read_log(tmp_path / "whole.mcap")) < 600
    assert not any("cut short" in warning for warning in log.warnings)


def test_a_robot_still_senses_without_its_estimator():
    (robot := Robot(scenarios.load("flat_ground"), "go2", Estimator())).reset(np.random.default_rng(0))
    before = robot.world.ticks
    assert robot.sense(np.zeros(12)).shape == (47,)
    assert robot.world.ticks == before + 1


def test_the_released_helpers_drive_todays_loop():
    from sim.drive import TARGETS, drive
    from sim.rig import Rig, hold_joints, move, sense, wire

    ours, theirs = (Robot(scenarios.load("slope"), "go2", Estimator()) for _ in range(2))
    for robot in (ours, theirs):
        robot.reset(np.random.default_rng(0))
    rigs, targets, (rows, truth, states) = allocate(Rig), np.tile([0, 0.8, -1.5], 4), buffers(20)
    wire(rig := first(Rig, rigs), theirs.world, theirs.sensors, theirs.estimator)
    hold_joints(rig, targets, 50.0, 1.2)
    assert move(rig) and theirs.world.ticks == 1
    rig.estimator.code, code = 0, rig.estimator.code  # From Python, only the sensors can be run.
    sense(rig)
    rig.estimator.code = code
    assert (
        drive(rigs, TARGETS, Trot().memory, targets, theirs.state.records, rows, truth, states, np.empty((15, 15)))
        == 20
    )
    ours.world.command(MotorCommands(targets, kp=50.0, kd=1.2))
    ours.hold(21)
    assert rows[-1] == pytest.approx(ours.full_row, abs=1e-4)
