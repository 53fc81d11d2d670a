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

from sim.body.legs import RIGID, Calves, Joints
from sim.disturbances.payload import Payload
from sim.disturbances.pushes import Push
from sim.envs.export import export_policy
from sim.envs.terms import Step
from sim.loop.run import Walk, simulate
from sim.motors.kinds import IdealMotors, Motors
from sim.scenario import Move, Scenario
from sim.sensors.wear import Wear
from sim.terrain.own import Terrain
from sim.terrain.shapes import Bumps, Hill, Patch, Stairs, Tiles

__all__ = [
    "RIGID",
    "Bumps",
    "Calves",
    "Hill",
    "IdealMotors",
    "Joints",
    "Motors",
    "Move",
    "Patch",
    "Payload",
    "Push",
    "Scenario",
    "Stairs",
    "Step",
    "Terrain",
    "Tiles",
    "Walk",
    "Wear",
    "export_policy",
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
gymnasium.register(
    "Go2Walk-v2",
    "sim.envs.training:Go2RandomisedEnv",
    vector_entry_point="sim.envs.training:Go2RandomisedVectorEnv",
    max_episode_steps=1000,
)

# Each is another task, and none is out of date, as Gymnasium would say while they share a name.
for _id in ("Go2Walk-v0", "Go2Walk-v1", "Go2Walk-v2"):
    gymnasium.registry[_id].name = _id
gymnasium.registry["Go2Walk"] = gymnasium.registry["Go2Walk-v1"]
