"""Nothing shows a legged robot its heading or its position, and its odometry never jumps."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import scenarios
from estimator import BatchEstimator, Estimator, Localizer, Log, Poses, State, score
from estimator.core.kalman import heading, update
from estimator.core.kalman.belief import FOOTHOLDS, HEADING, POSITION, STATES, VELOCITY
from estimator.core.memory import Memory
from estimator.core.stages import correction
from estimator.live.motion import motion_of
from estimator.report.outputs import write_states
from estimator.sample.reading import CHANNELS, Q
from estimator.state.poses import heading as yaw
from estimator.toolkit import records, rows
from sim import Move, simulate
from sim.catalogue import ROUND


def rotation(quat):
    return Rotation.from_quat(quat, scalar_first=True)


def started(walk, filter="dual-beta-kf", model="refined"):
    """After one sample of the IMU alone."""
    estimator, first = Estimator(filter, model), walk.log.data[:1].copy()
    first[:, Q:] = np.nan
    estimator.run(Log(first))
    return estimator, records.first(Memory, estimator.memory).filter


def unseen_directions(f):
    """Of the errors: the three shifts, and the turn about the vertical."""
    N, points = np.zeros((4, STATES)), [POSITION, *(FOOTHOLDS + 3 * i for i in range(4) if f.footholds[i].planted)]
    for k in points:
        N[:3, k : k + 3] = np.eye(3)
    for k in (*points, VELOCITY):
        N[3, k : k + 3] = np.cross([0, 0, 1], f.belief.x[k : k + 3])
    N[3, HEADING] = 1.0
    return N


def widen(f, size):
    N = unseen_directions(f)
    f.belief.P[:STATES, :STATES] += size**2 * N.T @ N


def information(f):
    used = np.flatnonzero(f.belief.P.diagonal())
    N = unseen_directions(f)[:, used]
    return N @ np.linalg.solve(f.belief.P[np.ix_(used, used)], N.T)


@pytest.mark.parametrize("sample", [1701, 2101, 5301])
def test_an_update_by_the_legs_adds_no_information_on_heading_or_position(walk, sample):
    estimator = Estimator()
    estimator.run(walk.log[:sample])
    m = records.first(Memory, estimator.memory)
    f, work = m.filter, m.work.update
    heading.carry_covariance(f.belief, work.correction, work.solved)
    widen(f, 0.1)
    before, x = information(f), f.belief.x.copy()
    legs = sum(1 << i for i in range(4) if f.footholds[i].planted)
    count = correction.linearise(m.setup.parts, f.belief, work, m.work.sigma, f.limbs, f.imu, f.noise, legs)
    work.residual[:count] += 100.0
    update.correct_mean(f.belief, work, count, 1.0)
    update.correct_covariance(f.belief, work, count, 1.0)
    assert np.abs(f.belief.x - x)[:6].max() > 0.01
    assert not np.allclose(information(f), before, rtol=1e-2, atol=1e-2)
    heading.carry_covariance(f.belief, work.correction, work.solved)
    assert_allclose(information(f), before, rtol=1e-5, atol=1e-3)


@pytest.mark.parametrize("filter", ["dual-beta-kf", "qekf", "ukf-or"])
@pytest.mark.parametrize("floor", ["walk", "rink"])
def test_a_whole_walk_learns_nothing_of_where_it_began(request, filter, floor):
    walk = request.getfixturevalue(floor)
    (unsure, f), (sure, _) = started(walk, filter), started(walk, filter)
    widen(f, 0.3)
    states, usual = (each.run(walk.log[1:4000], go_on=True) for each in (unsure, sure))
    assert states.attitude_std[:, 2].min() > 0.2999 and states.position_std.min() > 0.2999
    assert_allclose(states.position, usual.position, atol=0.01 if filter == "ukf-or" else 1e-4)


def test_the_published_filter_keeps_the_papers_false_information(walk):
    estimator, f = started(walk, "qekf", "published")
    widen(f, 0.3)
    assert estimator.run(walk.log[1:4000], go_on=True).attitude_std[-1, 2] < 0.2


@pytest.mark.parametrize("floor", ["walk", "rink"])
def test_a_walk_turned_about_the_vertical_gives_the_same_result_turned(request, floor):
    walk, turn = request.getfixturevalue(floor), Rotation.from_euler("z", 2.2)
    (estimator, f), (plain, _) = started(walk), started(walk)
    f.belief.quat[:] = (turn * rotation(f.belief.quat)).as_quat(scalar_first=True)
    f.belief.x[:3] = f.odom.position[:] = turn.apply(f.belief.x[:3])
    heading.write_turn(f.belief, f.belief.turn)
    turned, states = (each.run(walk.log[1:], go_on=True) for each in (estimator, plain))
    for name in ("position", "velocity", "odom_position"):
        assert_allclose(getattr(turned, name), turn.apply(getattr(states, name)), atol=1e-6)
    assert (rotation(turned.quat_wxyz).inv() * turn * rotation(states.quat_wxyz)).magnitude().max() < 1e-6
    assert_allclose(turned.attitude_std[:, 2], states.attitude_std[:, 2], rtol=1e-4)


def test_one_state_too_many_is_refused():
    rows.check_fits("states", rows.ROW_LENGTH, rows.ROW_LENGTH)
    with pytest.raises(ValueError, match="41 states do not fit in a row of 40"):
        rows.check_fits("states", 41, 40)


@pytest.fixture(scope="module")
def far():
    """A used robot walks 50 m, from a stand too short to show its gyro's bias well, and stops."""
    route = (Move(0.4), *ROUND[:-1], *ROUND[:1] * 2, Move(6.0))
    return simulate(replace(scenarios.load("patrol"), route=route), seed=2)


