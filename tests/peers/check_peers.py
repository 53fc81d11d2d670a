"""The live command between real peers, on loopback: a C publisher on Cyclone 0.10, and rclpy on Fast DDS.
And the C library for aarch64, under QEMU.

`make peers` installs what it needs but the system's packages, and runs it.
"""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from c_library import build, compare
from c_peers import compiled
from numpy.testing import assert_allclose

from estimator import Estimator, read_log
from estimator.__main__ import main
from estimator.live.idl import Raw, store
from estimator.live.network import Network
from estimator.live.odometry import TRANSFORMS
from estimator.poses import conjugate, rotate

HERE, DOMAIN = Path(__file__).parent, 31
ROS = {
    "ROS_DOMAIN_ID": str(DOMAIN),
    "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
    **dict.fromkeys(("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"), str(HERE / "fastdds.xml")),
}


def test_a_c_publisher_feeds_it_and_a_ros_node_receives_it(walk, tmp_path):
    robot = compiled("publisher", tmp_path)
    transforms = Network("lo", DOMAIN).reader("rt/tf", TRANSFORMS)
    with (tmp_path / "odom.jsonl").open("w") as heard:
        node = subprocess.Popen([os.environ["ROS_PYTHON"], HERE / "ros_node.py"], env=os.environ | ROS, stdout=heard)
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
    *messages, rest = [json.loads(line) for line in (tmp_path / "odom.jsonl").read_text().splitlines()]
    assert "go2_estimator" in rest["nodes"]
    assert {"/odom", "/odom_fused", "/joint_states", "/imu", "/tf_static"} <= set(rest["publishes"])
    assert (rest["joints"], rest["imu"], rest["fused"][0]) == ("FR_hip_joint", "base_link", "camera_init")
    assert abs(rest["fused"][1] - 10 - trajectory.position[-1, 0]) < 0.05
    assert abs(messages[-1]["position"][0]) < 1
    zeroed = int(np.argmin(np.diff([message["position"][0] for message in messages]))) + 1
    last, messages = messages[-1], messages[:zeroed]
    assert len(messages) > 400
    assert messages[-1]["position"][0] > 1.3
    for message in messages[10:]:
        state = trajectory[int(np.abs(trajectory.position - message["position"]).sum(axis=1).argmin())]
        for name in ("position", "quat_wxyz", "angular_velocity"):
            assert_allclose(message[name], getattr(state, name), atol=1e-12)
        assert_allclose(message["velocity"], rotate(conjugate(state.quat_wxyz), state.velocity), atol=1e-12)
        assert_allclose(message["variance"], state.position_std[0] ** 2 + 100 * (not state.trusted), rtol=1e-5)
        assert (message["frames"], message["rmw"]) == (["odom", "base_link"], "rmw_fastrtps_cpp")
        assert 0 < message["age"] < 1
    assert (poses[-1].header.frame_id, poses[-1].child_frame_id) == ("odom", "base_link")
    assert poses[-1].transform.translation.x == last["position"][0]


@pytest.mark.parametrize(("target", "cpu"), [("aarch64", "cortex-a53"), ("x86_64", "Haswell")])
def test_the_c_library_on_the_least_processor_of_each_kind(walk, tmp_path, target, cpu):
    main(["export", "--target", target, "--out", str(tmp_path)])
    assert build(tmp_path, tmp_path, f"{target}-linux-gnu-gcc", "-static").returncode == 0
    compare([f"qemu-{target}", "-cpu", cpu, tmp_path / "main"], Estimator(), walk)
