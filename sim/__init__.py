"""A MuJoCo GO2 with compliant calves on slippery floors. Importing it registers the Gymnasium environments."""

import importlib
import os

import gymnasium

try:
    importlib.import_module("mujoco")
except (AttributeError, OSError, RuntimeError):
    # MUJOCO_GL names a backend that is not installed. The physics needs none.
    _backend = os.environ.get("MUJOCO_GL", "")
    os.environ["MUJOCO_GL"] = "disable"
    importlib.import_module("mujoco")
    os.environ["MUJOCO_GL"] = _backend

from sim.loop import Walk, simulate
from sim.scenario import RIGID, Bumps, Calves, Hill, Joints, Move, Patch, Scenario, Stairs, Tiles

__all__ = [
    "RIGID",
    "Bumps",
    "Calves",
    "Hill",
    "Joints",
    "Move",
    "Patch",
    "Scenario",
    "Stairs",
    "Tiles",
    "Walk",
    "simulate",
]

gymnasium.register("Go2Walk-v0", "sim.envs.walk:Go2WalkEnv", max_episode_steps=1000)
gymnasium.register("Go2Command-v0", "sim.envs.command:Go2CommandEnv", max_episode_steps=1000)
gymnasium.register(
    "Go2Walk-v1",
    "sim.envs.training:Go2TrainEnv",
    vector_entry_point="sim.envs.training:Go2TrainVectorEnv",
    max_episode_steps=1000,
)
