"""The Unitree GO2's figures, from Unitree's published model. SI units; vectors are for the front left leg."""

LEGS = ("FR", "FL", "RR", "RL")
JOINTS = ("hip", "thigh", "calf")
JOINT_NAMES = tuple(f"{leg}_{joint}" for leg in LEGS for joint in JOINTS)
FORE = (1.0, 1.0, -1.0, -1.0)
"""Mirrors a hip's x at the rear."""
SIDE = (-1.0, 1.0, -1.0, 1.0)
"""Mirrors y on the right."""

GRAVITY = 9.81

HIP_X = 0.1934
HIP_Y = 0.0465
THIGH_Y = 0.0955
THIGH_LENGTH = 0.213
CALF_LENGTH = 0.213
"""From the knee to the centre of the foot, unloaded."""
FOOT_RADIUS = 0.022
IMU_POSITION = (-0.02557, 0.0, 0.04232)

BASE_MASS = 6.921
HIP_MASS = 0.678
THIGH_MASS = 1.152
CALF_MASS = 0.241
MASS = BASE_MASS + 4 * (HIP_MASS + THIGH_MASS + CALF_MASS)
HIP_COM = (-0.0054, 0.0019, 0.0)
THIGH_COM = (-0.0037, -0.0223, -0.0327)
CALF_COM = (0.0063, -0.0006, -0.1414)
HIP_INERTIA = 4.8e-4
THIGH_INERTIA = 5.8e-3
CALF_INERTIA = 1.49e-3
"""Each about its joint's axis, through the link's centre of mass."""

JOINT_DAMPING = 0.1
JOINT_ARMATURE = 0.01
JOINT_FRICTION = 0.2
TORQUE_LIMIT = (23.7, 23.7, 45.43)
STANDING_POSE = (0.0, 0.9, -1.8)
HIP_RANGE = (-1.0472, 1.0472)
THIGH_RANGES = {1.0: (-1.5708, 3.4907), -1.0: (-0.5236, 4.5379)}
"""By `FORE`."""
CALF_RANGE = (-2.7227, -0.83776)

REAL_CALF_LENGTH = 0.226
"""As the paper's authors measured theirs."""
REAL_FOOT_RADIUS = 0.030
"""The rolling radius with which such calves, on rigid joints, fit two motion-capture walks of one other robot."""
REAL_JOINT_COMPLIANCE = (0.0032, 0.0032, 0.0016)
"""rad/(N·m) of the hip, the thigh and the knee, which fits the same walks with Unitree's geometry."""
