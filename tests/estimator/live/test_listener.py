"""Running live, against our own publisher. Every test stays on loopback, in a domain of its own, without multicast."""

import json
import os
import resource
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from estimator import Estimator, Log, State, load_robot, read_log
from estimator.__main__ import main
from estimator.live import Listener, Outputs, lowstate, odometry
from estimator.live.idl import dds_type, store
from estimator.live.motion import motion_of
from estimator.live.network import Network, configuration
from estimator.logs.formats.bags.messages import LOW_STATE
from estimator.report.outputs import RUN_FILES
from estimator.robot.choice import choose_robot
from estimator.state.poses import conjugate, multiply, rotate
from sim.dds.broadcast import Broadcast
from tests.support.on_loopback import live, robot_for, taken, until

pytest.importorskip("cyclonedds")


def test_the_types_hashes_are_unitrees():
    """With any other, a publisher on Cyclone 0.10 may crash as it discovers our reader."""
    info = dds_type(LOW_STATE).__idl__.get_type_info()
    assert info.minimal.typeid_with_size.type_id.equivalence_hash.hex() == "853a99e23d0daa1610b65c526b40"
    assert info.complete.typeid_with_size.type_id.equivalence_hash.hex() == "08f239c471d3a27e67e7c7723184"
    assert "<AllowMulticast>false<" in configuration("lo", loopback=True)


@pytest.mark.parametrize("little_endian", [True, False])
def test_the_wire_format_is_rosbags(short_log, little_endian):
    message = store().deserialize_cdr(lowstate.encode(row := short_log.data[700], 2**32 + 5), LOW_STATE)
    assert (message.tick, message.motor_state[4].q) == (5, pytest.approx(row[11]))
    message.sn = np.array([0, 7], np.uint32)
    data, decoded = bytes(store().serialize_cdr(message, LOW_STATE, little_endian=little_endian)), row * np.nan
    assert lowstate.decode(data, decoded) == (5, True)
    assert_allclose(decoded[1:], row[1:], rtol=1e-6)
    assert [lowstate.decode(bad, decoded) for bad in (b"", data[:-4], data * 2, b"\0\7" + data[2:])] == [None] * 4


def test_the_covariances_are_those_of_the_published_pose_and_twist(walk):
    state = Estimator().step_rows(walk.log.data[:5500])
    errors = np.random.default_rng(0).multivariate_normal(np.zeros(15), state.covariance, 40_000)
    quat = multiply(np.c_[np.ones(len(errors)), errors[:, 6:9] / 2], state.quat_wxyz)
    seen = (np.c_[errors[:, :3], errors[:, 6:9]], rotate(conjugate(quat), state.velocity + errors[:, 3:6]))
    pose, twist = odometry.covariances(state)
    for ours, sampled in zip((pose, twist[:3, :3]), (np.cov(part.T) for part in seen), strict=True):
        scale = np.sqrt(np.outer(np.diag(ours), np.diag(ours)))
        assert_allclose(ours / scale, sampled / scale, atol=0.03)
    starting = Estimator().step_rows(walk.log.data[:2])
    assert min(np.diag(part).min() for part in odometry.covariances(starting)) >= 100
    with pytest.raises(ValueError, match="a state with its covariance"):
        odometry.covariances(walk.trajectory[100])


def test_the_footprint_is_level_below_the_base_at_any_attitude():
    rng = np.random.default_rng(0)
    for turn in Rotation.random(20, rng):
        velocity = rng.normal(size=3)
        pose = {"position": (1, 2, 3), "quat_wxyz": np.roll(turn.as_quat(), 1), "height": 0.3}
        motion = motion_of(State(covariance=np.eye(15), velocity=velocity, **pose))
        footprint = turn * Rotation.from_quat(np.roll(motion["footprint_quat_wxyz"], -1))
        assert_allclose(turn.apply(motion["footprint_position"]), [0, 0, -0.3], atol=1e-12)
        assert_allclose(footprint.as_euler("xyz"), [0, 0, turn.as_euler("xyz")[2]], atol=1e-9)
        assert_allclose(turn.apply(motion["body_velocity"]), velocity, atol=1e-12)


