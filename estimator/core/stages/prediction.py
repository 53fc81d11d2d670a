"""The prediction, and what holds the estimate at rest."""

from estimator.core.kalman.belief import GYRO_BIAS, POSITION, Belief
from estimator.core.memory import Setup, Workspace
from estimator.core.odom import Odom, follow_prediction
from estimator.core.paper.propagation import add_process_noise
from estimator.core.refinements import inertial
from estimator.core.refinements.rest import Rest, gyro_noise, hold_still, resting
from estimator.core.sensing.attitude import Attitude
from estimator.core.sensing.imu import Imu
from estimator.core.unscented import unscented_predict
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat
from estimator.toolkit.vectors import get


@compiled
def predict(
    setup: Setup,
    belief: Belief,
    odom: Odom,
    work: Workspace,
    imu: Imu,
    attitude: Attitude,
    rest: Rest,
    supported: bool,
    dt: float,
) -> None:
    parts, noise = setup.parts, gyro_noise(rest, setup.settings, setup.parts, dt)
    step = inertial.imu_step(belief, imu, attitude, parts.sensor_model, dt)
    if resting(rest, parts) and not supported:  # No foot holds the heading, and the gyro would only add its noise.
        step = inertial.ImuStep(get(belief.x, GYRO_BIAS), step.acc, 0.0, dt, step.seen, False, step.midpoint)
    position, quat = get(belief.x, POSITION), get_quat(belief.quat)
    if parts.unscented:
        unscented_predict(belief, work.update, work.sigma, step)
    else:
        inertial.propagate_covariance(belief, work.update, step, rest.quat, rest.still and parts.standstill)
        inertial.move(belief.x, belief.quat, step)
    follow_prediction(odom, belief, position, quat, rest.still)
    add_process_noise(belief, setup.settings, noise, dt)
    inertial.add_unseen_noise(belief, step, imu.has_acc)
    if parts.sensor_model and not (rest.still and parts.standstill):
        inertial.add_sampling_noise(belief, imu, step, setup.settings)
    # A robot that stands may twist slowly on its feet. The legs see that, so with them the bias is left to the update.
    if resting(rest, parts) and not (supported and parts.standstill):
        hold_still(belief, work.update, imu, noise, supported, dt)
