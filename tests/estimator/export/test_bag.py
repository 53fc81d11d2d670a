"""estimate.mcap, as the mcap library reads it: by the file's own schemas, with no code of ours or of rosbags."""

import json
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

import scenarios
from estimator import Estimator, Poses, __version__, read_log, read_truth
from estimator.__main__ import main
from estimator.export.bag import writer
from estimator.report.outputs import write_log
from estimator.robot import JOINT_NAMES
from scenarios import cli
from tests.support.commands import run
from tests.support.own_parts import spec


def read(path):
    """Each topic's messages, with /tf's by their child frame."""
    topics, times = defaultdict(list), []
    with path.open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        for _, channel, record, message in reader.iter_decoded_messages(log_time_order=False):
            times.append(record.log_time)
            for part in getattr(message, "transforms", [message]):
                assert part.header.stamp.sec * 10**9 + part.header.stamp.nanosec == record.log_time
                topics[part.child_frame_id if "/tf" in channel.topic else channel.topic].append(part)
    assert times == sorted(times)
    return topics


def xyz(vectors):
    return np.array([[v.x, v.y, v.z] for v in vectors])


def turns(quats):
    return Rotation.from_quat([[q.x, q.y, q.z, q.w] for q in quats])


def transform(links):
    return turns(link.transform.rotation for link in links), xyz(link.transform.translation for link in links)


def stamps(messages):
    return np.array([m.header.stamp.sec + m.header.stamp.nanosec / 1e9 for m in messages])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("bag")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writer, "PART", 400)
        cli.main(scenarios.load("slippery_floor"), ["--duration", "4", "--mcap", "--lidar", "--out", str(out)])
    return out


@pytest.fixture(scope="module")
def topics(folder):
    return read(folder / "estimate.mcap")


def test_it_is_an_indexed_ros_2_file_of_standard_messages_that_names_its_format(folder):
    with (folder / "estimate.mcap").open("rb") as file:
        reader = make_reader(file)
        summary, profile, (metadata,) = reader.get_summary(), reader.get_header().profile, reader.iter_metadata()
    assert profile == "ros2" and summary.chunk_indexes
    assert {channel.topic: summary.schemas[channel.schema_id].name for channel in summary.channels.values()} == {
        "/estimate": "nav_msgs/msg/Odometry",
        "/truth": "geometry_msgs/msg/PoseStamped",
        "/fused": "geometry_msgs/msg/PoseStamped",
        "/tf": "tf2_msgs/msg/TFMessage",
        "/tf_static": "tf2_msgs/msg/TFMessage",
        "/joint_states": "sensor_msgs/msg/JointState",
        "/diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
    }
    text = metadata.metadata["serialized_metadata"]
    assert "go2_estimator_format: '1'" in text and f"go2_estimator_version: {__version__}" in text


@pytest.mark.slow
def test_the_estimate_is_the_filters_with_its_whole_covariance(folder, topics):
    log, ekf, messages = read_log(folder / "log.csv"), Estimator(), topics["/estimate"]
    states = [ekf.step(sample) for sample in log]
    assert_allclose(stamps(messages), log.t, atol=1e-9)
    assert_array_equal(xyz(m.pose.pose.position for m in messages), [state.position for state in states])
    attitude = turns(m.pose.pose.orientation for m in messages)
    assert_allclose(attitude.as_quat(), np.roll([state.quat_wxyz for state in states], -1, axis=1), atol=1e-12)
    assert_allclose(
        attitude.apply(xyz(m.twist.twist.linear for m in messages)), [s.velocity for s in states], atol=1e-9
    )
    assert_array_equal(xyz(m.twist.twist.angular for m in messages), [state.angular_velocity for state in states])
    pose = np.ix_(*[[0, 1, 2, 6, 7, 8]] * 2)
    assert_array_equal([m.pose.covariance for m in messages], [state.covariance[pose].ravel() for state in states])
    assert messages[-1].pose.covariance[1] != 0
    assert np.linalg.eigvalsh(np.reshape(messages[-1].twist.covariance, (6, 6))).min() > 0
    assert [
        status.level for m in topics["/diagnostics"][:: len(topics["/diagnostics"]) - 1] for status in m.status
    ] == [1, 0]


