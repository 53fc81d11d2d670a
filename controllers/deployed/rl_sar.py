"""The format of rl_sar: config.yaml and its network, with base.yaml one folder up."""

import reprlib
import warnings
from pathlib import Path

import numpy as np

from controllers.deployed.config import Config
from controllers.deployed.plan import LONGEST_HISTORY, SIZES, STEP_LIMITS, Group, Plan, Term
from estimator.errors import InputError

CONFIG, BASE = "config.yaml", "base.yaml"
TERMS = {
    "lin_vel": ("velocity", "lin_vel_scale"),
    **dict.fromkeys(("ang_vel", "ang_vel_body", "ang_vel_world"), ("angular_velocity", "ang_vel_scale")),
    "gravity_vec": ("gravity", ""),
    "commands": ("command", "commands_scale"),
    "dof_pos": ("joint_offsets", "dof_pos_scale"),
    "dof_vel": ("joint_speeds", "dof_vel_scale"),
    "actions": ("last_action", ""),
    "phase": ("clock", ""),
    "g1_phase": ("clock", ""),
}
"""Each one's signal, and the key of its scale. All three angular velocities reach the network in the body frame."""
PERIODS = {"phase": (4.0, 8.0, 16.0), "g1_phase": (0.8,)}
_READ = (
    *("model_name", "dt", "decimation", "num_of_dofs", "wheel_indices", "joint_mapping", "state_mapping"),
    *("observations", "num_observations", "observations_history", "observations_history_priority", "clip_obs"),
    *("rl_kp", "rl_kd", "default_dof_pos", "action_scale", "clip_actions_lower", "clip_actions_upper"),
    *(scale for _, scale in TERMS.values()),
)
_NOT_FOR_WALKING = ("fixed_kp", "fixed_kd", "torque_limits", "joint_names", "joint_controller_names", "framework")
"""They stand the robot up, or serve rl_sar's own simulators."""


def read_rl_sar(folder: Path) -> Plan:
    config, base_file = _body(folder / CONFIG), folder.resolve().parent / BASE
    if config.path and (robot := config.path.replace("_", "/").partition("/")[0]) != "go2":
        warnings.warn(f"{config.file} is for the robot {robot}, and is run on a GO2", stacklevel=2)
    # Before joint_mapping, the same list was called state_mapping.
    order = "state_mapping" if "state_mapping" in config and "joint_mapping" not in config else "joint_mapping"
    config.warn_of_others((*_READ, *_NOT_FOR_WALKING, "command_mapping"))
    if base_file.exists():
        config = config.over(_body(base_file))
    elif lacking := [key for key in ("dt", "decimation") if key not in config]:
        raise InputError(f"{base_file} does not exist, and has the {lacking[0]} that {CONFIG} lacks; copy it there")
    if config.get("num_of_dofs", 12) != 12 or config.get("wheel_indices", []):
        raise config.error("num_of_dofs", "must be 12, with no wheel_indices; is this another robot's policy?")
    if not isinstance(network := config.get("model_name"), str):
        raise config.error("model_name", f"must be a file's name, not {reprlib.repr(network)}")
    step = config.number("dt", 1e-5, STEP_LIMITS[1]) * config.whole_number("decimation", 1, 1000)
    if not STEP_LIMITS[0] - 1e-9 <= step <= STEP_LIMITS[1]:
        raise config.error("decimation", "times dt must be from {:g} to {:g} s, not {:g}".format(*STEP_LIMITS, step))
    motors, rest = config.joint_order(order), config.numbers("default_dof_pos", 12)
    kp, kd = (config.gains(key)[np.argsort(motors)] for key in ("rl_kp", "rl_kd"))
    clip = [config.numbers("clip_actions_lower", 12, -np.inf), config.numbers("clip_actions_upper", 12, np.inf)]
    actions = (config.numbers("action_scale", 12), rest, np.array(clip))
    return Plan("rl_sar", network, step, motors, kp, kd, rest, {"obs": _group(config)}, *actions)


def _body(path: Path) -> Config:
    """All is under one key, which names the robot."""
    config = Config.read(path)
    if len(config.keys) != 1:
        raise InputError(f"{path} is not rl_sar's, which has all its settings under one key, such as go2/robot_lab")
    return config.section(config.keys[0])


def _group(config: Config) -> Group:
    if not isinstance(names := config.get("observations"), list):
        raise config.error("observations", f"must be a list of names, not {reprlib.repr(names)}")
    config.check_terms([name if isinstance(name, str) else reprlib.repr(name) for name in names], TERMS)
    ages = tuple(config.indices("observations_history", LONGEST_HISTORY)) or (0,)
    bound, terms = config.number("clip_obs", 0.0, np.inf) if "clip_obs" in config else np.inf, []
    for name in names:
        (signal, key), periods = TERMS[name], PERIODS.get(name, ())
        size = SIZES[signal] * (len(periods) or 1)
        scale = config.numbers(key, size) if key else np.ones(size)
        terms.append(Term(name, signal, scale, np.array([[-bound], [bound]]), True, ages, periods=periods))
    if (priority := config.get("observations_history_priority", "time")) not in ("time", "term"):
        raise config.error("observations_history_priority", f'must be "time" or "term", not {reprlib.repr(priority)}')
    group = Group(tuple(terms), by_frame=priority == "time", starts_empty=True)
    if (stated := config.get("num_observations", group.size)) not in (group.size, group.size // len(ages)):
        told = f"num_observations is {reprlib.repr(stated)}, and is not used: the terms make {group.size // len(ages)}"
        warnings.warn(f"{config.file}: {told}", stacklevel=2)
    return group
