"""Learn a gait on the native vector environment: imitate a scripted trot, then improve on it with PPO."""

from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.vec_env import VecEnv

from controllers import joints
from controllers.gait import PHASE_OFFSET
from controllers.policy import FORMAT
from estimator import robot
from estimator.report.outputs import prepare_folder, replacing
from sim.envs import task

ENVS, WIDTH, SEED = 64, 128, 1000
ROUND = 64 * 64 * 50
"""Steps between reports."""
REWARD_SCALE = 0.02
SEEN_SCALE = np.repeat([2.0, 0.5, 3.0, 3.0, 0.1, 1.0, 2.0, 1.0], [3, 3, 3, 12, 12, 12, 3, 2])
TRUE_SCALE = np.repeat([2.0, 0.5, 3.0, 0.02, 3.0, 0.01, 2.0, 15.0, 1.0], [3, 3, 3, 3, 1, 4, 4, 4, 4])
"""These bring each input to about one."""


class Adapter(VecEnv):
    """Stable-Baselines3's view of the vector environment, with the privileged truth after the observation."""

    def __init__(self) -> None:
        self.envs = gymnasium.make_vec("sim:Go2Walk-v1", ENVS, autoreset_mode="SameStep")
        space = gymnasium.spaces.Box(-np.inf, np.inf, (joints.OBSERVATIONS + task.PRIVILEGED,), np.float32)
        self.rewards, self.falls = list[float](), 0
        super().__init__(ENVS, space, self.envs.single_action_space)

    def reset(self) -> np.ndarray:
        observations, info = self.envs.reset(seed=SEED)
        return _scaled(observations, info["privileged"])

    def step_async(self, actions: np.ndarray) -> None:
        self.actions = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, fell, timed_out, info = self.envs.step(self.actions)
        infos: list[dict[str, Any]] = [{} for _ in range(ENVS)]
        for n in np.flatnonzero(fell | timed_out):
            last = _scaled(info["final_obs"][n], info["final_info"]["privileged"][n])
            infos[n] = {"terminal_observation": last, "TimeLimit.truncated": not fell[n]}
        self.rewards.append(rewards.mean())
        self.falls += fell.sum()
        return _scaled(observations, info["privileged"]), REWARD_SCALE * rewards, fell | timed_out, infos

    def report(self, when: str) -> None:
        episodes = len(self.rewards) * ENVS / 1000
        print(
            f"{when}: return {1000 * np.mean(self.rewards):.0f}, {self.falls / episodes:.2f} falls in 20 s", flush=True
        )
        self.rewards, self.falls = [], 0

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.envs, attr_name)] * ENVS

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False] * ENVS

    def close(self) -> None:
        self.envs.close()

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self.envs, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        return [getattr(self.envs, method_name)(*args, **kwargs)] * ENVS


def _scaled(observation: np.ndarray, privileged: np.ndarray) -> np.ndarray:
    return np.concatenate([observation * SEEN_SCALE, privileged * TRUE_SCALE], axis=-1, dtype=np.float32)


class Networks(torch.nn.Module):
    """The actor sees the observation alone, and the critic the truth too."""

    latent_dim_pi = latent_dim_vf = WIDTH

    def __init__(self) -> None:
        super().__init__()
        linear, elu = torch.nn.Linear, torch.nn.ELU
        self.actor, self.critic = (
            torch.nn.Sequential(linear(inputs, WIDTH), elu(), linear(WIDTH, WIDTH), elu())
            for inputs in (joints.OBSERVATIONS, joints.OBSERVATIONS + task.PRIVILEGED)
        )

    def forward(self, x: Any) -> tuple[Any, Any]:
        return self.forward_actor(x), self.forward_critic(x)

    def forward_actor(self, x: Any) -> Any:
        return self.actor(x[..., : joints.OBSERVATIONS])

    def forward_critic(self, x: Any) -> Any:
        return self.critic(x)


class TwoViews(ActorCriticPolicy):
    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = Networks()


