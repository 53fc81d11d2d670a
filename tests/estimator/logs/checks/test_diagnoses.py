"""Good data is left alone, and bad data has its cause named, on awkward logs from elsewhere and on our own."""

import numpy as np
import pytest

from estimator import Conventions, Estimator, InputError, Log, load_robot, read_log, read_truth, score
from estimator.__main__ import main
from estimator.report.outputs import write_log
from estimator.scoring.scores import compare
from estimator.state.poses import heading
from tests.support.files import outside_folder

RESULTS = {
    "hind_legs.csv.gz": (0.03, ""),
    "hind_legs_rears_up.csv.gz": (0.03, ""),
    "forces_left_for_right.csv.gz": (0.005, "were reordered"),
    "contact_flags.csv.gz": (0.005, "contact flags"),
    "force_vectors_no_torques.npz": (0.005, "its z was taken"),
    "lidar_imu_upside_down.mcap": (0.005, "/tf_static"),
    "joint_topic_per_leg.mcap": (0.005, ""),
    "ros1_lowstate.bag": (0.005, "Go1"),
    "iso_dates.parquet": (np.inf, ""),
    "nul_block.csv.gz": (0.005, "line 601"),
    "long_line.csv.gz": (0.005, "line 601"),
    "gyro_world_frame_facing_y.csv.gz": (np.inf, "world frame"),
    "acc_gravity_only.csv.gz": (np.inf, "shows no motion"),
    "gantry_trotting.csv.gz": (np.inf, "gantry"),
    "gantry_still_no_torques.csv.gz": (np.inf, "unknown whether"),
    "wheeled.csv.gz": (np.inf, "4 extra motors"),
}
REFUSALS = {
    "three_environments.npz": "--environment",
    "episodes_time_runs_on.csv.gz": "--episode",
    "foxglove_plot.csv.gz": "long form",
    "lerobot.parquet": "46 numbers",
}


def awkward(name):
    path = outside_folder("inputs") / "second" / name
    own = path.with_name(name.split(".")[0] + ".tum")
    return path, read_truth(own if own.exists() else path.parents[1] / "clean.tum")


@pytest.mark.slow
@pytest.mark.parametrize("name", RESULTS)
def test_an_awkward_log_is_read_or_its_cause_is_named(name):
    (path, truth), (limit, cause) = awkward(name), RESULTS[name]
    log = read_log(path)
    assert cause in " ".join(log.warnings)
    assert not any(word in warning for warning in log.warnings for word in ("flipped", "is turned", "signs"))
    assert limit == np.inf or score(Estimator().run(log), truth)["ate_m"] < limit


@pytest.mark.parametrize("name", REFUSALS)
def test_a_log_with_two_readings_is_refused_with_what_to_do(name):
    with pytest.raises(InputError, match=REFUSALS[name]):
        read_log(awkward(name)[0])


def test_a_truth_among_several_is_not_guessed():
    with pytest.raises(InputError, match="--truth-topic"):
        read_truth(awkward("tf_odometry_and_mocap.mcap")[0])


def test_jumps_stay_within_three_sigma():
    path, truth = awkward("jumps.csv.gz")
    pair = compare(trajectory := Estimator().run(read_log(path)), truth)
    assert np.all(np.abs(pair.estimate - pair.truth)[-1] < 3 * trajectory.position_std[-1])


def test_the_heading_of_a_gyro_that_warms_up_stays_within_three_sigma():
    path, truth = awkward("gyro_warms_up.csv.gz")
    trajectory = Estimator().run(read_log(path))
    error = np.unwrap(heading(trajectory.quat_wxyz) - heading(truth.at(trajectory.t).quat_wxyz))
    assert np.radians(1) < abs(error[-1] - error[0]) < 3 * trajectory.attitude_std[-1, 2]


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.25, 0.4, 0.6, 1.5])
def test_any_factor_on_the_gyro_is_named_and_can_be_undone(walk, tmp_path, factor):
    log = Log(walk.log.data[7000:12_000].copy())
    log.gyro[:] *= factor
    write_log(tmp_path / "log.csv", log)
    (warning,) = (text for text in read_log(tmp_path / "log.csv").warnings if "gyro_scale" in text)
    assert float(warning.split("gyro_scale = ")[1].split()[0]) == pytest.approx(1 / factor, rel=0.08)
    mended = read_log(tmp_path / "log.csv", conventions=Conventions(gyro_scale=1 / factor))
    assert not any("times as fast" in text for text in mended.warnings)


def test_one_environment_of_many_can_be_chosen(short_log, tmp_path):
    names = ("gyro", "acc", "q", "dq", "tau")
    arrays = {name: np.stack([0 * getattr(short_log, name), getattr(short_log, name)], axis=1) for name in names}
    np.savez(tmp_path / "log.npz", t=short_log.t, **arrays)
    assert np.array_equal(read_log(tmp_path / "log.npz", conventions=Conventions(environment=1)).q, short_log.q)


@pytest.mark.parametrize("line", ["beta = {}", "[log]\nclock_rate = {}"])
def test_a_huge_integer_is_one_error(saved, tmp_path, refusal, line):
    (tmp_path / "a.toml").write_text(line.format("9" * 400))
    assert line.split()[-3].split("\n")[-1] in refusal(main, "run", saved / "log.csv", "--config", tmp_path / "a.toml")
    (tmp_path / "robot.toml").write_text(f'like = "go2"\nmass = {"9" * 400}')
    with pytest.raises(InputError, match="mass"):
        load_robot(tmp_path / "robot.toml")


@pytest.mark.parametrize("jolt", [0.0, 8.0])
def test_a_spike_is_kept_if_the_joints_felt_it_too_and_is_never_called_a_nan(short_log, tmp_path, jolt):
    log = Log(short_log.data.copy())
    log.acc[700, 1] += 70
    log.dq[700:703, 2] += jolt
    write_log(tmp_path / "log.csv", log)
    read = read_log(tmp_path / "log.csv")
    assert (read.acc[700, 1] > 50, any("NaN" in text for text in read.warnings)) == (bool(jolt), False)
