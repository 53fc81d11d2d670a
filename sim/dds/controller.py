"""A controller in another process, which talks to the simulator as it would to a GO2."""

import time
from typing import Any

import numpy as np

from controllers import Gait, MotorCommands
from controllers.stance import stance
from estimator import State
from estimator.live.idl import dds_type
from estimator.live.motion import snapshot_of
from estimator.live.network import taken
from estimator.live.sport_state import SPORT_MODE_STATE, sport_state_message, write_sport_state
from estimator.robot import FOOT_RADIUS, GO2
from estimator.robot.kinematics import foot_positions
from estimator.toolkit.c_functions import from_python
from sim.clock import DT
from sim.dds import messages
from sim.dds.broadcast import DOMAIN, Broadcast
from sim.dds.commands import Commands
from sim.dds.remote import Remote

COMMAND_TOPIC, SPORT_TOPIC, REMOTE_TOPIC = "rt/lowcmd", "rt/sportmodestate", "rt/wirelesscontroller"
REMOTE_EVERY = 10
"""Ticks."""
LARGEST = 1e6
"""A field of a command is cut to this, which is far beyond any motor."""
MOST_TAKEN = 50
"""Commands at one call. Each costs time, whether or not it is there."""


class DdsController:
    """For one run: `simulate(scenario, controller=dds, tap=dds.tap, may_lie_down=True)`.

    Until the first command, the robot stands at `height`.
    """

    def __init__(
        self,
        interface: str,
        domain: int = DOMAIN,
        remote: Remote | None = None,
        height: float = Gait.height,
        topic: str = COMMAND_TOPIC,
    ) -> None:
        self.remote, self.commands, self._stance = remote or Remote(), Commands(topic), stance(height)
        from_python(write_sport_state)  # Compiles, before the robot is held to real time.
        self.broadcast = Broadcast(interface, domain, self.remote)
        network = self.broadcast.network
        self._reader = network.reader(topic, messages.LOW_CMD)
        self._sport = network.writer(SPORT_TOPIC, SPORT_MODE_STATE)
        self._sticks = network.writer(REMOTE_TOPIC, messages.WIRELESS_CONTROLLER)
        self._row: np.ndarray | None = None
        self._lift: float | None = None

    def tap(self, rows: np.ndarray, truth: np.ndarray) -> None:
        self.broadcast(rows, truth)
        self._row = rows[-1]

    def command(self, velocity: tuple[float, float, float]) -> None:
        self.remote.steer(velocity)

    def torques(self, state: State, q: np.ndarray, dq: np.ndarray) -> np.ndarray:
        return self.motor_commands(state, q, dq).torques(q, dq).clip(-LARGEST, LARGEST)

    def motor_commands(self, state: State, q: np.ndarray, dq: np.ndarray) -> MotorCommands:
        """It waits for the tick's time first, so that the newest command acts."""
        t = float(state.t)
        self._publish(state, q, t)
        self.broadcast.pacer.wait_until(t + DT)
        arrived = taken(self._reader, MOST_TAKEN)
        while arrived and len(arrived) % MOST_TAKEN == 0 and (more := taken(self._reader, MOST_TAKEN)):
            arrived += more
        self.commands.take(arrived, t + DT)
        if self.commands.motors is None:
            return self._stance
        q_wanted, dq_wanted, tau, kp, kd = self.commands.motors.clip(-LARGEST, LARGEST)
        return MotorCommands(q_wanted, dq_wanted, kp, kd, tau)

    def notes(self) -> list[str]:
        notes, pacer = self.commands.notes(), self.broadcast.pacer
        if pacer.first_late is not None:
            notes.append(
                f"the simulator lost {pacer.lost:.2f} s against real time, first at {pacer.first_late:.2f} s, "
                "so a controller that goes by the wall clock ran ahead of it"
            )
        return notes

    def metrics(self) -> dict[str, Any]:
        commands = self.commands
        return {
            "commands_received": commands.received,
            "first_command_s": commands.first_t,
            "command_delay_ms": 1e3 * float(np.median(commands.delays)) if commands.delays else None,
            "real_time_lost_s": self.broadcast.pacer.lost,
        }

    def _publish(self, state: State, q: np.ndarray, t: float) -> None:
        if self._row is None:
            raise RuntimeError("simulate must be given this controller's tap too")
        if self._lift is None:  # As in Unitree's simulator, z is 0 on the floor. The legs say where that is.
            self._lift = FOOT_RADIUS - float(foot_positions(GO2, q[np.newaxis])[..., 2].mean() + state.position[2])
        data = sport_state_message(snapshot_of(state), self._lift, self._row, time.time())
        self._sport.write(dds_type(SPORT_MODE_STATE)(data))
        if round(t / DT) % REMOTE_EVERY == 0:
            self._sticks.write(dds_type(messages.WIRELESS_CONTROLLER)(messages.wireless_controller(self.remote, t)))
