"""The live command between real peers, on loopback: a C publisher on Cyclone 0.10, and rclpy on Fast DDS.
And the C library for aarch64, under QEMU.

`make peers` installs what it needs but the system's packages, and runs it.
"""

import signal
import subprocess
import sys

import pytest
from c_peers import compiled
from ros_peer import DOMAIN, check_what_ros_heard, start_ros_node

from estimator import Estimator, read_log
from estimator.__main__ import main
from estimator.live.idl import Raw, store
from estimator.live.network import Network
from estimator.live.odometry import TRANSFORMS
from tests.support.c_library import build, compare


def test_a_c_publisher_feeds_it_and_a_ros_node_receives_it(walk, tmp_path):
    robot = compiled("publisher", tmp_path)
    transforms = Network("lo", DOMAIN).reader("rt/tf", TRANSFORMS)
    node = start_ros_node(tmp_path / "odom.jsonl")
    command = [sys.executable, "-m", "estimator", "live", "--interface", "lo", "--domain", str(DOMAIN)]
    command += ["--poses-topic", "/lidar", "--joints-topic", "/joint_states", "--imu-topic", "/imu"]
    live = subprocess.Popen([*command, "--duration", "100", "--out", tmp_path])
    try:
        rows = walk.log.data[:3000].tobytes()
        assert subprocess.run([robot, str(DOMAIN)], input=rows, timeout=120).returncode == 0
        poses = [
            store().deserialize_cdr(s.data, TRANSFORMS).transforms[0]
            for s in transforms.take(2000)
            if isinstance(s, Raw)
        ]
        poses = [pose for pose in poses if pose.header.frame_id == "odom"]
        live.send_signal(signal.SIGINT)
        assert (live.wait(60), node.wait(110)) == (0, 0)
    finally:
        live.kill()
        node.kill()
    trajectory = Estimator().run(read_log(tmp_path / "log.csv"))
    assert len(trajectory) == 3000
    last, rest = check_what_ros_heard(tmp_path / "odom.jsonl", trajectory)
    assert ("/odom_fused" in rest["publishes"], rest["fused"][0]) == (True, "camera_init")
    assert abs(rest["fused"][1] - 10 - trajectory.position[-1, 0]) < 0.05
    assert (poses[-1].header.frame_id, poses[-1].child_frame_id) == ("odom", "base_link")
    assert poses[-1].transform.translation.x == last["position"][0]


@pytest.mark.parametrize(("target", "cpu"), [("aarch64", "cortex-a53"), ("x86_64", "Haswell")])
def test_the_c_library_on_the_least_processor_of_each_kind(walk, tmp_path, target, cpu):
    main(["export", "--target", target, "--out", str(tmp_path)])
    assert build(tmp_path, tmp_path, f"{target}-linux-gnu-gcc", "-static").returncode == 0
    compare([f"qemu-{target}", "-cpu", cpu, tmp_path / "main"], Estimator(), walk)
