"""The live command between real peers, on loopback: a C publisher on Cyclone 0.10, and rclpy on Fast DDS.

`make peers` installs what it needs but the system's packages, and runs it.
"""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

from estimator import Estimator, read_log
from estimator.live.idl import Raw, store
from estimator.live.network import Network
from estimator.live.odometry import TRANSFORMS
from estimator.poses import conjugate, rotate

HERE, DOMAIN = Path(__file__).parent, 31
CYCLONE = """<General><Interfaces><NetworkInterface name="lo" multicast="false"/></Interfaces>
<AllowMulticast>false</AllowMulticast></General>
<Discovery><ParticipantIndex>auto</ParticipantIndex><Peers><Peer address="127.0.0.1"/></Peers></Discovery>"""
ROS = {
    "ROS_DOMAIN_ID": str(DOMAIN),
    "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
    **dict.fromkeys(("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"), str(HERE / "fastdds.xml")),
}


def test_a_c_publisher_feeds_it_and_a_ros_node_receives_it(walk, tmp_path):
    subprocess.run(["idlc", HERE / "lowstate.idl"], cwd=tmp_path, check=True)
    subprocess.run(["cc", "-I.", HERE / "publisher.c", "lowstate.c", "-lddsc", "-o", "robot"], cwd=tmp_path, check=True)
    transforms = Network("lo", DOMAIN).reader("rt/tf", TRANSFORMS)
    with (tmp_path / "odom.jsonl").open("w") as heard:
        node = subprocess.Popen([os.environ["ROS_PYTHON"], HERE / "ros_node.py"], env=os.environ | ROS, stdout=heard)
    command = [sys.executable, "-m", "estimator", "live", "--interface", "lo", "--domain", str(DOMAIN)]
    live = subprocess.Popen([*command, "--duration", "100", "--out", tmp_path])
    try:
        rows, env = walk.log.data[:3000].tobytes(), os.environ | {"CYCLONEDDS_URI": CYCLONE}
        assert subprocess.run([tmp_path / "robot", str(DOMAIN)], input=rows, env=env, timeout=120).returncode == 0
        poses = [
            store().deserialize_cdr(s.data, TRANSFORMS).transforms[0]
            for s in transforms.take(2000)
            if isinstance(s, Raw)
        ]
        live.send_signal(signal.SIGINT)
        assert (live.wait(60), node.wait(110)) == (0, 0)
    finally:
        live.kill()
        node.kill()
    assert "serial number" in json.loads((tmp_path / "metrics.json").read_text())["robot_reason"]
    trajectory = Estimator(robot="go2-real").run(read_log(tmp_path / "log.csv"))
    assert len(trajectory) == 3000
    messages = [json.loads(line) for line in (tmp_path / "odom.jsonl").read_text().splitlines()]
    assert len(messages) > 500
    assert messages[-1]["position"][0] > 1.5
    for message in messages[10:]:
        state = trajectory[int(np.abs(trajectory.position - message["position"]).sum(axis=1).argmin())]
        for name in ("position", "quat_wxyz", "angular_velocity"):
            assert_allclose(message[name], getattr(state, name), atol=1e-12)
        assert_allclose(message["velocity"], rotate(conjugate(state.quat_wxyz), state.velocity), atol=1e-12)
        assert_allclose(message["variance"], state.position_std[0] ** 2 + 100 * (not state.trusted), rtol=1e-5)
        assert (message["frames"], message["rmw"]) == (["odom", "base_link"], "rmw_fastrtps_cpp")
        assert 0 < message["age"] < 1
    assert (poses[-1].header.frame_id, poses[-1].child_frame_id) == ("odom", "base_link")
    assert poses[-1].transform.translation.x == messages[-1]["position"][0]
