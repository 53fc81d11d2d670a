"""Run the filter on every `LowState`, on a thread, and keep the latest state."""

import gc
import logging
import os
import threading
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from estimator.core.settings import DEFAULT_FILTER, DEFAULT_MODEL
from estimator.filter import Estimator
from estimator.fusion.diagnosis import gist
from estimator.fusion.gating import Source
from estimator.fusion.localizer import Fused, Localizer
from estimator.live import lowstate
from estimator.live.intake import Intake
from estimator.live.messages import DEAD_JOINT, slip_facts
from estimator.live.network import DEPTH, LOW_STATE_TOPIC, Network, is_loopback, status_of, taken
from estimator.live.node import Estimate, Node
from estimator.live.outputs import Outputs
from estimator.live.poses import PoseFeed
from estimator.live.recorder import MAX_SIZE, Recorder
from estimator.live.schedule import REPORT_PERIOD, SILENCE
from estimator.live.sport import SportPublisher
from estimator.logs.formats.bags.messages import LOW_STATE
from estimator.logs.outside import POSES_COLUMNS
from estimator.robot import RobotSource, load_robot
from estimator.robot.choice import Choice, choose_robot
from estimator.state import State

WAKE = 0.1
"""s. The thread looks up this often when nothing comes."""
BATCH = 32
_log = logging.getLogger(__name__)