@pytest.mark.slow
def test_a_controller_gets_states_through_bad_messages_and_a_restart(walk):
    network = Network("lo", 41)
    readers = {kind: network.reader(f"rt/dog/{k}", kind) for k, kind in zip("abc", Outputs().topics, strict=True)}
    with Listener("lo", 41, outputs=Outputs(50, "/dog/a", "dog/b", "/dog/c", "map", "trunk")) as listener:
        with pytest.raises(TimeoutError, match="Check the cable"):
            listener.wait(0.01)
        robot = robot_for(41)
        robot(walk.log.data[:1500])
        until(lambda: listener.received == 1500)
        state = listener.wait()
        assert isinstance(state, State)
        assert_allclose(state.position, walk.trajectory.position[1499], atol=1e-3)
        assert listener.choice.robot.name == "go2"
        robot.send(lowstate.encode(walk.log.data[1500] * np.nan, 3000))
        robot.send(lowstate.encode(walk.log.data[1500], 3002) + bytes(400))
        del robot
        until(lambda: listener.latest is None)
        time.sleep(0.7)
        robot_for(41)(walk.log.data[:600])
        assert listener.wait().trusted
        assert np.linalg.norm(listener.latest.velocity) < 0.02
        assert listener.lost == 0
    poses, transforms, reports = (taken(reader, kind) for kind, reader in readers.items())
    assert 150 < len(poses) == len(transforms) < 230
    assert (poses[0].header.frame_id, transforms[0].transforms[0].child_frame_id) == ("map", "trunk")
    assert max(pose.twist.twist.linear.x for pose in poses) > 0.4
    assert abs(poses[-1].header.stamp.sec - time.time()) < 20
    assert {report.status[0].level for report in reports} == {odometry.OK, odometry.WARN, odometry.STALE}


@pytest.mark.slow
def test_it_creates_no_writer_on_a_unitree_topic():
    from cyclonedds.builtin import BuiltinDataReader, BuiltinTopicDcpsPublication

    network, topics = Network("lo", 42), set()
    writers, process = BuiltinDataReader(network.participant, BuiltinTopicDcpsPublication), live(42, "--duration", 100)
    try:
        robot = robot_for(42)
        topics = {sample.topic_name for sample in writers.take(100) if sample.participant_key != robot.participant.guid}
    finally:
        process.terminate()
    assert topics == {"rt/odom", "rt/tf", "rt/tf_static", "rt/diagnostics", "ros_discovery_info"}
    assert "has a publisher, but no message comes" in process.communicate()[1]
    assert process.returncode == 2


@pytest.mark.slow
def test_the_whole_chain_and_its_replay(tmp_path):
    (tmp_path / "log.csv").write_text("an earlier walk")
    process, network = live(43, "--duration", 100, "--out", tmp_path), Network("lo", 43)
    assert "Listening" in process.stdout.readline()
    ours, true = (network.reader(name, odometry.ODOMETRY) for name in ("rt/odom", "rt/truth"))
    scenario = [
        sys.executable,
        "-m",
        "scenarios.slippery_floor",
        "--publish",
        "lo",
        "--domain",
        "43",
        "--duration",
        "4",
    ]
    subprocess.run([*scenario, "--out", tmp_path / "sim"], check=True, capture_output=True)
    poses, truths = taken(ours, odometry.ODOMETRY), taken(true, odometry.ODOMETRY)
    process.send_signal(signal.SIGINT)
    assert "Robot: go2, because" in process.communicate()[0]
    assert {*RUN_FILES, "log.csv", "log.1.csv"} <= {file.name for file in tmp_path.iterdir()}
    assert poses[-1].pose.pose.position.x == pytest.approx(truths[-1].pose.pose.position.x, abs=0.03)
    assert truths[-1].pose.pose.position.x > 0.7
    main(["run", str(tmp_path / "log.csv"), "--out", str(tmp_path / "replay")])
    assert (tmp_path / "replay/estimate.csv").read_bytes() == (tmp_path / "estimate.csv").read_bytes()
    saved = np.genfromtxt(tmp_path / "estimate.csv", delimiter=",", names=True)["odom_position_x"]
    assert {pose.pose.pose.position.x for pose in poses} <= set(saved)
    assert json.loads((tmp_path / "metrics.json").read_text())["robot"] == "go2"