def test_the_joints_and_the_truth_are_those_of_the_other_files(folder, topics):
    log, truth, joints = read_log(folder / "log.csv"), read_truth(folder / "truth.tum"), topics["/joint_states"]
    assert joints[0].name == [f"{name}_joint" for name in JOINT_NAMES]
    assert_array_equal([[m.position, m.velocity, m.effort] for m in joints], np.stack([log.q, log.dq, log.tau], axis=1))
    assert_array_equal(xyz(m.pose.position for m in topics["/truth"]), truth.position)
    assert_array_equal(xyz(m.pose.position for m in topics["/fused"]), np.loadtxt(folder / "fused.tum")[:, 1:4])


def test_the_transforms_are_one_tree_that_lays_the_estimate_on_the_truth(folder, topics):
    parents = {child: links[0].header.frame_id for child, links in topics.items() if not child.startswith("/")}
    assert parents == {
        "map": "world",
        "truth": "world",
        "base_link": "map",
        "source": "map",
        "base": "base_link",
        "base_footprint": "base_link",
    }
    (turn, shift), (attitude, position) = transform(topics["map"]), transform(topics["base_link"])
    errors = np.linalg.norm(turn.apply(position) + shift - transform(topics["truth"])[1], axis=1)
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(json.loads((folder / "metrics.json").read_text())["ate_m"])
    ground = turn.apply(position + attitude.apply(transform(topics["base_footprint"])[1])) + shift
    assert abs(ground[-1, 2]) < 0.02
    turn, shift = transform(topics["source"])
    assert_allclose(
        turn.apply(xyz(m.pose.position for m in topics["/fused"])) + shift, position[-len(shift) :], atol=1e-9
    )


@pytest.mark.parametrize("truth", [None, "truth.tum", "estimate.mcap"])
def test_score_reads_it_back(folder, tmp_path, truth):
    run(main, "score", folder / "estimate.mcap", *(["--truth", folder / truth] if truth else []), "--out", tmp_path)
    ours, again = (json.loads((place / "metrics.json").read_text()) for place in (folder, tmp_path))
    assert again["ate_m"] == pytest.approx(ours["ate_m"], rel=1e-6) and not again["warnings"]


def test_without_a_truth_its_estimate_is_not_taken_for_one_and_a_later_run_removes_it(
    short_log, tmp_path, refusal, capsys
):
    write_log(tmp_path / "log.csv", replace(short_log, data=short_log.data + np.r_[1.7e9, np.zeros(46)]))
    run(main, "run", tmp_path / "log.csv", "--mcap", "--out", tmp_path)
    bag = tmp_path / "estimate.mcap"
    assert_allclose(stamps(read(bag)["/estimate"]), 1.7e9 + short_log.t, rtol=0, atol=1e-6)
    capsys.readouterr()
    assert "needs --truth" in refusal(main, "score", bag)
    assert "without a truth" in refusal(main, "score", bag, "--truth", bag)
    run(main, "run", tmp_path / "log.csv", "--out", tmp_path)
    assert not bag.exists()


def test_a_users_estimator_has_what_it_supplies_and_no_nan(short_log, tmp_path):
    write_log(tmp_path / "log.csv", short_log)
    run(main, "run", tmp_path / "log.csv", "--estimator", spec("Wrapped"), "--mcap", "--out", tmp_path)
    topics = read(tmp_path / "estimate.mcap")
    assert set(topics) == {"/estimate", "/joint_states", "base_link", "base"}
    assert not np.any([m.pose.covariance for m in topics["/estimate"]])
    assert np.isfinite([m.twist.covariance for m in topics["/estimate"]]).all()


def test_a_run_that_began_before_its_log_has_its_own_variances(walk, tmp_path):
    states, log = Estimator().run(walk.log[:2300])[2000:], walk.log[2000:2300]
    truth = Poses(walk.poses.t, walk.poses.position, kind="reference")
    writer.write_mcap(tmp_path / "a.mcap", log, states, Estimator(), truth)
    covariance = np.reshape(read(tmp_path / "a.mcap")["/estimate"][-1].pose.covariance, (6, 6))
    assert_allclose(covariance, np.diag(np.r_[states.position_std[-1], states.attitude_std[-1]] ** 2))
    with pytest.warns(UserWarning, match="positions alone"):
        assert read_truth(tmp_path / "a.mcap").kind == "reference"


def test_times_that_ros_cannot_hold_are_refused_before_any_work(short_log, tmp_path, refusal):
    write_log(tmp_path / "log.csv", replace(short_log, data=short_log.data - np.r_[5.0, np.zeros(46)]))
    assert "from -4.000" in refusal(main, "run", tmp_path / "log.csv", "--mcap", "--out", tmp_path / "out")
    assert not list((tmp_path / "out").iterdir())
