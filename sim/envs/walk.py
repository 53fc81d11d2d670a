"""Go2Walk-v0: learn to track a velocity command with twelve joint targets."""

import math
from typing import Any

import numpy as np

from controllers import MAX_COMMAND
from controllers.protocol import MotorCommands
from estimator.robot import STANDING_POSE
from estimator.sample.reading import CHANNELS
from sim.envs.arguments import checked
from sim.envs.base import Go2Env, Motion, in_body_frame

STAND = np.tile(STANDING_POSE, 4)
ACTION_SCALE = 0.35
"""rad from the standing pose, for an action of 1."""
STIFFNESS, DAMPING = 40.0, 1.0
"""N·m/rad and N·m·s/rad, on the joint readings at 500 Hz."""
TRACKING_WIDTH = 0.25
FALL_PENALTY = 10.0


class Go2WalkEnv(Go2Env):
    """Observes body velocity, gyro, gravity direction, joint offsets, joint speeds, last action and command."""

    actions = 12
    core_size = 48
    options = ("command",)

    def _begin(self, options: dict[str, Any]) -> None:
        drawn = self.np_random.uniform(-1, 1, 3) * MAX_COMMAND
        self.command = checked("command", options.get("command", drawn), 3)

    def _run(self, ticks: int) -> None:
        pull = STIFFNESS * (STAND + ACTION_SCALE * self.action)
        self.robot.world.command(MotorCommands(kp=STIFFNESS, kd=DAMPING, tau=pull))
        self.robot.hold(ticks)

    def _core(self, motion: Motion) -> list[Any]:
        robot = self.robot
        gyro = motion["angular_velocity"] if self.observe == "truth" else robot.row[CHANNELS["gyro"]]
        velocity, down = in_body_frame(motion, motion["velocity"].tolist()), in_body_frame(motion, (0, 0, -1))
        return [velocity, gyro, down, robot.q - STAND, robot.dq, self.action, self.command]

    def _judge(self, info: dict[str, Any]) -> tuple[float, bool]:
        truth, (forward, sideways, turn) = info["truth"], self.command.tolist()
        vx, vy, vz = in_body_frame(truth, truth["velocity"].tolist())
        wx, wy, wz = truth["angular_velocity"].tolist()
        gx, gy, _ = in_body_frame(truth, (0, 0, -1))
        jerk, torque = self.action - self.last_action, self.robot.world.probes["tau"][0]
        info["reward_terms"] = terms = {
            "velocity": math.exp(-((vx - forward) ** 2 + (vy - sideways) ** 2) / TRACKING_WIDTH),
            "turn": 0.5 * math.exp(-((wz - turn) ** 2) / TRACKING_WIDTH),
            "bounce": -0.5 * vz**2,
            "sway": -0.02 * (wx**2 + wy**2),
            "tilt": -1.0 * (gx**2 + gy**2),
            "action_rate": -0.01 * float(jerk @ jerk),
            "torque": -1e-4 * float(torque @ torque),
            "fall": -FALL_PENALTY * info["fell"],
        }
        return sum(terms.values()), False
