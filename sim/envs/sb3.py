"""The native vector environments, as Stable-Baselines3 takes them. Needs the `train` extra."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode

from estimator import InputError
from sim.envs.task import PRIVILEGED

try:
    from stable_baselines3.common.vec_env import VecEnv
except ImportError as error:
    cure = "install the train extra, or pip install stable-baselines3"
    raise ImportError(f"Go2VecEnv needs Stable-Baselines3: {cure}") from error


class Go2VecEnv(VecEnv):
    """`envs` is how many to make, of `id` and with its `arguments`; or those of `gymnasium.make_vec`, to take over.

    With `privileged`, the critic's truth follows the observation. `info` is the vector environment's last.
    """

    def __init__(self, envs: Any, id: str = "sim:Go2Walk-v2", privileged: bool = False, **arguments: Any) -> None:
        if isinstance(envs, int | np.integer):
            envs = gymnasium.make_vec(id, int(envs), **arguments)
        elif arguments:
            raise InputError(f"give {', '.join(arguments)} to make_vec, or give Go2VecEnv a number of environments")
        if not isinstance(envs, gymnasium.vector.VectorEnv) or not hasattr(envs.unwrapped, "robots"):
            raise InputError(f"Go2VecEnv takes a number, or make_vec's Go2Walk-v1 or Go2Walk-v2, not {envs!r}")
        envs.unwrapped.metadata["autoreset_mode"] = AutoresetMode.SAME_STEP
        self.envs, self.privileged, space = envs, privileged, envs.single_observation_space
        if privileged:
            bound = np.r_[space.high, np.full(PRIVILEGED, np.inf, np.float32)]  # type: ignore[attr-defined]
            space = gymnasium.spaces.Box(-bound, bound)
        super().__init__(envs.num_envs, space, envs.single_action_space)

    def reset(self) -> np.ndarray:
        if any(not _is_same(options, self._options[0]) for options in self._options):
            raise InputError("these environments are reset together, and must be given the same options")
        observations, self.info = self.envs.reset(seed=self._seeds, options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        self._returns, self._lengths = np.zeros(self.num_envs), np.zeros(self.num_envs, int)
        return self._seen(observations, self.info["privileged"])

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, fell, timed_out, self.info = self.envs.step(self._actions)
        self._returns, self._lengths = self._returns + rewards, self._lengths + 1
        infos: list[dict[str, Any]] = [{"fell": bool(each), "TimeLimit.truncated": False} for each in fell]
        for n in np.flatnonzero(ended := fell | timed_out):
            last = self._seen(self.info["final_obs"][n], self.info["final_info"]["privileged"][n])
            episode = {"r": float(self._returns[n]), "l": int(self._lengths[n])}
            infos[n] |= {"terminal_observation": last, "TimeLimit.truncated": not fell[n], "episode": episode}
            self._returns[n] = self._lengths[n] = 0
        return self._seen(observations, self.info["privileged"]), rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.envs.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.envs.unwrapped, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self._for_all(indices), attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        return [getattr(self._for_all(indices), method_name)(*args, **kwargs)] * self.num_envs

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        """It reports its episodes as a `Monitor` does."""
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]

    def _for_all(self, indices: Any) -> Any:
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise InputError("these environments are one object, so a method or an attribute is for all of them")
        return self.envs.unwrapped

    def _seen(self, observation: np.ndarray, truth: np.ndarray) -> np.ndarray:
        return np.concatenate([observation, truth], axis=-1) if self.privileged else observation


def _is_same(options: dict[str, Any], others: dict[str, Any]) -> bool:
    return options.keys() == others.keys() and all(np.array_equal(options[key], others[key]) for key in options)
