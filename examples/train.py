"""Train a policy with PPO on the estimate, and print its return before and after. Needs the `train` extra."""

import argparse

import gymnasium
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--env", default="sim:Go2Command-v0")
    parser.add_argument("--steps", type=int, default=150_000)
    args = parser.parse_args()
    torch.set_num_threads(1)
    envs = VecNormalize(DummyVecEnv([lambda: Monitor(gymnasium.make(args.env))] * 4))
    policy = PPO(
        "MlpPolicy", envs, n_steps=512, batch_size=256, policy_kwargs={"log_std_init": -1.0}, seed=0, device="cpu"
    )

    def report(when: str) -> None:
        envs.training = False
        envs.seed(1000)  # The same episodes both times.
        mean, spread = evaluate_policy(policy, envs, n_eval_episodes=12)
        print(f"return {when}: {mean:.2f} ± {spread:.2f}", flush=True)
        envs.training = True
        envs.seed(0)

    report("before")
    policy.learn(args.steps)
    report("after")


if __name__ == "__main__":
    main()
