"""The format of unitree_rl_lab and unitree_rl_mjlab: params/deploy.yaml and exported/policy.onnx."""

from pathlib import Path

import numpy as np

from controllers.deployed.config import Config
from controllers.deployed.plan import LONGEST_HISTORY, SIZES, STEP_LIMITS, Group, Plan, Term
from controllers.joints import STANDING

CONFIG, NETWORK = "params/deploy.yaml", "exported/policy.onnx"
UNITREE_TERMS = {
    "base_ang_vel": "angular_velocity",
    "projected_gravity": "gravity",
    "velocity_commands": "command",
    "keyboard_velocity_commands": "command",
    "joint_pos": "joint_angles",
    "joint_pos_rel": "joint_offsets",
    "joint_vel_rel": "joint_speeds",
    "last_action": "last_action",
    "gait_phase": "clock",
}
"""Those that Unitree's deployer has."""
TERMS = UNITREE_TERMS | {
    "base_lin_vel": "velocity",
    "joint_vel": "joint_speeds",
    "estimated_contacts": "contact",
    "estimated_weights": "weight",
    "estimated_slip_speed": "slip_speed",
    "estimated_friction": "friction",
}
ONLY_GROUP, ACTION = "obs", "JointPositionAction"
RANGES = ("lin_vel_x", "lin_vel_y", "ang_vel_z")
_SWITCHES = ("scale_first", "use_gym_history")
_TERM_KEYS = ("params", "clip", "scale", "history_length")


def read_rl_lab(folder: Path) -> Plan:
    config = Config.read(folder / CONFIG)
    motors, action = config.joint_order("joint_ids_map"), _action(config.section("actions"))
    joints = ("joint_ids_map", "stiffness", "damping", "default_joint_pos")
    config.warn_of_others(("step_dt", *joints, "commands", "actions", "observations", *_SWITCHES))
    return Plan(
        "unitree_rl_lab",
        NETWORK,
        config.number("step_dt", *STEP_LIMITS),
        motors,
        config.gains("stiffness"),
        config.gains("damping"),
        config.numbers("default_joint_pos", 12),
        _groups(config),
        action.numbers("scale", 12, 1.0),
        action.numbers("offset", 12, 0.0),
        target_clip=action.limits("clip", 12),
        trained_on=_ranges(config.section("commands", optional=True)),
    )


def _action(actions: Config) -> Config:
    if actions.keys != [ACTION]:
        raise actions.error(ACTION, f"must be the only action, but there is {', '.join(actions.keys) or 'none'}")
    action = actions.section(ACTION)
    if action.indices("joint_ids", 12) not in ([], list(range(12))):
        raise action.error("joint_ids", "must be null, as the deployer needs; give the order in joint_ids_map")
    action.warn_of_others(("clip", "scale", "offset", "joint_names", "joint_ids", "actuator_names"))
    return action


def _ranges(commands: Config) -> np.ndarray | None:
    name = commands.keys[0] if len(commands.keys) == 1 else "base_velocity"
    ranges = commands.section(name, optional=True).section("ranges", optional=True)
    return np.hstack([ranges.limits(key) for key in RANGES]) if any(key in ranges for key in RANGES) else None


def _groups(config: Config) -> dict[str, Group]:
    """Its observations are terms or, for a network with several inputs, a group of terms under each one's name."""
    observations = config.section("observations")
    switches = {name: observations.flag(name, config.flag(name)) for name in _SWITCHES}
    names = [name for name in observations.keys if name not in _SWITCHES]
    inner = [key for name in names for key in observations.section(name, optional=True).keys]
    if not inner or any(key in _TERM_KEYS for key in inner):
        return {ONLY_GROUP: _group(observations, switches)}
    return {name: _group(observations.section(name), switches) for name in names}


def _group(group: Config, switches: dict[str, bool]) -> Group:
    scale_first, by_frame = (group.flag(name, switches[name]) for name in _SWITCHES)
    names = [name for name in group.keys if name not in _SWITCHES]
    group.check_terms(names, TERMS)
    terms = tuple(_term(name, group.section(name, optional=True), scale_first) for name in names)
    if by_frame and len({term.ages for term in terms}) > 1:
        raise group.error("use_gym_history", "needs the same history_length for every term")
    return Group(terms, by_frame)


def _term(name: str, term: Config, scale_first: bool) -> Term:
    signal, params = TERMS[name], term.section("params", optional=True)
    term.warn_of_others((*_TERM_KEYS, "scale_first", "size"))
    params.warn_of_others(("command_name", "action_name", "asset_cfg", *(["period"] if signal == "clock" else [])))
    joints = _some_joints(params) if signal.startswith("joint_") else ()
    size, length = len(joints) or SIZES[signal], term.whole_number("history_length", 0, LONGEST_HISTORY, 1)
    return Term(
        name,
        signal,
        term.numbers("scale", size, 1.0),
        term.limits("clip", size),
        term.flag("scale_first", scale_first),
        tuple(reversed(range(length or 1))),
        joints,
        (params.number("period", 0.01, 1000.0),) if signal == "clock" else (),
        STANDING,
    )


def _some_joints(params: Config) -> tuple[int, ...]:
    """Isaac Lab writes all of them as a slice."""
    asset = params.section("asset_cfg", optional=True)
    ids = asset.get("joint_ids", [])
    if ids == [None] * 3 or (isinstance(ids, str) and ids.replace(" ", "") == "slice(None,None,None)"):
        return ()
    return tuple(asset.indices("joint_ids", 12))