class Listener:
    """Listens from `start` to `stop`, or inside a `with` block. It never sends the robot a command.

    `outputs` also publishes to ROS 2. `record` is a CSV file to write the readings to, in parts of `max_size` bytes in
    all. `on_state` is called on the listener's thread with each state and the sender's stamp of its message, so it
    must be quick. `localizer` fuses outside poses: those on `poses_topic`, or those that the caller gives it.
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
        localizer: Localizer | None = None,
        poses_topic: str | None = None,
        max_size: float = MAX_SIZE,
    ) -> None:
        is_loopback(interface)
        self.interface, self.domain, self.outputs, self.on_state = interface, domain, outputs, on_state
        self._choice = choose_robot(None if robot is None else load_robot(robot), [])
        self.estimator = Estimator(filter, model, settings, robot=self._choice.robot)  # Compiles, before subscribing.
        self.poses = PoseFeed(localizer or Localizer(), poses_topic) if localizer or poses_topic else None
        self.intake, self._record, self._max_size = Intake(), record, max_size
        self.recorder: Any = None
        self._sport: SportPublisher | None = None
        self.publishers = self.callback_errors = self._dropped = 0
        self._estimate: Estimate | None = None
        self._next_report, self._reported = 0.0, tuple[object, ...]()
        self._fresh, self._stop, self._rezero = threading.Event(), threading.Event(), threading.Event()
        self._thread: threading.Thread | None = None
        self._error: BaseException | None = None
        self._said: set[str] = set()

    @property
    def latest(self) -> State | None:
        """None before the first state, and while the last one is stale."""
        return estimate.state if (estimate := self._current()) else None

    @property
    def fused(self) -> Fused | None:
        """The latest state's pose in the frame of the outside poses."""
        return estimate.fused if (estimate := self._current()) else None

    @property
    def choice(self) -> Choice | None:
        """Which robot is assumed, once one is heard."""
        return self._choice if self._estimate else None

    @property
    def received(self) -> int:
        """How many messages have come."""
        return self.intake.received

    @property
    def malformed(self) -> int:
        return self.intake.malformed

    @property
    def lost(self) -> int:
        """By the gaps in the robot's tick, or by DDS's own count if that is more."""
        return max(self.intake.missing, self._dropped)

    def wait(self, timeout: float = 5.0) -> State:
        """The latest state, as soon as there is a fresh one. Raises `TimeoutError` with what to check."""
        end = time.monotonic() + timeout
        while (state := self.latest) is None:
            if (left := end - time.monotonic()) <= 0:
                raise TimeoutError(self.what_to_check())
            self._fresh.wait(min(left, WAKE))
            self._fresh.clear()
        return state

    def rezero(self) -> None:
        """From any thread: zero the odometry before the next message. All that was learnt stays."""
        self._rezero.set()

    def what_to_check(self) -> str:
        where = f"{LOW_STATE_TOPIC} on {self.interface}, domain {self.domain}"
        if self.malformed and not self.received:
            return f"{self.malformed} messages came on {where}, but none is a GO2's LowState"
        if self.intake.has_other_robots:
            return f"the robot on {where} is silent, and the other one there is ignored"
        if self.publishers:
            return f"{where} has a publisher, but no message comes; check that it runs, and any firewall on UDP"
        return (
            f"nothing is heard of {where}. Check the cable, that this interface has an address in 192.168.123.x, any "
            "firewall on UDP, and --domain: a robot uses 0, and simulators use 1 on lo"
        )

    def problems(self) -> list[str]:
        """What is wrong besides the estimate itself."""
        found = {
            "more than one robot publishes here, and only the first is used; give each a domain of its own": (
                self.intake.has_other_robots
            ),
            "on_state has raised an exception": self.callback_errors,
            "the recording cannot be written": self.recorder and self.recorder.error,
        }
        dead, sport = int(self._estimate.state.dead_joints) if self._estimate else 0, self._sport
        found |= {joint.name + DEAD_JOINT: dead >> k & 1 for k, joint in enumerate(self.estimator.robot.joints)}
        return [problem for problem, holds in found.items() if holds] + (sport.problems() if sport else [])

    def start(self) -> "Listener":
        """Begin to listen, on a thread of its own."""
        robot = Network(self.interface, self.domain)
        place = self.outputs.place(self.interface, self.domain) if self.outputs else (self.interface, self.domain)
        ros = robot if place == (self.interface, self.domain) else Network(*place)
        joints = [joint.name for joint in self.estimator.robot.joints]
        node = Node(ros, self.outputs, joints, bool(self.poses)) if self.outputs else None
        if self.outputs and self.outputs.sport_topic:
            self._sport = SportPublisher(robot, self.outputs.sport_topic)
        if self._record:
            self.recorder = Recorder(Path(self._record), self._max_size)
            self.recorder.real = self.estimator.robot.name == "go2-real"
        if self.poses:
            self.poses.look_on(list(dict.fromkeys((ros, robot))))
            if self._record and self.poses.topic:
                self.poses.recorder = Recorder(Path(self._record).with_name("poses.csv"), columns=POSES_COLUMNS)
        lowstate.layout()
        gc.collect()  # Now, or the full collection that the start-up has made due would stall the first seconds.
        self._stop.clear()
        reader = robot.reader(LOW_STATE_TOPIC, LOW_STATE)
        self._thread = threading.Thread(target=self._work, args=(robot, reader, node), daemon=True)
        self._thread.start()
        return self

    def stop(self) -> None:
        """End that thread, and close any recording."""
        self._stop.set()
        if self._thread:
            self._thread.join()
        for recorder in (self.recorder, self.poses and self.poses.recorder):
            if recorder:
                recorder.close()

    def __enter__(self) -> "Listener":
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    def take(self, data: bytes, sent: float, publisher: int = 0, queued: bool = False) -> None:
        """One message, with its sender's stamp."""
        if (row := self.intake.row_of(data, sent, publisher, queued)) is None:
            return
        if self._rezero.is_set():
            self._rezero.clear()
            self.estimator.rezero()
        state = self.estimator.step_rows(row[np.newaxis])
        self._estimate = Estimate(state, self.poses.step(state) if self.poses else None, row, self.intake.happened)
        if not self._fresh.is_set():
            self._fresh.set()
        if self.recorder:
            self.recorder.rows.append(row)
        try:
            if self.on_state:
                self.on_state(state, sent)
        except Exception:
            if not self.callback_errors:
                _log.exception("on_state raised an exception. The odometry goes on, and callback_errors counts them")
            self.callback_errors += 1

    def _current(self) -> Estimate | None:
        if self._error:
            raise self._error
        estimate = self._estimate
        return estimate if estimate and time.monotonic() - estimate.happened < SILENCE else None

    def _work(self, network: Network, reader: Any, node: Node | None) -> None:
        from cyclonedds.core import InstanceState, ReadCondition, SampleState, ViewState, WaitSet

        try:
            waiting, next_look = WaitSet(network.participant), 0.0
            waiting.attach(ReadCondition(reader, SampleState.Any | ViewState.Any | InstanceState.Any))
            level = bool(self.poses and self.poses.localizer.level)
            while not self._stop.is_set():
                if node and node.jobs:
                    node.jobs.popleft()()
                else:
                    waiting.wait(int(WAKE * 1e9))
                self._drain(reader, BATCH)
                if self._sport and self._estimate:
                    self._sport.offer(self._estimate)
                if node and self._estimate:
                    node.offer(self._estimate, self.poses.frame if self.poses else "", level)
                if time.monotonic() >= next_look:
                    next_look = time.monotonic() + 0.005
                    self._look_around(reader, node)
            self._drain(reader, DEPTH)
            self._dropped = status_of(reader, "sample_lost").total_count
        except BaseException as error:
            self._error = error
            _log.exception("the listener has stopped")
        finally:
            self._sport = None  # Its writer goes with it, and leaves the topic free.

    def _drain(self, reader: Any, count: int) -> None:
        for sample in (samples := taken(reader, count)):
            info = sample.sample_info
            self.take(sample.data, info.source_timestamp / 1e9, info.publication_handle, len(samples) == count)

    def _look_around(self, reader: Any, node: Node | None) -> None:
        """The slower inputs; and a report twice a second, or when the trust changes."""
        now, poses, estimate = time.monotonic(), self.poses, self._current()
        if poses and poses.reader:
            poses.receive(self.intake.offset)
        if self._sport:
            self._sport.look_around(bool(self._estimate), now)
        if node and node.asked_to_rezero():
            self.rezero()
        state, source = estimate and estimate.state, estimate.fused.source if estimate and estimate.fused else None
        if now < self._next_report and (state and state.trusted, source) == self._reported:
            return
        self._next_report, self._reported = now + REPORT_PERIOD, (state and state.trusted, source)
        self._dropped = status_of(reader, "sample_lost").total_count
        self.publishers = status_of(reader, "subscription_matched").current_count
        if poses and poses.subscribe() and node and poses.network is node.network:
            node.announce(poses.reader)
        problems = self.problems() + (node.problems(now) if node else [])
        faults, notes = (poses.problems(now), poses.notes()) if poses else ([], [])
        for text in problems + faults + notes:
            if gist(text) not in self._said:
                self._said.add(gist(text))
                _log.warning("warning: %s", text)
        if node:
            facts: dict[str, object] = {"received": self.received, "lost": self.lost, "malformed": self.malformed}
            facts["robot"] = self.estimator.robot.name
            facts |= slip_facts(state)
            fusion = (source or Source.WAITING, faults) if poses else None
            node.jobs.append(partial(node.publisher.diagnostics, state, time.time(), facts, problems, fusion, notes))
