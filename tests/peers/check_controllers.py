"""`--controller dds` with deployed controllers: C programs on Cyclone 0.10, on loopback. `make peers` runs it."""

import json
import subprocess
import sys

import numpy as np
from c_peers import compiled
from numpy.testing import assert_allclose

from estimator import read_truth
from estimator.state.poses import heading


def run_with(program, domain, words, folder):
    """The metrics, the true poses, and what the program printed."""
    command = [sys.executable, "-m", "scenarios.flat_ground", "--controller", "dds", "--publish", "lo"]
    with subprocess.Popen([compiled(program, folder), domain], stdout=subprocess.PIPE) as controller:
        try:
            subprocess.run([*command, "--domain", domain, *words, "--out", folder], check=True, timeout=200)
            printed = controller.communicate(timeout=30)[0]
        finally:
            controller.kill()
    return json.loads((folder / "metrics.json").read_text()), read_truth(folder / "truth.tum"), printed


def test_a_c_program_lets_the_robot_down_and_stands_it_up(tmp_path):
    metrics, truth, printed = run_with("stand", "32", ["--duration", "7"], tmp_path)
    height = truth.position[:, 2]
    assert height[450] > 0.25 and height[1200] < 0.13 and height[-1] > 0.32
    assert np.ptp(height[-500:]) < 0.003
    assert abs(float(printed) - height[-1]) < 0.05
    assert not metrics["fell"] and 1 < metrics["first_command_s"] < 1.2


def test_a_c_program_waits_for_a_key_and_walks_the_route(walk, tmp_path):
    """On a floor that grips: on ice this simple gait is turned aside, and differently in each run."""
    metrics, truth, _ = run_with("walk", "33", ["--keys", "start@1.5"], tmp_path)
    assert not metrics["fell"] and 1.5 < metrics["first_command_s"] < 1.7
    assert metrics["distance_m"] > 12 and metrics["tracking_rmse_mps"] < 0.25
    assert np.linalg.norm(truth.position[-1] - walk.poses.position[-1]) < 1
    assert_allclose(heading(truth.quat_wxyz[[7500, -1]]), (1.65, 0), atol=0.3)  # After the left turn, and the right.
