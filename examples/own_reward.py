"""A task of your own in Go2Walk-v1: other weights, one more reward term, and more to observe.

python examples/own_reward.py
"""

import gymnasium
import numpy as np

from controllers import Policy
from sim import Step


def power(step: Step) -> np.ndarray:
    """W, one number for each environment. A reward may also read `step.truth`."""
    return np.abs(step.tau * step.dq).sum(axis=1)


def knee_load(step: Step) -> np.ndarray:
    """Four numbers for each environment."""
    return step.tau[:, 2::3] / 10


def make_envs(count: int) -> gymnasium.vector.VectorEnv:
    return gymnasium.make_vec(
        "sim:Go2Walk-v1",
        num_envs=count,
        reward_weights={"slip": -2.0, "hips": 0.0, "power": -0.002},
        reward_terms={"power": power},
        observation_terms={"knee_load": knee_load},
    )


def main() -> None:
    """What the shipped gait earns. Train on `make_envs` to get one that suits the new reward."""
    envs, policy, earned = make_envs(8), Policy(), []
    observations, info = envs.reset(seed=0)
    for _ in range(200):
        observations, _, _, _, info = envs.step(policy.action(observations[:, :50]))
        earned.append(info["reward_terms"])
    print(f"{observations.shape[1]} numbers are observed. The mean reward for a step:")
    for name in ("velocity", "slip", "hips", "power"):
        print(f"{name:10} {np.mean([terms[name] for terms in earned]):+.3f}")


if __name__ == "__main__":
    main()
