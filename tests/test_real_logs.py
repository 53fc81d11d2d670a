"""The default settings on recordings of real robots."""

import numpy as np
import pytest

from estimator import Estimator, InputError, read_log, read_truth, score


@pytest.mark.parametrize("with_force", [True, False])
def test_accuracy_against_motion_capture(real_logs, with_force):
    errors = []
    for name, peer in (("vicon_a", 0.19), ("vicon_b", 0.14)):
        log = read_log(real_logs / name / "log.csv")
        if not with_force:
            log.foot_force[:] = np.nan
        errors.append(score(Estimator(robot="go2-real").run(log), read_truth(real_logs / name / "truth.tum"))["ate_m"])
        assert errors[-1] < 0.6 * peer
    assert np.mean(errors) < 0.055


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
