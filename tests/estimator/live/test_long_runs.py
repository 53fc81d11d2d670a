"""What goes wrong when a listener is left running. Each test causes its fault, on loopback."""

import json
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyarrow import parquet

from estimator import Estimator, InputError, Localizer, read_log, read_truth
from estimator.__main__ import main
from estimator.live import Listener, Outputs, archive, graph, lowstate, messages, recorder
from estimator.live.idl import dds_type, store
from estimator.live.network import Network, configuration
from estimator.live.poses import TYPES
from estimator.logs import replay
from estimator.logs.formats.parts import parts_of
from estimator.robot import GO2
from estimator.sample.reading import QUAT_COLUMNS
from estimator.state.poses import heading, multiply, rotate
from tests.support.on_loopback import (
    first,
    latched,
    live,
    play_with_a_stall,
    quat,
    robot_for,
    seconds,
    taken,
    until,
    vector,
)

pytest.importorskip("cyclonedds")


@pytest.mark.slow
@pytest.mark.parametrize(("domain", "sdk_first"), [(50, True), (51, False)])
def test_it_shares_a_process_with_an_sdk_that_sets_the_domain_up(walk, domain, sdk_first):
    from cyclonedds.domain import Domain

    sdk = Domain(domain, configuration("lo", True)) if sdk_first else None
    with Listener("lo", domain) as listener:
        sdk = sdk or Domain(domain, configuration("lo", True))
        robot_for(domain)(walk.log.data[:100])
        until(lambda: listener.received == 100)


@pytest.mark.parametrize(("jitter", "dropped"), [(0, []), (1, []), (0, [300, 400, 401]), (1, range(300, 800))])
def test_losses_are_counted_from_the_tick(walk, jitter, dropped):
    listener, ticks = Listener("lo"), 2 * np.arange(1000) + jitter * np.random.default_rng(0).integers(0, 2, 1000)
    ticks[50::100] = ticks[49::100]  # The robot's tick repeats.
    for n in sorted(set(range(1000)) - set(dropped)):
        listener.take(lowstate.encode(walk.log.data[n], 7 + int(ticks[n])), n / 500)
    assert listener.lost == pytest.approx(len(dropped), abs=bool(dropped) * jitter)


@pytest.mark.slow
def test_after_a_stall_no_old_pose_goes_out_as_new_and_sigterm_ends_it_at_once(walk, tmp_path):
    process, reader = live(52, "--out", tmp_path), Network("lo", 52).reader("rt/odom", messages.ODOMETRY)
    try:
        began = play_with_a_stall(robot_for(52), walk, process)
        process.terminate()
        assert "python -m estimator run" in process.communicate(timeout=30)[0]
    finally:
        process.kill()
    poses = taken(reader, messages.ODOMETRY)
    t, x = np.array([(seconds(p.header) - began, p.pose.pose.position.x) for p in poses]).T
    assert (t[-1] > 5, np.diff(t).max() > 1) == (True, True)
    assert np.abs(x - np.interp(t, walk.log.t, walk.trajectory.position[:, 0])).max() < 0.15
    assert (process.returncode, [file.name for file in tmp_path.iterdir()]) == (0, ["log.csv"])


@pytest.mark.slow
def test_wait_waits_through_a_silence_and_a_failing_callback_stops_nothing(walk, caplog):
    with Listener("lo", 53, on_state=lambda *_: 1 / 0) as listener:
        robot = robot_for(53)
        robot(walk.log.data[:100])
        until(lambda: listener.received == 100 and listener.latest is None)
        began = time.monotonic()
        with pytest.raises(TimeoutError):
            listener.wait(0.3)
        assert time.monotonic() - began >= 0.3
    assert (listener.callback_errors, caplog.text.count("ZeroDivisionError")) == (100, 1)


@pytest.mark.slow
def test_two_robots_on_one_domain_are_not_merged(walk, caplog):
    with Listener("lo", 54) as listener:
        walking, standing = robot_for(54), robot_for(54)
        for n in range(2000):
            walking(walk.log.data[n : n + 1])
            standing.send(lowstate.encode(walk.log.data[n % 500], 9000 + 2 * n))
        until(lambda: listener.received == 2000)
        assert_allclose(listener.wait().position, walk.trajectory.position[1999], atol=3e-3)
    assert "more than one robot" in caplog.text


