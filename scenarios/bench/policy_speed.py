"""The closed loop's speed under a policy in ONNX."""

import importlib.util
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import scenarios
from controllers import DeployedPolicy
from controllers.deployed.writing import Operation, write_folder
from controllers.policy import WEIGHTS
from estimator import Log
from estimator.commands import common
from scenarios.bench.timing import Line, line
from sim import simulate
from sim.envs.randomised import CORE

WIDTHS = (512, 256, 128)
"""Of the hidden layers of most public policies."""


def write_our_gait(folder: Path) -> None:
    """With idle units and an idle layer, so that it takes the time that a public policy does."""
    with np.load(WEIGHTS) as file:
        first, second, last = ((file[f"weight_{k}"], file[f"bias_{k}"]) for k in range(3))
    lifted = (np.eye(WIDTHS[2]), np.ones(WIDTHS[2]))  # An ELU passes on what is above 0, and gives over -1.
    layers, operations = (first, second, lifted, (last[0], last[1] - last[0].sum(axis=0))), list[Operation]()
    for (weight, bias), inputs, outputs in zip(layers, (len(first[0]), *WIDTHS), (*WIDTHS, 12), strict=True):
        idle = (0, outputs - len(bias))
        operations += [("Gemm", (np.pad(weight, ((0, inputs - len(weight)), idle)), np.pad(bias, idle)), {})]
        operations += [("Elu", (), {}) if outputs != 12 else ("Clip", (-1.0, 1.0), {})]
    write_folder(folder, operations, ("base_lin_vel", *CORE))


def policy_speed(_: Log) -> Iterator[Line]:
    if not all(map(importlib.util.find_spec, ("onnx", "onnxruntime"))):
        common.warn("the policy's speed is not measured: install the onnx extra")
        return
    with tempfile.TemporaryDirectory() as folder:
        write_our_gait(Path(folder))
        policy = DeployedPolicy(folder)
    factors = [simulate(scenarios.load("slippery_floor"), seed, controller=policy).realtime_factor for seed in range(5)]
    yield line("Closed loop, with a policy in ONNX (times real time)", float(np.median(factors)), at_least=8)
