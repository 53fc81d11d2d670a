"""Many filters in one call."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from estimator import BatchEstimator, Estimator, InputError, Log, Sample
from estimator.logs.repairs.conventions import NAMES, ORDERS
from estimator.sample.reading import CHANNELS
from tests.support.records import assert_same_records


def logs_of(walk, count=21, steps=300):
    """(robots, steps, 47), each robot from another part of the walk."""
    logs = np.array([walk.log.data[700 + 97 * n :][:steps] for n in range(count)])
    logs[..., 0] = walk.log.t[:steps]
    return logs


def step_all(batch, logs):
    return [batch.step(rows[0, 0], *(rows[:, span] for span in CHANNELS.values())) for rows in logs.swapaxes(0, 1)]


@pytest.mark.parametrize("filter", ["dual-beta-kf", "ukf-or"])
def test_each_robot_has_exactly_the_estimators_numbers(walk, filter):
    logs = logs_of(walk).astype(np.float32)
    logs[3, 100:120, 1:] = np.nan
    states = step_all(BatchEstimator(len(logs), filter, robot="go2-real", workers=3), logs)
    for n, log in enumerate(logs):
        one = Estimator(filter, robot="go2-real")
        assert_same_records(np.array([s.records[n] for s in states]), one.run(Log(log)).records)
    one.reset()
    assert_array_equal(states[-1].covariance[-1], one.step_rows(logs[-1]).covariance)
    assert states[-1].position.shape == (21, 3)


def test_a_reset_touches_only_its_robots(walk):
    logs, mask = logs_of(walk), np.arange(21) % 4 == 0
    step_all(batch := BatchEstimator(21), logs[:, :100])
    batch = pickle.loads(pickle.dumps(batch))
    batch.reset(mask)
    expected = [Estimator().run(Log(log[100 * fresh :])).position[-1] for log, fresh in zip(logs, mask, strict=True)]
    assert_array_equal(step_all(batch, logs[:, 100:])[-1].position, expected)


@pytest.mark.parametrize("order", ["isaac-lab", [f"{NAMES[k]}_joint" for k in ORDERS["isaac-lab"]]])
def test_the_joints_come_in_the_users_order(walk, order):
    logs = logs_of(walk, 2)
    theirs = logs[..., [*range(7), *(first + k for first in (7, 19, 31) for k in ORDERS["isaac-lab"]), 44, 43, 46, 45]]
    expected = step_all(BatchEstimator(2, model="published"), logs)[-1]
    assert_same_records(
        step_all(BatchEstimator(2, model="published", joint_order=order), theirs)[-1].records, expected.records
    )


def test_tensors_are_taken(walk):
    torch = pytest.importorskip("torch")
    logs = logs_of(walk, 2, 20).astype(np.float32)
    states = step_all(BatchEstimator(2), torch.tensor(logs, requires_grad=True))
    assert_same_records(states[-1].records, step_all(BatchEstimator(2), logs)[-1].records)


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda b: b.step(0, np.zeros(3), np.zeros((4, 3))), r"gyro must have shape \(4, 3\), not \(3,\)"),
        (lambda b: b.step(0, *np.zeros((3, 4, 3))), r"q must have shape \(4, 12\)"),
        (lambda b: b.step([0, 1], *np.zeros((2, 4, 3))), "t must be a number"),
        (lambda b: b.step(0, "fast", None), "array of numbers"),
        (lambda b: b.reset([0, 1, 2, 3]), "must be bool"),
        (lambda b: BatchEstimator(0), "at least 1"),
        (lambda b: BatchEstimator(2, joint_order=["a"] * 12), "each joint's name once"),
    ],
)
def test_misuse_names_its_cause(misuse, cause):
    with pytest.raises(InputError, match=cause):
        misuse(BatchEstimator(4))


def test_a_sample_of_any_array_type_steps_alike(short_log):
    for convert in (lambda a: a.astype(np.float32), lambda a: np.repeat(a, 2)[::2], lambda a: a.astype(">f8"), list):
        row = short_log.data[0].astype(np.float32).astype(float)
        state = Estimator().step(Sample(1, *(convert(row[span]) for span in CHANNELS.values())))
        assert_same_records(state.records, Estimator().run(row[None]).records)
    with pytest.raises(InputError, match="q must be 12 numbers"):
        Estimator().step(Sample(0, np.zeros(3), np.ones(3), np.zeros(13)))
