"""Motors that do not answer, or that have changed places."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from estimator import Conventions, Estimator, InputError, Log, read_log, read_truth, score
from estimator.live import Listener, lowstate
from estimator.logs.reader import mend
from estimator.logs.repairs.conventions import NAMES
from tests.support.files import outside_folder


@pytest.fixture
def log(walk):
    return Log(walk.log.data[:7000].copy())


def kill(log, joints, rows, zeros):
    for values in (log.q, log.dq, log.tau):
        values[rows, joints] = 0.0 if zeros else values[rows.start, joints]


@pytest.mark.parametrize(
    ("joints", "rows", "zeros"),
    [
        ([7], slice(0, 7000), True),
        ([8], slice(0, 7000), True),
        ([1], slice(3000, 7000), False),
        ([9, 10, 11], slice(2000, 5000), False),
    ],
)
def test_a_dead_joint_is_named_and_its_leg_left_out(walk, log, joints, rows, zeros):
    kill(log, joints, rows, zeros)
    given = log.data.copy()
    mend(log)
    assert_array_equal(log.data, given)
    assert [text.split(" ha")[0] for text in log.warnings] == [", ".join(NAMES[k] for k in joints)]
    states, dead = Estimator().run(log), slice(rows.start + 50, rows.stop)
    assert set(states.dead_joints[dead]) == {sum(1 << k for k in joints)}
    assert not (states.dead_joints[: rows.start].any() or states.dead_joints[rows.stop + 1 :].any())
    assert not states.contact[dead, joints[0] // 3].any()
    assert score(states, walk.poses)["ate_m"] < 0.06


def test_the_other_legs_still_show_a_wrong_imu(log):
    kill(log, [8], slice(0, 7000), zeros=True)
    given = log.data.copy()
    Conventions("x -y -z", "x -y -z").apply(log, None)
    mend(log)
    assert_array_equal(log.data, given)


@pytest.mark.parametrize("has_torques", [True, False])
def test_rounded_readings_and_a_planar_robot_are_not_dead(log, has_torques):
    log.q[:], log.dq[:], log.tau[:] = log.q.round(3), np.nan, log.tau.round(1) if has_torques else np.nan
    assert not Estimator().run(log).dead_joints.any()
    log.q[:, ::3] = log.tau[:, ::3] = 0.0
    assert not Estimator().run(log).dead_joints.any()


def test_a_joint_that_dies_is_named_live(log):
    kill(log, [4], slice(1500, 7000), zeros=False)
    listener, said = Listener("lo"), []
    for n, row in enumerate(log.data[:1600]):
        listener.take(lowstate.encode(row, 2 * n), row[0])
        said.append(listener.problems())
    assert not any(said[:1500])
    assert [text.split()[0] for text in said[-1]] == ["FL_thigh_joint"]


def exchange(log, pairs):
    for values in (log.q, log.dq, log.tau):
        for a, b in pairs:
            values[:, [a, b]] = values[:, [b, a]]


@pytest.mark.parametrize("pair", [(7, 8), (3, 4), (0, 2), (1, 4), (2, 8), (0, 3)])
def test_two_joints_that_are_exchanged_are_named_and_nothing_else(log, pair):
    given = log.data.copy()
    exchange(log, [pair])
    mend(log)
    assert_array_equal(log.data, given)
    assert [text.split(";")[0] for text in log.warnings] == [f"{NAMES[pair[0]]} and {NAMES[pair[1]]} are exchanged"]


@pytest.mark.parametrize("pairs", [[(1, 2), (7, 8)], [(0, 1), (1, 2)], [(7, 8), (0, 3), (1, 4), (2, 5)]])
def test_a_worse_order_is_mended_rightly_or_refused(log, pairs):
    given = log.q.copy()
    exchange(log, pairs)
    try:
        mend(log)
    except InputError:
        return
    assert_array_equal(log.q, given)


def test_without_torques_the_feet_stay_with_their_legs(log):
    log.tau[:] = np.nan
    given = log.data.copy()
    exchange(log, [(0, 3)])
    mend(log, conventions=Conventions(joint_order=[NAMES[k] for k in (3, 1, 2, 0, *range(4, 12))]))
    assert_array_equal(log.data, given)


def test_a_clipped_foot_sensor_is_only_a_note(log):
    log.foot_force[:] = log.foot_force.clip(max=20)
    mend(log)
    assert (log.warnings, len(log.notes)) == ([], 4)


@pytest.mark.parametrize(
    ("name", "truth", "said", "worst"),
    [
        ("thigh_for_calf", "walk", "RR_thigh and RR_calf are exchanged;", 0.02),
        ("dead_thigh", "real", "RR_thigh has constant", 0.06),
        ("dead_knee", "real", "RR_calf has constant", 0.06),
    ],
)
def test_other_peoples_logs(name, truth, said, worst):
    fourth = outside_folder("inputs") / "fourth"
    log = read_log(fourth / f"{name}.csv.gz")
    assert [text.startswith(said) for text in log.warnings if not text.startswith("the joints ")] == [True]
    assert score(Estimator().run(log), read_truth(fourth / f"{truth}.tum"))["ate_m"] < worst
