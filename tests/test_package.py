"""The layout's rules, and the package as it is installed."""

import importlib
import json
import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

import estimator
from tests import ROOT
from tests.support.signatures import assert_kept

PUBLIC = ("estimator", "estimator.live", "estimator.embedded", "sim", "controllers", "scenarios")
PACKAGES = ("estimator", "controllers", "assets", "sim", "scenarios")


def test_an_import_against_the_layers_fails_the_linter(tmp_path):
    for name in (*PACKAGES, "pyproject.toml"):
        copy = shutil.copy if "." in name else partial(shutil.copytree, ignore=shutil.ignore_patterns("__pycache__"))
        copy(ROOT / name, tmp_path / name)
    (tmp_path / "estimator/logs/formats/cheat.py").write_text(
        "import estimator.logs.checks.feet\nimport sim.body.truth\nimport estimator._compat.rows\n"
    )
    linter = Path(sys.executable).with_name("lint-imports")
    result = subprocess.run([linter, "--no-cache"], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 1
    for contract in ("Packages", "A recording's way", "No code uses an old name"):
        assert f"{contract} BROKEN" in result.stdout


def test_the_public_names_and_arguments_are_kept():
    assert_kept(ROOT / "tests" / "public.json")


@pytest.mark.parametrize("module", PUBLIC)
def test_every_public_name_is_pinned(module):
    pinned = json.loads((ROOT / "tests" / "public.json").read_text())[module]
    assert set(importlib.import_module(module).__all__) <= set(pinned), "add it to tests/public.json"


def test_importing_the_package_loads_no_library():
    script = "import sys; before = set(sys.modules); import estimator; print(*set(sys.modules) - before)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {name.partition(".")[0] for name in loaded} - sys.stdlib_module_names == {"estimator"}


def test_stepping_the_filter_needs_only_numba_and_tomli():
    script = """if True:
        import sys

        class Absent:
            def find_spec(self, name, path=None, target=None):
                there = {"estimator", "numpy", "numba", "llvmlite", "tomli", *sys.stdlib_module_names}
                if path is None and name not in there and not name.startswith("_") and "__mypyc" not in name:
                    raise ModuleNotFoundError(name, name=name)

        sys.meta_path.insert(0, Absent())
        from estimator import BatchEstimator, Estimator, Sample
        print(Estimator().step(Sample(0.0, [0, 0, 0], [0, 0, 9.8])).quat_wxyz[0])
        print(BatchEstimator(1).step(0.0, [[0, 0, 0]], [[0, 0, 9.8]]).quat_wxyz[0, 0])
        try:
            from estimator import read_log
        except ModuleNotFoundError:
            print("absent")"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["1.0", "1.0", "absent"]


@pytest.mark.slow
def test_the_command_is_the_module_and_the_results_name_the_version(saved, tmp_path):
    command, version = Path(sys.executable).with_name("go2-estimator"), estimator.__version__
    assert subprocess.check_output([command, "--version"], text=True) == f"go2-estimator {version}\n"
    (tmp_path / "mine.py").write_text("from estimator import Estimator\n\nclass Mine(Estimator): ...\n")
    for out, start in (("a", [command]), ("b", [sys.executable, "-m", "estimator"])):
        words = ["run", saved / "log.csv", "--estimator", "mine:Mine", "--out", out]
        subprocess.run([*start, *words], cwd=tmp_path, check=True)
    assert (tmp_path / "a/estimate.csv").read_bytes() == (tmp_path / "b/estimate.csv").read_bytes()
    subprocess.run([command, "score", "a/estimate.tum", "--truth", saved / "truth.tum", "--out", "c"], cwd=tmp_path)
    for out in "ac":
        assert json.loads((tmp_path / out / "metrics.json").read_text())["version"] == version
        assert f"go2-estimator {version}<" in (tmp_path / out / "report.html").read_text(encoding="utf-8")


def test_a_misspelt_field_fails_the_type_checker(tmp_path):
    source = (
        "from estimator.core.memory import Filter\n\ndef f(a: Filter) -> None:\n    a.limbs[0].leg.contcat = True\n"
    )
    (tmp_path / "typo.py").write_text(source)
    command = [sys.executable, "-m", "mypy", tmp_path / "typo.py"]
    assert (
        '"Leg" has no attribute "contcat"' in subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    )


def test_a_users_type_checker_knows_the_public_names(tmp_path):
    (tmp_path / "user.py").write_text("import estimator\n\nestimator.Estimator().stpe\nestimator.Estimatr\n")
    said = subprocess.run([sys.executable, "-m", "mypy", tmp_path / "user.py"], cwd=ROOT, capture_output=True).stdout
    assert b'"Estimator" has no attribute "stpe"' in said and b'has no attribute "Estimatr"' in said


@pytest.mark.slow
def test_installed_from_a_wheel_the_scenario_runs_from_any_folder(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "out", "build", "__pycache__", "*.egg-info"))
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", site, source], check=True)
    shutil.rmtree(source)
    assert all((site / name / "py.typed").exists() for name in PACKAGES)
    assert (site / f"go2_estimator-{estimator.__version__}.dist-info").is_dir()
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
