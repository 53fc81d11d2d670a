"""The measurement model in CasADi, written from the paper on its own, as a check on the compiled one."""

from typing import Any

import casadi as ca
import numpy as np

from estimator.core.kalman import belief as block
from estimator.core.refinements.compliance import BACKLASH, DELAY
from estimator.robot import GO2
from estimator.robot.model import model_of

_LEG_PARTS = np.cumsum([0, 3, 3, 1, 1, 3, 3, 3, block.LEG_STATES, 3 * block.LEG_STATES]).tolist()
"""The links' angles and speeds; the calf's length and rate; the foot's move in the joints' delay, its plunge and its
velocity; the legs' states that it was placed with, and its moves by them."""
_LEG_INPUTS = _LEG_PARTS[-1]
_SHAPE = 24
"""A leg's joints' positions and axes, the direction of its calf, and the IMU's position."""
_SIZES = (4, block.STATES, block.STATES, 3, 1, 4 * _LEG_INPUTS, 4 * _SHAPE)
INPUTS = sum(_SIZES)


def inputs(f: Any) -> np.ndarray:
    """Everything that h depends on, from a filter's memory."""
    state, parts, robot = f["filter"], f["setup"]["parts"], f["setup"]["robot"]
    belief, gains = state["belief"], state["pairs"]["gains"]
    limbs, dq = state["limbs"], state["joints"]["dq"].reshape(4, 3)
    calves, strains, footings = (limbs[name] for name in ("calf", "strain", "footing"))
    zeros = limbs["read_with"].T[block.ZEROS - block.JOINT_LAG :][:2, :, None]
    angles = (state["joints"]["q"] + robot["joint_offsets"]).reshape(4, 3)
    angles += sum(zero * joints.reshape(4, 3) for zero, joints in zip(zeros, robot["zero_joints"], strict=True))
    angles -= gains[:3] * strains["twist"] + gains[BACKLASH] * strains["side"]
    late = gains[DELAY] * strains["passing"]
    moves = (late, footings["plunge"], footings["velocity"], limbs["read_with"])
    per_leg = np.column_stack([angles, dq, calves["length"], calves["rate"], *moves, limbs["foot_by"].reshape(4, -1)])
    known = (belief["quat"], belief["x"][: block.STATES], belief["turn"][: block.STATES], state["imu"]["gyro"])
    return np.concatenate([*known, [parts["sensor_model"]], *per_leg, *_shapes(robot)])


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
    quat, prior, unseen, gyro, unbiased, legs, shapes = ca.vertsplit(known, sizes.tolist())
    error = error - error[block.HEADING] * unseen  # A turn of everything about the vertical changes no residual.
    x = prior + error

    def three(vector: Any, start: int) -> Any:
        return vector[start : start + 3]

    turn = _rotation(1, three(error, block.ATTITUDE) / 2)  # exp(δθ), to second order.
    rotation = turn @ _rotation(quat[0], quat[1:])
    rate = gyro - unbiased * three(x, block.GYRO_BIAS)
    columns = []
    for i, (leg, shape) in enumerate(zip(ca.vertsplit(legs, _LEG_INPUTS), ca.vertsplit(shapes, _SHAPE), strict=True)):
        q, dq, length, stretching, late, plunge, slide, read_with, foot_by = ca.vertsplit(leg, _LEG_PARTS)
        foothold = three(x, block.FOOTHOLDS + 3 * i) + plunge * x[block.PLUNGE] - three(x, block.POSITION)
        symbol = ca.SX.sym("length")
        fk = forward_kinematics(i, q, symbol, shape) + late
        learnt = x[block.JOINT_LAG : block.JOINT_LAG + block.LEG_STATES] - read_with
        position = rotation @ (fk + ca.reshape(foot_by, 3, block.LEG_STATES) @ learnt) - foothold
        moving = ca.jtimes(fk, q, dq) + ca.jacobian(fk, symbol) * stretching + ca.cross(rate, fk)
        velocity = rotation @ moving - (slide - three(x, block.VELOCITY))
        columns.append(ca.substitute(ca.vertcat(position, velocity), symbol, length))
    return ca.horzcat(*columns)
