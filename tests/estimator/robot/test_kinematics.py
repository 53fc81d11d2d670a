"""Rotations against SciPy, and the legs against MuJoCo."""

import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from estimator import robot
from estimator.robot.kinematics import calf_spin, foot_position, leg_pose, point_jacobian
from estimator.robot.model import model_of
from estimator.robot.statics import ground_force, link_torque
from estimator.toolkit import quaternions
from sim.body.legs import JOINT_NAMES
from sim.loop.model import build_model

LEGS = model_of(robot.GO2).legs


def posed(seed, rigid=False):
    rng = np.random.default_rng(seed)
    model = build_model(None, np.full(4, rigid))
    data = mujoco.MjData(model)
    data.qpos[:3] = (0, 0, 1)
    q = rng.uniform((-0.8, -0.4, -2.6), (0.8, 2.0, -0.9), (4, 3))
    flex = np.zeros(4) if rigid else rng.uniform(0, 0.03, 4)
    for name, angle in zip(JOINT_NAMES, q.ravel(), strict=True):
        data.joint(name).qpos = angle
    for leg, value in zip(() if rigid else robot.LEGS, flex, strict=False):
        data.joint(f"{leg}_flex").qpos = value
    mujoco.mj_forward(model, data)
    dofs = np.array([model.joint(name).dofadr[0] for name in JOINT_NAMES]).reshape(4, 3)
    return model, data, q, robot.CALF_LENGTH - flex, dofs, rng


@pytest.mark.parametrize("size", [1e-7, 5e-3, 1.0])
def test_rotations_match_scipy(size):
    for a, b in np.random.default_rng(0).uniform(-1, 1, (20, 2, 3)) * [[size], [1]]:
        qa, qb = quaternions.quat_exp(a), quaternions.quat_exp(b)
        product = quaternions.quat_multiply(qa, qb)
        expected = Rotation.from_rotvec(a) * Rotation.from_rotvec(b)
        assert_allclose(np.transpose(quaternions.rotation_matrix(product)), expected.as_matrix(), atol=1e-13)
        assert_allclose(quaternions.quat_difference(product, qb), a, atol=1e-13)


@pytest.mark.parametrize("seed", range(5))
def test_feet_and_jacobians_match_mujoco(seed):
    model, data, q, lengths, dofs, rng = posed(seed)
    for i, leg in enumerate(robot.LEGS):
        pose, site = leg_pose(LEGS[i], q[i]), data.site(f"{leg}_foot")
        foot = foot_position(pose, lengths[i])
        linear, angular = np.zeros((2, 3, model.nv))
        mujoco.mj_jacSite(model, data, linear, angular, site.id)
        dq, force = rng.normal(size=(2, 3))
        assert_allclose(foot, site.xpos - (0, 0, 1), atol=1e-12)
        assert_allclose(np.transpose(point_jacobian(pose, foot)), linear[:, dofs[i]], atol=1e-12)
        assert_allclose(calf_spin(pose, dq), angular[:, dofs[i]] @ dq, atol=1e-12)
        assert_allclose(np.transpose(quaternions.rotation_matrix(pose.calf_quat)).ravel(), site.xmat, atol=1e-12)
        assert_allclose(ground_force(pose, lengths[i], -linear[:, dofs[i]].T @ force), force, atol=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_link_torques_match_mujocos_dynamics(seed):
    model, data, q, _, dofs, rng = posed(seed, rigid=True)
    for i in range(4):
        pose = leg_pose(LEGS[i], q[i])
        assert_allclose(
            link_torque(LEGS[i], pose, (0, 0, robot.GRAVITY), (0, 0, 0)), data.qfrc_bias[dofs[i]], atol=1e-5
        )
        ddq, inertial = np.zeros((2, model.nv))
        ddq[dofs[i, 1:]] = rng.normal(size=2)
        mujoco.mj_mulM(model, data, inertial, ddq)
        assert_allclose(link_torque(LEGS[i], pose, (0, 0, 0), ddq[dofs[i]]), inertial[dofs[i]], atol=2e-5)


def test_the_mjcf_has_the_estimators_constants():
    model = build_model(None, np.zeros(4, bool))
    assert model.body_mass.sum() == pytest.approx(robot.MASS)
    assert_allclose(model.site("imu").pos, robot.IMU_POSITION)
    assert_allclose(model.opt.gravity, (0, 0, -robot.GRAVITY))
    assert_allclose(model.actuator_ctrlrange[:, 1], np.tile(robot.TORQUE_LIMIT, 4))
    assert {model.geom(f"{leg}_foot").size[0] for leg in robot.LEGS} == {robot.FOOT_RADIUS}
    for joint in map(model.joint, JOINT_NAMES):
        expected = (robot.JOINT_DAMPING, robot.JOINT_ARMATURE, robot.JOINT_FRICTION)
        assert (joint.damping[0], joint.armature[0], joint.frictionloss[0]) == expected
