"""A quadruped as data: four legs, each with a roll, a pitch and a knee joint, and an IMU.

Every vector is along the base's axes (x forward, y left, z up) with all joint angles at zero, in SI units.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from estimator.errors import InputError
from estimator.robot import go2
from estimator.toolkit.vectors import Vec

SCALE_STEP = 1.25
"""Thresholds follow a robot's size in steps of this factor, so that two descriptions of one robot share them."""
MAX_BEND = 0.5
MAX_OFFSET, MAX_DELAY, MAX_BACKLASH = 0.5, 0.05, 0.1
RIGID_JOINTS = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Joint:
    """A hinge, and the link that it turns."""

    name: str
    position: Vec
    """From the joint before it; a hip's from the base."""
    axis: Vec
    range: tuple[float, float] = (-math.inf, math.inf)
    mass: float = 0.0
    centre_of_mass: Vec = (0.0, 0.0, 0.0)
    """From this joint."""
    inertia: float = 0.0
    """About the axis through the centre of mass."""
    damping: float = 0.0
    armature: float = 0.0
    friction: float = 0.0

    def __post_init__(self) -> None:
        _check_vectors(self.name, position=self.position, axis=self.axis, centre_of_mass=self.centre_of_mass)
        if abs(math.hypot(*self.axis) - 1) > 1e-6:
            raise InputError(f"the axis of {self.name} must have length 1, not {math.hypot(*self.axis):g}")
        if len(self.range) != 2 or not self.range[0] < self.range[1]:
            raise InputError(f"the range of {self.name} must be a lower and a higher angle, not {self.range}")
        for name in ("mass", "inertia", "damping", "armature", "friction"):
            if not 0 <= getattr(self, name) < 1e4:
                raise InputError(f"the {name} of {self.name} must be from 0 to 10,000, not {getattr(self, name)}")


@dataclass(frozen=True)
class Leg:
    hip: Joint
    thigh: Joint
    calf: Joint
    foot: Vec
    """The centre of the foot, from the knee."""
    foot_radius: float
    """The radius on which the foot rolls."""

    def __post_init__(self) -> None:
        _check_vectors(f"the leg of {self.hip.name}", foot=self.foot)
        for name, length in (("thigh", self.thigh_length), ("calf", self.calf_length)):
            if not 0.02 <= length <= 2.0:
                raise InputError(f"the {name} below {self.hip.name} is {length:g} m long; lengths are in metres")
        if not 0 <= self.foot_radius <= 0.5 * self.calf_length:
            raise InputError(f"a foot's radius must be from 0 to half its calf's length, not {self.foot_radius:g} m")

    @property
    def joints(self) -> tuple[Joint, Joint, Joint]:
        return self.hip, self.thigh, self.calf

    @property
    def thigh_length(self) -> float:
        return math.hypot(*self.calf.position)

    @property
    def calf_length(self) -> float:
        return math.hypot(*self.foot)


