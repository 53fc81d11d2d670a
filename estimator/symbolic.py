"""The measurement model in CasADi, written from the paper on its own, as a check on the compiled one."""

from typing import Any

import casadi as ca
import numpy as np

from estimator import robot
from estimator.core import memory as block

_LEG_INPUTS = 10
"""q, dq, and the calf's unloaded length, load, rate of load and the load's derivative by lag."""
INPUTS = 4 + block.STATES + 3 + 3 + 3 + 4 * _LEG_INPUTS


def inputs(f: Any) -> np.ndarray:
    """Everything that h depends on, from a filter's memory."""
    legs, parts = f["legs"], f["parts"]
    calves = np.stack([legs[name] for name in ("length", "load", "load_rate", "load_by_lag")], axis=1)
    switches = [parts["rolling_feet"], parts["sensor_model"], parts["compliance_from_motion"]]
    per_leg = np.hstack([legs["q"], legs["dq"] / f["dq_gain"], calves]).ravel()
    return np.concatenate([f["quat"], f["x"][: block.STATES], f["gyro"], f["normal"], switches, per_leg])


def _about(axis: int, angle: Any) -> Any:
    generator = ca.skew(ca.DM.eye(3)[:, axis])
    return ca.DM.eye(3) + ca.sin(angle) * generator + (1 - ca.cos(angle)) * generator @ generator


def _rotation(w: Any, v: Any) -> Any:
    """From a quaternion, which need not be of unit length."""
    return ca.DM.eye(3) + 2 * (w * ca.skew(v) + ca.skew(v) @ ca.skew(v)) / (w**2 + ca.sumsqr(v))


def forward_kinematics(leg: int, q: Any, calf_length: Any) -> Any:
    """The foot from the IMU, as a chain of rotations."""
    below_thigh = ca.DM([0, 0, -robot.THIGH_LENGTH]) + _about(1, q[2]) @ ca.vertcat(0, 0, -calf_length)
    below_hip = ca.DM([0, robot.SIDE[leg] * robot.THIGH_Y, 0]) + _about(1, q[1]) @ below_thigh
    hip = ca.DM([robot.FORE[leg] * robot.HIP_X, robot.SIDE[leg] * robot.HIP_Y, 0])
    return hip + _about(0, q[0]) @ below_hip - ca.DM(robot.IMU_POSITION)


def residuals(error: Any, known: Any) -> Any:
    """h at the prior plus `error`: a column of position and velocity residuals for each leg."""
    sizes = np.cumsum([0, 4, block.STATES, 3, 3, 1, 1, 1, 4 * _LEG_INPUTS])
    quat, prior, gyro, normal, rolling, unbiased, from_motion, legs = ca.vertsplit(known, sizes.tolist())
    x = prior + error

    def three(vector: Any, start: int) -> Any:
        return vector[start : start + 3]

    prior_rotation = _rotation(quat[0], quat[1:])
    rotation = _rotation(1, three(error, block.ATTITUDE) / 2) @ prior_rotation  # exp(δθ), to second order.
    rate, prior_rate = (gyro - unbiased * three(state, block.GYRO_BIAS) for state in (x, prior))
    columns = []
    for i, leg in enumerate(ca.vertsplit(legs, _LEG_INPUTS)):
        q, dq, (rest, load, load_rate, load_by_lag) = leg[:3], leg[3:6], ca.vertsplit(leg[6:])
        compliance = prior[block.COMPLIANCE + i]
        length = rest - compliance * load
        shortening = error[block.COMPLIANCE + i] * load + compliance * load_by_lag * error[block.CALF_LAG]
        foothold = three(x, block.FOOTHOLDS + 3 * i) - three(x, block.POSITION)
        position = rotation @ forward_kinematics(i, q, length - from_motion * shortening) - foothold

        symbol = ca.SX.sym("length")
        fk = forward_kinematics(i, q, symbol)
        moving = ca.jtimes(fk, q, dq) - ca.jacobian(fk, symbol) * compliance * load_rate + ca.cross(rate, fk)
        spin = prior_rate + ca.vertcat(dq[0], 0, 0) + _about(0, q[0]) @ ca.vertcat(0, dq[1] + dq[2], 0)
        roll = rolling * robot.FOOT_RADIUS * ca.cross(prior_rotation @ spin, normal)
        velocity = rotation @ ca.substitute(moving, symbol, length) - (roll - three(x, block.VELOCITY))
        columns.append(ca.vertcat(position, velocity))
    return ca.horzcat(*columns)
