"""The filter's parts against dense algebra, finite differences and CasADi."""

import casadi as ca
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from estimator import Estimator, Log, Settings
from estimator.core import unscented
from estimator.core.kalman import heading, update
from estimator.core.kalman.belief import CALF_LAG, STATES
from estimator.core.memory import Memory
from estimator.core.paper import calves
from estimator.core.reference import symbolic
from estimator.core.refinements import compliance, inertial
from estimator.core.stages import correction
from estimator.robot import GO2
from estimator.robot.kinematics import leg_pose
from estimator.robot.model import model_of
from estimator.robot.statics import ground_force
from estimator.toolkit import quaternions, records, rows


def in_mid_stride(walk, filter="dual-beta-kf", model="refined", sample=2100):
    estimator = Estimator(filter, model)
    estimator.run(Log(walk.log.data[:sample]))
    return records.first(Memory, estimator.memory)


def linearise(m, legs):
    f = m.filter
    return correction.linearise(m.setup.parts, f.belief, m.work.update, m.work.sigma, f.limbs, f.imu, f.noise, legs)


def test_the_matrices_start_on_cache_lines():
    memory = records.first(Memory, Estimator().memory)
    matrices = memory.filter.belief.P, memory.filter.pairs.belief.P, memory.work.update.H, memory.work.update.HP
    assert [matrix.ctypes.data % records.CACHE_LINE for matrix in matrices] == [0] * 4


@pytest.mark.parametrize("angle", [0.0, 1e-9, 1e-3, 0.0399, 0.0401, 3.0])
def test_a_turn_of_any_size_is_read_back(angle):
    turn = angle * np.array([0.48, -0.6, 0.64])
    quat = tuple(np.roll(Rotation.from_rotvec(turn).as_quat(), 1))
    assert_allclose(quaternions.quat_difference(quat, (1.0, 0.0, 0.0, 0.0)), turn, rtol=1e-14)


@pytest.mark.parametrize(("seen", "from_attitude"), [(0.002, False), (0.002, True), (0.001, False)])
def test_the_covariance_follows_the_jacobian_of_f(walk, seen, from_attitude):
    memory = in_mid_stride(walk)
    f = memory.filter.belief
    step = inertial.ImuStep((0.3, -0.2, 0.9), (1.0, -2.0, 9.0), 0.7, 0.002, seen, from_attitude, False)

    def moved(error):
        x = f.x + error
        quat = np.array(quaternions.quat_multiply(quaternions.quat_exp(error[6:9]), f.quat))
        inertial.move(x, quat, step)
        return x, quat

    centre, F = moved(np.zeros(rows.ROW_LENGTH)), []
    for error in 1e-6 * np.eye(rows.ROW_LENGTH):
        x, quat = moved(error)
        x[6:9] = quaternions.quat_difference(quat, centre[1])
        F.append((x - centre[0]) / 1e-6)
    root = np.random.default_rng(0).normal(size=(STATES, STATES))
    f.P[:STATES, :STATES] = root @ root.T / STATES
    expected = np.transpose(F) @ f.P @ np.array(F)
    inertial.propagate_covariance(f, memory.work.update, step, f.quat, False)
    assert_allclose(f.P, expected, atol=1e-5)


@pytest.mark.parametrize(("count", "weight"), [(1, 1.0), (6, 0.2), (24, 3.0)])
def test_the_update_is_the_dense_kalman_update(walk, count, weight):
    memory, rng = in_mid_stride(walk), np.random.default_rng(count)
    f, work = memory.filter.belief, memory.work.update
    work.H[:count, :STATES] = H = 100 * rng.normal(size=(count, STATES)) * (rng.random((count, STATES)) < 0.3)
    work.residual[:count] = r = rng.normal(size=count)
    P = f.P[:STATES, :STATES].copy()
    gain = P @ H.T @ np.linalg.inv(H @ P @ H.T + np.eye(count) / weight)
    update.project(f, work, count)
    update.correct_mean(f, work, count, weight)
    update.correct_covariance(f, work, count, weight)
    assert_allclose(work.correction[:STATES], -gain @ r, atol=1e-12)
    assert_allclose(f.P[:STATES, :STATES], P - gain @ H @ P, atol=1e-13)


def test_sigma_points_agree_with_jacobians_where_the_model_is_nearly_linear(walk):
    a, b = (in_mid_stride(walk, "ukf-or") for _ in range(2))
    leg = next(i for i in range(4) if a.filter.footholds[i].planted)
    b.setup.parts.unscented = False
    for m in (a, b):
        linearise(m, 1 << leg)
    ours, theirs = a.work.update, b.work.update
    assert_allclose(ours.HP[:6], theirs.HP[:6], atol=1e-3 * np.abs(theirs.HP[:6]).max())
    assert_allclose(np.tril(ours.HPH[:6, :6]), np.tril(theirs.HPH[:6, :6]), atol=1e-2 * theirs.HPH[:6, :6].max())
    step = inertial.imu_step(a.filter.belief, a.filter.imu, a.filter.attitude, True, 0.002)
    before = a.filter.belief.P.copy()
    unscented.unscented_predict(a.filter.belief, ours, a.work.sigma, step)
    inertial.propagate_covariance(b.filter.belief, theirs, step, b.filter.belief.quat, False)
    inertial.move(b.filter.belief.x, b.filter.belief.quat, step)
    for m in (a, b):
        heading.carry_covariance(m.filter.belief, m.work.update.correction, m.work.update.solved)
    change = b.filter.belief.P - before
    assert_allclose(a.filter.belief.P - before, change, atol=0.01 * np.abs(change).max())


