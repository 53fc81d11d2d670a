"""Policies' folders as their trainers save them, with networks of one layer."""

import numpy as np
import pytest
from ruamel.yaml import YAML

from controllers.deployed.writing import onnx_model

pytest.importorskip("onnx")
pytest.importorskip("onnxruntime")

ISAAC = [3, 0, 9, 6, 4, 1, 10, 7, 5, 2, 11, 8]
REST = [0.1, -0.1, 0.1, -0.1, 0.8, 0.8, 1.0, 1.0, -1.5, -1.5, -1.5, -1.5]
RANGES = {"lin_vel_x": [-0.5, 0.55], "lin_vel_y": [-0.4, 0.4], "ang_vel_z": [-1.0, 1.0], "heading": None}


def weights(size):
    return np.random.default_rng(size).normal(0, 0.1 / np.sqrt(size), (size, 12))


def network(size):
    return onnx_model([("Gemm", [weights(size)], {})], size)


def term(scale=None, clip=None, history=1, **params):
    return {"params": params, "clip": clip, "scale": scale, "history_length": history}


def save(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, bytes):
        path.write_bytes(content)
    else:
        YAML().dump(content, path)


def rl_lab(folder, observations=None, size=3, model=None, action=None, **changes):
    action = {"clip": None, "joint_names": [".*"], "scale": [0.25] * 12, "offset": REST[:], **(action or {})}
    config = {
        "joint_ids_map": ISAAC,
        "step_dt": 0.02,
        "stiffness": list(range(50, 62)),
        "damping": [1.0] * 12,
        "default_joint_pos": REST,
        "commands": {"base_velocity": {"ranges": RANGES}},
        "actions": {"JointPositionAction": action},
        "observations": observations or {"velocity_commands": term()},
    }
    save(folder / "params/deploy.yaml", config | changes)
    save(folder / "exported/policy.onnx", model or network(size))
    return folder


def rl_sar(folder, size=30, model=None, **changes):
    base = {"dt": 0.005, "decimation": 4, "joint_mapping": list(range(12)), "default_dof_pos": [0.0] * 12}
    config = {
        "model_name": "policy.onnx",
        "observations": ["lin_vel", "commands", "dof_pos", "actions"],
        "clip_obs": 0.6,
        "clip_actions_lower": [-0.02] * 12,
        "clip_actions_upper": [0.03] * 12,
        "rl_kp": list(range(50, 62)),
        "rl_kd": [1.0] * 12,
        "action_scale": [0.125, 0.25, 0.5] * 4,
        "lin_vel_scale": 2.0,
        "dof_pos_scale": 1.5,
        "commands_scale": [2.0, 2.0, 0.25],
        "default_dof_pos": REST,
        "joint_mapping": ISAAC,
    } | changes
    save(folder.parent / "base.yaml", {"go2": base})
    save(folder / "config.yaml", {"go2/mine": config})
    save(folder / config["model_name"], model or network(size))
    return folder
