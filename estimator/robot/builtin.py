"""The robots that go by a name."""

from dataclasses import replace

from estimator.robot import go2
from estimator.robot.description import RIGID_JOINTS, Description, Joint, Leg
from estimator.toolkit.vectors import Vec

_ROLL, _PITCH = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0)
_DRIVE = (go2.JOINT_DAMPING, go2.JOINT_ARMATURE, go2.JOINT_FRICTION)


def _go2_leg(name: str, fore: float, side: float) -> Leg:
    def mirrored(v: Vec, x: float = 1.0) -> Vec:
        return (x * v[0], side * v[1], v[2])

    hip = (mirrored((go2.HIP_X, go2.HIP_Y, 0.0), fore), _ROLL, go2.HIP_RANGE)
    thigh = (mirrored((0.0, go2.THIGH_Y, 0.0)), _PITCH, go2.THIGH_RANGES[fore])
    calf = ((0.0, 0.0, -go2.THIGH_LENGTH), _PITCH, go2.CALF_RANGE)
    return Leg(
        Joint(f"{name}_hip_joint", *hip, go2.HIP_MASS, mirrored(go2.HIP_COM, fore), go2.HIP_INERTIA, *_DRIVE),
        Joint(f"{name}_thigh_joint", *thigh, go2.THIGH_MASS, mirrored(go2.THIGH_COM), go2.THIGH_INERTIA, *_DRIVE),
        Joint(f"{name}_calf_joint", *calf, go2.CALF_MASS, mirrored(go2.CALF_COM), go2.CALF_INERTIA, *_DRIVE),
        foot=(0.0, 0.0, -go2.CALF_LENGTH),
        foot_radius=go2.FOOT_RADIUS,
    )


GO2 = Description("go2", tuple(map(_go2_leg, go2.LEGS, go2.FORE, go2.SIDE)), go2.MASS, go2.IMU_POSITION)
GO2_REAL = replace(GO2, name="go2-real", joint_compliance=go2.REAL_JOINT_COMPLIANCE)
GO2_LONG_CALVES = replace(
    GO2.with_feet(go2.REAL_CALF_LENGTH / go2.CALF_LENGTH, go2.REAL_FOOT_RADIUS),
    joint_compliance=RIGID_JOINTS,
    notes=("it changes the legs of go2-real, so it starts from 0.226 m calves, 30 mm feet and rigid joints",),
)
"""`go2-real` with long calves and large feet in place of bending joints.

It serves the published model, and a file that is like `go2-real` but has legs of its own, fitted beside these.
"""
NAMED = {robot.name: robot for robot in (GO2, GO2_REAL)}
