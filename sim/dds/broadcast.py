"""The simulator plays the robot: `LowState` over DDS in real time, and the truth on a topic of its own."""

import time

import numpy as np

from estimator import InputError
from estimator.live import lowstate
from estimator.live.idl import dds_type
from estimator.live.network import LOW_STATE_TOPIC, Network, is_loopback, status_of
from estimator.live.odometry import ODOMETRY, odometry_message, send
from estimator.logs.formats.bags.messages import LOW_STATE
from estimator.sample.reading import CHANNELS, TIME
from sim.dds.messages import complete_low_state
from sim.dds.pacing import Pacer
from sim.dds.remote import Remote
from sim.sensors.attitude import OnboardAttitude

DOMAIN = 1
"""As in Unitree's own simulator. The robot's is 0."""
TRUTH_TOPIC, TRUTH_FRAMES = "rt/truth", ("world", "base_link")
TRUTH_EVERY = 5
"""Ticks."""
SLOW_TOPIC, SLOW_EVERY = "rt/lf/lowstate", 25
"""The robot's slow copy, and the ticks between its messages."""
DISCOVERY = 1.5
"""s to wait for a listener that is there already, so that it misses none of the first standstill."""


class Broadcast:
    """With a `remote`, a controller is taken to be listening."""

    def __init__(self, interface: str, domain: int = DOMAIN, remote: Remote | None = None) -> None:
        self.network = network = Network(interface, domain) if domain else _only_on_loopback(interface)
        self._readings, self._truth = network.writer(LOW_STATE_TOPIC, LOW_STATE), network.writer(TRUTH_TOPIC, ODOMETRY)
        self.participant, self.pacer = network.participant, Pacer(slips=remote is not None)
        self._remote, self._attitude, self._started = remote or Remote(), OnboardAttitude(), False
        self._slow, self.sent = network.writer(SLOW_TOPIC, LOW_STATE), 0

    def wait_for_listener(self, seconds: float = DISCOVERY) -> bool:
        end = time.monotonic() + seconds
        while not (found := status_of(self._readings, "publication_matched").current_count) and time.monotonic() < end:
            time.sleep(0.02)
        if found:
            time.sleep(0.2)  # It must discover us too.
        return bool(found)

    def send(self, data: bytes) -> None:
        """One message, now."""
        self._readings.write(dds_type(LOW_STATE)(data))
        self.sent += 1

    def __call__(self, rows: np.ndarray, truth: np.ndarray | None = None) -> None:
        """Send rows of the plain log, each at its time."""
        if not self._started:
            self.wait_for_listener()
            self.pacer.start(rows[0, TIME])
            self._started = True
        for n, row in enumerate(rows):
            t, gyro, acc = float(row[TIME]), row[CHANNELS["gyro"]].tolist(), row[CHANNELS["acc"]].tolist()
            readings = lowstate.encode(row, tick := round(1000 * t))
            data = complete_low_state(readings, self._attitude.step(t, gyro, acc), self._remote.as_bytes(t))
            self.pacer.wait_until(t)
            self.send(data)
            if tick % (2 * SLOW_EVERY) == 0:
                self._slow.write(dds_type(LOW_STATE)(data))
            if truth is not None and tick % (2 * TRUTH_EVERY) == 0:
                exact = np.zeros((6, 6))
                send(
                    self._truth, odometry_message(truth.view(np.recarray)[n], (exact, exact), time.time(), TRUTH_FRAMES)
                )


def _only_on_loopback(interface: str) -> Network:
    if not is_loopback(interface):
        raise InputError("domain 0 is a real robot's, whose controllers would take these readings for its own")
    return Network(interface, 0)
