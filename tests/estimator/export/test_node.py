"""go2_node, built with the address and undefined-behaviour sanitizers, against Python's node on loopback."""

import dataclasses
import math
import platform
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from estimator.__main__ import main
from estimator.live import Listener, Outputs, graph, lowstate, messages
from estimator.live.idl import dds_type
from estimator.live.messages import DIAGNOSTICS, IMU, JOINTS, ODOMETRY, TRANSFORMS
from estimator.live.network import Network
from estimator.live.sport_state import SPORT_MODE_STATE
from estimator.sample.reading import DQ, TAU, Q
from tests.support.c_node import SANITIZERS, STRICT, cmake, robot_heard_by, running
from tests.support.on_loopback import first, latched, play_with_a_stall, seconds, taken, until, vector

pytestmark = pytest.mark.slow
pytest.importorskip("cyclonedds")
PYTHON = [sys.executable, "-m", "estimator", "live"]
KINDS = {"odom": ODOMETRY, "tf": TRANSFORMS, "joints": JOINTS, "imu": IMU, "diagnostics": DIAGNOSTICS}


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    if platform.system() != "Linux" or not (shutil.which("cmake") and shutil.which("c++")):
        pytest.skip("needs Linux, CMake and c++")
    main(["export", "--out", str(folder := tmp_path_factory.mktemp("node"))])
    cmake(folder, f"-DCMAKE_CXX_FLAGS={STRICT} {SANITIZERS}", "-DCMAKE_BUILD_TYPE=Debug", target="go2_node")
    return [folder / "build/go2_node"]


def test_cyclones_headers_are_found_where_jazzy_keeps_them(node, tmp_path):
    folder, (library, *_) = node[0].parents[1], sorted(Path("/usr/lib").glob("*/libddsc.so"))
    for headers in Path("/usr/include").glob("*-linux-gnu/dds"), Path("/usr/include").glob("dds"):
        for each in headers:
            shutil.copytree(each, tmp_path / "include/CycloneDDS/dds", dirs_exist_ok=True)
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/libddsc.so").symlink_to(library)
    said = subprocess.run(
        ["cmake", "-S", folder, "-B", tmp_path / "b", f"-DCYCLONEDDS_HOME={tmp_path}"], capture_output=True, check=True
    )
    assert b"is not built" not in said.stderr
    assert str(tmp_path / "include/CycloneDDS") in (tmp_path / "b/CMakeFiles/go2_node.dir/flags.make").read_text()


def test_it_names_a_joint_that_dies(node, walk):
    rows = walk.log.data[1000:2500].copy()
    rows[500:, [Q + 4, DQ + 4, TAU + 4]] = 0.0
    with running(node, 97) as process:
        robot = robot_heard_by(1, 97)
        for part in np.array_split(rows, 150):
            robot(part)
            time.sleep(0.02)
    assert process.err.count("FL_thigh_joint has constant readings") == 1


def writers_on(network):
    """A function that lists the topics which others write at present."""
    from cyclonedds.builtin import BuiltinDataReader, BuiltinTopicDcpsPublication
    from cyclonedds.core import InstanceState

    reader = BuiltinDataReader(network.participant, BuiltinTopicDcpsPublication)
    return lambda: [
        writer.topic_name
        for writer in reader.read(100)
        if writer.sample_info.instance_state == InstanceState.Alive
        and writer.participant_key != network.participant.guid
    ]


def contents(value):
    """A message's numbers and texts in order, but for its stamps."""
    if dataclasses.is_dataclass(value):
        return contents([part for name, part in vars(value).items() if name not in ("stamp", "__msgtype__")])
    return [item for part in value for item in contents(part)] if isinstance(value, list | np.ndarray) else [value]


