"""GTSAM's LeggedInvariantEKF as a baseline. Needs the `gtsam` extra.

It gets what our filters get: the same geometry and contact detection, the feet's roll taken out of their positions,
and tuned noise. Its own height prior is on wherever the whole walk is on one level. It estimates no IMU bias, so it
is given the bias of the first standstill. A foot that the log's `stable_contact` calls sliding is no contact to it.
"""

import importlib.util
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from estimator.core.output import OUTPUT
from estimator.core.settings import presets
from estimator.filter import Estimator
from estimator.robot import GRAVITY, LEGS, Description, RobotSource, load_robot
from estimator.robot.kinematics import foot_positions, leg_poses
from estimator.sample import Log
from estimator.state import Trajectory
from estimator.state.poses import rotate

NAME = "gtsam"
ONE_LEVEL = 0.03
"""m. Footholds whose heights scatter less than this are on one level."""
TWITCH_TIME = 0.5
"""s. A controller that has just started may twitch, which does not end the first rest."""


class Diverged(RuntimeError, ValueError):
    """GTSAM gave up on a log, as it does where its covariance breaks down."""


def available() -> bool:
    return importlib.util.find_spec("gtsam") is not None


def absence_notes() -> list[str]:
    """What to tell the reader of a comparison, if GTSAM is not in it."""
    return [] if available() else ["GTSAM is left out: pip install gtsam"]


def brief(error: Exception) -> str:
    """One line of a GTSAM error, which can run to a page."""
    return " ".join(str(error).split())[:200]


def default_settings(unbent: bool = False) -> dict[str, float]:
    return dict(presets()["unbent" if unbent else "peer"][NAME])


def run_gtsam(
    log: Log, settings: Mapping[str, float] | None = None, robot: RobotSource = "go2", unbent: bool = False
) -> Trajectory:
    """Its `step_us` times only `predict`, `processContacts` and `estimate`, without kinematics or contact.

    `unbent` also gives it the joints' bending and the calves' lengths, as our default filter learns them.
    """
    robot, settings = load_robot(robot), {**default_settings(unbent), **(settings or {})}
    settings |= {
        name: robot.length_scale * settings[name] for name in ("position_noise", "foothold_noise", "height_noise")
    }
    if np.isnan(log.gyro).all() or np.isnan(log.acc).all():
        raise Diverged("it needs a gyro and an accelerometer")
    try:
        trajectory = _run(Log(log.rows(), stable_contact=log.further().get("stable_contact")), settings, robot, unbent)
    except (RuntimeError, ValueError) as error:
        raise Diverged(brief(error)) from None
    trajectory.records["t"] = log.t
    return trajectory


