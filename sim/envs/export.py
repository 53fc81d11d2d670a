"""Export a policy that was trained in `Go2Walk-v2`, in the format of unitree_rl_lab."""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from controllers.deployed.rl_lab import UNITREE_TERMS
from controllers.deployed.writing import Operation, write_folder
from estimator import InputError

ACTIVATIONS = {"Tanh": "Tanh", "ReLU": "Relu", "ELU": "Elu", "LeakyReLU": "LeakyRelu", "SELU": "Selu"}
"""From PyTorch's names to ONNX's."""
_CURE = "give its actor as a torch.nn.Sequential, or as a list of (weight, bias)"


def export_policy(policy: Any, env: Any, folder: str | os.PathLike[str]) -> None:
    """Write a folder that `--controller` and Unitree's deployer run. `env` is the one that it was trained in.

    `policy` is a model of Stable-Baselines3 with an MlpPolicy, a `torch.nn.Sequential`, or a list of each layer's
    weight (inputs, outputs) and bias, with ELU between the layers. A `VecNormalize` in `env` goes into the network.
    """
    robots, operations = _robots(env), [*_normalising(env, policy), *_actor(policy)]
    if robots.own_observations:
        raise InputError("no deployer has your observation_terms, so a policy that sees them cannot be exported")
    _check_sizes(operations, robots.core_size)
    write_folder(Path(folder).expanduser(), [*operations, ("Clip", (-1.0, 1.0), {})], robots.term_names)
    if ours := [name for name in robots.term_names if name not in UNITREE_TERMS]:
        cure = "register them there from our estimate, or train without extras"
        warnings.warn(f"it runs here, but Unitree's deployer lacks the terms {', '.join(ours)}; {cure}", stacklevel=2)


def _chain(env: Any) -> Iterator[Any]:
    """It, and all that it wraps."""
    while env is not None:
        yield env
        env = next((vars(env)[name] for name in ("venv", "envs", "env") if name in getattr(env, "__dict__", ())), None)
        env = env[0] if isinstance(env, list) else env


def _robots(env: Any) -> Any:
    *wrappers, inner = [*_chain(env)] or [None]
    robots = getattr(inner, "robots", None) or (inner.get_attr("robots", 0)[0] if hasattr(inner, "remotes") else None)
    if not hasattr(robots, "term_names"):
        raise InputError("only a policy of Go2Walk-v2 can be exported; give the environment that it was trained in")
    for name in (type(each).__name__ for each in wrappers if not _is_normaliser(each)):
        if any(word in name for word in ("Observation", "Action", "Stack")):
            raise InputError(f"{name} changes what the policy sees or does, and cannot be exported")
    return robots


def _is_normaliser(env: Any) -> bool:
    return "clip_obs" in getattr(env, "__dict__", ())


def _normalising(env: Any, policy: Any) -> Iterator[Operation]:
    own = policy.get_vec_normalize_env() if hasattr(policy, "get_vec_normalize_env") else None
    normaliser = next(filter(_is_normaliser, _chain(env)), own)
    if normaliser is not None and normaliser.norm_obs:
        yield "Sub", [normaliser.obs_rms.mean], {}
        yield "Div", [np.sqrt(normaliser.obs_rms.var + normaliser.epsilon)], {}
        yield "Clip", (-normaliser.clip_obs, normaliser.clip_obs), {}


def _actor(policy: Any) -> Iterator[Operation]:
    if hasattr(policy, "predict"):
        yield from _of_baselines(getattr(policy, "policy", policy))
    elif isinstance(policy, list | tuple):
        for n, (weight, bias) in enumerate(policy):
            yield from [("Elu", (), {})] if n else []
            yield "Gemm", (weight, bias), {}
    else:
        yield from _of_torch(policy)


def _of_baselines(policy: Any) -> Iterator[Operation]:
    """Its deterministic action."""
    kind, actor = type(policy).__name__, getattr(policy, "actor", policy)
    if type(getattr(actor, "features_extractor", None)).__name__ != "FlattenExtractor":
        raise InputError(f"this {kind} has a features extractor of its own; {_CURE}")
    if kind == "ActorCriticPolicy":
        modules, squashes = (policy.mlp_extractor.policy_net, policy.action_net), policy.squash_output
    elif kind in ("SACPolicy", "TD3Policy"):
        modules, squashes = (getattr(actor, "latent_pi", None), actor.mu), kind == "SACPolicy"
    else:
        raise InputError(f"a {kind} is not the MlpPolicy of PPO, A2C, SAC, TD3 or DDPG; {_CURE}")
    for module in modules:
        yield from () if module is None else _of_torch(module)
    yield from [("Tanh", (), {})] if squashes else []


def _of_torch(module: Any) -> Iterator[Operation]:
    if (kind := type(module).__name__) == "Sequential":
        for inner in module:
            yield from _of_torch(inner)
    elif kind == "Linear":
        arrays = [each.detach().cpu().numpy() for each in (module.weight, module.bias) if each is not None]
        yield "Gemm", (arrays[0].T, *arrays[1:]), {}
    elif kind == "Hardtanh":
        yield "Clip", (module.min_val, module.max_val), {}
    elif kind in ACTIVATIONS:
        slope = getattr(module, "alpha", getattr(module, "negative_slope", None))
        yield ACTIVATIONS[kind], (), {} if slope is None else {"alpha": float(slope)}
    else:
        raise InputError(f"a {kind} cannot be exported; a network here has Linear layers and {', '.join(ACTIVATIONS)}")


def _check_sizes(operations: list[Operation], size: int) -> None:
    layers = [arrays for operator, arrays, _ in operations if operator == "Gemm"]
    for n, (weight, *bias) in enumerate(layers, 1):
        if np.ndim(weight) != 2 or len(weight) != size or any(np.shape(b) != np.shape(weight)[1:] for b in bias):
            shapes = " and ".join(str(np.shape(each)) for each in (weight, *bias))
            raise InputError(f"layer {n} of the policy is given {size} numbers, and has the shapes {shapes}")
        if not all(np.isfinite(each).all() for each in (weight, *bias)):
            raise InputError(f"layer {n} of the policy has a NaN or an infinity")
        size = np.shape(weight)[1]
    if size != 12:
        raise InputError(f"the policy gives {size} numbers, and a GO2 needs 12 actions")
