"""The layout's rules, and the package as it is installed."""

import ast
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("estimator", "controllers", "assets", "sim", "scenarios")


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [("estimator", {*PACKAGES[1:], "mujoco", "gymnasium"}), ("controllers", {*PACKAGES[2:], "mujoco"})],
)
def test_nothing_that_could_see_the_truth_is_imported(package, forbidden):
    imported = set()
    for file in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.split(".")[0])
    assert "numpy" in imported
    assert not imported & forbidden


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