@pytest.fixture
def recorded(walk, tmp_path, monkeypatch):
    """Record 8,000 rows in parts of 1,500, within a size."""
    monkeypatch.setattr(archive, "PART_ROWS", 1500)
    monkeypatch.setattr(recorder, "PERIOD", 0.002)

    def record(max_size, log=walk.log.data):
        rows, writer = log[:8000].copy(), recorder.Recorder(tmp_path / "log.csv", max_size)
        rows[:, 1:] = rows[:, 1:].astype(np.float32)
        for part in np.split(rows, 16):
            writer.rows.extend(part)
            until(lambda: not writer.rows)
        writer.close()
        return rows

    return record


@pytest.mark.slow
def test_a_recording_is_in_parts_that_run_reads_as_one_log(recorded, tmp_path, monkeypatch):
    rows = recorded(1e9)
    assert len(parts_of(tmp_path / "log.csv")) >= 4
    assert_array_equal(read_log(tmp_path / "log.csv").data, rows)
    monkeypatch.setattr(replay, "MOST_KEPT", 3000)
    main(["run", str(tmp_path / "log.csv"), "--out", str(tmp_path)])
    assert_array_equal(read_truth(tmp_path / "estimate.tum").position, Estimator().run(rows).position[::3])
    assert "one state in 3" in json.loads((tmp_path / "metrics.json").read_text())["warnings"][0]
    with pytest.warns(match="the earlier log.csv"):
        recorded(1e9)
    assert len(read_log(tmp_path / "log.1.csv")) == len(read_log(tmp_path / "log.csv")) == 8000
    parts_of(tmp_path / "log.csv")[1].write_bytes(b"PAR1")
    with pytest.raises(InputError, match=r"000002.parquet is damaged"):
        read_log(tmp_path / "log.csv")


@pytest.mark.slow
def test_a_recording_keeps_the_attitude_and_parts_of_format_2_open_without_it(recorded, walk, tmp_path):
    rows = recorded(1e9, np.column_stack([walk.log.data, walk.poses.quat_wxyz]))
    assert_allclose(read_log(tmp_path / "log.csv").quat_wxyz, rows[:, -4:], atol=1e-7)
    for part in parts_of(tmp_path / "log.csv"):
        table = parquet.read_table(part).drop_columns(list(QUAT_COLUMNS))
        parquet.write_table(table.replace_schema_metadata({"live_log_format": "2"}), part)
    assert_array_equal((old := read_log(tmp_path / "log.csv")).data, rows[:, :-4])
    assert old.quat_wxyz is None


def test_a_recording_stays_within_its_size_by_losing_its_oldest_parts(recorded, tmp_path):
    with pytest.warns(match="reached --max-size"):
        rows = recorded(1.2e6)
    kept = read_log(tmp_path / "log.csv").data
    assert sum(file.stat().st_size for file in tmp_path.rglob("*.*")) < 1.2e6
    assert 2000 < len(kept) < 7000
    assert_array_equal(kept, rows[-len(kept) :])


@pytest.mark.slow
def test_it_is_a_node_on_the_ros_domain_with_frames_joints_an_imu_and_a_way_to_zero(walk, monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "56")
    ros, kinds = Network("lo", 56), {"tf": messages.TRANSFORMS, "joint_states": messages.JOINTS, "imu": messages.IMU}
    readers = {name: ros.reader(f"rt/{name}", kind) for name, kind in kinds.items()}
    zero = ros.writer("rt/go2_estimator/rezero", "std_msgs/msg/Empty")
    with Listener("lo", 55, outputs=Outputs(joints_topic="/joint_states", imu_topic="/imu")) as listener:
        robot = robot_for(55)
        (static,) = first(latched(ros, "rt/tf_static", messages.TRANSFORMS), messages.TRANSFORMS).transforms
        assert (static.header.frame_id, static.child_frame_id) == ("base_link", "base")
        robot(walk.log.data[:2000])
        (base, footprint), joints, imu = (
            getattr(message := first(readers[name], kind), "transforms", message) for name, kind in kinds.items()
        )
        assert listener.wait().position[0] > 0.5
        zero.write(dds_type("std_msgs/msg/Empty")(b"\0\1\0\0\0\0\0\0"))
        robot(walk.log.data[2000:2150])
        assert (listener.wait().position[0] < 0.2, listener.wait().rezeros) == (True, 1)
        assert latched(ros, graph.TOPIC, graph.ENTITIES).take(1)[0].data.count(b"go2_estimator") == 2
    turn = quat(base.transform.rotation)
    ground = vector(base.transform.translation) + rotate(turn, vector(footprint.transform.translation))
    assert_allclose(ground, [*vector(base.transform.translation)[:2], -walk.truth["position"][0, 2]], atol=0.01)
    assert_allclose(multiply(turn, quat(footprint.transform.rotation))[1:3], 0, atol=1e-9)
    assert joints.name == [joint.name for joint in GO2.joints]
    assert np.abs(walk.log.q - joints.position).max(axis=1).min() < 1e-6
    assert heading(quat(imu.orientation)) == pytest.approx(heading(turn), abs=0.01)


