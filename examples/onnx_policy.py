"""A controller of your own: a network in ONNX, 50 times a second, under the motors' PD loops. Needs the `onnx` extra.

python -m scenarios.slippery_floor --controller examples/onnx_policy.py:OnnxPolicy

The network is this project's gait, from export_onnx.py. For another, change the constants and `observe`.
"""

from pathlib import Path

import numpy as np
import onnxruntime
from scipy.spatial.transform import Rotation

from controllers import MotorCommands
from controllers.law import ACCELERATION
from estimator import State

MODEL = Path(__file__).with_name("policy.onnx")
NEUTRAL, ACTION_SCALE = np.tile([0.0, 0.8, -1.5], 4), 0.6
STIFFNESS, DAMPING = 50.0, 1.2
TICK, TICKS_PER_ACTION, GAIT_PERIOD = 0.002, 10, 0.4
RAMP = TICK * TICKS_PER_ACTION * np.array(ACCELERATION)


class OnnxPolicy:
    def __init__(self) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        self.network = onnxruntime.InferenceSession(MODEL, options, providers=["CPUExecutionProvider"])
        self.reset()

    def reset(self) -> None:
        self.wanted, self.ramped, self.action, self.ticks = np.zeros(3), np.zeros(3), np.zeros(12), 0

    def command(self, velocity: tuple[float, float, float]) -> None:
        self.wanted = np.array(velocity)

    def motor_commands(self, state: State, q: np.ndarray, dq: np.ndarray) -> MotorCommands:
        if self.ticks or self.wanted.any():  # It stands until the first command.
            if self.ticks % TICKS_PER_ACTION == 0:
                self.ramped += (self.wanted - self.ramped).clip(-RAMP, RAMP)
                observation = self.observe(state, q, dq).astype(np.float32)
                self.action = self.network.run(None, {"observation": observation[np.newaxis]})[0][0].clip(-1, 1)
            self.ticks += 1
        return MotorCommands(q=NEUTRAL + ACTION_SCALE * self.action, kp=STIFFNESS, kd=DAMPING)

    def observe(self, state: State, q: np.ndarray, dq: np.ndarray) -> np.ndarray:
        """As `Go2Walk-v1` does. Legs run FR, FL, RR, RL."""
        w, x, y, z = state.quat_wxyz
        velocity, down = Rotation.from_quat([x, y, z, w]).apply([state.velocity, (0, 0, -1)], inverse=True)
        phase = 2 * np.pi * self.ticks * TICK / GAIT_PERIOD
        clock = (np.sin(phase), np.cos(phase))
        return np.hstack([velocity, state.angular_velocity, down, q - NEUTRAL, dq, self.action, self.ramped, clock])
