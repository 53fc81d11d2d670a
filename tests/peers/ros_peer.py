"""Start the real ROS 2 node, on Fast DDS, and check what it heard."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

from estimator.state.poses import conjugate, rotate

HERE, DOMAIN = Path(__file__).parent, 31
ROS = {
    "ROS_DOMAIN_ID": str(DOMAIN),
    "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
    **dict.fromkeys(("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"), str(HERE / "fastdds.xml")),
}


def start_ros_node(path):
    with path.open("w") as heard:
        return subprocess.Popen([os.environ["ROS_PYTHON"], HERE / "ros_node.py"], env=os.environ | ROS, stdout=heard)


def check_what_ros_heard(path, trajectory, tolerance=1e-12):
    """Returns the last odometry, and all else that it heard."""
    *messages, rest = [json.loads(line) for line in path.read_text().splitlines()]
    assert "go2_estimator" in rest["nodes"]
    assert {"/odom", "/joint_states", "/imu", "/tf_static"} <= set(rest["publishes"])
    assert (rest["joints"], rest["imu"], "trusted" in rest["reports"]) == ("FR_hip_joint", "base_link", True)
    assert abs(messages[-1]["position"][0]) < 1
    zeroed = int(np.argmin(np.diff([message["position"][0] for message in messages]))) + 1
    last, messages = messages[-1], messages[:zeroed]
    assert len(messages) > 400
    assert messages[-1]["position"][0] > 1.3
    for message in messages[10:]:
        state = trajectory[int(np.abs(trajectory.odom_position - message["position"]).sum(axis=1).argmin())]
        for name in ("odom_position", "odom_quat_wxyz", "angular_velocity"):
            assert_allclose(message[name.removeprefix("odom_")], getattr(state, name), atol=tolerance)
        assert_allclose(message["velocity"], rotate(conjugate(state.quat_wxyz), state.velocity), atol=tolerance)
        variances = state.position_std**2 + 100 * (not state.trusted)  # Only their sum is the same in the odom frame.
        assert_allclose(message["variance"], variances.sum(), rtol=1e-5)
        assert (message["frames"], message["rmw"]) == (["odom", "base_link"], "rmw_fastrtps_cpp")
        assert 0 < message["age"] < 1
    return last, rest
