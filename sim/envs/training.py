"""Go2Walk-v1 and v2, alone and as native vector environments. Both forms are a `RobotBatch`, so they agree exactly."""

import operator
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from controllers import joints
from estimator import InputError
from sim.envs.arguments import checked, warn_of_unknown
from sim.envs.base import FPS
from sim.envs.randomised import RandomisedBatch
from sim.envs.robot_batch import RobotBatch
from sim.envs.single import SingleEnv
from sim.loop.world import World


def _spaces(robots: RobotBatch) -> tuple[gymnasium.spaces.Box, gymnasium.spaces.Box]:
    """A user's own observations are not clipped."""
    bound = np.repeat([joints.BOUND, np.inf], [robots.core_size, robots.own_observations]).astype(np.float32)
    return gymnasium.spaces.Box(-bound, bound), gymnasium.spaces.Box(-1.0, 1.0, (12,), np.float32)


def _one(info: dict[str, Any], n: int) -> dict[str, Any]:
    rows = {key: _one(value, n) if isinstance(value, dict) else value[n] for key, value in info.items()}
    return {key: value.item() if isinstance(value, np.generic) else value for key, value in rows.items()}


def _seeds(seed: Any, count: int) -> list[int | None]:
    """One for each environment, as Python's own integers. Several may come in a list or an array."""
    try:
        if seed is None or not np.ndim(seed):
            return [None if seed is None else operator.index(seed) + n for n in range(count)]
        return [None if each is None else operator.index(each) for each in seed]
    except (TypeError, ValueError):
        raise InputError(f"a seed is a whole number, or one for each environment, not {seed!r}") from None


def _masked(info: dict[str, Any], mask: np.ndarray) -> dict[str, Any]:
    """Gymnasium's form: beside each key, which environments have it."""
    inner = {key: _masked(value, mask) if isinstance(value, dict) else value for key, value in info.items()}
    return inner | {f"_{key}": mask.copy() for key in info}


class _HasRobots:
    kind: type[RobotBatch] = RobotBatch
    robots: RobotBatch


class Go2TrainEnv(_HasRobots, SingleEnv):
    """Takes the arguments of `RobotBatch`."""

    metadata = {"render_modes": ["rgb_array"], "render_fps": FPS}  # noqa: RUF012

    def __init__(self, render_mode: str | None = None, **arguments: Any) -> None:
        super().__init__(render_mode)
        self.robots = self.kind(1, **arguments)
        self.observation_space, self.action_space = _spaces(self.robots)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        warn_of_unknown(options or {}, ("command",))
        self.robots.start(0, self.np_random, options or {})
        self.robots.advance()
        self._mark_reset()
        return self.robots.observations()[0], _one(self.robots.info(), 0)

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        self._require_reset()
        self.robots.command(checked("action", action, 12))
        self.robots.advance()
        info, reward = _one(self.robots.info(), 0), self.robots.rewards()[0]
        return self.robots.observations()[0], float(reward), info["fell"], False, info

    def _world(self) -> World:
        return self.robots.worlds[0]

    def _moment(self) -> Any:
        from sim.render.live import moment_from

        return moment_from(self.robots.truth[0], _one(self.robots.info(), 0)["estimate"])


class Go2TrainVectorEnv(_HasRobots, VectorEnv):
    """Takes the arguments of `RobotBatch`. With the seed s, environment k is the single one with the seed s + k."""

    def __init__(
        self,
        num_envs: int = 1,
        max_episode_steps: int | None = 1000,
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        render_mode: None = None,
        **arguments: Any,
    ) -> None:
        if render_mode:
            raise InputError('the vector environment does not render; use gymnasium.make, or vectorization_mode="sync"')
        self.robots, self.num_envs, self.max_episode_steps = (
            self.kind(num_envs, **arguments),
            num_envs,
            max_episode_steps,
        )
        self._limit = max_episode_steps if max_episode_steps and max_episode_steps > 0 else np.inf
        self.metadata = {"autoreset_mode": AutoresetMode(autoreset_mode), "render_modes": []}
        self.single_observation_space, self.single_action_space = _spaces(self.robots)
        self.observation_space, self.action_space = (batch_space(space, num_envs) for space in _spaces(self.robots))
        self._rngs: list[Any] = [None] * num_envs
        self._seeds = [-1] * num_envs
        self._ended, self._all = np.ones(num_envs, bool), np.ones(num_envs, bool)

    @property
    def np_random_seed(self) -> Any:
        """Each environment's, as in Gymnasium's own vector environments."""
        return tuple(self._seeds)

    @property
    def np_random(self) -> Any:
        return tuple(self._rngs)

    @np_random.setter
    def np_random(self, generators: Any) -> None:
        self._rngs = list(generators) if isinstance(generators, Sequence) else generators.spawn(self.num_envs)
        self._seeds = [-1] * self.num_envs

    def reset(
        self, *, seed: ArrayLike | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        options, count = options or {}, self.num_envs
        warn_of_unknown(options, ("command", "reset_mask"))
        seeds = _seeds(seed, count)
        mask = np.asarray(options.get("reset_mask", self._all))
        if len(seeds) != count or mask.shape != (count,) or mask.dtype != bool:
            raise InputError(f"a list of seeds, or a reset_mask of bools, must have {count} entries")
        if not mask.all() and None in self._rngs:
            raise gymnasium.error.ResetNeeded("reset every environment before only some")
        for n in np.flatnonzero(mask).tolist():
            if seeds[n] is not None or self._rngs[n] is None:
                self._rngs[n], self._seeds[n] = seeding.np_random(seeds[n])
        self._restart(mask, options)
        self.robots.advance()
        return self.robots.observations(), _masked(self.robots.info(), mask)

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        robots, mode = self.robots, self.metadata["autoreset_mode"]
        if None in self._rngs or (mode == AutoresetMode.DISABLED and self._ended.any()):
            raise gymnasium.error.ResetNeeded("call reset before step")
        robots.command(checked("actions", actions, self.num_envs, (12,)))
        self._restart(self._ended, {})
        robots.advance()
        observations, rewards, info = robots.observations(), robots.rewards(), robots.info()
        terminated, truncated = info["fell"].copy(), robots.walkers["steps"] >= self._limit
        self._ended = ended = terminated | truncated
        if mode != AutoresetMode.SAME_STEP or not ended.any():
            return observations, rewards, terminated, truncated, _masked(info, self._all)
        last = np.full(self.num_envs, None)
        for n in np.flatnonzero(ended):
            last[n] = observations[n]
        self._restart(ended, {})
        robots.advance()
        info = _masked(robots.info(), self._all) | _masked({"final_obs": last, "final_info": info}, ended)
        return robots.observations(), rewards, terminated, truncated, info

    def _restart(self, mask: np.ndarray, options: dict[str, Any]) -> None:
        for n in np.flatnonzero(mask).tolist():
            self.robots.start(n, self._rngs[n], options)
        self._ended = self._ended & ~mask


class Go2RandomisedEnv(Go2TrainEnv):
    """Takes the arguments of `RandomisedBatch`."""

    kind = RandomisedBatch


class Go2RandomisedVectorEnv(Go2TrainVectorEnv):
    """The same."""

    kind = RandomisedBatch
