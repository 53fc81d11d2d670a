"""A description as the record that compiled code reads."""

from functools import lru_cache
from typing import Annotated

import numpy as np

from estimator.robot.description import Description
from estimator.toolkit.records import Array, PerLeg, Quaternion, Record, Vector, allocate, first

Vectors = Annotated[Array, 9]
"""One for each joint, end to end."""


class LegModel(Record):
    """The fields of a leg's three `Joint`s, and its foot."""

    position: Vectors
    axis: Vectors
    centre_of_mass: Vectors
    mass: Vector
    inertia: Vector
    damping: Vector
    armature: Vector
    friction: Vector
    calf_axis: Vector
    calf_length: float
    foot_radius: float


class RobotModel(Record):
    legs: PerLeg[LegModel]
    imu_position: Vector
    imu_quat: Quaternion
    mass: float
    force_scale: float
    length_scale: float
    joint_compliance: Vector
    compliance_is_known: bool
    joint_offsets: Annotated[Array, 12]
    joint_delay: float
    gyro_scale: float
    joint_backlash: float
    zero_joints: Annotated[Array, (2, 12)]
    """A 1 for each joint that one of the filter's two zeros stands for."""


@lru_cache(maxsize=16)
def model_of(robot: Description) -> RobotModel:
    """Read-only."""
    records = allocate(RobotModel)
    model = first(RobotModel, records)
    for target, leg in zip(model.legs, robot.legs, strict=True):
        for name in ("position", "axis", "centre_of_mass", "mass", "inertia", "damping", "armature", "friction"):
            getattr(target, name)[:] = np.ravel([getattr(joint, name) for joint in leg.joints])
        target.calf_axis[:] = np.divide(leg.foot, leg.calf_length)
        target.calf_length, target.foot_radius = leg.calf_length, leg.foot_radius
    model.imu_position[:], model.imu_quat[:] = robot.imu_position, robot.imu_quat_wxyz
    model.mass, model.force_scale, model.length_scale = robot.mass, robot.force_scale, robot.length_scale
    model.joint_compliance[:], model.compliance_is_known = robot.joint_compliance or 0.0, bool(robot.joint_compliance)
    model.joint_offsets[:] = np.resize(robot.joint_offsets, 12)
    model.joint_delay, model.gyro_scale = robot.joint_delay, robot.gyro_scale
    model.joint_backlash = robot.joint_backlash
    model.zero_joints[0, 1::3] = model.zero_joints[1, 2::3] = 1.0
    records.flags.writeable = False
    return first(RobotModel, records)
