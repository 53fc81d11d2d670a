"""Logs at 25 and 50 Hz, and the robot's own attitude in them."""

import copy
import json
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyarrow import parquet
from scipy.spatial.transform import Rotation

from estimator import BatchEstimator, Estimator, InputError, Log, read_log, read_truth, score
from estimator.live import lowstate
from estimator.report.outputs import write_log
from estimator.sample.reading import CHANNELS, COLUMNS, FULL_WIDTH
from estimator.state.poses import heading, multiply
from tests.support.bags import write_bag, write_streams
from tests.support.files import outside_folder
from tests.support.records import assert_same_records

ANYWHERE = np.array([np.cos(1.2), 0.0, 0.0, np.sin(1.2)])
"""The heading at which the robot was switched on."""


def thinned(walk, every, rows=slice(None)):
    quat = multiply(ANYWHERE, walk.poses.quat_wxyz)
    return Log(walk.log.data[rows][::every].copy(), quat_wxyz=quat[rows][::every].copy())


@pytest.fixture
def slow(walk):
    return thinned(walk, 20, slice(6000))


def worst_heading(trajectory, truth):
    known = trajectory[slice(*np.searchsorted(trajectory.t, truth.t[[0, -1]]))]
    error = np.unwrap(heading(known.quat_wxyz) - heading(truth.at(known.t).quat_wxyz))
    return np.degrees(np.abs(error - error[0]).max())


def through_a_file(log, folder):
    write_log(folder / "log.csv", log)
    return read_log(folder / "log.csv")


@pytest.mark.parametrize(
    ("name", "truth", "most", "named"),
    [
        ("slow_25hz.csv.gz", "vicon_a", 0.12, "only 25 Hz"),
        ("slow_25hz_bag", "vicon_b", 0.12, "only 25 Hz"),
        ("repeated_messages.csv.gz", "vicon_a", 0.11, "50 Hz"),
        ("webrtc.jsonl.gz", "vicon_a", 0.2, "no gyro and no accelerometer"),
        ("no_accelerometer.csv.gz", "vicon_b", 0.12, "no accelerometer"),
    ],
)
def test_real_slow_logs(real_logs, name, truth, most, named):
    log, truth = read_log(outside_folder("inputs") / "third" / name), read_truth(real_logs / truth / "truth.tum")
    trajectory = Estimator().run(log)
    assert score(trajectory, truth)["ate_m"] < most
    assert worst_heading(trajectory, truth) < 8
    assert named in " ".join(log.warnings)


def test_a_run_at_50_hz_keeps_its_heading(real_logs):
    trajectory = Estimator().run(read_log(outside_folder("inputs") / "third/slow_treadmill.csv.gz"))
    assert worst_heading(trajectory, read_truth(real_logs / "more/treadmill_a/truth.tum")) < 3


def test_the_attitude_is_used_in_a_slow_log_and_not_in_a_fast_one(walk):
    slow, fast = thinned(walk, 20), thinned(walk, 1, slice(5000))
    with_it, without = (worst_heading(Estimator().run(log), walk.poses) for log in (slow, slow.data))
    assert with_it < min(0.5 * without, 2)
    assert_same_records(Estimator().run(fast).records, Estimator().run(fast.data).records)


@pytest.mark.parametrize(
    ("spoil", "named"),
    [(lambda q: np.tile(ANYWHERE, (len(q), 1)), "never changes"), (lambda q: q[:, [0, 2, 1, 3]], "does not turn as")],
)
def test_a_wrong_attitude_does_no_harm(slow, tmp_path, spoil, named):
    slow.quat_wxyz, without = spoil(slow.quat_wxyz), Estimator().run(slow.data)
    assert_allclose(Estimator().run(slow).position, without.position, atol=0.01)
    read = through_a_file(slow, tmp_path)
    assert (read.quat_wxyz, named in " ".join(read.warnings)) == (None, True)