@pytest.mark.slow
def test_a_kill_keeps_all_but_the_last_second(walk, tmp_path):
    process = live(44, "--duration", 100, "--out", tmp_path)
    robot_for(44)(walk.log.data[:1000])
    process.kill()
    process.communicate()
    log = read_log(tmp_path / "log.csv")
    assert len(log) >= 500
    assert_allclose(log.q, walk.log.q[: len(log)], atol=1e-6)


@pytest.mark.slow
def test_a_full_disk_does_not_stop_the_odometry(walk, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    reader = Network("lo", 45).reader("rt/odom", odometry.ODOMETRY)
    process = live(45, "--duration", 100, "--out", tmp_path, preexec_fn=limit, env=os.environ)
    robot_for(45)(walk.log.data[:1700])
    poses = taken(reader, odometry.ODOMETRY)
    process.kill()
    assert "the odometry goes on" in process.communicate()[1]
    assert poses[-1].pose.pose.position.x > 0.4
    assert 100 < len(read_log(tmp_path / "log.csv")) < 500


@pytest.mark.parametrize("robot", [None, "go2-real"])
def test_a_real_robots_log_keeps_its_robot_and_its_replay_agrees(real_logs, tmp_path, robot):
    from estimator.live.recorder import Recorder

    listener = Listener("lo", robot=robot)
    listener.recorder = Recorder(tmp_path / "log.csv")
    listener.recorder.real = bool(robot)
    listener.on_state = lambda state, _: positions.append(state.position)
    positions = []
    for row in read_log(real_logs / "trot_backwards.csv").data:
        listener.take(lowstate.encode(row, round(1000 * row[0])), row[0])
    listener.stop()
    log = read_log(tmp_path / "log.csv")
    assert listener.choice.robot == choose_robot(None, [log.hardware]).robot == load_robot(robot or "go2")
    assert_array_equal(Estimator(robot=listener.choice.robot).run(Log(log.data)).position, positions)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "name the network --interface; this machine has lo"),
        (["--interface", "absent0"], "does not exist; this machine has lo"),
        (["--interface", "lo", "--odom-topic", "/lowcmd"], "only ever listens"),
        (["--interface", "lo", "--tf-topic", "rt/api/sport/request"], "only ever listens"),
        (["--interface", "lo", "--odom-topic", "my odom"], "not a ROS topic name"),
        (["--interface", "lo", "--base-frame", "odom"], "a name of its own"),
        (["--interface", "lo", "--rate", "0"], "rate must be"),
    ],
)
def test_bad_flags(refusal, words, cause):
    assert cause in refusal(main, "live", *words)


def test_a_binding_that_does_not_load_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "cyclonedds.core", None)
    with pytest.raises(ValueError, match=r"does not load.*Python 3\.12 or earlier"):
        Network("lo", 46)


def test_the_simulator_never_plays_on_a_robots_domain(monkeypatch):
    monkeypatch.setattr("sim.dds.broadcast.is_loopback", lambda _: False)
    monkeypatch.setattr("sim.dds.broadcast.Network", SimpleNamespace)
    with pytest.raises(ValueError, match="domain 0 is a real robot's"):
        Broadcast("lo", 0)
