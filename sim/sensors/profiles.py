"""How large each sensor's errors may be."""

import math
from dataclasses import dataclass, replace

from estimator.errors import check_choice
from sim.clock import DT
from sim.sensors.wear import NEW, Wear

Range = tuple[float, float]
NONE = (0.0, 0.0)
UNITY = (1.0, 1.0)


@dataclass(frozen=True)
class SensorProfile:
    """A range is drawn from once a run, for each axis, joint or foot. A step of 0 means no rounding."""

    gyro_noise: Range = (0.002, 0.002)
    gyro_bias: Range = NONE
    gyro_gain: Range = UNITY
    gyro_step: float = 0.0
    acc_noise: Range = (0.01, 0.01)
    acc_bias: Range = NONE
    acc_gain: Range = UNITY
    acc_period: float = DT
    """s between refreshes; the reading repeats in between."""
    q_noise: float = 1e-5
    q_step: float = 0.0
    dq_noise: Range = (0.005, 0.005)
    dq_gain: Range = UNITY
    """One draw for all joints."""
    tau_noise: float = 0.01
    tau_gain: Range = UNITY
    tau_step: float = 0.0
    """The knee's gearing makes its step 1.9 times this."""
    force_noise: float = 0.3
    force_offset: Range = NONE
    force_gain: Range = UNITY
    force_lag: Range = NONE
    force_spike: Range = NONE
    """N of ringing added at touchdown."""
    force_tilt: Range = NONE
    """The change of gain per radian of the calf's pitch."""
    force_step: float = 0.0
    force_ceiling: float = math.inf
    weak_foot_offset: float = 0.0
    """If not zero, the offset of one foot, which then clips at 0 through parts of its stance."""
    wear: Wear = NEW


PROFILES = {
    "go2": SensorProfile(
        gyro_noise=(0.006, 0.012),
        gyro_bias=(-0.009, 0.009),
        gyro_step=0.001065,
        acc_noise=(0.02, 0.05),
        acc_bias=(-0.05, 0.05),
        acc_gain=(9.52 / 9.81, 9.56 / 9.81),
        acc_period=0.005,
        q_step=3e-5,
        dq_noise=(0.02, 0.035),
        dq_gain=(1.0, 1.07),
        tau_noise=0.04,
        tau_step=0.025,
        force_offset=(0.0, 20.0),
        force_gain=(0.25, 0.47),
        force_lag=(0.0, 0.01),
        force_spike=(120.0, 240.0),
        force_tilt=(-0.8, 0.8),
        force_step=1.0,
        force_ceiling=210.0,
        weak_foot_offset=-12.0,
    ),
    "ideal": SensorProfile(),
}
PROFILES["worn"] = replace(PROFILES["go2"], wear=Wear())


def as_profile(profile: str | SensorProfile) -> SensorProfile:
    if isinstance(profile, str):
        check_choice("sensors", profile, PROFILES)
        return PROFILES[profile]
    return profile


def with_wear(profile: str | SensorProfile, share: float) -> SensorProfile:
    """0 is new, and 1 the profile's own wear or, if it has none, a used robot's."""
    profile = as_profile(profile)
    return replace(profile, wear=(Wear() if profile.wear == NEW else profile.wear).times(share))
