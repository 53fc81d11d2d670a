"""The layout's rules, and the package as it is installed."""

import importlib
import inspect
import json
import operator
import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import scenarios
from controllers import MotorCommands, Trot
from estimator import Estimator
from estimator.core import kernels
from estimator.toolkit import jit
from estimator.toolkit.records import allocate, first
from sim.loop.robot import Robot, buffers

ROOT = Path(__file__).parents[1]
PACKAGES = ("estimator", "controllers", "assets", "sim", "scenarios")


def test_an_import_against_the_layers_fails_the_linter(tmp_path):
    for name in (*PACKAGES, "pyproject.toml"):
        copy = shutil.copy if "." in name else partial(shutil.copytree, ignore=shutil.ignore_patterns("__pycache__"))
        copy(ROOT / name, tmp_path / name)
    (tmp_path / "estimator/logs/formats/cheat.py").write_text(
        "import estimator.logs.checks.feet\nimport sim.body.truth\n"
    )
    linter = Path(sys.executable).with_name("lint-imports")
    result = subprocess.run([linter, "--no-cache"], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 1
    assert "Packages BROKEN" in result.stdout and "A recording's way BROKEN" in result.stdout


def test_a_moved_module_is_the_same_module_under_both_names():
    import estimator.logs.bag

    from estimator import peer
    from estimator.logs.formats.bags import bag

    assert estimator.logs.bag is bag is sys.modules["estimator.logs.bag"]
    assert peer.__spec__.name == "estimator.scoring.peer"
    script = "import estimator; print(estimator.scores.score is estimator.score, estimator.logs.feet.__name__)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "True estimator.logs.checks.feet\n"


def test_a_misspelt_field_fails_the_type_checker(tmp_path):
    source = (
        "from estimator.core.memory import Filter\n\ndef f(a: Filter) -> None:\n    a.limbs[0].leg.contcat = True\n"
    )
    (tmp_path / "typo.py").write_text(source)
    command = [sys.executable, "-m", "mypy", tmp_path / "typo.py"]
    assert (
        '"Leg" has no attribute "contcat"' in subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    )


def test_a_kernels_cache_follows_what_it_imports(monkeypatch):
    before = jit.source_digest(kernels.step_native)
    read_bytes = Path.read_bytes
    for name, matters in (("vectors.py", True), ("terrain.py", True), ("go2.py", True), ("scores.py", False)):
        monkeypatch.setattr(
            Path, "read_bytes", lambda path, name=name: read_bytes(path) + (b"#" if path.name == name else b"")
        )
        assert (jit.source_digest(kernels.step_native) != before) == matters


def test_the_released_names_and_arguments_are_kept():
    """released.json has each public module's names, and for a callable its parameters in order."""
    for module, names in json.loads(Path(__file__).with_name("released.json").read_text()).items():
        for name, parameters in names.items():
            value = operator.attrgetter(name)(importlib.import_module(module))
            if parameters is not None:
                now = list(inspect.signature(value).parameters.values())
                assert [p.name for p in now[: len(parameters)]] == parameters, f"{module}.{name}"
                assert all(p.default is not p.empty for p in now[len(parameters) :]), f"{module}.{name}"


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


def test_installed_from_a_wheel_the_scenario_runs_from_any_folder(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "out", "build", "__pycache__", "*.egg-info"))
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", site, source], check=True)
    shutil.rmtree(source)
    script = "import runpy, sim; print(sim.__file__); runpy.run_module('scenarios.slippery_floor', run_name='__main__')"
    command = [sys.executable, "-c", script, "--duration", "3"]
    first, second = (
        subprocess.run(
            [*command, *out],
            cwd=tmp_path,
            env={**os.environ, "PYTHONPATH": str(site)},
            capture_output=True,
            text=True,
            check=True,
        )
        for out in ([], ["--out", "cached"])
    )
    assert str(site) in first.stdout
    assert "Compiling the filter" in first.stderr
    assert "Compiling" not in second.stderr
    assert (tmp_path / "out/slippery_floor/estimate.tum").read_bytes() == (
        tmp_path / "cached/estimate.tum"
    ).read_bytes()
    assert json.loads((tmp_path / "out/slippery_floor/metrics.json").read_text())["ate_m"] < 0.02


def test_an_empty_cache_file_is_compiled_again(tmp_path):
    script = "from sim.loop import world; world._kernel(); print('loaded')"
    for _ in range(2):
        env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
        assert subprocess.check_output([sys.executable, "-c", script], env=env, text=True) == "loaded\n"
        assert [file.write_bytes(b"") for file in tmp_path.rglob("*.nb[ic]")] == [0, 0]


def test_without_the_compiler_a_debugger_sees_the_same_numbers():
    script = """if True:
        import scenarios, sim, estimator
        walk = sim.simulate(scenarios.load("slope"), duration=0.1)
        state = estimator.Estimator().step(walk.log[0])
        batch = estimator.BatchEstimator(1).step(0, walk.log.gyro[:1], walk.log.acc[:1])
        print(*walk.trajectory.position[-1], *state.quat_wxyz, *batch.quat_wxyz[0])"""
    compiled, plain = (
        subprocess.check_output([sys.executable, "-c", script], env={**os.environ, "NUMBA_DISABLE_JIT": off}).split()
        for off in "01"
    )
    assert list(map(float, plain)) == pytest.approx(list(map(float, compiled)), abs=1e-7)
