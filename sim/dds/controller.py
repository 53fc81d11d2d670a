"""A controller in another process, which talks to the simulator as it would to a GO2."""

import time
import warnings
from typing import Any

import numpy as np

from controllers import Gait, MotorCommands
from controllers.sport import Mode, SportMode
from controllers.stance import stance
from estimator import State
from estimator.live.idl import dds_type
from estimator.live.motion import snapshot_of, write_motion
from estimator.live.network import all_taken
from estimator.live.sport_state import SPORT_MODE_STATE, sport_state_message, write_sport_state
from estimator.robot import FOOT_RADIUS
from estimator.sample.reading import TIME
from estimator.toolkit.c_functions import from_python
from sim.clock import DT, RATE
from sim.dds import api, messages
from sim.dds.broadcast import DOMAIN, SLOW_EVERY, Broadcast
from sim.dds.commands import Commands
from sim.dds.complaints import Complaints
from sim.dds.feet import Feet
from sim.dds.onboard import Onboard
from sim.dds.remote import Remote
from sim.dds.ros import OUTPUTS, RosRobot
from sim.dds.services import Services

COMMAND_TOPIC, REMOTE_TOPIC = "rt/lowcmd", "rt/wirelesscontroller"
SPORT_TOPIC, SLOW_SPORT_TOPIC = "rt/sportmodestate", "rt/lf/sportmodestate"
REMOTE_EVERY, REQUESTS_EVERY = 10, 5
"""Ticks."""
LARGEST = 1e6
"""A field of a command is cut to this, which is far beyond any motor."""
MOST_TAKEN = 50
PATIENCE = 3.0
"""s before it says that the first command has not come."""


class DdsController:
    """For one run: `simulate(scenario, controller=dds, tap=dds.tap, may_lie_down=True)`.

    It stands at the gait's height until the first `LowCmd`. With `sport` it begins in sport mode, and is on ROS 2 too.
    """

    def __init__(
        self,
        interface: str,
        domain: int = DOMAIN,
        remote: Remote | None = None,
        gait: Gait | None = None,
        topic: str = COMMAND_TOPIC,
        sport: bool = False,
    ) -> None:
        self.remote, self.is_sport, self.complaints, self._topic = remote or Remote(), sport, Complaints(), topic
        self.broadcast = Broadcast(interface, domain, self.remote)
        self.commands, self.onboard = Commands(self.complaints), Onboard(SportMode(gait), not sport, self.complaints)
        self._stance = None if sport else stance(self.onboard.sport.gait.height)
        for function in (write_sport_state, *([write_motion] if sport else [])):
            from_python(function)  # Compiles, before the robot is held to real time.
        network = self.broadcast.network
        self._reader = network.reader(topic, messages.LOW_CMD)
        self._sport, self._slow_sport = (
            network.writer(name, SPORT_MODE_STATE) for name in (SPORT_TOPIC, SLOW_SPORT_TOPIC)
        )
        self._sticks = network.writer(REMOTE_TOPIC, messages.WIRELESS_CONTROLLER)
        self._ros = RosRobot(network, self.complaints) if sport else None
        self._feet = Feet()
        self._row: np.ndarray | None = None
        self._lift: float | None = None

    def tap(self, rows: np.ndarray, truth: np.ndarray) -> None:
        self.broadcast(rows, truth)
        if self._row is None:  # Only now, so that a client waits for the robot, and no request for its answer.
            self._services = Services(self.broadcast.network, list(api.NAMES))
            self.broadcast.pacer.start(rows[-1, TIME])
        self._row = rows[-1]

    def command(self, velocity: tuple[float, float, float]) -> None:
        self.remote.steer(velocity)

    def torques(self, state: State, q: np.ndarray, dq: np.ndarray) -> np.ndarray:
        return self.motor_commands(state, q, dq).torques(q, dq).clip(-LARGEST, LARGEST)

    def motor_commands(self, state: State, q: np.ndarray, dq: np.ndarray) -> MotorCommands:
        """It waits for the tick's time first, so that the newest command acts."""
        t, onboard, commands = float(state.t), self.onboard, self.commands
        self._publish(state, q, dq, t)
        onboard.sport.see(state, q, dq)
        if round(t / DT) % REQUESTS_EVERY == 0:
            self._services.serve(lambda request: onboard.answer(request, t))
            for velocity in self._ros.velocities() if self._ros else ():
                onboard.steer(velocity, t)
        self.broadcast.pacer.wait_until(t + DT)
        self._take_commands(t + DT)
        if commands.motors is not None:
            q_wanted, dq_wanted, tau, kp, kd = commands.motors.clip(-LARGEST, LARGEST)
            return MotorCommands(q_wanted, dq_wanted, kp, kd, tau)
        return self._stance or onboard.sport.motor_commands(state, q, dq)

    def notes(self) -> list[str]:
        notes, pacer = [], self.broadcast.pacer
        if self.is_sport and not self.onboard.requests:
            notes.append("no request came, and nothing on /cmd_vel, so the robot only stood")
        if self._stance and self.commands.first_t is None:
            notes.append(f"no usable command came on {self._topic}, so the robot only stood")
        notes += self.complaints.notes()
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
            "requests_received": self.onboard.requests,
        }

    def _take_commands(self, t: float) -> None:
        arrived = all_taken(self._reader, MOST_TAKEN)
        if not self.onboard.selected:
            self.commands.take(arrived, t)
            if self._stance and not self.commands.received and t - DT <= PATIENCE < t:
                warnings.warn(
                    f"no command has come on {self._topic} in {t:.0f} s; the robot holds its stance", stacklevel=2
                )
            return
        self.commands.forget()
        self._stance = None
        if arrived:
            self.complaints.tell("not released", f"{self._topic} is left out at {t:.2f} s; call ReleaseMode first")

    def _publish(self, state: State, q: np.ndarray, dq: np.ndarray, t: float) -> None:
        if self._row is None:
            raise RuntimeError("simulate must be given this controller's tap too")
        if self._lift is None:  # As in Unitree's simulator, z is 0 on the floor. The legs say where that is.
            self._lift = FOOT_RADIUS - float(self._feet(q, dq)[0][2::3].mean() + state.position[2])
        data, tick = sport_state_message(snapshot_of(state), self._lift, self._row, time.time()), round(t / DT)
        if self.onboard.selected:
            sport = self.onboard.sport
            data = messages.with_mode(data, sport.mode, sport.mode == Mode.LOCOMOTION, *self._feet(q, dq))
        self._sport.write(dds_type(SPORT_MODE_STATE)(data))
        if tick % SLOW_EVERY == 0:
            self._slow_sport.write(dds_type(SPORT_MODE_STATE)(data))
        if tick % REMOTE_EVERY == 0:
            self._sticks.write(dds_type(messages.WIRELESS_CONTROLLER)(messages.wireless_controller(self.remote, t)))
        if self._ros and tick % round(RATE / OUTPUTS.rate) == 2:  # On a tick that has little else to do.
            self._ros.publish(state, self._row)
