"""Train a policy with PPO on the estimate, and print its return before and after. Needs the `train` extra.

On Go2Walk-v1 it starts from an imitation of a scripted trot, gives the critic the truth, and saves weights that
`--controller policy --weights FILE` runs. On Go2Walk-v2 it does the same, and saves a folder for `--controller FOLDER`.
"""

import argparse
from pathlib import Path

import gymnasium
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

GAIT = "sim:Go2Walk-v1"
OUTS = {"Go2Walk-v1": Path("out/policy.npz"), "Go2Walk-v2": Path("out/policy")}


def train_plainly(name: str, steps: int) -> None:
    envs = VecNormalize(DummyVecEnv([lambda: Monitor(gymnasium.make(name))] * 4))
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
    policy.learn(steps)
    report("after")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--env", default=GAIT, help=f"the Gymnasium environment (default: {GAIT})")
    parser.add_argument(
        "--steps",
        type=int,
        help="how many to train for (default: 2.4 million on Go2Walk-v1 and v2, and 150,000 on the others)",
    )
    parser.add_argument(
        "--out", type=Path, help="on Go2Walk-v1 a file (default: out/policy.npz), and on v2 a folder (out/policy)"
    )
    args = parser.parse_args()
    torch.set_num_threads(1)
    if (name := args.env.removeprefix("sim:")) in OUTS:
        from learn_gait import learn_gait

        learn_gait(args.steps or 2_355_200, args.out or OUTS[name], f"sim:{name}")
    else:
        train_plainly(args.env, args.steps or 150_000)


if __name__ == "__main__":
    main()