def test_the_calf_ukf_finds_a_length_from_exact_statics():
    leg = records.first(calves.Calf, records.allocate(calves.Calf))
    leg.described, leg.length, leg.variance = 0.213, 0.213, 0.02**2
    pose, torque = leg_pose(model_of(GO2).legs[0], (0.1, 0.7, -1.6)), (-3.0, 1.0, 12.0)
    for _ in range(200):
        calves.statics_update(leg, pose, torque, ground_force(pose, 0.198, torque)[2], 1.0)
    assert leg.length == pytest.approx(0.198, abs=2e-4)


def test_the_loads_derivative_by_the_lag_matches_a_finite_difference(walk):
    def lagged(lag):
        m = in_mid_stride(walk)
        limb, robot = m.filter.limbs[0], m.setup.robot
        m.filter.belief.x[CALF_LAG], limb.strain.load, limb.strain.load_by_lag = lag, 0.0, 0.0
        for force in np.random.default_rng(0).uniform(0, 100, 12):
            limb.leg.force[:] = 0.0, 0.0, force
            pose = leg_pose(robot.legs[0], (0.1, 0.7, -1.6))
            compliance.follow_load(limb.strain, m.filter.belief, m.filter.pairs.gains, limb.leg, pose, robot, 0, 0.004)
        return limb.strain.load, limb.strain.load_by_lag

    (load, derivative), (later, _) = lagged(0.01), lagged(0.01 + 1e-8)
    assert derivative == pytest.approx((later - load) / 1e-8, rel=1e-4)


@pytest.mark.parametrize("model", ["published", "refined"])
@pytest.mark.parametrize("sample", [1701, 2101, 5301])
def test_residuals_and_jacobians_match_casadis(walk, model, sample):
    f = in_mid_stride(walk, model=model, sample=sample)
    error = ca.SX.sym("error", STATES)
    known = ca.SX.sym("known", symbolic.INPUTS)
    h = ca.vec(symbolic.residuals(error, known))
    value, jacobian = ca.Function("h", [error, known], [h, ca.jacobian(h, error)])(0, symbolic.inputs(f))
    assert linearise(f, 0b1111) == 24
    legs = [(f.filter.noise.position, f.filter.noise.velocity + limb.slip.velocity_noise) for limb in f.filter.limbs]
    noise = np.repeat(legs, 3)
    assert_allclose(f.work.update.residual * noise, value.full().ravel(), atol=1e-11)
    assert_allclose(f.work.update.H[:, :STATES] * noise[:, None], jacobian.full(), atol=1e-10)


def test_the_published_weight_has_the_papers_normaliser(walk):
    f = in_mid_stride(walk, "beta-kf", "published")
    beta, variances = (
        f.setup.settings.beta,
        np.tile(np.repeat([f.filter.noise.position, f.filter.noise.velocity], 3), 2) ** 2,
    )
    expected = (beta + 1) * (2 * np.pi) ** (-beta * 12 / 2) * variances.prod() ** (-beta / 2)
    assert correction.loss_scale(f.setup, f.filter.noise, 12) == pytest.approx(expected)


def test_taking_the_weight_out_of_the_covariance_does_not_bring_the_normaliser_back(walk):
    f = in_mid_stride(walk)
    f.setup.parts.weighted_covariance = False
    assert correction.loss_scale(f.setup, f.filter.noise, 6) == f.filter.noise.share


@pytest.mark.slow
@pytest.mark.parametrize("model", ["published", "refined"])
def test_the_compiled_update_reaches_casadis_minimiser(walk, model):
    slipping = 1200 + int(np.argmax(np.convolve(walk.truth["slip_speed"][1200:].sum(axis=1), np.ones(40), "valid")))
    settings = (
        {"beta": 0.03, "position_noise": 0.003, "velocity_noise": 0.03, "acc_noise": 0.05, "gyro_noise": 6e-4}
        if model == "published"
        else {}
    )
    fast, slow = (Estimator(model=model, settings=settings, solver=solver) for solver in ("compiled", "casadi"))
    fast.run(Log(walk.log.data[:slipping]))
    weights = []
    for sample in Log(walk.log.data[slipping : slipping + 40]):
        slow.memory[:] = fast.memory
        a, b = fast.step(sample), slow.step(sample)
        # The compiled update linearises once, which shows only along what the legs cannot observe.
        assert np.all(np.abs(a.position - b.position) < 0.001 * a.position_std)
        assert_allclose(a.velocity, b.velocity, atol=5e-6)
        assert_allclose(a.weight, b.weight, atol=1e-4)
        weights += a.weight[a.weight > 0].tolist()
    assert min(weights) < 0.6, "the loss must be far from Gaussian here for the test to mean anything"


@pytest.mark.parametrize("model", ["published", "refined"])
@pytest.mark.parametrize("dual", ["", "dual-"])
def test_a_vanishing_beta_gives_the_qekf(short_log, model, dual):
    settings = Settings.of(f"{dual}qekf", model)
    qekf = Estimator(f"{dual}qekf", model, settings).run(short_log).position
    nearly, robust = (
        Estimator(f"{dual}beta-kf", model, settings.updated({"beta": b})).run(short_log).position for b in (1e-10, 0.3)
    )
    assert_allclose(nearly, qekf, atol=1e-8)
    assert np.abs(robust - qekf).max() > 1e-5


def test_the_largest_beta_stays_within_rounding(short_log):
    trajectory = Estimator(model="published", settings={"beta": 1.0}).run(short_log)
    assert np.abs(trajectory.velocity).max() < 5
