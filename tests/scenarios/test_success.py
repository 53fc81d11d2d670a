"""Where a gait fails, and how sure the benchmark is of what it says."""

import json
import re
import shlex
from dataclasses import replace

import numpy as np
import pytest

import scenarios
from estimator import Trajectory
from estimator.io.latex import as_latex
from estimator.state.poses import multiply
from scenarios import __main__ as any_scenario
from scenarios import benchmark
from scenarios.bench import browser, sweeps
from scenarios.bench.error_charts import error_chart
from scenarios.bench.intervals import median_interval, rate_interval
from scenarios.bench.jobs import Job
from scenarios.bench.pairs import paired_rows
from scenarios.bench.success import tallies
from scenarios.bench.success_report import limits_table
from scenarios.bench.suites import DEFAULT
from scenarios.bench.summary import summary_rows
from scenarios.conditions import CONDITIONS, under
from scenarios.flags import make_parser, varied
from sim import Move, Stairs, simulate
from sim.metrics import progress, succeeded, walk_metrics
from sim.sensors.profiles import PROFILES, with_wear
from tests.support.files import rows_of
from tests.support.own_parts import spec
from tests.support.policy_folders import rl_lab

FLAT = scenarios.load("flat_ground")
STATUE = "<b>=$a_b$&"
RELEASED_RUNS = (
    "suite,case,sensors,seed,name,filter,model,fell,distance_m,ate_m,mpd_m,drift_percent,relative_error_per_m,"
    "velocity_rmse_mps,velocity_within_3_sigma,velocity_sigma_over_error,calf_rmse_m,slip_fraction,heading_error_deg,"
    "scale_error_percent,tracking_rmse_mps,turn_tracking_rmse_radps,"
)


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """The trot, and a policy that only stands. The larger push fells both."""
    out = tmp_path_factory.mktemp("swept")
    words = ["--controller", "trot", rl_lab(out / STATUE), "--push", 0, 900, "--payload", 2, 0, "--wear", 1]
    benchmark.main([*map(str, words), "--scenarios", "flat_ground", "--seeds", "2", "--duration", "5", f"--out={out}"])
    return out


@pytest.mark.slow
def test_success_csv_counts_a_fall_and_a_standstill_as_failures(swept):
    rows = rows_of(swept / "success.csv")
    assert ",".join(rows[0]).startswith("controller,scenario,payload,push,wear,runs,successes,low,high,")
    assert len(rows) == 8
    for row in rows:
        expected = "020" if row["push"] != "0.0" else "200" if row["controller"] == "trot" else "002"
        assert row["successes"] + row["falls"] + row["short"] == expected and bool(row["replay"]) == (expected != "200")
        interval = (0.3424, 1) if expected == "200" else (0, 0.6576)
        assert (float(row["low"]), float(row["high"])) == pytest.approx(interval, abs=1e-4)
    limits = (swept / "benchmark.md").read_text(encoding="utf-8").partition("starts to fail")[2]
    assert re.search(r"push \(N\), on flat_ground +\| 900 \(0 of 2 succeed\) +\| 0 \(0 of 2 succeed\)", limits)
    assert re.search(r"payload \(kg\), on flat_ground +\| none ", limits)


