"""A time for each live message, from the robot's tick."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimator.live.clock import Clock, clock_time
from estimator.toolkit.c_functions import from_python
from estimator.toolkit.records import allocate

STEADY = 2 * np.arange(300)
TICKS = {
    "wraps": (STEADY - 200) % 2**32,
    "always 0": 0 * STEADY,
    "restarts": STEADY % 300 + 5000 * (STEADY < 300),
    "jumps ahead": STEADY + 10**6 * (STEADY > 300),
    "repeats": STEADY - 2 * (STEADY % 14 == 4),
    "sticks": STEADY.clip(max=200),
}


@pytest.fixture
def time_of():
    return partial(from_python(clock_time), allocate(Clock))


@pytest.mark.parametrize("kind", TICKS)
def test_the_clock_advances_whatever_the_tick_does(time_of, kind):
    t = np.array(
        [time_of(int(tick), 50 + k / 1e3, 1000 + k / 1e3) for tick, k in zip(TICKS[kind], STEADY, strict=True)]
    )
    assert np.diff(t).min() > 0
    assert_allclose(t, 1000 + STEADY / 1e3, rtol=0, atol=0.01)


def test_the_tick_sees_through_bursts_and_a_slow_simulator(time_of):
    assert_allclose(np.diff([time_of(int(k), k // 20 / 20, k // 20 / 20) for k in STEADY]), 0.002)
    assert np.isnan(time_of(int(STEADY[-2]), 1.45, 1.45))


def test_the_recorded_clock_keeps_time_at_the_size_of_the_epoch(time_of):
    start = 1.8e9
    times = [time_of(2 * n, start + n / 500, start + n / 500) for n in range(50_001)]
    assert times[-1] - start == pytest.approx(100.0, abs=1e-6)