@dataclass(frozen=True)
class Description:
    """A quadruped's geometry, masses and known flaws, in SI units. `load_robot` makes one."""

    name: str
    legs: tuple[Leg, ...]
    """FR, FL, RR, RL."""
    mass: float
    """Of the whole robot."""
    imu_position: Vec = (0.0, 0.0, 0.0)
    """m, in the base frame."""
    imu_quat_wxyz: tuple[float, float, float, float] = (1.0, 0.0, 0.0, 0.0)
    """From the IMU's frame to the base's."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What its file left open, and what was assumed."""
    joint_compliance: Vec | None = None
    """rad/(N·m), by which the hips, the thighs and the knees bend. None leaves it for a dual filter to learn."""
    joint_offsets: tuple[float, ...] = (0.0, 0.0, 0.0)
    """rad that are added to the joints' readings: three numbers for every leg, or twelve in the plain log's order."""
    joint_delay: float = 0.0
    """s by which the joints' readings are older than the IMU's."""
    gyro_scale: float = 1.0
    """What the gyro's readings are multiplied by."""
    joint_backlash: float = 0.0
    """rad of play to either side. Where the compliance is learnt, so is this, from here on."""

    def __post_init__(self) -> None:
        if len(self.legs) != 4:
            raise InputError(f"a robot has four legs, not {len(self.legs)}")
        if not 0.1 <= self.mass <= 2000:
            raise InputError(f"the robot's mass must be from 0.1 to 2,000 kg, not {self.mass:g}")
        _check_vectors("the robot", imu_position=self.imu_position)
        if (bend := self.joint_compliance) is not None and not (
            len(bend) == 3 and all(0 <= c <= MAX_BEND for c in bend)
        ):
            raise InputError(
                f"joint_compliance is three numbers from 0 to {MAX_BEND} rad/(N·m), as 0.003 is; not {bend}"
            )
        if len(self.imu_quat_wxyz) != 4 or not abs(math.hypot(*self.imu_quat_wxyz) - 1) < 1e-6:
            raise InputError(f"imu_quat_wxyz must be a unit quaternion, not {self.imu_quat_wxyz}")
        if len(self.joint_offsets) not in (3, 12) or not all(abs(value) <= MAX_OFFSET for value in self.joint_offsets):
            raise InputError(
                f"joint_offsets is 3 or 12 numbers within ±{MAX_OFFSET} rad, not {self.joint_offsets}; "
                "a file with other zeros needs joint_offsets in [log] of --config"
            )
        if not abs(self.joint_delay) <= MAX_DELAY:
            raise InputError(f"joint_delay must be within ±{MAX_DELAY} s, not {self.joint_delay}")
        if not 0 <= self.joint_backlash <= MAX_BACKLASH:
            raise InputError(f"joint_backlash must be from 0 to {MAX_BACKLASH} rad, not {self.joint_backlash}")
        if not 0.8 <= self.gyro_scale <= 1.25:
            raise InputError(f"gyro_scale must be from 0.8 to 1.25, not {self.gyro_scale}")

    @property
    def joints(self) -> list[Joint]:
        """In the plain log's order."""
        return [joint for leg in self.legs for joint in leg.joints]

    @property
    def foot_radius(self) -> float:
        return float(np.mean([leg.foot_radius for leg in self.legs]))

    @property
    def calf_length(self) -> float:
        return float(np.mean([leg.calf_length for leg in self.legs]))

    @property
    def force_scale(self) -> float:
        """What a threshold in newtons is multiplied by: 1 for a GO2."""
        return stepped(self.mass / go2.MASS)

    @property
    def length_scale(self) -> float:
        """The same for metres."""
        reach = np.mean([leg.thigh_length + leg.calf_length for leg in self.legs])
        return stepped(reach / (go2.THIGH_LENGTH + go2.CALF_LENGTH))

    def resembles(self, other: "Description") -> bool:
        """Whether the two are one make of robot: the same joints, and feet within 15% of a calf."""
        pairs = zip(self.joints, other.joints, strict=True)
        return all(
            math.dist(a.position, b.position) < 0.003 and math.dist(a.axis, b.axis) < 0.01 for a, b in pairs
        ) and all(math.dist(a.foot, b.foot) < 0.15 * b.calf_length for a, b in zip(self.legs, other.legs, strict=True))

    def with_feet(self, calf_stretch: float = 1.0, radius: float | None = None) -> "Description":
        """A copy with each calf `calf_stretch` times as long, and feet that roll on `radius`."""
        legs = []
        for leg in self.legs:
            x, y, z = (calf_stretch * value for value in leg.foot)
            legs.append(replace(leg, foot=(x, y, z), foot_radius=leg.foot_radius if radius is None else radius))
        return replace(self, legs=tuple(legs))


def stepped(ratio: float) -> float:
    return SCALE_STEP ** round(math.log(ratio, SCALE_STEP))


def _check_vectors(owner: str, **vectors: Vec) -> None:
    for name, vector in vectors.items():
        if len(vector) != 3 or not all(abs(value) < 100 for value in vector):
            raise InputError(f"the {name} of {owner} must be three numbers under 100, not {vector}")