@pytest.mark.parametrize(("last", "named"), [([], "lacks quat_z"), (["quat_z"], "not four numbers of length 1")])
def test_a_part_of_an_attitude_is_named(slow, tmp_path, last, named):
    names = [*COLUMNS, "quat_w", "quat_x", "quat_y", *last]
    columns = [*slow.data.T, *slow.quat_wxyz.T[:3], np.full(len(slow), np.nan)]
    parquet.write_table(pa.table(columns[: len(names)], names), tmp_path / "log.parquet")
    read = read_log(tmp_path / "log.parquet")
    assert (read.quat_wxyz, named in " ".join(read.warnings)) == (None, True)


def test_an_attitude_with_w_last_is_read_so(slow, tmp_path):
    read = through_a_file(Log(slow.data, quat_wxyz=np.roll(slow.quat_wxyz, -1, axis=1)), tmp_path)
    assert_allclose(read.quat_wxyz, slow.quat_wxyz)
    assert "x, y, z, w" in " ".join(read.warnings)


def test_without_an_accelerometer_a_constant_attitude_is_refused(slow, tmp_path):
    slow.acc[:], slow.quat_wxyz[:] = np.nan, ANYWHERE
    with pytest.raises(InputError, match="which way is up"):
        through_a_file(slow, tmp_path)


def as_angles(path, log):
    yaw, pitch, roll = Rotation.from_quat(np.roll(log.quat_wxyz, -1, axis=1)).as_euler("ZYX").T
    parquet.write_table(pa.table([*log.data.T, roll, pitch, yaw], [*COLUMNS, "roll", "pitch", "yaw"]), path)


def as_json(path, log):
    rows = zip(log.data.tolist(), log.quat_wxyz.tolist(), strict=True)
    lines = (dict(zip(COLUMNS, row, strict=True)) | {"imu_state": {"quaternion": quat}} for row, quat in rows)
    path.write_text("\n".join(map(json.dumps, lines)))


WRITERS = {
    "log.csv": write_log,
    "log.npy": lambda path, log: np.save(path, log.full_rows()),
    "log.npz": lambda path, log: np.savez(path, t=log.t, quat=log.quat_wxyz, **{k: getattr(log, k) for k in CHANNELS}),
    "log.parquet": as_angles,
    "log.jsonl": as_json,
    "lowstate": write_bag,
    "imu": write_streams,
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_carries_the_attitude(slow, tmp_path, name):
    WRITERS[name](tmp_path / name, slow)
    assert_allclose(np.abs(np.sum(read_log(tmp_path / name).quat_wxyz * slow.quat_wxyz, axis=1)), 1, atol=1e-6)


def test_every_way_in_gives_the_same_numbers(slow):
    expected, one, batch = Estimator().run(slow).position, Estimator(), BatchEstimator(1)
    assert np.abs(expected - Estimator().run(slow.data).position).max() > 0.01
    assert_array_equal([one.step(sample).position for sample in slow], expected)
    one = copy.deepcopy(Estimator())
    mixed = (replace(sample, quat_wxyz=list(sample.quat_wxyz)) if n % 2 else sample for n, sample in enumerate(slow))
    assert_array_equal([one.step(sample).position for sample in mixed], expected)
    assert_array_equal(Estimator().step_rows(slow.full_rows()).position, expected[-1])
    for row, quat, position in zip(slow.data, slow.quat_wxyz, expected, strict=True):
        state = batch.step(row[0], *(row[np.newaxis, span] for span in CHANNELS.values()), quat_wxyz=quat[np.newaxis])
        assert_array_equal(state.position[0], position)


def test_a_lowstate_carries_the_attitude(slow):
    lowstate.decode(lowstate.encode(slow.full_rows()[100], 7), row := np.zeros(FULL_WIDTH))
    assert_allclose(row[-4:], slow.quat_wxyz[100], atol=1e-7)


def test_messages_that_a_logger_repeats_are_dropped_and_named(walk, tmp_path):
    rows = np.repeat(walk.log.data[:4000:10], 10, axis=0)
    rows[:, 0] = walk.log.t[:4000]
    read = through_a_file(Log(rows), tmp_path)
    assert_allclose(read.data, walk.log.data[:4000:10])
    assert "repeat" in " ".join(read.warnings) and "50 Hz" in " ".join(read.warnings)
