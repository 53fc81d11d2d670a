"""Learn a gait on the native vector environment: imitate a scripted trot, then improve on it with PPO."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.policies import ActorCriticPolicy

from controllers import joints
from controllers.deployed.writing import claim_folder
from controllers.gait import PHASE_OFFSET
from controllers.policy import FORMAT
from estimator import robot
from estimator.report.outputs import prepare_folder, replacing
from sim import export_policy
from sim.envs import task
from sim.envs.sb3 import Go2VecEnv

ENVS, WIDTH, SEED = 64, 128, 1000
ROUND = 64 * 64 * 50
"""Steps between reports."""
REWARD_SCALE = 0.02
SEEN_SCALE = np.repeat([2.0, 0.5, 3.0, 3.0, 0.1, 1.0, 2.0, 1.0], [3, 3, 3, 12, 12, 12, 3, 2])
TRUE_SCALE = np.repeat([2.0, 0.5, 3.0, 0.02, 3.0, 0.01, 2.0, 15.0, 1.0], [3, 3, 3, 3, 1, 4, 4, 4, 4])
"""These bring each input to about one."""


class Adapter(Go2VecEnv):
    """The observation and then the privileged truth, scaled. Go2Walk-v2's lacks the first three numbers of v1's."""

    def __init__(self, name: str) -> None:
        super().__init__(ENVS, name, privileged=True)
        self.seen = self.observation_space.shape[0] - task.PRIVILEGED
        self.scale = np.r_[SEEN_SCALE[-self.seen :], TRUE_SCALE].astype(np.float32)
        self.rewards, self.falls = list[float](), 0

    def reset(self) -> np.ndarray:
        self.seed(SEED)
        return self.scale * super().reset()

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, ended, infos = super().step_wait()
        for n in np.flatnonzero(ended):
            infos[n]["terminal_observation"] *= self.scale
            self.falls += infos[n]["fell"]
        self.rewards.append(rewards.mean())
        return self.scale * observations, REWARD_SCALE * rewards, ended, infos

    def report(self, when: str) -> None:
        episodes = len(self.rewards) * ENVS / 1000
        print(
            f"{when}: return {1000 * np.mean(self.rewards):.0f}, {self.falls / episodes:.2f} falls in 20 s", flush=True
        )
        self.rewards, self.falls = [], 0


class Networks(torch.nn.Module):
    """The actor sees the observation alone, and the critic the truth too."""

    latent_dim_pi = latent_dim_vf = WIDTH

    def __init__(self, size: int) -> None:
        super().__init__()
        linear, elu = torch.nn.Linear, torch.nn.ELU
        self.actor, self.critic = (
            torch.nn.Sequential(linear(inputs, WIDTH), elu(), linear(WIDTH, WIDTH), elu())
            for inputs in (size - task.PRIVILEGED, size)
        )

    def forward(self, x: Any) -> tuple[Any, Any]:
        return self.forward_actor(x), self.forward_critic(x)

    def forward_actor(self, x: Any) -> Any:
        return self.actor(x[..., : -task.PRIVILEGED])

    def forward_critic(self, x: Any) -> Any:
        return self.critic(x)


class TwoViews(ActorCriticPolicy):
    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = Networks(self.features_dim)


def scripted_trot(observations: np.ndarray) -> np.ndarray:
    """Open loop: each foot sweeps back at the commanded speed, and returns along an arch."""
    seen = observations[:, -5:] / SEEN_SCALE[-5:]
    forward, sideways, turn, sine, cosine = seen.T[..., None]
    phase = (np.arctan2(sine, cosine) / (2 * np.pi) + PHASE_OFFSET + 0.08) % 1  # Ahead of the PD's lag.
    swing = ((phase - task.DUTY) / (1 - task.DUTY)).clip(0) * (np.hypot(sine, cosine) > 0)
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
        seen.append(envs.step(scripted_trot(seen[-1][:, : envs.seen]) + rng.normal(0, 0.15, (ENVS, 12)))[0])
    envs.report("the scripted trot")
    inputs = np.concatenate(seen)[:, : envs.seen]
    wanted, inputs[:, -17:-5] = torch.tensor(scripted_trot(inputs)), rng.permutation(inputs[:, -17:-5])
    optimiser = torch.optim.Adam(actor.parameters(), 1e-3)
    for rows in rng.integers(len(inputs), size=(4000, 256)):
        optimiser.zero_grad()
        torch.nn.functional.mse_loss(actor(torch.tensor(inputs[rows])), wanted[rows]).backward()
        optimiser.step()


def save(actor: Any, envs: Adapter, path: Path) -> None:
    """With the inputs' scale folded into the first layer: Go2Walk-v2's as a policy's folder, and v1's as an npz."""
    linear = [layer for layer in actor if isinstance(layer, torch.nn.Linear)]
    layers = [(layer.weight.detach().numpy().T, layer.bias.detach().numpy()) for layer in linear]
    layers[0] = (layers[0][0] * envs.scale[: envs.seen, None], layers[0][1])
    if envs.seen != joints.OBSERVATIONS:
        export_policy(layers, envs, path)
        return
    arrays: dict[str, Any] = {"format": FORMAT}
    for k, (weight, bias) in enumerate(layers):
        arrays |= {f"weight_{k}": weight, f"bias_{k}": bias}
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez(file, **arrays)


def learn_gait(steps: int, path: Path, name: str = "sim:Go2Walk-v1") -> None:
    envs, rate = Adapter(name), [1e-3]
    if envs.seen == joints.OBSERVATIONS:
        prepare_folder(path.parent, [path.name])
    else:
        claim_folder(path)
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
        save(actor, envs, path)
    print(f"Saved {path}")
