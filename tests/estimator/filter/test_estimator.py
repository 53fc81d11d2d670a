"""The public interface, and what it does with bad samples."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import scenarios
from estimator import FILTERS, MODELS, Estimator, InputError, Log, Sample, Status, score
from estimator.core.kalman.belief import VELOCITY
from estimator.sample.reading import COLUMNS
from estimator.state.poses import Alignment, conjugate, heading, rotate
from sim import simulate
from tests.support.records import assert_same_records


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("filter", FILTERS)
def test_every_filter_tracks_a_walk_and_steps_as_it_runs(ideal_walk, filter, model):
    estimator, log = Estimator(filter, model), Log(ideal_walk.log.data[:4000])
    states = [estimator.step(sample) for sample in log]
    trajectory = estimator.run(log)
    assert_same_records(np.concatenate([state.records for state in states]), trajectory.records)
    assert score(trajectory, ideal_walk.poses)["drift_percent"] < (2 if model == "refined" else 20)
    assert_allclose(states[-1].covariance, states[-1].covariance.T, atol=1e-14)
    assert np.linalg.eigvalsh(states[-1].covariance).min() > 0


@pytest.mark.parametrize("model", MODELS)
def test_only_the_dual_filters_estimate_the_calves(model):
    log = simulate(scenarios.load("soft_calves"), duration=6).log
    for filter in FILTERS:
        assert (np.ptp(Estimator(filter, model).run(log).calf_length) > 0) == ("dual" in filter)


def test_rezero_moves_the_frame_and_nothing_else(walk):
    estimator, turned = Estimator(), 8000
    estimator.run(Log(walk.log.data[:turned]))
    estimator.rezero()
    after, before = estimator.run(Log(walk.log.data[turned:10_000]), go_on=True), walk.trajectory[turned - 1 : 10_000]
    frame = Alignment(float(heading(before.quat_wxyz[0])), before.position[0])
    assert abs(frame.yaw) > 0.5
    assert_allclose(frame.point(after.position), before.position[1:], atol=2e-3)
    assert_allclose(after.gyro_bias, before.gyro_bias[1:], atol=1e-5)
    assert (after.trusted.all(), after.position_std[0].max() < 0.005 < before.position_std[0].max()) == (True, True)


def test_an_accelerometer_without_gravity_is_never_trusted(walk):
    log = Log(walk.log.data[:3000].copy())
    log.acc[:] -= rotate(conjugate(walk.truth["quat_wxyz"][:3000]), np.array([0, 0, 9.81]))
    trajectory = Estimator().run(log)
    assert (trajectory.trusted.any(), Status.NO_GRAVITY in trajectory[-1].status) == (False, True)


def test_the_filter_is_causal(walk):
    assert_same_records(Estimator().run(Log(walk.log.data[:2500])).records, walk.trajectory.records[:2500])


def test_a_state_has_the_documented_shapes_and_is_a_snapshot(short_log):
    estimator = Estimator()
    state = estimator.step(Sample(t=5, gyro=[0, 0, 0], acc=(0, 0, 9.81)))
    shapes = {
        "position": (3,),
        "velocity": (3,),
        "quat_wxyz": (4,),
        "calf_length": (4,),
        "contact": (4,),
        "weight": (4,),
        "covariance": (15, 15),
    }
    assert {name: getattr(state, name).shape for name in shapes} == shapes
    assert state.contact.dtype == bool
    kept = copy.deepcopy(state)
    estimator.run(short_log)
    assert_same_records(state.records, kept.records)
    assert_array_equal(state.covariance, kept.covariance)
    assert_allclose(state.position, 0, atol=1e-15)


def test_a_pickled_estimator_carries_on(short_log):
    estimator = Estimator()
    estimator.run(Log(short_log.data[:-1]))
    twin = pickle.loads(pickle.dumps(estimator))
    assert_array_equal(twin.step(short_log[-1]).position, estimator.step(short_log[-1]).position)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Estimator("kalman"), "unknown filter"),
        (lambda: Estimator(model="paper"), "unknown model"),
        (lambda: Estimator(settings={"betta": 0.1}), "did you mean beta"),
        (lambda: Estimator(settings={"position_noise": 0}), "position_noise must be from"),
        (lambda: Estimator(settings={"beta": float("nan")}), "finite"),
        (lambda: Estimator("qekf", solver="casadi"), "β loss"),
        (lambda: Estimator().step(Sample(0, [0], [0, 0, 9.8])), "gyro must be 3 numbers"),
        (lambda: Estimator().step(Sample(0, [0] * 3, [0, 0, 9.8], q=np.zeros((4, 3)))), "q must be 12 numbers"),
        (lambda: Estimator().step(Sample("noon", [0] * 3, [0, 0, 9.8])), "t must be a number"),
    ],
)
def test_misuse_names_its_cause(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


WILD = [(name, value) for name in ("t", "gyro_z", "acc_x", "q_4", "tau_2") for value in (np.nan, np.inf, 1e9, -1e300)]


@pytest.mark.parametrize(("column", "value"), [*WILD, ("t", 0.0), ("gyro_z", 20.0), ("acc_x", 120.0), ("q_4", 2.5)])
def test_one_bad_sample_is_flagged_and_does_no_harm(walk, column, value):
    data = walk.log.data[:3000].copy()
    data[2000, COLUMNS.index(column)] = value
    trajectory = Estimator().run(Log(data))
    assert Status.BAD_SAMPLE in trajectory[2000].status
    assert trajectory.trusted[2003:].all()
    assert_allclose(trajectory.position, walk.trajectory.position[:3000], atol=3e-3)


@pytest.mark.parametrize("filter", ["ukf-or", "dual-beta-kf"])
@pytest.mark.parametrize("model", MODELS)
def test_garbage_never_makes_the_state_infinite(short_log, filter, model):
    rng, data = np.random.default_rng(0), short_log.data.copy()
    hit = rng.random(data.shape) < 0.02
    data[hit] = rng.choice([np.nan, np.inf, 0.0, 1.0, -5.0, 30.0, 1e3, 1e200], hit.sum())
    records = Estimator(filter, model).run(Log(data)).records
    assert all(np.isfinite(records[name]).all() for name in records.dtype.names if name != "friction")
    assert not np.isinf(records["friction"]).any()


def test_a_stray_first_stamp_or_a_new_clock_is_followed(walk):
    data = walk.log.data[:3000].copy()
    data[0, 0] = 1e9
    data[2000:, 0] -= 500
    trajectory = Estimator().run(Log(data))
    assert Status.GAP in trajectory[2005].status
    assert_allclose(trajectory.position[-1], walk.trajectory.position[2999], atol=0.02)


@pytest.mark.parametrize("kick", [(2.0, 0, 0), (0, 0, -3.0), (-0.6, 0.6, 0)])
def test_it_recovers_from_a_lock_out(ideal_walk, kick):
    def last_error(recovery):
        estimator = Estimator(parts=replace(Estimator().parts, recovery=recovery, adaptive_noise=False))
        estimator.run(Log(ideal_walk.log.data[:2500]))
        estimator.memory["filter"]["belief"]["x"][0, VELOCITY : VELOCITY + 3] += kick
        states = [estimator.step(sample) for sample in Log(ideal_walk.log.data[2500:3400])]
        assert not all(state.trusted for state in states)
        return np.linalg.norm(states[-1].velocity - ideal_walk.truth["velocity"][3399])

    assert last_error(True) < 0.05
    assert last_error(False) > 0.3