@pytest.mark.parametrize(
    ("ours", "names"), [("humble", (["go2_estimator"], [])), ("", ([], ["_go2_estimator", "go2_estimator"]))]
)
def test_old_and_new_ros_releases_can_both_read_the_list_of_nodes(ours, names):
    from rosbags.typesys import Stores, get_typestore

    data = graph.node_message(b"p" * 16, [b"r" * 16], [b"w" * 16] * 2, ours)
    for release, expected in zip((Stores.ROS2_HUMBLE, Stores.ROS2_JAZZY), names, strict=True):
        size = len(data) if expected else 4 + (28 if release == Stores.ROS2_HUMBLE else 20)  # DDS ignores what follows.
        nodes = get_typestore(release).deserialize_cdr(data[:size], graph.ENTITIES).node_entities_info_seq
        assert [node.node_name for node in nodes] == expected


@pytest.mark.slow
@pytest.mark.parametrize(("domain", "msgtype"), list(enumerate(TYPES, 57)))
def test_outside_poses_are_fused_by_rep_105_and_a_replay_gives_the_same(walk, tmp_path, domain, msgtype):
    ros, offset, exact = Network("lo", domain), np.array([5.0, -2.0, 1.0]), (np.zeros((6, 6)),) * 2
    lidar, kinds = ros.writer("rt/lidar", msgtype), (messages.TRANSFORMS, messages.ODOMETRY, messages.DIAGNOSTICS)
    readers = [
        ros.reader(f"rt/{name}", kind) for name, kind in zip(("tf", "odom_fused", "diagnostics"), kinds, strict=True)
    ]
    options = {"outputs": Outputs(), "record": tmp_path / "log.csv", "localizer": Localizer(), "poses_topic": "/lidar"}
    with Listener("lo", domain, **options) as listener:
        robot = robot_for(domain)
        until(lambda: listener.poses.reader)
        for n in range(50, 2001, 50):
            robot(walk.log.data[n - 50 : n])
            true = walk.truth[n - 41 : n - 40].copy().view(np.recarray)[0]
            true.position += offset
            message = messages.odometry_message(true, exact, time.time() - 0.08, ("camera_init", "body"))
            pose = message.pose.pose if msgtype == TYPES[1] else message.pose
            messages.send(lidar, message if msgtype == TYPES[0] else store().types[msgtype](message.header, pose))
        until(lambda: listener.received == 2000)
        assert_allclose(listener.fused.position, walk.truth["position"][1999] + offset, atol=0.03)
    transforms, fused, reports = (taken(reader, kind) for reader, kind in zip(readers, kinds, strict=True))
    links = {(link.header.frame_id, seconds(link.header)): link.transform for m in transforms for link in m.transforms}
    to_odom, to_base = (links[frame, seconds(fused[-2].header)] for frame in ("camera_init", "odom"))
    chained = vector(to_odom.translation) + rotate(quat(to_odom.rotation), vector(to_base.translation))
    assert_allclose(chained, vector(fused[-2].pose.pose.position), atol=1e-9)
    assert {"waiting", "tracking"} <= {report.status[1].message for report in reports}
    main(["run", str(tmp_path / "log.csv"), "--poses", str(tmp_path / "poses.csv"), "--out", str(tmp_path)])
    assert {pose.pose.pose.position.x for pose in fused} <= set(read_truth(tmp_path / "fused.tum").position[:, 0])
