"""The fusion's parts, against finite differences and against noise of a known kind."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from estimator.fusion.history import Moment
from estimator.fusion.noise import NoiseMeter
from estimator.fusion.transform import SIZE, Innovation, Observation, Transform
from estimator.fusion.variogram import Noise
from estimator.toolkit.bursts import burst_period, spread_out

ALL, STEP = np.ones(6, bool), 1e-6


def random_quat(rng):
    return np.roll(Rotation.random(random_state=rng).as_quat(), 1)


def nudged(transform, step):
    """By the filter's own correction, with a gain that makes it that step."""
    return transform.corrected(Innovation(np.ones(1), step[None], np.eye(1), np.eye(1)))


def error_between(a, b):
    seen = Observation(a.legs, np.zeros(3), np.zeros(6), b.position, b.turn, ALL, np.zeros(6), a.shift, 0.0)
    return np.r_[a.residual(seen), b.scale - a.scale, b.shift - a.shift, b.wander - a.wander]


@pytest.mark.parametrize("seed", range(3))
def test_the_filters_jacobians_are_its_finite_differences(seed):
    rng = np.random.default_rng(seed)
    start, later = (Moment(t, rng.normal(size=3), random_quat(rng)) for t in (0.0, 0.7))
    root, noise = rng.normal(size=(SIZE, SIZE)), Noise(np.ones(6))
    transform = Transform(start, rng.normal(size=3), random_quat(rng), 1.0, 0.0, np.zeros(6), root @ root.T, noise)
    moved, steps = transform.carried_to(later), STEP * np.eye(SIZE)
    F = np.array([error_between(moved, nudged(transform, step).carried_to(later)) for step in steps]).T / STEP
    assert_allclose(moved.P, F @ transform.P @ F.T, atol=1e-3)

    arm = rng.normal(size=3)
    position = moved.position + arm @ moved.to_source
    seen = Observation(later, arm, rng.normal(size=6), position, moved.turn, ALL, np.zeros(6), 0.0, 0.0)
    H = -np.array([nudged(moved, step).innovation(seen, noise.white).value for step in steps]).T / STEP
    assert_allclose(moved.innovation(seen, noise.white).cross, H @ moved.P, atol=1e-2)


@pytest.mark.parametrize(("white", "wander", "tau"), [(0.02, 0.0, 1.0), (0.005, 0.03, 1.0), (0.02, 0.04, 0.3)])
def test_the_noise_is_measured_through_wild_poses_and_a_runaway(white, wander, tau):
    rng, meter, kept, t = np.random.default_rng(0), NoiseMeter(), np.exp(-0.1 / tau), np.arange(900) / 10
    errors = wander * lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=(900, 6)), axis=0)
    errors += rng.normal(0, white, (900, 6))
    errors[:, :3] += rng.normal(0, 1, (900, 3)) * (rng.random((900, 1)) < 0.05) + 0.02 * t[:, None]
    moments = [Moment(each, np.zeros(3), np.zeros(4)) for each in t]
    for before, now, step in zip(moments, moments[1:], np.diff(errors, axis=0), strict=False):
        meter.add(before, now, step, np.zeros(6), sound=True)
    noise = meter.noise
    assert np.sqrt(noise.white[0] + noise.wander[0]) == pytest.approx(np.hypot(white, wander), rel=0.2)
    assert np.sqrt(noise.wander[0]) == pytest.approx(wander, rel=0.3)
    assert not wander or tau / 2 <= noise.time_constant[0] <= 2 * tau


def test_the_noise_is_the_same_whether_or_not_there_was_time_between_the_poses():
    rng, hurried, leisurely, pieces = np.random.default_rng(0), NoiseMeter(), NoiseMeter(), 0
    moments = [Moment(n / 10, np.zeros(3), np.zeros(4)) for n in range(100)]
    for before, now, step in zip(moments, moments[1:], rng.normal(0, 0.02, (99, 6)), strict=False):
        for meter in (hurried, leisurely):
            meter.add(before, now, step, np.zeros(6), sound=True)
        assert_allclose(hurried.noise, leisurely.noise, rtol=0)
        while leisurely.work():
            pieces += 1
    assert pieces > 99


def test_bursts_are_spread_out_and_uneven_stamps_are_not():
    t, rng = np.arange(300) / 17, np.random.default_rng(0)
    stamps = t + 0.99 * (-t % 0.2)
    assert (period := burst_period(stamps)) == pytest.approx(1 / 17, rel=0.02)
    assert np.abs(spread_out(stamps, period) - t).max() < 0.6 / 17
    for uneven in (t + rng.uniform(0, 0.03, 300), t[rng.random(300) < 0.6], t + 8 * (t > 5), t[t % 1 < 0.5]):
        assert burst_period(uneven) == 0