@pytest.mark.slow
def test_a_fall_is_no_score(swept):
    for row in rows_of(swept / "benchmark.csv"):
        assert bool(row["ate_m"]) == (row["falls"] == "0")
    rows = [{"suite": "sweep", "case": "", "sensors": "", "name": "", "filter": "qekf", "model": "refined"}] * 9
    outcomes = zip(rows, "sssssfsff", [0.1, 0.2, 0.3, 0.2, 0.4, 0.001, 0.5, 0.001, 0.001], strict=True)
    rows = [
        row | {"push": n // 3, "seed": n, "ate_m": ate, "fell": end == "f", "success": end == "s"}
        for n, (row, end, ate) in enumerate(outcomes)
    ]
    chart = error_chart("push", rows)
    assert chart.panels[0].lines[0].y == pytest.approx([0.2, 0.3, np.nan], nan_ok=True)
    assert chart.ticks == ["0", "1\n1 of 3 failed", "2\n2 of 3 failed"]
    assert summary_rows(rows)[0]["ate_m"] == pytest.approx(0.25)
    stuck = [row | {"stairs": 0.2, "ate_m": 0.001, "fell": False, "success": False} for row in rows]
    assert error_chart("push", rows + stuck).panels[0].lines[0].y == pytest.approx([0.2, 0.3, np.nan], nan_ok=True)


@pytest.mark.slow
def test_the_replay_is_the_same_walk(swept, tmp_path):
    row = next(row for row in rows_of(swept / "success.csv") if row["controller"] == STATUE and row["falls"] == "2")
    walk = next(w for w in rows_of(swept / "controller.csv") if (w["case"], w["seed"]) == (row["case"], "0"))
    _, _, module, *flags, video = shlex.split(row["replay"])
    assert (module, video) == ("scenarios.flat_ground", "--video")
    with pytest.raises(SystemExit):
        any_scenario.main(["flat_ground", *flags, "--out", str(tmp_path)])
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert (metrics["duration_s"], metrics["distance_m"]) == (float(walk["duration_s"]), float(walk["distance_m"]))


@pytest.mark.slow
def test_a_scenario_warns_of_a_robot_that_got_nowhere(swept, tmp_path, capsys):
    any_scenario.main(["flat_ground", "--controller", str(swept / STATUE), "--duration", "3", "--out", str(tmp_path)])
    assert re.search(r"made only \d% of the commanded way", capsys.readouterr().err)
    assert json.loads((tmp_path / "metrics.json").read_text())["success"] is False


@pytest.mark.slow
def test_one_seed_is_no_range_and_has_no_quartiles(tmp_path):
    words = "--scenarios flat_ground --filters qekf dual-beta-kf --models refined --sensors go2 --duration 4"
    benchmark.main([*words.split(), "--seeds", "1", "--first-seed", "3", "--out", str(tmp_path)])
    text, page = ((tmp_path / name).read_text(encoding="utf-8") for name in ("benchmark.md", "report.html"))
    assert "One walk of each kind, with seed 3." in text and "[" not in text
    best = min(rows_of(tmp_path / "runs.csv"), key=lambda row: float(row["ate_m"]))["name"]
    assert "The one walk succeeded." in page and re.search(rf"{best}( \(default\))? has the least median ATE", page)


@pytest.mark.slow
def test_the_page_has_rates_and_heat_maps_and_keeps_text_as_text(swept):
    if reason := browser.absence():
        pytest.skip(reason)
    with browser.chromium() as opened:
        for device in (browser.DESKTOP, browser.PHONE):
            visit = browser.visit(opened, swept / "report.html", device)
            page = visit.page
            assert page.locator(".verdict h2").inner_text() == "4 of 16 walks succeeded."
            assert page.locator(".heat caption").all_inner_texts() == ["trot", STATUE]
            assert page.locator(".heat td[style]").all_inner_texts()[:4] == ["2 of 2", "0 of 2"] * 2
            assert page.evaluate("""[...document.querySelector('[data-chart="1"]').data[0].y]""") == [100, 0]
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
            assert not page.locator("b").count() and not visit.problems


def test_every_condition_reaches_the_walk_and_its_flags_make_it_again(tmp_path):
    (tmp_path / "step.xml").write_text(
        '<mujoco><worldbody><geom type="box" pos="2 0 0" size=".5 1 .1"/></worldbody></mujoco>'
    )
    values = {"stiffness": 5e3, "joint_stiffness": 300.0, "latency": 0.01 / 3, "terrain": str(tmp_path / "step.xml")}
    usual = Job("sweep", "flat", FLAT, DEFAULT, command=("scenarios.flat_ground",))
    jobs = [sweeps.changed(usual, {name: values.get(name, 0.2)}) for name in CONDITIONS]
    assert all((job.scenario, job.profile) != (FLAT, None) for job in jobs)
    for job in (*jobs, *sweeps.ladders(DEFAULT)):
        scenario = scenarios.load(job.command[0].removeprefix("scenarios."))
        args = make_parser(scenario).parse_args(job.command[1:])
        assert repr(varied(scenario, args)) == repr(job.scenario)
        assert job.profile == (None if args.wear is None else with_wear("go2", args.wear))
    assert (with_wear("go2", 1), with_wear("worn", 0)) == (PROFILES["worn"], PROFILES["go2"])
    mildest = under(FLAT, {name: values[0] for name, values in sweeps.BODY.items() if name != "payload"})
    assert mildest == FLAT


@pytest.mark.slow
def test_transfer_has_a_line_for_each_condition_and_resumes_a_folder_until_it_changes(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sweeps, "BODY", {name: values[:2] for name, values in sweeps.BODY.items()})
    words = ["--controller", str(rl_lab(tmp_path / "mine")), "--seeds", "1", "--duration", "0.2", f"--out={tmp_path}"]
    benchmark.main(["--suite", "transfer", *words])
    assert len(capsys.readouterr().out.partition("starts to fail\n")[2].split("| none ")) == 1 + 7 + 4
    assert (tmp_path / "success.svg").exists()
    words += ["--latency", "0.01", "--workers", "1"]
    for step, resumes in ((0.02, False), (0.02, True), (0.01, False)):
        rl_lab(tmp_path / "mine", step_dt=step)
        benchmark.main(words)
        assert ("1 of 1 walks are already done" in capsys.readouterr().out) == resumes


def test_a_limit_is_sought_on_both_sides_with_the_other_conditions_at_their_mildest():
    usual = Job("sweep", "flat", FLAT, DEFAULT)
    jobs = sweeps.grid(usual, {"motor_strength": [1.6, 0.4, 0.6, 1.0, 1.3], "friction": [0.1, 0.8]})
    results = {}
    for job in (each for kind in jobs for each in kind.seeded(range(10))):
        strength, friction = dict(job.grid).values()
        failures = 10 if friction == 0.1 else {0.4: 10, 0.6: 2, 1.0: 0, 1.3: 1, 1.6: 5}[strength]
        results[job] = {"controller": {"success": job.seed >= failures}}
    found = [row["trot fails at"] for row in limits_table(tallies(results)).rows]
    assert found == ["0.6 (8 of 10 succeed); 1.6 (5 of 10 succeed)", "0.1 (0 of 10 succeed)"]


def test_a_robot_that_is_stuck_or_turns_away_has_not_succeeded(walk):
    stuck = simulate(scenarios.load("stairs").varied(stairs=0.2), duration=12, controller="policy")
    assert not stuck.fell and not succeeded(stuck) and progress(stuck) < 0.4
    late = simulate(
        replace(FLAT, route=(Move(12, forward=0.5),), stairs=Stairs(start=4.3, rise=0.25)), controller="policy"
    )
    assert not late.fell and not succeeded(late) and progress(late) > 0.6
    assert succeeded(walk) and progress(walk) > 0.95
    spinning = simulate(replace(FLAT, route=(Move(7, forward=0.3, turn=0.9),)))
    assert progress(spinning) > 0.9
    assert progress(replace(spinning, commands=spinning.commands * (1, 1, 0))) < 0.2
    assert progress(replace(spinning, commands=spinning.commands * (0, 0, -1))) == 0
    assert progress(replace(spinning, commands=0 * spinning.commands)) is None


def test_conditions_that_cannot_be_are_refused_before_any_work(refusal, tmp_path):
    for words, expected in (
        (["--latency", 0.01, 20], "latency (s) must be from 0 to 0.1"),
        (["--wear", 9], "from 0 to 5"),
        (["--terrain", "none", tmp_path / "no.xml"], "no.xml"),
        (["--suite", "transfer", "--payload", 1], "--payload is a grid for --suite sweep"),
        (["--controller", "trot", "trott"], "unknown controller 'trott'"),
    ):
        assert expected in refusal(benchmark.main, *words, "--out", tmp_path)
    assert not list(tmp_path.iterdir())


def test_nees_and_contact_f1_of_a_known_error(walk):
    rng, records, count = np.random.default_rng(0), walk.trajectory.records.copy(), len(walk.truth)
    noise = rng.normal(0, (0.01, 0.02, 0.03), (3, count, 3)) * (np.arange(count) > 0)[:, None]
    records["velocity"], records["position"] = walk.truth["velocity"] + noise[0], walk.truth["position"] + noise[1]
    turn = np.c_[np.sqrt(1 - (noise[2] ** 2).sum(axis=1) / 4), noise[2] / 2]
    records["quat_wxyz"] = multiply(turn, walk.truth["quat_wxyz"])
    for name, share in (("velocity", 1), ("position", 0.5), ("attitude", 2)):
        records[f"{name}_std"] = share * np.array((0.01, 0.02, 0.03))
    records["contact"] = 1
    scores, stance = walk_metrics(walk, Trajectory(records)), np.mean(walk.truth["foot_force"] > 5)
    assert [scores[f"{name}_nees"] for name in ("velocity", "position", "attitude")] == pytest.approx(
        [1, 4, 0.25], 0.03
    )
    assert scores["contact_f1"] == pytest.approx(2 * stance / (1 + stance))


@pytest.mark.parametrize("count", [3, 6, 10, 25])
def test_a_medians_interval_is_as_sure_as_it_says(count):
    found = [median_interval(each) for each in np.random.default_rng(0).lognormal(size=(4000, count))]
    assert np.mean([low <= 1 <= high for low, high, _ in found]) == pytest.approx(found[0].confidence, abs=0.02)
    assert found[0].confidence == 0.75 if count == 3 else 0.95 <= found[0].confidence < 0.98


def test_wilsons_interval():
    assert rate_interval(81, 263) == pytest.approx((0.2553, 0.3662), abs=1e-4)  # Newcombe, 1998.


def test_differences_are_paired_by_the_walk():
    where, spread = {"suite": "comparison", "case": "a", "sensors": "go2"}, np.arange(8.0)
    rows = [where | {"name": "mine", "seed": n, "ate_m": spread[n] - 0.01 * n} for n in reversed(range(8))]
    rows += [where | {"name": DEFAULT[0][0], "seed": n, "ate_m": spread[n]} for n in range(1, 8)]
    (row,) = paired_rows(rows)
    assert (row["name"], row["pairs"], row["wins"]) == ("mine", 7, 7)
    assert (row["low"], row["difference"], row["high"]) == pytest.approx((-0.07, -0.04, -0.01))


@pytest.mark.slow
def test_a_comparison_has_the_new_scores_after_the_released_ones(tmp_path):
    words = ["--scenarios", "slippery_floor", "--filters", "qekf", "dual-beta-kf", "--models", "refined"]
    words += ["--estimator", spec("Drifting"), "--sensors", "go2", "--seeds", "2", "--duration", "4"]
    benchmark.main([*words, "--out", str(tmp_path)])
    assert (tmp_path / "runs.csv").read_text(encoding="utf-8").startswith(RELEASED_RUNS)
    _, ours, theirs = rows_of(tmp_path / "benchmark.csv")
    assert float(ours["ate_m_low"]) < float(ours["ate_m"]) < float(ours["ate_m_high"]) and ours["confidence"] == "0.5"
    assert float(ours["contact_f1"]) > 0.9 and float(ours["velocity_nees"]) > 0 and not theirs["velocity_nees"]
    assert {row["name"] for row in rows_of(tmp_path / "paired.csv")} == {"QEKF, refined", "Drifting"}
    assert "only 50% sure" in (tmp_path / "benchmark.md").read_text(encoding="utf-8")
    latex = (tmp_path / "benchmark.tex").read_text(encoding="utf-8")
    assert latex.isascii() and r"Dual $\beta$-KF, refined (default) &" in latex and "Velocity NEES" in latex


def test_text_stays_text_in_latex():
    lines = as_latex("5%", [{"a_b": r"[x]\input{y}&$#^~<", "c": -0.5}]).splitlines()
    assert r"\caption{5\%}" in lines and r"a\_b & c \\" in lines
    assert r"{[}x{]}\textbackslash{}input\{y\}\&\$\#\textasciicircum{}\textasciitilde{}\textless{} & $-$0.5 \\" in lines
