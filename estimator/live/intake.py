"""From `LowState` messages to the rows of one robot, each with its time."""

import math
import time

import numpy as np

from estimator.live import lowstate
from estimator.live.arrivals import Arrivals, sample_time
from estimator.sample.reading import FULL_WIDTH, TIME
from estimator.toolkit.c_functions import from_python
from estimator.toolkit.records import allocate


class Intake:
    def __init__(self) -> None:
        self.malformed = 0
        self._arrivals, self._sample_time = allocate(Arrivals), from_python(sample_time)

    @property
    def received(self) -> int:
        return int(self._arrivals["received"][0])

    @property
    def missing(self) -> int:
        """Messages, by the gaps in the robot's tick."""
        return int(self._arrivals["gaps"]["missing"][0])

    @property
    def has_other_robots(self) -> bool:
        """Whether a second robot has been heard."""
        return bool(self._arrivals["robot"]["concurrent"][0])

    @property
    def happened(self) -> float:
        """When the last row was sent, by `time.monotonic`."""
        return float(self._arrivals["happened"][0])

    @property
    def offset(self) -> float:
        """This host's time of day, less the rows' time. NaN before the first."""
        return float(self._arrivals["offset"][0]) if self.received else math.nan

    def row_of(self, data: bytes, sent: float, publisher: int = 0, queued: bool = False) -> np.ndarray | None:
        row, arrived, now = np.empty(FULL_WIDTH), time.time(), time.monotonic()
        if (decoded := lowstate.decode(data, row)) is None:
            self.malformed += 1
            return None
        tick, digest, signed_handle = decoded[0], hash(bytes(data)), publisher % 2**63
        row[TIME] = self._sample_time(self._arrivals, tick, digest, signed_handle, sent, arrived, now, queued)
        return None if math.isnan(row[TIME]) else row
