"""Publish the estimate as a `SportModeState`, but only while nobody else writes that topic."""

import time
from typing import Any

from estimator.live.idl import dds_type
from estimator.live.motion import snapshot_of
from estimator.live.network import Network, dds_topic
from estimator.live.node import Estimate
from estimator.live.schedule import FRESH
from estimator.live.sport_state import (
    SPORT_MODE_STATE,
    Floor,
    Vacancy,
    floor_lift,
    sport_state_message,
    topic_is_free,
    write_sport_state,
)
from estimator.toolkit.c_functions import from_python
from estimator.toolkit.records import allocate

ANNOUNCEMENTS = 8
"""Of writers, read at a time. Each takes the binding a while."""


class SportPublisher:
    """It has a writer only while the topic is free, so that it never makes another node give way."""

    def __init__(self, network: Network, topic: str) -> None:
        from cyclonedds.builtin import BuiltinDataReader, BuiltinTopicDcpsPublication

        for function in (floor_lift, topic_is_free, write_sport_state):
            from_python(function)  # Compiles, before any message waits.
        self._network, self._topic, self._kind = network, dds_topic(topic), dds_type(SPORT_MODE_STATE)
        self._announcements = BuiltinDataReader(network.participant, BuiltinTopicDcpsPublication)
        self._others, self._vacancy, self._floor = set[int](), allocate(Vacancy), allocate(Floor)
        self._writer: Any = None
        self._last: Estimate | None = None

    def look_around(self, robot_heard: bool, now: float) -> None:
        from cyclonedds.core import InstanceState

        for writer in self._announcements.take(ANNOUNCEMENTS):
            if writer.sample_info.instance_state != InstanceState.Alive:
                self._others.discard(writer.sample_info.instance_handle)
            elif writer.topic_name == self._topic and writer.participant_key != self._network.participant.guid:
                self._others.add(writer.sample_info.instance_handle)
        if not from_python(topic_is_free)(self._vacancy, len(self._others), robot_heard, now):
            self._writer = None
        elif self._writer is None:
            self._writer = self._network.writer(self._topic, SPORT_MODE_STATE)

    def offer(self, estimate: Estimate) -> None:
        """Publish it if it is new and fresh."""
        if estimate is self._last:
            return
        self._last, age = estimate, time.monotonic() - estimate.happened
        snapshot = snapshot_of(estimate.state)
        lift = from_python(floor_lift)(self._floor, snapshot)
        if self._writer and age <= FRESH:
            self._writer.write(self._kind(sport_state_message(snapshot, lift, estimate.row, time.time() - age)))

    def problems(self) -> list[str]:
        if not self._others:
            return []
        return [f"--sport-topic is refused while another program writes {self._topic}; stop it, or name another topic"]
