"""The filters, the parts they are made of, and their settings."""

import copy
import difflib
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path
from typing import Any

import tomli

from estimator.errors import InputError, check_choice, is_number

FILTERS = ("qekf", "ukf-or", "dual-qekf", "beta-kf", "dual-beta-kf")
MODELS = ("refined", "published")
DEFAULT_FILTER, DEFAULT_MODEL = "dual-beta-kf", "refined"


@dataclass(frozen=True)
class Parts:
    """What a filter is made of. Switching one part off is an ablation."""

    beta_loss: bool
    """The β loss on the legs' residuals, in place of the Gaussian."""
    unscented: bool
    """Sigma points and a Mahalanobis gate, in place of Jacobians."""
    literal_statics: bool
    """Calf length as a random walk, seen through the paper's statics equation."""
    compensated_statics: bool
    """Accepted, and without effect: pairs of feet find the calves better, with no force sensor."""
    compliance_from_motion: bool
    """Calf compliance is learnt from pairs of feet."""
    rolling_feet: bool
    """A foothold moves as the ball of the foot rolls."""
    weight_per_leg: bool
    """Each leg has its own update and weight."""
    weighted_covariance: bool
    """The covariance uses the weight, and a foothold loosens as its weight falls."""
    recovery: bool
    """From lock-out, and from time off the ground."""
    level_ground: bool
    """On level ground, the footholds are held at one height."""
    standstill: bool
    """At rest the footholds are held, so that the legs show the gyro's bias."""
    adaptive_noise: bool
    """The legs' noise follows how rough their odometry has been."""
    sensor_model: bool
    """Noise that follows the motion and the rate, leg velocity free of gyro bias and dq gain, and wear."""
    plunge: bool = False
    """A landing foot skids, and sinks into the ground and comes back by a gain that is a state."""
    creep: bool = False
    """A rolling foot slips with the shear on it, by a gain that is learnt from pairs of feet."""
    load_weighting: bool = False
    """Accepted, and without effect."""
    bending_joints: bool = False
    """The joints' compliance and play are learnt from pairs of feet, unless they are stated; and their delay."""
    coulomb_friction: bool = False
    """A foot that moves against the shear on it slides, and is then used only across that shear and into the ground."""

    @property
    def refined(self) -> bool:
        """Whether it has any part that the published filters lack."""
        published = {"beta_loss", "unscented", "literal_statics", "weight_per_leg", "compensated_statics"}
        return any(vars(self)[name] for name in vars(self).keys() - published - {"load_weighting"})

    @classmethod
    def of(cls, filter: str, model: str) -> "Parts":
        """The parts of one of the `FILTERS`, in one of the `MODELS`."""
        check_choice("filter", filter, FILTERS)
        check_choice("model", model, MODELS)
        dual, beta, unscented, refined = "dual" in filter, "beta" in filter, filter == "ukf-or", model == "refined"
        return cls(
            beta_loss=beta,
            unscented=unscented,
            literal_statics=dual and not refined,
            compensated_statics=False,
            compliance_from_motion=dual and refined,
            rolling_feet=refined,
            weight_per_leg=refined or unscented,
            weighted_covariance=refined,
            recovery=refined,
            level_ground=refined,
            standstill=refined,
            adaptive_noise=refined,
            sensor_model=refined,
            plunge=refined,
            creep=refined,
            bending_joints=dual and refined,
            coulomb_friction=refined,
        )