def scripted_trot(observations: np.ndarray) -> np.ndarray:
    """Open loop: each foot sweeps back at the commanded speed, and returns along an arch."""
    seen = observations[:, : joints.OBSERVATIONS] / SEEN_SCALE
    forward, sideways, turn = seen[:, 45:48].T[..., None]
    phase = (
        np.arctan2(seen[:, 48:49], seen[:, 49:50]) / (2 * np.pi) + PHASE_OFFSET + 0.08
    ) % 1  # Ahead of the PD's lag.
    swing = ((phase - task.DUTY) / (1 - task.DUTY)).clip(0)
    sweep = task.DUTY * joints.PERIOD * np.where(swing > 0, -0.5 * np.cos(np.pi * swing), 0.5 - phase / task.DUTY)
    x = sweep * (forward - turn * np.multiply(robot.SIDE, robot.HIP_Y + robot.THIGH_Y)) - 0.022
    y, z = (
        sweep * (sideways + turn * np.multiply(robot.FORE, robot.HIP_X)),
        task.HEIGHT - task.LIFT * np.sin(np.pi * swing),
    )
    bend = np.arccos((np.hypot(x, z) / (robot.THIGH_LENGTH + robot.CALF_LENGTH)).clip(max=1))
    load = 0.33 * robot.MASS * robot.GRAVITY * (swing == 0) / joints.STIFFNESS
    hip, knee = np.arctan2(y, z) - load * robot.THIGH_Y * np.array(robot.SIDE), load * robot.CALF_LENGTH * np.sin(bend)
    targets = np.stack([hip, bend - np.arctan2(x, z), knee - 2 * bend], axis=-1)
    return ((targets - joints.NEUTRAL) / joints.ACTION_SCALE).reshape(-1, 12).clip(-1, 1).astype(np.float32)


def imitate(actor: Any, envs: Adapter) -> None:
    """The last action is hidden from it at random, or it would learn to copy that."""
    rng, seen = np.random.default_rng(0), [envs.reset()]
    for _ in range(600):
        seen.append(envs.step(scripted_trot(seen[-1]) + rng.normal(0, 0.15, (ENVS, 12)))[0])
    envs.report("the scripted trot")
    inputs = np.concatenate(seen)[:, : joints.OBSERVATIONS]
    wanted, inputs[:, 33:45] = torch.tensor(scripted_trot(inputs)), rng.permutation(inputs[:, 33:45])
    optimiser = torch.optim.Adam(actor.parameters(), 1e-3)
    for rows in rng.integers(len(inputs), size=(4000, 256)):
        optimiser.zero_grad()
        torch.nn.functional.mse_loss(actor(torch.tensor(inputs[rows])), wanted[rows]).backward()
        optimiser.step()


def save(actor: Any, path: Path) -> None:
    """With the inputs' scale folded into the first layer."""
    arrays: dict[str, Any] = {"format": FORMAT}
    for k, layer in enumerate(layer for layer in actor if isinstance(layer, torch.nn.Linear)):
        weight = layer.weight.detach().numpy().T * (SEEN_SCALE[:, None] if k == 0 else 1)
        arrays |= {f"weight_{k}": weight.astype(np.float32), f"bias_{k}": layer.bias.detach().numpy()}
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez(file, **arrays)


def learn_gait(steps: int, path: Path) -> None:
    prepare_folder(path.parent, [path.name])
    envs, rate = Adapter(), [1e-3]
    options = {"n_steps": 64, "batch_size": 1024, "n_epochs": 5, "gamma": 0.98, "policy_kwargs": {"log_std_init": -1.9}}
    model = PPO(TwoViews, envs, lambda _: rate[0], seed=0, device="cpu", **options)
    actor = torch.nn.Sequential(*model.policy.mlp_extractor.actor, model.policy.action_net)
    imitate(actor, envs)
    actor.requires_grad_(False)  # The critic catches up first, or its noise would undo the imitation.
    model.learn(ROUND // 2)
    envs.report("the imitation")
    actor.requires_grad_(True)
    while (done := model.num_timesteps) < steps:
        rate[0] = 3e-4 * max(1.05 - done / 5e6, 0.05)
        model.learn(min(ROUND, steps - done), reset_num_timesteps=False)
        envs.report(f"{model.num_timesteps:,} steps")
        save(actor, path)
    print(f"Saved {path}")
