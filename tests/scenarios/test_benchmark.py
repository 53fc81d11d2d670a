import csv
import os
from pathlib import Path

import pytest

import scenarios
from scenarios.bench.jobs import Job, code_digest
from scenarios.bench.runner import run_all
from scenarios.bench.suites import DEFAULT
from scenarios.benchmark import main

GRID = ["--friction", "0.1", "0.4", "--stiffness", "5000", "rigid", "--beta", "0.1", "0.6"]
SWEEP = [*GRID, "--filters", "qekf", "dual-beta-kf", "--models", "refined", "--seeds", "1", "--duration", "3"]


@pytest.mark.slow
def test_every_suite_is_tabulated(tmp_path, capsys):
    main(["--seeds", "1", "--duration", "1", "--sensors", "go2", "--workers", "2", "--out", str(tmp_path)])
    text = (tmp_path / "benchmark.md").read_text(encoding="utf-8")
    assert text in capsys.readouterr().out
    for part in (
        "Comparison: slope",
        "like the paper's",
        "without rolling feet",
        "β 0.03",
        "calves 3 kN/m",
        "Standing",
        "Targets",
    ):
        assert part in text
    with (tmp_path / "benchmark.csv").open(encoding="utf-8") as file:
        assert len({(row["filter"], row["model"]) for row in csv.DictReader(file)}) >= 10


@pytest.mark.slow
def test_a_sweep_resumes_and_a_cluster_gives_the_same_results(tmp_path, capsys, monkeypatch):
    distributed = pytest.importorskip("distributed")
    local, remote = tmp_path / "local", tmp_path / "remote"
    main([*SWEEP, "--out", str(local)])
    first = (local / "runs.csv").read_bytes()
    assert {file.name for file in local.glob("*.png")} == {
        f"error_against_{axis}.png" for axis in ("friction", "stiffness", "beta")
    }
    lost, *kept = sorted((local / "runs").iterdir())
    lost.write_text('{"rows": [')
    stamps = [file.stat().st_mtime_ns for file in kept]
    main([*SWEEP, "--out", str(local)])
    assert "3 of 4 walks are already done" in capsys.readouterr().out
    assert stamps == [file.stat().st_mtime_ns for file in kept]
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        main([*SWEEP, "--scheduler", cluster.scheduler_address, "--out", str(remote)])
        monkeypatch.setattr("scenarios.bench.runner.code_digest", lambda: "other presets")
        with pytest.raises(SystemExit):
            main([*SWEEP, "--scheduler", cluster.scheduler_address, "--out", str(tmp_path / "other")])
        assert "the worker has other code" in capsys.readouterr().err
        assert not list((tmp_path / "other/runs").iterdir())
    assert first == (local / "runs.csv").read_bytes() == (remote / "runs.csv").read_bytes()


def unreliable(job):
    if job.seed == 1:
        raise ValueError("no luck")
    if job.seed == 2:
        os._exit(1)
    return {"seed": job.seed}


@pytest.mark.slow
def test_a_failed_or_crashed_run_loses_no_others(tmp_path):
    jobs = Job("test", "test", scenarios.load("slope"), DEFAULT).seeded(range(4))
    results, failures = run_all(jobs, tmp_path, workers=2, work=unreliable)
    assert list(results.values()) == [{"seed": 0}, {"seed": 3}]
    assert {job.seed: reason.split(":")[0] for job, reason in failures.items()} == {
        1: "ValueError",
        2: "BrokenProcessPool",
    }


def test_bad_grids_are_refused_before_any_work(refusal, tmp_path):
    assert "friction must be" in refusal(main, "--friction", 0.1, 9, "--out", tmp_path)
    assert "--suite sweep" in refusal(main, "--suite", "paper", "--friction", 0.1, "--out", tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["presets.toml", "rhythm.py", "policy.npz", "go2.xml", "drives.py", "channels.py"])
def test_a_finished_walk_is_stale_once_anything_that_it_depends_on_changes(monkeypatch, name):
    before, read_bytes = code_digest(), Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read_bytes(path) + b"#" * (path.name == name))
    assert code_digest.__wrapped__() != before