@dataclass(frozen=True)
class Settings:
    """Noise and thresholds. These defaults are the refined Dual β-KF's; `Settings.of` gives any filter's.

    Newtons and metres are stated for a GO2, and scale with the robot.
    """

    beta: float = 0.36
    """How fast a leg's weight falls with its residual. 0 is the Gaussian loss."""
    gate: float = 30.0
    """UKF-OR rejects a leg whose squared Mahalanobis distance is larger."""
    position_noise: float = 0.00068
    """m, of a foot's position by kinematics."""
    velocity_noise: float = 0.19
    """m/s, of a foot's velocity by kinematics."""
    foothold_noise: float = 7e-05
    """m/√s, the random walk of a planted foot."""
    slip_noise: float = 0.0025
    """m/√s, added to it as the leg's weight falls to zero."""
    gyro_noise: float = 0.0012
    """rad/√s."""
    acc_noise: float = 0.001
    """m/s/√s."""
    gyro_change_noise: float = 0.016
    """√s. Times the gyro's change between samples, it adds to `gyro_noise`."""
    acc_change_noise: float = 0.027
    """√s. The same for the accelerometer, whose samples miss most of an impact."""
    gyro_bias_noise: float = 2e-5
    """rad/s/√s."""
    gyro_gain_std: float = 0.005
    """How far the gain of the gyro's z axis may be from one, at the start."""
    acc_bias_noise: float = 1e-3
    """m/s²/√s."""
    correlation_time: float = 0.07
    """s. Leg readings closer together than this share their errors, and so count for less each."""
    contact_force: float = 27.2
    """N, by the torques, above which a foot is in contact."""
    release_share: float = 0.9
    """It leaves contact under this share of `contact_force`."""
    settle_time: float = 0.005
    """s after touchdown before a foot is used."""
    calf_noise: float = 0.01
    """m/√s, the random walk of a calf's length in the published model."""
    force_noise: float = 2.5
    """N, of the statics equation in the published model."""
    compliance_noise: float = 2e-06
    """Accepted, and without effect."""
    ground_noise: float = 0.006
    """m, of a foothold's height on level ground."""
    plunge_noise: float = 0.083
    """√s. Times the speed left in a foot's plunge, the random walk of its foothold's height."""
    creep_noise: float = 0.14
    """√s. Times the speed of its creep, the random walk of its foothold along the ground."""
    impact_noise: float = 0.06
    """The share of a foot's landing speed that the body may gain between two of the accelerometer's readings."""
    scale_std: float = 0.015
    """How far the scale of distance may be from true. It only widens the reported position's σ."""
    skid_noise: float = 0.19
    """√s. Times the speed left in a landing foot's skid, the random walk of its foothold along the ground."""
    pair_noise: float = 0.0008
    """m, of the way between two standing feet, at the least. A larger one learns the legs' compliance more slowly."""
    light_touch: float = 0.51
    """The share of `contact_force` that is enough on smooth legs. Without a robust loss, a false contact costs more."""
    imu_mount_std: float = 0.009
    """rad, by which the IMU's roll and pitch may differ from the robot's description."""
    thigh_zero_std: float = 0.0
    """As `knee_zero_std`."""
    knee_zero_std: float = 0.0
    """rad, by which the mean of the thighs' zeros, and of the knees', may be off. A walk shows only large errors."""
    joint_delay_std: float = 0.002
    """s, by which the joints' readings may be older than the IMU's, or newer."""
    veer_std: float = 0.004
    """rad/m, by which the legs may seem to turn on a straight walk."""
    leg_turn_std: float = 0.008
    """The share by which they may misjudge a turn."""
    backlash_std: float = 0.002
    """rad, of the joints' play to either side."""

    def __post_init__(self) -> None:
        for name in (f.name for f in fields(self)):
            value = getattr(self, name)
            if not is_number(value):
                raise InputError(f"setting {name} must be a finite number, not {reprlib.repr(value)}")
            low, high = (1e-6 if name in _POSITIVE else 0.0), (1.0 if name in _SHARES else 1e6)
            if not low <= float(value) <= high:
                raise InputError(f"setting {name} must be from {low:g} to {high:g}, not {value}")

    @classmethod
    def of(cls, filter: str = DEFAULT_FILTER, model: str = DEFAULT_MODEL) -> "Settings":
        """That filter's tuned settings."""
        Parts.of(filter, model)
        return cls(**presets().get(model, {}).get(filter, {}))

    def scaled(self, force: float, length: float) -> "Settings":
        """For a robot that is `force` times a GO2's weight and `length` times its size."""
        factors = dict.fromkeys(_IN_METRES, length) | dict.fromkeys(_IN_NEWTONS, force)
        scaled = copy.copy(self)  # The limits hold for what the user states, and are not checked again.
        vars(scaled).update({name: factor * getattr(self, name) for name, factor in factors.items()})
        return scaled

    def updated(self, changes: Mapping[str, float]) -> "Settings":
        """A copy with these changes. An unknown name raises `InputError`."""
        names = [f.name for f in fields(self)]
        for name in changes:
            if name not in names:
                close = difflib.get_close_matches(name, names, 1)
                hint = f"did you mean {close[0]}?" if close else f"the settings are {', '.join(names)}"
                raise InputError(f"unknown setting {name!r}; {hint}")
        return replace(self, **changes)


_POSITIVE = {
    "position_noise",
    "velocity_noise",
    "force_noise",
    "ground_noise",
    "correlation_time",
    "gate",
    "pair_noise",
}
_IN_METRES = (
    "pair_noise",
    "position_noise",
    "velocity_noise",
    "foothold_noise",
    "slip_noise",
    "calf_noise",
    "ground_noise",
)
_IN_NEWTONS = ("contact_force", "force_noise")
_SHARES = {"beta", "release_share", "light_touch"}


@cache
def presets() -> dict[str, Any]:
    """Each baseline's tuned settings, by model and filter."""
    return tomli.loads(Path(__file__).with_name("presets.toml").read_text(encoding="utf-8"))
