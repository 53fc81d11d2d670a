"""A scenario's command line, and the files that it writes."""

import json
from functools import partial

import pytest

import scenarios
from estimator import read_truth
from estimator.__main__ import main
from estimator.report.folder import RECORD
from estimator.report.outputs import RUN_FILES
from scenarios import cli
from tests.support.commands import run

slippery = partial(cli.main, scenarios.load("slippery_floor"))


def test_replaying_a_scenarios_log_gives_the_trajectory_of_the_loop(tmp_path, capsys):
    loop, replay = tmp_path / "loop", tmp_path / "replay"
    run(slippery, "--duration", 4, "--seed", 2, "--stiffness", 6000, "--friction", 0.2, "--speed", 0.7, "--out", loop)
    run(main, "run", loop / "log.csv", "--truth", loop / "truth.tum", "--out", replay)
    assert {file.name for file in loop.iterdir()} == {*RUN_FILES, "log.csv", "truth.tum", "truth.csv", RECORD}
    for name in ("estimate.tum", "estimate.csv"):
        assert (loop / name).read_bytes() == (replay / name).read_bytes()
    first, second = (json.loads((folder / "metrics.json").read_text()) for folder in (loop, replay))
    shared = {
        "format",
        "filter",
        "model",
        "duration_s",
        "settings",
        "distance_m",
        "ate_m",
        "mpd_m",
        "drift_percent",
        "relative_error_per_m",
    }
    assert (
        shared | {"step_us", "velocity_rmse_mps", "calf_rmse_m", "slip_fraction", "fell", "realtime_factor"}
        <= first.keys()
    )
    assert (first["format"], first["stiffness"], second["ate_m"]) == (1, [6000] * 4, pytest.approx(first["ate_m"]))
    assert capsys.readouterr().out.count("| ATE (m)") == 2
    assert (loop / "report.html").read_text(encoding="utf-8").count("data-chart=") == 18


def test_a_fall_is_reported_and_the_run_so_far_is_saved(tmp_path, capsys):
    with pytest.raises(SystemExit) as stop:
        run(partial(cli.main, scenarios.load("slope")), "--friction", 0.02, "--speed", 0.8, "--out", tmp_path)
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert stop.value.code == 1
    assert "the robot fell" in capsys.readouterr().err
    assert metrics["fell"]
    assert read_truth(tmp_path / "estimate.tum").t[-1] == pytest.approx(metrics["duration_s"])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--filter", "kalman"], "invalid choice"),
        (["--seed", "-1"], "at least 0"),
        (["--duration", "nan"], "not a number"),
        (["--duration", "0"], "duration must be"),
        (["--stiffness", "10"], "stiffness"),
        (["--stiffness", "5000", "6000"], "one value or four"),
        (["--speed", "30"], "speed (m/s) must be from 0.05 to 10"),
        (["--latency", "0.5"], "latency (s) must be from 0 to 0.1"),
        (["--motor-strength", "0"], "strength must be from 0.05 to 2"),
        (["--payload", "-1"], "mass (kg) must be from 0 to 30"),
        (["--push", "1e5"], "push (N) must be from 0 to 5000"),
        (["--terrain", "absent.xml"], "absent.xml: there is no such file"),
        (["--config", "absent.toml"], "cannot read absent.toml"),
        (["--out", __file__], "it is a file"),
        (["--out", f"{__file__}/inside"], "cannot write"),
    ],
)
def test_bad_scenario_flags(refusal, words, cause):
    assert cause in refusal(slippery, *words)
