"""The compiler's cache, and running without the compiler."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from estimator.core import kernels
from estimator.toolkit import jit


def test_a_kernels_cache_follows_what_it_imports(monkeypatch):
    before = jit.source_digest(kernels.step_native)
    read_bytes = Path.read_bytes
    for name, matters in (("vectors.py", True), ("terrain.py", True), ("go2.py", True), ("scores.py", False)):
        monkeypatch.setattr(
            Path, "read_bytes", lambda path, name=name: read_bytes(path) + (b"#" if path.name == name else b"")
        )
        assert (jit.source_digest(kernels.step_native) != before) == matters


@pytest.mark.slow
def test_an_empty_cache_file_is_compiled_again(tmp_path):
    script = "from sim.loop import world; world._kernel(); print('loaded')"
    for _ in range(2):
        env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
        assert subprocess.check_output([sys.executable, "-c", script], env=env, text=True) == "loaded\n"
        assert [file.write_bytes(b"") for file in tmp_path.rglob("*.nb[ic]")] == [0, 0]


@pytest.mark.slow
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
