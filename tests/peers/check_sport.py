"""`--controller sport` with a real ROS 2 node on Fast DDS, on loopback. `make peers` runs it."""

import json
import os
import signal
import subprocess
import sys

from ros_peer import DOMAIN, HERE, ROS

from estimator import read_truth
from estimator.state.poses import heading


def test_a_ros_node_drives_it_and_hears_it(tmp_path):
    command = [sys.executable, "-m", "scenarios.flat_ground", "--controller", "sport", "--publish", "lo"]
    with subprocess.Popen([*command, "--domain", str(DOMAIN), "--out", tmp_path]) as robot:
        try:
            driver = [os.environ["ROS_PYTHON"], HERE / "ros_driver.py"]
            heard = json.loads(subprocess.check_output(driver, env=os.environ | ROS, timeout=120))
            robot.send_signal(signal.SIGINT)
            assert robot.wait(60) == 0
        finally:
            robot.kill()
    truth = read_truth(tmp_path / "truth.tum")
    assert heard["joints"] == 12 and "go2_simulator" in heard["nodes"]
    assert 2 < heard["x"] < 2.6 and abs(truth.position[-1, 0] - heard["x"]) < 0.1
    assert heading(truth.quat_wxyz[-1]) > 1.2
