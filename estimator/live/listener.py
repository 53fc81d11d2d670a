"""Run the filter on every `LowState`, on a thread, and keep the latest state."""

import os
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from estimator.filter import Estimator
from estimator.live import lowstate
from estimator.live.clock import TickClock
from estimator.live.idl import Raw
from estimator.live.network import DEPTH, LOW_STATE_TOPIC, Network, is_loopback, status_of
from estimator.live.odometry import Outputs, Publisher
from estimator.logs.formats.bags.messages import LOW_STATE
from estimator.logs.hardware import hardware_sign
from estimator.reading import TIME, WIDTH
from estimator.robot import RobotSource, load_robot
from estimator.robot.choice import Choice, choose_robot
from estimator.sample import Log
from estimator.settings import DEFAULT_FILTER, DEFAULT_MODEL
from estimator.state import State

CHOOSING = 0.3
"""s of messages from which the robot is chosen, where they have no serial number."""
SILENCE = 0.5
"""s without a message, after which the last state is stale."""
WAKE = 0.1
"""s. The thread looks up this often when nothing comes."""


class Listener:
    """Listens from `start` to `stop`, or inside a `with` block. It never writes to the robot.

    `outputs` also publishes ROS 2 odometry. `record` is a CSV file to write the readings to. `on_state` is called on
    the listener's thread with each state and the sender's stamp of its message, so it must be quick.
    """

    def __init__(
        self,
        interface: str,
        domain: int = 0,
        robot: RobotSource | None = None,
        filter: str = DEFAULT_FILTER,
        model: str = DEFAULT_MODEL,
        settings: Mapping[str, float] | None = None,
        outputs: Outputs | None = None,
        record: str | os.PathLike[str] | None = None,
        on_state: Callable[[State, float], None] | None = None,
    ) -> None:
        is_loopback(interface)
        self.interface, self.domain, self.outputs, self.on_state = interface, domain, outputs, on_state
        self._stated, self._record = None if robot is None else load_robot(robot), record
        self.estimator = Estimator(filter, model, settings)  # Compiles, before anything is subscribed to.
        self.choice: Choice | None = None
        self.received = self.malformed = self.lost = self.publishers = 0
        self.recorder: Any = None
        self._state: State | None = None
        self._clock, self._waiting, self._last_data = TickClock(), list[np.ndarray](), b""
        self._heard, self._next_odometry, self._next_report, self._reported = -np.inf, 0.0, 0.0, False
        self._arrived = 0.0
        self._first, self._stop = threading.Event(), threading.Event()
        self._thread: threading.Thread | None = None
        self._error: BaseException | None = None

    @property
    def latest(self) -> State | None:
        """None before the first state, and while the robot is silent."""
        if self._error:
            raise self._error
        return self._state if time.monotonic() - self._heard < SILENCE else None

    def wait(self, timeout: float = 5.0) -> State:
        """The latest state, once there has been one. Raises `TimeoutError` with what to check."""
        self._first.wait(timeout)
        if (state := self.latest) is None:
            raise TimeoutError(self.what_to_check())
        return state

    def what_to_check(self) -> str:
        where = f"{LOW_STATE_TOPIC} on {self.interface}, domain {self.domain}"
        if self.malformed and not self.received:
            return f"{self.malformed} messages came on {where}, but none is a GO2's LowState"
        if self.publishers:
            return f"{where} has a publisher, but no message comes; check that it runs, and any firewall on UDP"
        return (
            f"nothing is heard of {where}. Check the cable, that this interface has an address in 192.168.123.x, any "
            "firewall on UDP, and --domain: a robot uses 0, and simulators use 1 on lo"
        )

    def start(self) -> "Listener":
        from estimator.live.recorder import Recorder

        network = Network(self.interface, self.domain)
        publisher = Publisher(network, self.outputs) if self.outputs else None
        self.recorder = Recorder(Path(self._record)) if self._record else None
        lowstate.layout()
        self._stop.clear()
        reader = network.reader(LOW_STATE_TOPIC, LOW_STATE)
        self._thread = threading.Thread(target=self._work, args=(network, reader, publisher), daemon=True)
        self._thread.start()
        return self

    def stop(self) -> None:
        self._stop.set()
        if self._thread:
            self._thread.join()
        if self.recorder:
            self.recorder.close()

    def __enter__(self) -> "Listener":
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _work(self, network: Network, reader: Any, publisher: Publisher | None) -> None:
        from cyclonedds.core import InstanceState, ReadCondition, SampleState, ViewState, WaitSet

        try:
            waiting = WaitSet(network.participant)
            waiting.attach(ReadCondition(reader, SampleState.Any | ViewState.Any | InstanceState.Any))
            while not self._stop.is_set():
                waiting.wait(int(WAKE * 1e9))
                self._drain(reader, 32)
                self._report(reader, publisher)
            self._drain(reader, DEPTH)
            if self._waiting:
                self._choose(serial=False)
            self.lost = status_of(reader, "sample_lost").total_count
        except BaseException as error:
            self._error = error
            self._first.set()

    def _drain(self, reader: Any, count: int) -> None:
        for sample in reader.take(count):
            if isinstance(sample, Raw):  # Any other only says that a publisher has gone.
                self.take(sample.data, sample.sample_info.source_timestamp / 1e9)

    def take(self, data: bytes, sent: float) -> None:
        """One message, with its sender's stamp."""
        row, arrived = np.empty(WIDTH), time.time()
        if (decoded := lowstate.decode(data, row)) is None:
            self.malformed += 1
            return
        repeated, self._last_data, self.received = data == self._last_data, data, self.received + 1
        if (repeated and decoded[0]) or (t := self._clock.time_of(decoded[0], sent, arrived)) is None:
            return
        row[TIME] = t
        self._waiting.append(row)
        if self.choice:
            self._filter()
        elif self._stated or decoded[1] or t - self._waiting[0][TIME] >= CHOOSING:
            self._choose(serial=decoded[1])
        self._arrived = arrived
        if self.on_state and self._state:
            self.on_state(self._state, sent)

    def _choose(self, serial: bool) -> None:
        log = Log(np.array(self._waiting))
        sign = hardware_sign(log, serial, real_clock=True)
        choice, made = choose_robot(self._stated, [sign]), self.estimator
        self.estimator = Estimator(made.filter, made.model, made.settings, robot=choice.robot)
        if self.recorder:
            self.recorder.real = choice.robot.name == "go2-real"
        self.choice = choice
        self._filter()
        self._first.set()

    def _filter(self) -> None:
        rows, self._waiting = self._waiting, []
        self._state, self._heard = self.estimator.step_rows(np.array(rows)), time.monotonic()
        if self.recorder:
            self.recorder.rows.extend(rows)

    def _report(self, reader: Any, publisher: Publisher | None) -> None:
        """Odometry at its rate, and diagnostics twice a second or when the trust changes."""
        now, state = time.monotonic(), self.latest
        changed = False
        if publisher and state and self._heard >= self._next_odometry:
            period = 1 / publisher.outputs.rate
            self._next_odometry = max(self._next_odometry + period, self._heard + 1e-9, now - period)
            publisher.odometry(state, self._arrived)
            changed, self._reported = state.trusted != self._reported, state.trusted
        if changed or now >= self._next_report:
            self._next_report, self.lost = now + 0.5, status_of(reader, "sample_lost").total_count
            self.publishers = status_of(reader, "subscription_matched").current_count
            facts: dict[str, object] = {"received": self.received, "lost": self.lost, "malformed": self.malformed}
            if publisher:
                publisher.diagnostics(state, time.time(), facts | {"robot": self.choice and self.choice.robot.name})
