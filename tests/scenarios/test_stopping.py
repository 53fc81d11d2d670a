"""Ctrl-C and SIGTERM, workers that die, and results that may be stale."""

import csv
import json
import os
import signal
import subprocess
import sys
import time

import pytest

from scenarios.benchmark import main

pytestmark = pytest.mark.slow
PARTS = """
import os, signal, time
from pathlib import Path
from controllers import Trot

HERE = Path(__file__).parent


class Blocks(Trot):
    def torques(self, state, q, dq):
        if state.t > 0.2:
            (HERE / "new").write_text(str(os.getpid()))
            (HERE / "new").rename(HERE / "pid")
            self.wait()
        return super().torques(state, q, dq)

    def wait(self):
        time.sleep(600)


class Slow(Blocks):
    def wait(self):
        time.sleep(0.002)


class Drifts:
    def reset(self):
        self.speed = float((HERE / "settings" / "speed.txt").read_text())

    def step(self, sample):
        if self.speed > 5 and not (HERE / "died").exists():
            (HERE / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return {"position": (self.speed * sample.t, 0, 0), "velocity": (0, 0, 0), "quat_wxyz": (1, 0, 0, 0)}
"""
SLOW_TO_GATHER = """
import time

import scenarios
from estimator.commands.stopping import GRACE
from sim.loop.run import _Route

SCENARIO, gather = scenarios.load("flat_ground"), _Route.walk
_Route.walk = lambda run: time.sleep(2 * GRACE) or gather(run)
"""
BENCHMARK = [
    "--scenarios",
    "flat_ground",
    "--sensors",
    "go2",
    "--filters",
    "qekf",
    "--models",
    "refined",
    "--workers",
    "1",
]


@pytest.fixture
def parts(tmp_path):
    (tmp_path / "parts.py").write_text(PARTS)
    return tmp_path / "parts.py"


def stopped(parts, number, *words):
    """The exit code, once the signal has come while the part is at work."""
    with subprocess.Popen([sys.executable, "-m", *words, "--out", parts.parent / "out"]) as process:
        try:
            while not parts.with_name("pid").exists() and process.poll() is None:
                time.sleep(0.05)
            process.send_signal(number)
            return process.wait(120)
        finally:
            process.kill()


@pytest.mark.parametrize(("name", "number"), [("Slow", signal.SIGTERM), ("Blocks", signal.SIGINT)])
def test_a_scenario_that_is_stopped_saves_its_run(parts, name, number):
    assert stopped(parts, number, "scenarios.flat_ground", "--controller", f"{parts}:{name}") == 0
    assert "the run was stopped" in json.loads((parts.parent / "out/metrics.json").read_text())["warnings"][0]


def test_a_long_run_that_is_slow_to_gather_is_saved_too(parts):
    parts.with_name("long_run.py").write_text(SLOW_TO_GATHER)
    words = ("scenarios", parts.with_name("long_run.py"), "--controller", f"{parts}:Slow")
    assert stopped(parts, signal.SIGINT, *words) == 0
    assert (parts.parent / "out/log.csv").exists()


def test_a_benchmark_that_is_stopped_ends_its_workers(parts):
    assert stopped(parts, signal.SIGTERM, "scenarios.benchmark", *BENCHMARK, "--controller", f"{parts}:Blocks") == 143
    with pytest.raises(ProcessLookupError):
        os.kill(int(parts.with_name("pid").read_text()), 0)


def test_a_call_into_c_that_never_returns_is_ended():
    script = """if True:
        import ctypes, os, threading
        from estimator.commands import stopping
        stopping.STUCK, lock, libc = 0.2, ctypes.create_string_buffer(64), ctypes.CDLL(None)
        with stopping.interruptible():
            libc.pthread_mutex_lock(lock)
            threading.Timer(1.0, os.kill, (os.getpid(), 15)).start()
            libc.pthread_mutex_lock(lock)"""
    assert subprocess.run([sys.executable, "-c", script], timeout=120, check=False).returncode == 143


def test_a_users_results_are_reused_only_when_asked_and_failures_are_counted(parts, capsys):
    (parts.parent / "settings").mkdir()

    def row(speed, *flags):
        (parts.parent / "settings/speed.txt").write_text(str(speed))
        words = ["--estimator", f"{parts}:Drifts", "--duration", "0.2", "--seeds", "2", "--out", f"{parts.parent}/out"]
        code = 0
        try:
            main([*BENCHMARK, *words, *flags])
        except SystemExit as stop:
            code = stop.code
        rows = csv.DictReader((parts.parent / "out/benchmark.csv").read_text(encoding="utf-8").splitlines())
        return next(row for row in rows if row["name"] == "Drifts") | {"code": code, "said": capsys.readouterr().err}

    first, reused, again = row(1), row(9, "--reuse"), row(9)
    assert (reused["ate_m"], "2 walks with your own code were reused" in reused["said"]) == (first["ate_m"], True)
    assert float(again["ate_m"]) == pytest.approx(9 * float(first["ate_m"]), rel=0.05)
    assert [(each["runs"], each["failures"], each["code"]) for each in (first, again)] == [("2", "0", 0), ("2", "1", 1)]
    assert "flat_ground, seed 0, in comparison with go2 sensors, Drifts, failed" in again["said"]
    assert "killed by SIGKILL" in again["said"]
