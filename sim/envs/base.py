"""What Go2Walk-v0 and Go2Command-v0 share: the robot, the clock, the optional observations and the pictures."""

from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np

from controllers.deployed.policy import UNKNOWN_FRICTION
from estimator import InputError, State
from estimator.errors import check_choice
from estimator.robot import CALF_LENGTH
from estimator.toolkit.quaternions import rotation_matrix
from estimator.toolkit.vectors import apply_transposed
from sim.clock import RATE
from sim.envs.arguments import Factory, checked, new_estimator, warn_of_unknown, with_motors
from sim.envs.single import SingleEnv
from sim.envs.task import START_TICKS, TICKS
from sim.loop.robot import FEEDBACK, MOTION, Robot, true_state
from sim.loop.world import World
from sim.motors.kinds import Motors
from sim.scenario import Scenario
from sim.sensors.profiles import SensorProfile

FPS = RATE // TICKS
BOUND = 100.0
"""Observations are clipped to this."""
EXTRAS = {"contacts": 4, "weights": 4, "calf_lengths": 4, "uncertainty": 6, "slip_speed": 4, "friction": 1}
EXTRA_FIELDS = {
    "contacts": ("contact",),
    "weights": ("weight",),
    "calf_lengths": ("calf_length",),
    "uncertainty": ("velocity_std", "attitude_std"),
    "slip_speed": ("slip_speed",),
    "friction": ("friction",),
}
"""What each needs of the estimator."""
Motion = dict[str, np.ndarray]


def in_body_frame(motion: Motion, vector: Sequence[float]) -> tuple[float, float, float]:
    return apply_transposed(rotation_matrix(motion["quat_wxyz"].tolist()), vector)  # type: ignore[arg-type]


def _supplies(state: State, field: str) -> bool:
    return field not in state.missing if field == "friction" else state.has(field)


class Go2Env(SingleEnv):
    """A subclass gives the torques, the task and the core of the observation."""

    metadata = {"render_modes": ["rgb_array"], "render_fps": FPS}  # noqa: RUF012
    actions: int
    core_size: int
    options: tuple[str, ...] = ()
    """Those that `reset` takes."""

    def __init__(
        self,
        scenario: str | Scenario = "slippery_floor",
        filter: str | None = None,
        model: str | None = None,
        sensors: str | SensorProfile = "go2",
        settings: Mapping[str, float] | None = None,
        extras: Sequence[str] = (),
        observe: str = "estimate",
        render_mode: str | None = None,
        estimator: Factory | None = None,
        motors: Motors | None = None,
    ) -> None:
        self.extras = (extras,) if isinstance(extras, str) else tuple(extras)
        check_choice("observe", observe, FEEDBACK)
        super().__init__(render_mode)
        for extra in self.extras:
            check_choice("extra", extra, EXTRAS)
        self.scenario = with_motors(scenario, motors)
        self.robot = Robot(self.scenario, sensors, new_estimator(estimator, filter, model, settings))
        self.observe = observe
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (self.actions,), np.float32)
        size = self.core_size + sum(EXTRAS[extra] for extra in self.extras)
        self.observation_space = gymnasium.spaces.Box(-BOUND, BOUND, (size,), np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        warn_of_unknown(options or {}, self.options)
        self.action = self.last_action = np.zeros(self.actions)
        self.robot.reset(np.random.default_rng(self.np_random.integers(2**63)))
        self._begin(options or {})
        self._run(START_TICKS)
        self._mark_reset()
        info = self._info()
        return self._observation(info), info

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        self._require_reset()
        self.last_action, self.action = self.action, checked("action", action, self.actions).clip(-1.0, 1.0)
        self._run(TICKS)
        info = self._info()
        reward, finished = self._judge(info)
        return self._observation(info), reward, finished or info["fell"], False, info

    def _world(self) -> World:
        return self.robot.world

    def _moment(self) -> Any:
        from sim.render.live import moment_of

        return moment_of(self.robot)

    def _begin(self, options: dict[str, Any]) -> None:
        """Draw the episode's task."""
        raise NotImplementedError

    def _run(self, ticks: int) -> None:
        """Carry out `self.action` for some ticks."""
        raise NotImplementedError

    def _judge(self, info: dict[str, Any]) -> tuple[float, bool]:
        """The reward, and whether the task is done."""
        raise NotImplementedError

    def _core(self, motion: Motion) -> list[Any]:
        """The parts of the observation, from the motion that the policy may see."""
        raise NotImplementedError

    def _info(self) -> dict[str, Any]:
        """Both in the world frame."""
        robot, state, truth = self.robot, self.robot.state, self.robot.world.truth
        true = {name: truth[name][0].copy() for name in (*MOTION, "foot_force", "slip_speed", "friction")}
        ends = {"fell": robot.world.fallen, "unstable": robot.world.unstable}
        info = {"estimate": robot.in_world(), "truth": true, "trusted": state.trusted, **ends}
        if "status" in state.missing:
            del info["trusted"]
        return info

    def _observation(self, info: dict[str, Any]) -> np.ndarray:
        state = true_state(self.robot.world) if self.extras and self.observe == "truth" else self.robot.state
        parts = self._core(info[self.observe]) + [self._extra(name, state) for name in self.extras]
        return np.concatenate(parts).clip(-BOUND, BOUND).astype(np.float32)

    def _extra(self, name: str, state: State) -> np.ndarray:
        if name == "uncertainty" and self.observe == "truth":
            return np.zeros(6)
        fields = EXTRA_FIELDS[name]
        if lacking := [field for field in fields if not _supplies(state, field)]:
            raise InputError(f"the extra {name} needs {lacking[0]}, which {self.robot.checked.title} does not supply")
        values = np.hstack([getattr(state, field) for field in fields])
        if name == "friction":
            return np.nan_to_num(values, nan=UNKNOWN_FRICTION)
        return 100 * (values - CALF_LENGTH) if name == "calf_lengths" else values