@pytest.mark.slow
def test_the_odometry_stays_where_the_estimate_is_revised(far):
    states = far.trajectory[-2000:]
    assert (
        np.linalg.norm(
            far.trajectory.position[-1]
            - far.trajectory.position[-3000]
            - np.diff(far.poses.position[[-3000, -1]], axis=0)
        )
        > 0.2
    )
    slid, moved = (
        np.linalg.norm(p[500:] - p[:-500], axis=1) for p in (states.odom_position, far.poses.position[-2000:])
    )
    assert np.abs(slid - moved).max() < 0.003
    assert np.ptp(np.unwrap(yaw(states.odom_quat_wxyz))) < 0.01


def test_the_odometry_moves_as_the_velocities_say(far):
    states = far.trajectory[500:-2500]
    odom, world = rotation(states.odom_quat_wxyz), rotation(states.quat_wxyz)
    velocity = (odom * world.inv()).apply(states.velocity)
    assert_allclose(np.diff(states.odom_position, axis=0), 0.001 * (velocity[1:] + velocity[:-1]), atol=2e-4)
    turned, rate = (odom[1:] * odom[:-1].inv()).as_rotvec()[:, 2], odom.apply(states.angular_velocity)[:, 2]
    assert_allclose(turned, 0.001 * (rate[1:] + rate[:-1]), atol=2e-5)
    assert_allclose(odom.inv().apply([0, 0, 1]), world.inv().apply([0, 0, 1]), atol=1e-9)
    assert np.abs(states.odom_position - states.position)[:, 2].max() < 0.03


def test_the_odometry_stays_put_in_a_long_stand():
    states = simulate(replace(scenarios.load("patrol"), route=(Move(30.0),)), seed=1).trajectory[2500:]
    assert np.ptp(states.odom_position, axis=0).max() < 0.001 and np.ptp(yaw(states.odom_quat_wxyz)) < 0.001


def test_the_odometry_is_about_as_good_as_the_estimate(walk):
    states = walk.trajectory
    odom, best = (
        score(each, walk.poses) for each in (Poses(states.t, states.odom_position, states.odom_quat_wxyz), states)
    )
    assert odom["relative_error_per_m"] < 0.003 + best["relative_error_per_m"]


def test_the_headings_uncertainty_reaches_the_positions(far):
    states, truth = far.trajectory, far.poses
    error = np.diff(states.position[[0, -3000]] - truth.position[[0, -3000]], axis=0)[0]
    assert np.linalg.norm(error) > 0.5 and (np.abs(error) < 3 * states.position_std[-3000]).all()
    assert states.trusted[1000:].all()


def test_a_rezero_moves_the_odometry_too(far):
    estimator = Estimator()
    estimator.run(far.log[:-1])
    estimator.rezero()
    state = estimator.step(far.log[-1])
    assert_allclose([*state.odom_position, yaw(state.odom_quat_wxyz)], 0, atol=1e-3)


def test_the_odometrys_covariance_is_about_its_own_axes():
    turn, root = Rotation.from_euler("z", 0.7), np.random.default_rng(0).normal(size=(15, 15))
    pose = {"position": (1, 2, 0), "velocity": (0, 0, 0), "quat_wxyz": (1, 0, 0, 0), "covariance": root @ root.T}
    motion, both = (
        motion_of(State(**pose, odom_position=(1, 2, 0), odom_quat_wxyz=turn.as_quat(scalar_first=True))),
        np.kron(np.eye(2), turn.as_matrix()),
    )
    assert_allclose(motion["odom_covariance"], both @ motion["pose_covariance"] @ both.T, atol=1e-12)
    assert_allclose(motion_of(State(**pose))["odom_covariance"], motion["pose_covariance"])


def test_a_revision_does_not_move_the_fused_pose(far):
    states, localizer = far.trajectory[-5000:], Localizer(time_shift=0.0)
    seen = far.poses.rows(slice(-5000, -3000, 50))
    track = localizer.run(states, seen, seen.t)
    assert np.linalg.norm(track.poses.position[-1] - far.poses.position[-1]) < 0.03
    at, turn = (fused := localizer.step(states[-1])).odom_pose
    assert_allclose(at + rotation(turn).apply(states.odom_position[-1]), fused.position, atol=1e-9)


def test_the_batch_and_the_csv_have_the_odometry(short_log, tmp_path):
    batch, states = BatchEstimator(2), Estimator().run(short_log)
    for row in short_log.data:
        last = batch.step(t=row[0], **{name: np.stack([row[span]] * 2) for name, span in CHANNELS.items()})
    assert_allclose(last.odom_position, states.odom_position[[-1, -1]])
    write_states(tmp_path / "estimate.csv", states)
    table = np.genfromtxt(tmp_path / "estimate.csv", delimiter=",", names=True)
    assert table.dtype.names[-7::3] == ("odom_position_x", "odom_quat_w", "odom_quat_z")
    assert_allclose(table[-1].tolist()[-7:], [*states.odom_position[-1], *states.odom_quat_wxyz[-1]], atol=1e-6)