def _foot_points(robot: Description, q: np.ndarray, calves: np.ndarray | None) -> np.ndarray:
    """From the IMU, less how far each foot has rolled from the usual pose, so that they stay put in stance."""
    from scipy.spatial.transform import Rotation

    feet, known = foot_positions(robot, q) - robot.imu_position, np.isfinite(q).all(axis=1)
    for i, (leg, pose) in enumerate(zip(robot.legs, leg_poses(robot, q[known]), strict=True)):
        turn = Rotation.from_quat(np.roll(np.transpose(pose.calf_quat), -1, axis=1))
        rolled = (turn * turn[:: len(turn) // 500 + 1].mean().inv()).as_rotvec()
        if calves is not None:
            feet[known, i] += np.transpose((calves[known, i] - leg.calf_length) * np.array(pose.calf_axis))
        feet[known, i] -= leg.foot_radius * np.cross(rolled, (0, 0, 1))
    return feet


def _floor_height(ours: Trajectory, robot: Description) -> float | None:
    """The height of the feet's centres, if our filter finds them all on one level."""
    heights = ours.footholds[..., 2][ours.weight > 0.5]
    level = len(heights) and np.ptp(np.percentile(heights, [10, 90])) < ONE_LEVEL * robot.length_scale
    return float(np.median(heights[:200])) if level else None


def _run(log: Log, settings: Mapping[str, float], robot: Description, unbent: bool) -> Trajectory:
    import gtsam

    detector = Estimator("qekf", "published", {"contact_force": settings["contact_force"]}, robot=robot).run(log)
    ours = Estimator(robot=robot).run(log)
    sliding = np.zeros((len(log), 4), bool) if log.stable_contact is None else log.stable_contact < 0.5
    floor, log = _floor_height(ours, robot) if settings["height_noise"] else None, Log(log.data.copy())
    if unbent or robot.joint_compliance:
        log.q[:] -= np.tile(ours.joint_compliance, 4) * np.nan_to_num(log.tau)
    log.gyro[:], log.acc[:] = (rotate(np.array(robot.imu_quat_wxyz), values) for values in (log.gyro, log.acc))
    contact, feet = (
        _settled(log.t, detector.contact, settings["settle_time"]) & ~sliding,
        _foot_points(robot, log.q, ours.calf_length if unbent else None),
    )
    measured = np.isfinite(feet).all(axis=(1, 2))
    ekf, gyro_bias = _start(gtsam, log, settings, robot)
    if floor is not None:
        ekf.turnHeightPriorOn(floor)
    gyro, acc, steps = np.array(log.gyro), np.array(log.acc), np.diff(log.t, prepend=log.t[0]).tolist()
    records, down, spent = np.zeros(len(log), OUTPUT), [False] * 4, 0.0
    positions, velocities, rotations = records["position"], records["velocity"], np.empty((len(log), 3, 3))
    for n, dt in enumerate(steps):
        contacts = []
        if measured[n]:
            now = contact[n].tolist()
            contacts = [_contact(gtsam, i, feet[n, i], not down[i]) for i in range(4) if now[i]]
            down = now
        rate, force, has_joints = gyro[n], acc[n], measured[n]
        began = time.perf_counter()
        if dt > 0:
            ekf.predict(rate, force, dt)
        if has_joints:
            ekf.processContacts(contacts)
        estimate = ekf.estimate()
        spent += time.perf_counter() - began
        matrix = estimate.matrix()
        rotations[n], positions[n], velocities[n] = matrix[:3, :3], matrix[:3, 3], matrix[:3, 4]
    return _to_base(records, rotations, log, gyro - gyro_bias, contact, 1e6 * spent / len(log), robot)


def _settled(t: np.ndarray, contact: np.ndarray, delay: float) -> np.ndarray:
    last_in_air = np.maximum.accumulate(np.where(contact, t[0] - delay - 1, t[:, None]), axis=0)
    return contact & (t[:, None] - last_in_air > delay)


def _contact(gtsam: Any, foot: int, point: np.ndarray, touchdown: bool) -> Any:
    measurement = gtsam.ContactMeasurement()
    measurement.foot, measurement.bodyPoint, measurement.touchdown = foot, point, touchdown
    return measurement


def _start(gtsam: Any, log: Log, settings: Mapping[str, float], robot: Description) -> tuple[Any, np.ndarray]:
    shaken = (np.linalg.norm(log.gyro, axis=1) > 0.08) | (np.linalg.norm(log.acc - log.acc[0], axis=1) > 0.6)
    shaken &= (log.t > log.t[0] + TWITCH_TIME) | (shaken[log.t <= log.t[0] + TWITCH_TIME].mean() > 0.25)
    rest = slice(0, int(0.95 * (np.argmax(shaken) if shaken.any() else len(log))))
    rested = rest.stop > 50
    gyro_bias = log.gyro[rest].mean(axis=0) if rested else np.zeros(3)
    acc = log.acc[rest].mean(axis=0) if rested else np.array([0, 0, GRAVITY])
    imu = gtsam.PreintegrationParams.MakeSharedU(GRAVITY)
    imu.setGyroscopeCovariance(settings["gyro_noise"] ** 2 * np.eye(3))
    imu.setAccelerometerCovariance(settings["acc_noise"] ** 2 * np.eye(3))
    imu.setIntegrationCovariance(1e-10 * np.eye(3))
    params = gtsam.LeggedEstimatorParams()
    params.preintegrationParams = imu
    params.body_P_imu = gtsam.Pose3()  # Its state is the IMU's, and the feet are given in the IMU's frame.
    params.imuBias = gtsam.imuBias.ConstantBias(acc * (1 - GRAVITY / np.linalg.norm(acc)), gyro_bias)
    params.contactCovariance = settings["position_noise"] ** 2 * np.eye(3)
    params.footholdProcessSigma = settings["foothold_noise"]
    params.heightPriorSigma = settings["height_noise"] or params.heightPriorSigma
    params.useFullContactInitialization = False  # Or it would wait for four feet on the ground.
    attitude = gtsam.Rot3.Ypr(0.0, np.arctan2(-acc[0], np.hypot(acc[1], acc[2])), np.arctan2(acc[1], acc[2]))
    state = gtsam.NavState(attitude, attitude.matrix() @ robot.imu_position, np.zeros(3))
    tilt, speed = (0.01, 0.05) if rested else (0.15, 1.0)
    std = np.r_[tilt, tilt, 1e-4, [1e-4] * 3, [speed] * 3, [params.footholdInitSigma] * 12]
    params.useRobustContactNoise = robust = settings.get("huber", 0.0) > 0
    params.robustContactHuberK = settings["huber"] if robust else params.robustContactHuberK
    kind = gtsam.LeggedInvariantIEKF if robust else gtsam.LeggedInvariantEKF  # Only the first applies the loss.
    return kind(state, np.zeros((3, 4)), np.diag(std**2), params, list(LEGS)), gyro_bias


def _to_base(
    records: np.ndarray,
    rotations: np.ndarray,
    log: Log,
    rate: np.ndarray,
    contact: np.ndarray,
    step_us: float,
    robot: Description,
) -> Trajectory:
    from scipy.spatial.transform import Rotation

    quat = records["quat_wxyz"] = np.roll(Rotation.from_matrix(rotations).as_quat(), 1, axis=1)
    records["position"] -= rotate(quat, np.array(robot.imu_position))
    records["velocity"] -= rotate(quat, np.cross(rate, robot.imu_position))
    records["t"], records["angular_velocity"], records["calf_length"] = (
        log.t,
        rate,
        [leg.calf_length for leg in robot.legs],
    )
    records["height"] = records["slip_speed"] = records["friction"] = np.nan
    records["odom_position"] = records["odom_quat_wxyz"] = np.nan
    records["contact"] = records["weight"] = contact
    records["position_std"] = records["velocity_std"] = records["attitude_std"] = np.nan
    return Trajectory(records, step_us, frozenset({"slip_speed", "friction", "odom_position", "odom_quat_wxyz"}))
