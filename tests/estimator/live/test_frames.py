"""The transforms and topics that Nav2 needs, on loopback."""

import time

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimator import Localizer, State
from estimator.fusion.mount import Mount
from estimator.live import Listener, Outputs, messages, poses
from estimator.live.network import Network
from estimator.logs.outside import read_poses
from estimator.state.poses import rotate
from sim.lidar import MOUNT, lidar_poses
from tests.support.on_loopback import first, latched, quat, robot_for, taken, until, vector

pytest.importorskip("cyclonedds")
LIDAR = Mount.from_flag(MOUNT)


def play(walk, domain, listener, count, behind=0.0, mount=LIDAR):
    """The walk's first samples, with a lidar's pose after every 50."""
    lidar, robot = Network("lo", domain).writer("rt/lidar", messages.ODOMETRY), robot_for(domain)
    seen, spread = lidar_poses(walk.poses, mount=mount).poses, (0.015**2 * np.eye(6),) * 2
    until(lambda: listener.poses.reader)
    for n in range(count // 50):
        robot(walk.log.data[50 * n : 50 * n + 50])
        pose = State(
            position=seen.position[n], velocity=(0, 0, 0), quat_wxyz=seen.quat_wxyz[n], angular_velocity=(0, 0, 0)
        )
        messages.send(
            lidar, messages.odometry_message(pose, spread, time.time() - 0.1 - behind, ("camera_init", "body"))
        )
    until(lambda: listener.received == count)


@pytest.mark.slow
def test_a_level_map_holds_odom_and_the_sources_frame_whatever_its_clock(walk, tmp_path):
    ros = Network("lo", 80)
    readers = ros.reader("rt/tf", messages.TRANSFORMS), ros.reader("rt/odom_fused", messages.ODOMETRY)
    reports = ros.reader("rt/diagnostics", messages.DIAGNOSTICS)
    options = {"localizer": Localizer(*LIDAR, level=True), "poses_topic": "/lidar", "record": tmp_path / "log.csv"}
    with Listener("lo", 80, outputs=Outputs(), **options) as listener:
        play(walk, 80, listener, 2000, behind=1.7e9)
    links = {link.child_frame_id: link for m in taken(readers[0], messages.TRANSFORMS) for link in m.transforms}
    fused, up = taken(readers[1], messages.ODOMETRY)[-1], np.array([0, 0, 1.0])
    assert [each.header.frame_id for each in (links["odom"], links["camera_init"], fused)] == ["map"] * 3
    assert_allclose(rotate(quat(links["odom"].transform.rotation), up), up, atol=0.02)
    assert rotate(quat(links["camera_init"].transform.rotation), up)[2] == pytest.approx(
        np.cos(np.radians(164.9)), abs=0.01
    )
    walked = walk.truth["position"][1999] - walk.truth["position"][0] - LIDAR.position
    assert_allclose(vector(fused.pose.pose.position), walked, atol=0.1)
    status = [m.status[1] for m in taken(reports, messages.DIAGNOSTICS) if m.status[1].message.startswith("tracking")][
        -1
    ]
    assert (status.level, "behind the robot's" in status.message) == (messages.OK, True)
    assert_allclose(read_poses(tmp_path / "poses.csv").poses.variance, 0.015**2)


@pytest.mark.slow
def test_poses_that_do_not_fit_are_not_published(walk, caplog):
    reader = Network("lo", 81).reader("rt/odom_fused", messages.ODOMETRY)
    with Listener("lo", 81, outputs=Outputs(), localizer=Localizer(*LIDAR), poses_topic="/lidar") as listener:
        play(walk, 81, listener, 2750, mount=Mount.from_flag([0] * 6))
        ended, fused = time.time(), listener.fused
    last = taken(reader, messages.ODOMETRY)[-1].header.stamp
    assert (fused.source, fused.trusted, ended - last.sec - last.nanosec / 1e9 > 1) == ("misfit", False, True)
    assert "the poses do not move as" in caplog.text


@pytest.mark.slow
def test_a_silent_pose_topic_names_those_that_are_there(monkeypatch, caplog):
    monkeypatch.setattr(poses, "PATIENCE", 1.0)
    ros = Network("lo", 82)
    writers = [ros.writer("rt/aft_mapped_to_init", messages.ODOMETRY), ros.writer("rt/scan", messages.IMU)]
    with Listener("lo", 82, outputs=Outputs(), poses_topic="/Odometry"):
        until(
            lambda: "nobody publishes poses on /Odometry; the pose topics here are /aft_mapped_to_init. " in caplog.text
        )
        writers.append(ros.writer("rt/Odometry", messages.ODOMETRY))
        until(lambda: "/Odometry has a publisher, but no pose comes" in caplog.text)


def test_a_source_that_starts_late_is_given_time_for_its_first_pose():
    feed, ros = poses.PoseFeed(Localizer(), "/late"), Network("lo", 82)
    feed.look_on([ros])
    assert (feed.problems(0.0), "nobody publishes" in feed.problems(60.0)[0]) == ([], True)
    writer = ros.writer("rt/late", messages.ODOMETRY)
    until(lambda: feed.subscribe() or feed.reader)
    assert (feed.problems(61.0), "no pose comes" in feed.problems(65.0)[0]) == ([], True)
    del writer


@pytest.mark.slow
@pytest.mark.parametrize(("domain", "odom_tf"), [(83, True), (84, False)])
def test_another_sender_of_our_transform_is_named_unless_it_is_left_to_it(walk, caplog, domain, odom_tf):
    ros, still = Network("lo", domain), ((0.0, 0.0, 0.0), (1.0, 0.0, 0.0, 0.0))
    rival = ros.writer("rt/tf", messages.TRANSFORMS)
    ours = ros.sampler("rt/tf", messages.TRANSFORMS, 100)
    with Listener("lo", domain, outputs=Outputs(odom_tf=odom_tf)):
        robot = robot_for(domain)
        for n, link in enumerate([("base_link", "laser")] * 10 + [("odom", "base_link")] * 15):
            assert n != 10 or "another node" not in caplog.text
            robot(walk.log.data[50 * n : 50 * n + 50])
            messages.send(rival, messages.transforms_message([(*link, *still)], time.time()))
        static = first(latched(ros, "rt/tf_static", messages.TRANSFORMS), messages.TRANSFORMS)
    assert ("another node also gives base_link a parent, odom, on /tf" in caplog.text) == odom_tf
    children = {
        link.child_frame_id for message in [static, *taken(ours, messages.TRANSFORMS)] for link in message.transforms
    }
    assert children == {"base", "base_footprint", "base_link"} - (set() if odom_tf else {"base_link"})
