"""A user's parts and trajectories in the commands."""

import json

import numpy as np
import pytest

import scenarios
from estimator import Estimator, Poses, read_log, read_truth
from estimator.__main__ import main
from estimator.report.outputs import RUN_FILES, write_tum
from scenarios import benchmark, cli
from tests.support.commands import call
from tests.support.files import rows_of
from tests.support.own_parts import spec

SHORT = ["--seeds", 1, "--duration", 1, "--sensors", "go2", "--filters", "dual-beta-kf", "--models", "refined"]


def scenario(argv):
    cli.main(scenarios.load("slippery_floor"), argv)


def metrics_in(folder):
    return json.loads((folder / "metrics.json").read_text(encoding="utf-8"))


def test_a_scenario_shows_nothing_that_the_estimator_does_not_supply(tmp_path):
    parts = ["--estimator", spec("Wrapped"), "--controller", "tests.support.own_parts:WrappedTrot"]
    assert call(scenario, *parts, "--duration", 3, "--lidar", "--out", tmp_path) == 0
    metrics, last = metrics_in(tmp_path), rows_of(tmp_path / "estimate.csv")[-1]
    assert metrics["filter"] == "Wrapped" and metrics["ate_m"] < 0.02 < metrics["distance_m"]
    assert not [name for name in metrics if "sigma" in name or "calf" in name]
    unknown = [value for name, value in last.items() if any(word in name for word in ("std", "calf", "contact"))]
    assert unknown and set(unknown) == {""}
    assert "Wrapped" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flag", "name", "code", "expected"),
    [
        ("--controller", "DividesByZero", 1, "else 1 / 0"),
        ("--estimator", "GoesNan", 2, "error: the estimator GoesNan, at t = 0.500 s: velocity must be finite"),
    ],
)
def test_after_a_fault_the_run_so_far_is_saved(tmp_path, capsys, flag, name, code, expected):
    assert call(scenario, flag, spec(name), "--out", tmp_path) == code
    errors = capsys.readouterr().err
    assert expected in errors and ("Traceback" in errors) == (code == 1)
    assert all((tmp_path / file).exists() for file in RUN_FILES)
    assert len(read_log(tmp_path / "log.csv")) in (250, 251)
    assert name in metrics_in(tmp_path)["warnings"][0]


@pytest.mark.slow
def test_run_compare_and_score_agree(saved, tmp_path, capsys):
    log, truth = saved / "log.csv", ["--truth", saved / "truth.tum"]
    assert call(main, "run", log, *truth, "--estimator", spec("Drifting"), "--out", tmp_path / "run") == 0
    ate = metrics_in(tmp_path / "run")["ate_m"]
    assert ate > 0.5
    for file in ("estimate.tum", "estimate.csv"):
        assert call(main, "score", tmp_path / "run" / file, *truth, "--out", tmp_path / file) == 0
        assert metrics_in(tmp_path / file)["ate_m"] == pytest.approx(ate, abs=1e-5)
        assert (tmp_path / file / "report.html").exists()
    others = ["--estimator", spec("Drifting"), spec("Raises"), spec("Wrapped"), "--trajectory"]
    assert call(main, "compare", log, *truth, *others, tmp_path / "run/estimate.tum", "--out", tmp_path) == 1
    assert "KeyError: 'no such leg'" in capsys.readouterr().err
    scores = {(row["filter"], row["model"]): float(row["ate_m"]) for row in rows_of(tmp_path / "compare.csv")}
    assert scores["Wrapped", "custom"] == scores["dual-beta-kf", "refined"]
    assert [scores["Drifting", "custom"], scores["estimate", "trajectory"]] == pytest.approx([ate, ate], abs=1e-4)
    assert ("Raises", "custom") not in scores and len(read_truth(tmp_path / "Raises.tum").t) == 250


def test_run_saves_the_states_before_a_fault(saved, tmp_path):
    assert call(main, "run", saved / "log.csv", "--estimator", spec("Raises"), "--out", tmp_path) == 1
    assert len(rows_of(tmp_path / "estimate.csv")) == 250


def test_score_finds_a_wrong_scale_in_any_frame_and_says_what_is_not_covered(walk, tmp_path, capsys):
    truth = walk.poses.between(0, 8)
    write_tum(tmp_path / "truth.tum", truth)
    x, y, z = 1.1 * truth.position.T
    w, i, j, k = truth.quat_wxyz.T
    turned = Poses(truth.t[::50], np.c_[5 - x, 2 - y, z][::50], np.c_[-k, -j, i, w][::50])
    write_tum(tmp_path / "long.tum", turned)
    write_tum(tmp_path / "half.tum", turned.between(0, 4))
    for name in ("long", "half"):
        words = [tmp_path / f"{name}.tum", "--truth", tmp_path / "truth.tum", "--out", tmp_path / name]
        assert call(main, "score", *words) == 0
    whole, half = metrics_in(tmp_path / "long"), metrics_in(tmp_path / "half")
    assert whole["scale_error_percent"] == pytest.approx(10, abs=0.1)
    assert whole["mpd_m"] == pytest.approx(0.1 * np.linalg.norm(truth.position[-1] - truth.position[0]), rel=0.05)
    assert whole["truth_covered_fraction"] > 0.98 and not whole["warnings"]
    assert "half.tum covers only 50%" in half["warnings"][0] in capsys.readouterr().err


def test_flags_that_cannot_go_together_are_refused(refusal, saved, tmp_path):
    own, log, out = ["--estimator", spec("Wrapped")], saved / "log.csv", ["--out", tmp_path]
    assert "--filter" in refusal(scenario, *own, "--filter", "qekf", *out)
    assert "--solver" in refusal(main, "run", log, *own, "--solver", "casadi", *out)
    assert "--period" in refusal(scenario, "--controller", spec("Limp"), "--period", 0.3, *out)
    assert "needs --publish" in refusal(scenario, "--controller", "dds", *out)
    assert "need --controller dds" in refusal(scenario, "--keys", "A@1", *out)
    assert "needs --truth" in refusal(main, "score", saved / "truth.tum", *out)
    assert "needs --trajectory" in refusal(main, "compare", log, "--trajectory-up", "y", *out)
    assert "has no Absent" in refusal(benchmark.main, "--estimator", spec("Absent"), *out)
    assert "real time" in refusal(benchmark.main, "--controller", "dds", *out)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_an_argument_without_effect_is_named(saved, tmp_path, capsys):
    def warned():
        return "\n".join(line for line in capsys.readouterr().err.splitlines() if line.startswith("warning: "))

    assert call(main, "inspect", saved / "log.csv", "--topic", "/lowstate") == 0 and "topic" in warned()
    assert (
        call(benchmark.main, *SHORT, "--suite", "comparison", "--scenarios", "slope", "--beta", 0.3, "--out", tmp_path)
        == 0
    )
    assert "--beta" in warned()
    with pytest.warns(UserWarning, match="beta has no effect on qekf"):
        Estimator("qekf", settings={"beta": 0.3})
