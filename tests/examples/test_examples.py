"""The examples of own parts do what their docstrings say."""

import runpy

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scenarios
from controllers import Policy
from controllers.policy import WEIGHTS
from sim import simulate
from sim.metrics import walk_metrics
from tests import ROOT

EXAMPLES = ROOT / "examples"
FLOOR = scenarios.load("slippery_floor")


@pytest.mark.slow
def test_the_trot_walks_on_the_leg_odometry():
    walk = simulate(FLOOR, duration=8, estimator=f"{EXAMPLES}/leg_odometry.py:LegOdometry")
    scores = walk_metrics(walk, walk.trajectory)
    assert not walk.fell and scores["distance_m"] > 2.5
    assert scores["velocity_rmse_mps"] < 0.06 and abs(scores["scale_error_percent"]) < 10


def test_the_onnx_policy_is_our_gait(tmp_path):
    onnxruntime = pytest.importorskip("onnxruntime")
    runpy.run_path(EXAMPLES / "export_onnx.py")["export"](WEIGHTS, tmp_path / "new.onnx")
    observations = np.random.default_rng(0).normal(0, 0.2, (20, 50)).astype(np.float32)
    for model in (tmp_path / "new.onnx", EXAMPLES / "policy.onnx"):
        network = onnxruntime.InferenceSession(model, providers=["CPUExecutionProvider"])
        actions = network.run(None, {"observation": observations})[0].clip(-1, 1)
        assert_allclose(actions, Policy().action(observations), atol=1e-4)
    own = simulate(FLOOR, duration=4, controller=f"{EXAMPLES}/onnx_policy.py:OnnxPolicy")
    ours = simulate(FLOOR, duration=4, controller="policy")
    assert ours.truth["position"][-1, 0] > 0.5
    assert_allclose(own.truth["position"], ours.truth["position"], atol=0.01)


def test_the_changed_reward_is_paid(capsys):
    runpy.run_path(EXAMPLES / "own_reward.py", run_name="__main__")
    first, *lines = capsys.readouterr().out.splitlines()
    earned = {name: float(value) for name, value in map(str.split, lines)}
    assert first.startswith("54 numbers")
    assert earned["power"] < earned["hips"] == 0 < earned["velocity"]
