"""The measurement model in CasADi, written from the paper on its own, as a check on the compiled one."""

from typing import Any

import casadi as ca
import numpy as np

from estimator.core.paper import belief as block
from estimator.robot import GO2
from estimator.robot.model import model_of

_LEG_INPUTS = 17
"""The links' angles and speeds, the calf's length and its rate, and the foot's plunge, its rate and its creep."""
_SHAPE = 24
"""A leg's joints' positions and axes, the direction of its calf, and the IMU's position."""
_SIZES = (4, block.STATES, 3, 3, 4, 1, 4 * _LEG_INPUTS, 4 * _SHAPE)
INPUTS = sum(_SIZES)


def inputs(f: Any) -> np.ndarray:
    """Everything that h depends on, from a filter's memory."""
    state, parts, robot = f["filter"], f["setup"]["parts"], f["setup"]["robot"]
    angles = state["joints"]["q"].reshape(4, 3) - state["pairs"]["gains"][:3] * state["strains"]["twist"]
    calves, gives = state["calves"], [state["gives"][name] for name in ("plunge", "plunging", "creeping")]
    per_leg = np.column_stack([angles, state["joints"]["dq"].reshape(4, 3), calves["length"], calves["rate"], *gives])
    belief, radii = state["belief"], parts["rolling_feet"] * robot["legs"]["foot_radius"]
    known = (state["imu"]["gyro"], state["terrain"]["normal"], radii)
    switches = [parts["sensor_model"]]
    return np.concatenate([belief["quat"], belief["x"][: block.STATES], *known, switches, *per_leg, *_shapes(robot)])


def _shapes(robot: Any) -> np.ndarray:
    legs = robot["legs"]
    return np.hstack([legs["position"], legs["axis"], legs["calf_axis"], np.tile(robot["imu_position"], (4, 1))])


def _about(axis: Any, angle: Any) -> Any:
    generator = ca.skew(axis)
    return ca.DM.eye(3) + ca.sin(angle) * generator + (1 - ca.cos(angle)) * generator @ generator


def _rotation(w: Any, v: Any) -> Any:
    """From a quaternion, which need not be of unit length."""
    return ca.DM.eye(3) + 2 * (w * ca.skew(v) + ca.skew(v) @ ca.skew(v)) / (w**2 + ca.sumsqr(v))


def forward_kinematics(leg: int, q: Any, calf_length: Any, shape: Any = None) -> Any:
    """The foot from the IMU, as a chain of rotations. Without a `shape`, the leg is the GO2's."""
    shape = ca.DM(_shapes(model_of(GO2))[leg]) if shape is None else shape
    hip, thigh, knee, roll, pitch, bend, calf, imu = ca.vertsplit(shape, 3)
    below_thigh = knee + _about(bend, q[2]) @ (calf_length * calf)
    return hip + _about(roll, q[0]) @ (thigh + _about(pitch, q[1]) @ below_thigh) - imu


def residuals(error: Any, known: Any) -> Any:
    """h at the prior plus `error`: a column of position and velocity residuals for each leg."""
    sizes = np.cumsum([0, *_SIZES])
    quat, prior, gyro, normal, radii, unbiased, legs, shapes = ca.vertsplit(known, sizes.tolist())
    x = prior + error

    def three(vector: Any, start: int) -> Any:
        return vector[start : start + 3]

    prior_rotation = _rotation(quat[0], quat[1:])
    rotation = _rotation(1, three(error, block.ATTITUDE) / 2) @ prior_rotation  # exp(δθ), to second order.
    rate, prior_rate = (
        (gyro - unbiased * three(state, block.GYRO_BIAS)) * ca.vertcat(1, 1, 1 - unbiased * state[block.YAW_GAIN])
        for state in (x, prior)
    )
    columns = []
    for i, (leg, shape) in enumerate(zip(ca.vertsplit(legs, _LEG_INPUTS), ca.vertsplit(shapes, _SHAPE), strict=True)):
        q, dq, length, stretching, plunge, plunging, creeping = ca.vertsplit(leg, [0, 3, 6, 7, 8, 11, 14, 17])
        foothold = three(x, block.FOOTHOLDS + 3 * i) + plunge * x[block.PLUNGE] - three(x, block.POSITION)
        position = rotation @ forward_kinematics(i, q, length, shape) - foothold

        symbol = ca.SX.sym("length")
        fk = forward_kinematics(i, q, symbol, shape)
        moving = ca.jtimes(fk, q, dq) + ca.jacobian(fk, symbol) * stretching + ca.cross(rate, fk)
        axes = ca.vertsplit(shape[9:18], 3)
        spin = axes[1] * dq[1] + _about(axes[1], q[1]) @ axes[2] * dq[2]
        spin = prior_rate + axes[0] * dq[0] + _about(axes[0], q[0]) @ spin
        roll = radii[i] * ca.cross(prior_rotation @ spin, normal) + plunging * prior[block.PLUNGE] + creeping
        velocity = rotation @ ca.substitute(moving, symbol, length) - (roll - three(x, block.VELOCITY))
        columns.append(ca.vertcat(position, velocity))
    return ca.horzcat(*columns)
