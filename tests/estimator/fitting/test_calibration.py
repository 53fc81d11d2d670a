"""Which geometry a command takes, and fitting it to a walk."""

import json
from pathlib import Path

import numpy as np
import pytest

import scenarios
from estimator import Estimator, Log, Poses, load_robot, read_log, read_truth, score
from estimator.__main__ import main
from estimator.fitting.calibration import Walked, calibrate
from estimator.logs.hardware import STEPS, hardware_sign
from estimator.report.outputs import write_log, write_tum
from scenarios import benchmark
from sim import Move, Scenario, simulate


def run(*words):
    main([str(word) for word in words])


def test_walking_out_and_back_does_not_hide_the_scale():
    t, level = np.linspace(0, 20, 2001), np.tile([1.0, 0, 0, 0], (2001, 1))
    path = np.outer(np.minimum(t, 20 - t), [0.5, 0, 0])
    scores = score(Poses(t, 0.95 * path, level), Poses(t, path, level))
    assert (scores["drift_percent"], scores["scale_error_percent"]) == pytest.approx((0, -5))


@pytest.mark.parametrize(
    ("steps", "jitter", "robot"), [(0, 0, "go2"), (0, 1, "go2"), (1, 0, "go2"), (1, 1, "go2-real")]
)
def test_only_a_go2s_steps_on_a_real_clock_suggest_go2_real(short_log, tmp_path, capsys, steps, jitter, robot):
    log = Log(short_log.data.copy())
    log.t[:] += jitter * np.random.default_rng(0).uniform(0, 2e-4, len(log))
    if steps:
        log.dq[:] = np.round(STEPS["joint speeds"] * np.round(log.dq / STEPS["joint speeds"]), 5)
    assert bool(hardware_sign(log)) == (robot == "go2-real")
    if jitter:
        write_log(tmp_path / "real_go2.csv", log)
        for filter, advised in (("qekf", robot == "go2-real"), ("dual-beta-kf", False)):
            run("run", tmp_path / "real_go2.csv", "--filter", filter, "--out", tmp_path)
            assert ("--robot go2-real" in capsys.readouterr().err) == advised
            assert json.loads((tmp_path / "metrics.json").read_text())["robot"] == "go2"


@pytest.fixture(scope="module")
def straight(tmp_path_factory):
    walk, folder = simulate(Scenario("line", (Move(2), Move(12, 0.5), Move(1)))), tmp_path_factory.mktemp("line")
    write_log(folder / "log.csv", walk.log)
    write_tum(folder / "truth.tum", walk.poses)
    (folder / "wrong.toml").write_text('like = "go2"\nfoot_radius = 0.008')
    return folder, np.linalg.norm(walk.poses.position[-1] - walk.poses.position[0])


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["--truth", "--distance"])
def test_a_walk_finds_the_true_radius(straight, tmp_path, capsys, flag):
    folder, distance = straight
    reference = folder / "truth.tum" if flag == "--truth" else round(distance, 2)
    run(
        "calibrate",
        folder / "log.csv",
        flag,
        reference,
        "--robot",
        folder / "wrong.toml",
        "--out",
        tmp_path / "dog.toml",
    )
    assert load_robot(tmp_path / "dog.toml").foot_radius == pytest.approx(0.022, abs=0.0015)
    assert "The scale is determined to ±0." in capsys.readouterr().out


@pytest.mark.slow
def test_walks_that_cannot_determine_it_are_refused(straight, saved, tmp_path, refusal):
    out, log = ("--out", tmp_path / "dog.toml"), straight[0] / "log.csv"
    there_and_back = simulate(Scenario("back", (Move(2), Move(6, 0.5), Move(6, -0.45))))
    write_log(tmp_path / "back.csv", there_and_back.log)
    assert "says little of the scale" in refusal(main, "calibrate", tmp_path / "back.csv", "--distance", 0.5, *out)
    assert "needs 2 m" in refusal(main, "calibrate", saved / "log.csv", "--truth", saved / "truth.tum", *out)
    assert "in metres" in refusal(main, "calibrate", log, "--distance", 3.28 * straight[1], *out)
    assert "needs 2 m of walking" in refusal(main, "calibrate", saved / "log.csv", *out)
    assert not (tmp_path / "dog.toml").exists()


