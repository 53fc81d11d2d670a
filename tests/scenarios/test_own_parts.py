"""A user's parts in the benchmark."""

import shutil
from pathlib import Path

import pytest

from scenarios import benchmark
from tests.support import own_parts
from tests.support.commands import call
from tests.support.files import rows_of
from tests.support.own_parts import spec

pytestmark = pytest.mark.slow
SHORT = ["--seeds", 1, "--duration", 1, "--sensors", "go2", "--filters", "dual-beta-kf", "--models", "refined"]

RINK = """from dataclasses import replace
from scenarios.slippery_floor import SCENARIO
SCENARIO = replace(SCENARIO, name="rink", tiles=None)
"""


def test_the_benchmark_takes_own_files_to_a_cluster_and_a_changed_file_is_no_finished_run(tmp_path, capsys):
    distributed = pytest.importorskip("distributed")
    mine, rink, out = (
        Path(shutil.copy(own_parts.__file__, tmp_path / "mine.py")),
        tmp_path / "rink.py",
        tmp_path / "out",
    )
    rink.write_text(RINK)
    words = [*SHORT, "--scenarios", rink, "--estimator", f"{mine}:Drifting", "--out", out]

    def drift():
        (row,) = [row for row in rows_of(out / "runs.csv") if row["name"] == "Drifting"]
        assert row["case"] == "rink" and row["calf_rmse_m"] == ""
        return float(row["mpd_m"])

    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        words += ["--scheduler", cluster.scheduler_address]
        assert call(benchmark.main, *words) == 0 and drift() == pytest.approx(0.1, abs=0.005)
        words += ["--reuse"]
        assert call(benchmark.main, *words) == 0 and "1 of 1 walks are already done" in capsys.readouterr().out
        mine.write_text(mine.read_text().replace("0.1 * sample.t", "0.3 * sample.t"))
        assert call(benchmark.main, *words) == 0 and drift() == pytest.approx(0.3, abs=0.005)


def test_a_sweep_shows_where_a_gait_fails_and_a_failing_estimator_loses_no_other(tmp_path, capsys):
    (tmp_path / "rink.py").write_text(RINK)
    words = [*SHORT, "--duration", 5, "--scenarios", tmp_path / "rink.py", "--friction", 0.02, 0.8, "--workers", 1]
    parts = ["--controller", spec("WrappedTrot"), "--feedback", "truth", "--estimator", spec("Raises")]
    assert call(benchmark.main, *words, *parts, "--out", tmp_path) == 1
    assert capsys.readouterr().err.count("Traceback") == 1
    slippery, dry = rows_of(tmp_path / "controller.csv")
    assert float(slippery["tracking_rmse_mps"]) > 2 * float(dry["tracking_rmse_mps"])
    scored = {(row["filter"], bool(row["ate_m"])) for row in rows_of(tmp_path / "runs.csv")}
    assert scored == {("dual-beta-kf", True), ("Raises", False)}


def test_the_benchmark_counts_falls(tmp_path):
    words = [*SHORT, "--scenarios", "flat_ground", "--controller", spec("Limp"), "--workers", 1, "--out", tmp_path]
    assert call(benchmark.main, *words) == 0
    table = (tmp_path / "benchmark.md").read_text(encoding="utf-8").partition("The controller, Limp")[2]
    assert "1 of 1" in table and float(rows_of(tmp_path / "controller.csv")[0]["duration_s"]) < 0.5
