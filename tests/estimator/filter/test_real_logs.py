"""The default settings on recordings of real robots, and of other simulators."""

import csv

import numpy as np
import pytest

from estimator import Estimator, InputError, Status, read_log, read_truth, score
from estimator.state.poses import conjugate, rotate
from scenarios import benchmark
from tests.support.files import outside_folder


@pytest.mark.parametrize("with_force", [True, False])
def test_accuracy_against_motion_capture(real_logs, with_force):
    errors = []
    for name, peer in (("vicon_a", 0.19), ("vicon_b", 0.14)):
        log = read_log(real_logs / name / "log.csv")
        if not with_force:
            log.foot_force[:] = np.nan
        scores = score(Estimator().run(log), read_truth(real_logs / name / "truth.tum"))
        errors.append(scores["ate_m"])
        assert (errors[-1] < 0.6 * peer, abs(scores["scale_error_percent"]) < 2.1) == (True, True)
    assert np.mean(errors) < 0.045


def test_without_torques_the_force_sensors_give_the_scale_and_sigma_says_how_well(real_logs):
    log, truth = read_log(real_logs / "vicon_b/log.csv"), read_truth(real_logs / "vicon_b/truth.tum")
    sure = Estimator().run(log)
    log.tau[:] = np.nan
    assert abs(score(unsure := Estimator().run(log), truth)["scale_error_percent"]) < 3
    assert unsure.position_std.max() > sure.position_std.max()


def test_a_start_in_mid_walk_is_not_trusted_until_it_is_level(real_logs):
    log, truth = read_log(real_logs / "vicon_b/log.csv"), read_truth(real_logs / "vicon_b/truth.tum")
    for start in log.t[0] + np.linspace(7, 20, 20):
        trajectory = Estimator().run(log.data[(log.t > start) & (log.t < start + 2)])
        ours, true = (
            rotate(conjugate(p.quat_wxyz), np.array([0, 0, 1.0])) for p in (trajectory, truth.at(trajectory.t))
        )
        assert np.sum(ours * true, axis=1)[trajectory.trusted].min() > np.cos(np.radians(5))


def test_a_start_whose_imu_looks_quiet_by_chance_is_taken_again_when_the_joints_come(real_logs):
    log, up = read_log(real_logs / "vicon_a/log.csv"), np.array([0, 0, 1.0])
    trajectory, whole = Estimator().run(log.data[4820:8000]), Estimator().run(log)[4820:8000]
    cosines = np.sum(rotate(conjugate(trajectory.quat_wxyz), up) * rotate(conjugate(whole.quat_wxyz), up), axis=1)
    assert cosines[0] < np.cos(np.radians(30))
    assert cosines[10:].min() > np.cos(np.radians(10))
    assert cosines[trajectory.trusted].min() > np.cos(np.radians(5))


def test_steady_sliding_is_not_trusted():
    trajectory = Estimator().run(read_log(outside_folder("others") / "bullet_slippery/log.csv.gz"))
    assert np.mean(trajectory.status & Status.SLIDING > 0) > 0.5


def test_a_csv_and_its_bag_end_together(real_logs):
    csv, bag = read_log(real_logs / "trot_backwards.csv"), read_log(real_logs / "humble_bag")
    ends = [Estimator().run(log).position[-1] for log in (csv, bag)]
    assert np.array_equal(csv.foot_force, bag.foot_force)
    assert [any("reordered" in warning for warning in log.warnings) for log in (csv, bag)] == [True, False]
    assert 6.5 < np.linalg.norm(ends[0]) < 7.5
    assert np.linalg.norm(ends[0] - ends[1]) < 0.02 * 7


@pytest.mark.parametrize(("name", "still_after"), [("bursty_no_force.csv", 37.0), ("snagged_leg.csv", 6.5)])
def test_the_estimate_stays_bounded_and_stops_with_the_robot(real_logs, name, still_after):
    trajectory = Estimator().run(read_log(real_logs / name))
    still = trajectory.t - trajectory.t[0] > still_after
    assert np.all(np.abs(trajectory.position) < (2, 2, 0.35))
    assert np.ptp(trajectory.position[still], axis=0).max() < 0.005
    assert np.abs(trajectory.velocity[still]).max() < 0.02


def test_a_bag_without_lowstate_lists_its_topics(real_logs):
    with pytest.raises(InputError, match="/vicon/UnitreeGo2/UnitreeGo2"):
        read_log(real_logs / "bag_without_lowstate")


@pytest.mark.slow
def test_learnt_gaits_on_another_simulator(tmp_path):
    words = ["--filters", "dual-beta-kf", "--models", "refined", "--out", str(tmp_path)]
    benchmark.main(["--recordings", str(outside_folder("gaits")), *words])
    runs = list(csv.DictReader((tmp_path / "recordings.csv").read_text(encoding="utf-8").splitlines()))
    keys = ("drift_percent", "end_height_percent", "end_sigmas", "end_sigma_percent")
    drift, height, sigmas, sigma = np.abs([[float(run[key]) for run in runs] for key in keys])
    assert (np.median(drift) < 1.6, drift.max() < 4, height.max() < 2) == (True,) * 3
    assert (np.sum(sigmas < 3) >= 11, np.median(sigma) < 3) == (True, True)
