"""The speed of the batched filter and of the vector environment, each beside its single kind."""

import copy
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import gymnasium
import mujoco
import numpy as np

from controllers import Policy
from estimator import BatchEstimator, Estimator, Log
from estimator.sample.reading import CHANNELS
from scenarios.bench.timing import Line, line, seconds
from sim.envs.base import TICKS

REPEATS = 5


def batch_speed(log: Log) -> Iterator[Line]:
    """Every robot is at another point of the walk, and its readings are float32."""
    for count, steps, target in ((4096, 60, 0.65), (64, 2000, 0.9)):
        batch, ratios, times = BatchEstimator(count, workers=2), [], []
        starts = 1000 + np.arange(count) * 37 % 3000
        for first in range(0, (REPEATS + 1) * steps, steps):
            spent = 0.0
            for k in range(first, first + steps):
                rows = log.data[(starts + k) % len(log)]
                readings = [rows[:, span].astype(np.float32) for span in CHANNELS.values()]
                began = time.perf_counter()
                batch.step(k / 500, *readings)
                spent += time.perf_counter() - began
            times.append(1e6 * spent / steps / count)
            ratios.append(times[-1] / Estimator().run(log).step_us)
        yield line(f"BatchEstimator of {count}, per sample (µs)", float(np.median(times[1:])))
        yield line(f"BatchEstimator of {count}, over Estimator.run", float(np.median(ratios[1:])), at_most=target)


def random_steps_a_second(env: Any, steps: int) -> float:
    """Resets included. A vector environment resets itself."""
    actions, began = np.random.default_rng(0).uniform(-1, 1, (steps, *env.action_space.shape)), time.perf_counter()
    for action in actions:
        if np.any(env.step(action)[2:4]) and action.ndim == 1:
            env.reset()
    return actions.size / 12 / (time.perf_counter() - began)


def _walked_steps_a_second(envs: Any, policy: Policy, steps: int, roll: int = 0) -> float:
    """From a reset. The last `roll` numbers of the observation go first."""
    observations, began = envs.reset(seed=0)[0], time.perf_counter()
    for _ in range(steps):
        observations = envs.step(policy.action(np.roll(observations, roll, axis=1)))[0]
    return steps * envs.num_envs / (time.perf_counter() - began)


def vector_speed(_: Log) -> Iterator[Line]:
    single, many = gymnasium.make("sim:Go2Walk-v0"), gymnasium.make_vec("sim:Go2Walk-v1", 64, workers=2)
    single.reset(seed=0)
    yield line("64 Go2Walk-v1 under the policy (steps/s)", _walked_steps_a_second(many, Policy(), 200))
    pairs = np.array([(random_steps_a_second(single, 1500), random_steps_a_second(many, 100)) for _ in range(REPEATS)])
    yield line("64 Go2Walk-v1, random actions, resets included (steps/s)", float(np.median(pairs[:, 1])))
    yield line("The same over one Go2Walk-v0", float(np.median(pairs[:, 1] / pairs[:, 0])), at_least=4.5)
    yield from _randomised_speed(many)
    bare = _bare_physics(many)
    yield line("Their bare physics under the policy, on two cores (steps/s)", bare)


def _randomised_speed(plain: Any) -> Iterator[Line]:
    """In turns with v1. Under the policy, v2 is also given the velocity, which that needs."""
    envs, policy = gymnasium.make_vec("sim:Go2Walk-v2", 64, workers=2, extras=["velocity"]), Policy()
    both = ((plain, 0), (envs, 3))
    walks = np.array([[_walked_steps_a_second(env, policy, 100, roll) for env, roll in both] for _ in range(REPEATS)])
    random = np.array([[random_steps_a_second(env, 100) for env in (plain, envs)] for _ in range(REPEATS)])
    for title, pairs in (("under the policy", walks), ("with random actions, resets included", random)):
        yield line(f"64 Go2Walk-v2 {title} (steps/s)", float(np.median(pairs[:, 1])))
        yield line(f"64 Go2Walk-v2 over v1, {title}", float(np.median(pairs[:, 1] / pairs[:, 0])), at_least=2 / 3)


def _bare_physics(many: Any) -> float:
    """What the environment could do if `mj_step` were all that it did, and two cores shared that perfectly."""
    observations, policy, spent = many.reset(seed=0)[0], Policy(), 0.0
    for _ in range(30):
        observations = many.step(policy.action(observations))[0]
        for world in many.unwrapped.robots.worlds:
            spent += seconds(partial(mujoco.mj_step, world.model, copy.copy(world.data), TICKS * world.substeps))
    return 2 * 30 * many.num_envs / spent