def play_badly(robot, rows):
    """20 ms are held back in each 100. The tick wraps and repeats, and messages are lost, doubled and damaged."""
    robot.pacer.start(0.0)
    for n, row in enumerate(rows):
        robot.pacer.wait_until(max(n, n // 50 * 50 + 10) / 500)
        message = lowstate.encode(row, 2**32 - 1500 + 2 * (n - (n % 70 == 35)))
        for sent in {400: [], 401: [], 900: [], 500: [message] * 2, 600: [message + bytes(40)]}.get(n, [message]):
            robot.send(sent)


def test_both_nodes_publish_the_same_through_bursts_losses_and_a_restart(node, walk):
    ros, flags = Network("lo", 90), [f"--{name}-topic=/c/{name}" for name in KINDS]
    readers = {(who, name): ros.reader(f"rt/{who}/{name}", kind) for who in ("c", "py") for name, kind in KINDS.items()}
    outputs = Outputs(10_000, **{f"{name}_topic": f"/py/{name}" for name in KINDS}, base_frame="trunk")
    states, walks = [], []
    with (
        Listener("lo", 90, outputs=outputs, on_state=lambda state, _: states.append(state)) as python,
        running(node, 90, *flags, "--rate", 10_000, "--base-frame", "trunk") as process,
    ):
        for rows in (walk.log.data[:1800], walk.log.data[:300]):
            play_badly(robot := robot_heard_by(2, 90), rows)
            until(lambda: python.latest is None)
            del robot  # Only now, or the notice that it has gone could overtake its last message.
            time.sleep(0.6)
            walks.append({key: taken(reader, KINDS[key[1]]) for key, reader in readers.items()})
    assert (process.out, process.err) == ("2097 messages received, 4 lost, 1 malformed\n", "")
    assert (python.received, python.lost, python.malformed) == (2097, 4, 1)

    heard, after_restart = walks
    positions = np.array([state.odom_position for state in states])
    assert positions[1790, 0] > 0.5
    assert (len(heard["c", "odom"]) > 800, len(after_restart["c", "odom"]) > 100) == (True, True)
    for message in heard["c", "odom"] + after_restart["c", "odom"]:
        assert np.abs(positions - vector(message.pose.pose.position)).max(axis=1).min() < 1e-6
    assert np.mean([message.pose.covariance[0] < 100 for message in heard["c", "odom"][300:]]) > 0.9
    for name, naming in {"odom": slice(2, 5), "tf": slice(2, 5), "joints": slice(13, 37), "imu": slice(1, 5)}.items():
        ours, theirs = (
            {tuple(np.round(fields[naming], 8)): fields for fields in map(contents, heard[who, name])}
            for who in ("c", "py")
        )
        in_both = ours.keys() & theirs.keys()
        assert len(in_both) > 200, name
        for state in in_both:
            for a, b in zip(ours[state], theirs[state], strict=True):
                assert a == b or math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-9), name
    assert contents(after_restart["c", "diagnostics"][-1]) == contents(after_restart["py", "diagnostics"][-1])
    reports = {(report.status[0].level, report.status[0].message) for report in heard["c", "diagnostics"]}
    assert {(0, "trusted"), (1, messages.trust_in(states[0])), (3, "no data")} <= reports


def test_it_keeps_its_rate_and_after_a_stall_no_old_pose_goes_out_as_new(node, walk):
    reader = Network("lo", 91).reader("rt/odom", ODOMETRY)
    with running(node, 91, "--rate", 50) as process:
        began = play_with_a_stall(robot_heard_by(1, 91), walk, process)
    t, x = np.array([(seconds(p.header) - began, p.pose.pose.position.x) for p in taken(reader, ODOMETRY)]).T
    assert (t[-1] > 5, np.diff(t).max() > 1, 150 < len(t) < 215) == (True, True, True)
    assert np.abs(x - np.interp(t, walk.log.t, walk.trajectory.position[:, 0])).max() < 0.15


def test_it_is_a_node_on_the_ros_domain_that_keeps_to_one_robot_and_can_be_zeroed(node, walk):
    ros, still = Network("lo", 93), ((0.0, 0.0, 0.0), (1.0, 0.0, 0.0, 0.0))
    odometry, rival = ros.reader("rt/odom", ODOMETRY), ros.writer("rt/tf", TRANSFORMS)
    zero, on_the_robots = ros.writer("rt/go2_estimator/rezero", "std_msgs/msg/Empty"), writers_on(Network("lo", 92))
    with running(node, 92, "--ros-args", ROS_DOMAIN_ID="93", ROS_DISTRO="foxy") as process:
        walking, standing = robot_heard_by(1, 92), robot_heard_by(1, 92)
        for n in range(1700):
            walking(walk.log.data[n : n + 1])
            standing.send(lowstate.encode(walk.log.data[n % 500], 9000 + 2 * n))
        assert_allclose(
            vector(taken(odometry, ODOMETRY)[-1].pose.pose.position), walk.trajectory.position[1699], atol=0.05
        )
        links = [("base_link", f"link_{n}", *still) for n in range(200)]  # So long that it comes in fragments.
        messages.send(rival, messages.transforms_message([*links, ("map", "base_link", *still)], time.time()))
        zero.write(dds_type("std_msgs/msg/Empty")(b"\0\1\0\0\0\0\0\0"))
        walking(walk.log.data[1700:2050])
        assert 0 < taken(odometry, ODOMETRY)[-1].pose.pose.position.x < walk.trajectory.position[2049, 0] - 0.35
        (static,) = first(latched(ros, "rt/tf_static", TRANSFORMS), TRANSFORMS).transforms
        (listed,) = first(latched(ros, graph.TOPIC, graph.ENTITIES), graph.ENTITIES).node_entities_info_seq
        assert set(on_the_robots()) == {"rt/lowstate", "rt/lf/lowstate", "rt/truth"}
    assert contents(static) == contents(messages.transforms_message([("base_link", "base", *still)], 0).transforms[0])
    assert (listed.node_name, len(listed.writer_gid_seq), len(listed.reader_gid_seq)) == ("go2_estimator", 4, 3)
    assert process.err.count("warning: more than one robot") == 1
    assert "also gives base_link a parent, map, on /tf, and the two fight" in process.err


@pytest.mark.parametrize(("domain", "which"), [(94, "C"), (95, "Python")])
def test_a_sport_mode_state_goes_out_only_while_nobody_else_writes_it(request, walk, domain, which):
    network, topic = Network("lo", domain), "rt/sportmodestate"
    reader, writers = network.reader(topic, SPORT_MODE_STATE), writers_on(network)
    other = network.writer(topic, SPORT_MODE_STATE)
    with running(
        request.getfixturevalue("node") if which == "C" else PYTHON, domain, "--sport-topic", topic
    ) as process:
        robot = robot_heard_by(1, domain)
        robot(walk.log.data[:800])
        assert (taken(reader, SPORT_MODE_STATE), topic in writers()) == ([], False)
        del other
        robot(walk.log.data[800:1800])
        time.sleep(0.2)
        sent, ours = taken(reader, SPORT_MODE_STATE), set(writers()) - {"rt/lowstate", "rt/lf/lowstate", "rt/truth"}
        other = network.writer(topic, SPORT_MODE_STATE)
        until(lambda: topic not in writers())
        robot.pacer.start(walk.log.t[1800])
        robot(walk.log.data[1800:1900])
        assert taken(reader, SPORT_MODE_STATE) == []
        del other
    assert ours == {topic, "rt/odom", "rt/tf", "rt/tf_static", "rt/diagnostics", "ros_discovery_info"}
    assert process.err.count(f"--sport-topic is refused while another program writes {topic}") == 1
    assert 100 < len(sent) < 900
    last = sent[-1]
    n = int(np.abs(walk.log.gyro[:1800] - last.imu_state.gyroscope).sum(axis=1).argmin())
    state = walk.trajectory[n]
    assert_allclose(last.position, [*state.odom_position[:2], walk.truth["position"][n, 2]], atol=0.01)
    assert_allclose([*last.velocity, last.yaw_speed], [*state.velocity, state.angular_velocity[2]], atol=0.01)
    assert_allclose(
        last.imu_state.rpy, Rotation.from_quat(np.roll(state.odom_quat_wxyz, -1)).as_euler("xyz"), atol=1e-3
    )
    assert_allclose([*last.foot_force, last.body_height], [*walk.log.foot_force[n].round(), state.height], atol=0.01)
    assert (n > 1700, last.error_code, abs(last.stamp.sec - time.time()) < 20) == (True, 0, True)


def refusal_of(node, *words):
    result = subprocess.run([*node, *words], capture_output=True, text=True, timeout=30)
    assert (result.returncode, result.stderr.count("\n"), result.stderr[:7]) == (2, 1, "error: "), result.stderr
    return result.stderr.strip()


@pytest.mark.parametrize(
    "words",
    [
        ["--odom-topic", "/lowcmd"],
        ["--tf-topic", "rt/api/sport/request"],
        ["--imu-topic", "/sportmodestate"],
        ["--sport-topic", "rt/lowcmd"],
        ["--sport-topic", "/SportModeCmd"],
        ["--sport-topic", "/odom"],
        ["--odom-topic", "my odom"],
        ["--odom-topic", "/tf_static"],
        ["--base-frame", "odom"],
        ["--odom-frame", ""],
    ],
)
def test_both_nodes_refuse_a_name_in_the_same_words(node, refusal, words):
    words = ["--interface", "lo", "--duration", "0.1", *words]
    assert refusal_of(node, *words) == refusal(main, "live", *words)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--interface="], "name the network --interface; this machine has"),
        (["--interface", "absent0"], "'absent0' does not exist; this machine has"),
        (["--ros-interface", "absent0"], "lo (127.0.0.1)"),
        (["--rate", "0"], "rate must be"),
        (["--rate", "nan"], "rate must be"),
        (["--domain", "233"], "--domain: '233' is not a whole number from 0 to 232"),
        (["--ros-domain", "-1"], "not a whole number"),
        (["--duration", "1s"], "'1s' is not a number"),
        (["--odom-topic", "--no-odom-tf"], "--odom-topic needs a value"),
        (["--odometry"], "unrecognized argument '--odometry'"),
        (["--robot", "go2-real"], "--robot is built in"),
        (["--poses-topic=/lidar"], "only `python -m estimator live` does"),
        (["--ros-args", "-r", "odom:=other"], "remappings and parameters are not read"),
        ([], "nothing is heard of rt/lowstate on lo, domain 96. Check the cable"),
    ],
)
def test_a_wrong_flag_or_a_silent_robot_gets_one_message(node, words, cause):
    assert cause in refusal_of(node, "--interface", "lo", "--domain", "96", "--duration", "0.1", *words)