def test_with_no_truth_it_stores_what_was_learnt_for_a_filter_that_cannot_learn(tmp_path):
    walk = simulate(scenarios.load("flexing_joints"), duration=14)
    write_log(tmp_path / "log.csv", walk.log)
    run("calibrate", tmp_path / "log.csv", "--out", tmp_path / "dog.toml")
    robot = load_robot(tmp_path / "dog.toml")
    assert robot.joint_compliance == pytest.approx(1 / walk.floor.scenario.joints.each, rel=0.2)
    told, untold = (score(Estimator("qekf", robot=r).run(walk.log), walk.poses) for r in (robot, "go2"))
    assert abs(told["scale_error_percent"]) < 1 < 3 < abs(untold["scale_error_percent"])


def test_a_geometry_fitted_in_format_1_does_not_count_the_bending_twice(real_logs):
    """The file is what 46fbe07's calibrate wrote for vicon_a."""
    robot = load_robot(Path(__file__).with_name("calibrated_format_1.toml"))
    trajectory = Estimator(robot=robot).run(read_log(real_logs / "vicon_b/log.csv"))
    assert abs(score(trajectory, read_truth(real_logs / "vicon_b/truth.tum"))["scale_error_percent"]) < 1.5


@pytest.mark.slow
def test_real_walks_have_the_right_scale_alone_and_calibrated_on_each_other(real_logs):
    walks = [Walked(read_log(f / "log.csv"), read_truth(f / "truth.tum")) for f in sorted(real_logs.glob("vicon_*"))]
    for walk, other in (walks, walks[::-1]):
        fitted = calibrate([other], load_robot("go2"), lambda log, robot: Estimator(robot=robot).run(log)).robot
        plain, real, own = (
            score(Estimator(robot=r).run(walk.log), walk.reference) for r in ("go2", "go2-real", fitted)
        )
        assert walk.log.hardware
        assert (abs(plain["scale_error_percent"]) < 2.1, abs(real["scale_error_percent"]) < 1.5) == (True, True)
        assert abs(own["scale_error_percent"]) < 0.7
        assert real["ate_m"] <= plain["ate_m"]


def test_a_file_that_changes_the_legs_of_go2_real_keeps_its_meaning(tmp_path):
    (tmp_path / "feet.toml").write_text('format = 2\nlike = "go2-real"\nfoot_radius = 0.028')
    (tmp_path / "mass.toml").write_text('format = 2\nlike = "go2-real"\nmass = 17')
    feet, mass = load_robot(tmp_path / "feet.toml"), load_robot(tmp_path / "mass.toml")
    assert (feet.calf_length, feet.foot_radius, *feet.joint_compliance) == pytest.approx((0.226, 0.028, 0, 0, 0))
    assert "rigid joints" in feet.notes[0]
    assert (mass.legs, mass.joint_compliance) == (load_robot("go2").legs, load_robot("go2-real").joint_compliance)


def test_a_published_filter_on_a_real_go2_says_how_short_it_reads(real_logs, tmp_path, capsys):
    log, truth = real_logs / "vicon_a/log.csv", read_truth(real_logs / "vicon_a/truth.tum")
    main(["run", str(log), "--model", "published", "--out", str(tmp_path)])
    assert "11 to 17% short" in capsys.readouterr().err
    plain, real = (
        score(Estimator("qekf", "published", robot=robot).run(read_log(log)), truth)["scale_error_percent"]
        for robot in ("go2", "go2-real")
    )
    assert -17 < plain < -11 and -13 < real < -8 and plain + 3 < real


@pytest.mark.slow
def test_the_benchmark_scores_a_folder_of_recordings(straight, tmp_path, capsys):
    folder, words = straight[0], ["--filters", "dual-beta-kf", "qekf", "--out", str(tmp_path)]
    benchmark.main(["--recordings", str(folder), "--calibrate-on", folder.name, *words])
    assert f"Recordings, calibrated on {folder.name}" in (tmp_path / "benchmark.md").read_text(encoding="utf-8")
    assert "QEKF, published cannot be calibrated" in capsys.readouterr().err
