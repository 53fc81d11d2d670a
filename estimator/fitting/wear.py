"""What walks show of a robot's wear: its IMU's mount, its joints' zeros and delay, and its gyro's gain.

The default filter takes each to be small. To find one that is far off, it is run again with a wide prior on that one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from estimator.core.kalman.belief import MOUNT, VEER, YAW_GAIN, ZEROS
from estimator.core.refinements.compliance import BACKLASH, DELAY
from estimator.core.refinements.pairs import ROUGH
from estimator.core.settings import Settings
from estimator.filter import Estimator
from estimator.logs.checks.motors import dead_spans
from estimator.logs.repairs.conventions import NAMES
from estimator.robot import Description
from estimator.robot.description import MAX_DELAY, MAX_OFFSET
from estimator.sample import Log
from estimator.scoring.scores import compare, distance_travelled
from estimator.state.poses import Poses, rotate
from estimator.toolkit.quaternions import quat_exp, quat_multiply

MOST_SAMPLES = 100_000
LEAST_WAY, LEAST_TRUSTED = 2.0, 0.8
"""m, for a robot of a GO2's size, and the share of the time. Less says nothing of wear."""
WIDE_MOUNT, WIDE_ZERO, WIDE_GAIN, WIDE_DELAY = 0.05, 0.1, 0.02, 0.02
FAR_MOUNT, FAR_LEAN, FAR_ZERO, FAR_HIP, FAR_GAIN, FAR_DELAY = np.radians(2.0), 0.035, 0.07, 0.1, 0.012, 0.008
"""Beyond what sound robots seem to have, in any gait. Each must also be `SIGMAS` from zero."""
SIGMAS = 4.0
ROUGH_TURN = 10.0
"""For each metre that the feet scatter by, the share by which they may misjudge a turn. A real GO2's do by 3%."""
FAR_VEER = 0.015
"""rad/m. Legs that veer by more may have one joint whose zero is far off."""
KINDS = np.arange(12) % 3 == np.array([[1], [2]])
"""The thighs, and the knees."""
LEAN = np.array([1.0, 0.5])
"""By which the thighs' zero and the knees' lean a leg. A walk shows that well, and which of them it is only faintly."""


@dataclass(frozen=True)
class Finding:
    """A value that is far off, and the field of the robot's description that mends it."""

    what: str
    key: str
    value: float | tuple[float, ...]

    def __str__(self) -> str:
        value = list(self.value) if isinstance(self.value, tuple) else self.value
        return f"{self.what}; to mend that, put {self.key} = {value} in a --robot file"

    def mend(self, robot: Description) -> Description:
        value: Any = _unit(self.value) if self.key == "imu_quat_wxyz" else self.value
        return replace(robot, **{self.key: value})


class _Learnt(NamedTuple):
    x: np.ndarray
    P: np.ndarray
    pairs: np.void
    is_sound: bool
    """The walk was long enough, and the filter followed it."""
    has_slid: bool

    def std(self, k: int) -> float:
        return float(np.sqrt(self.P[k, k]))

    @property
    def delay(self) -> tuple[float, float]:
        """s, and its σ."""
        belief = self.pairs["belief"]
        return float(belief["x"][DELAY]), float(np.sqrt(belief["P"][DELAY, DELAY]))


def far_off(log: Log, robot: Description, each_joint: bool = True) -> list[Finding] | None:
    """From the start of a log, or None if that cannot show it. `each_joint` takes twelve more runs of the filter."""
    log = log[:MOST_SAMPLES]
    if np.isnan(log.gyro).all() or np.isnan(log.acc).all() or dead_spans(log):
        return None
    if not (wide := _with_free_zeros(log, robot)).is_sound:
        return None
    if zeros := _zeros(log, robot, wide, each_joint):
        robot = zeros.mend(robot)
    rest = _with_the_rest_free(log, robot)
    if (mount := _mount(rest, robot)) and _mount(
        _learn(log, mended := mount.mend(robot), imu_mount_std=WIDE_MOUNT), mended
    ):
        mount = None  # The first run went astray.
    return list(filter(None, [zeros, mount, _delay(log, rest, robot), _gain(log, rest, robot)]))


def learn_wear(logs: Sequence[Log], truths: Sequence[Poses | None], robot: Description) -> Description:
    """The robot with what is far off mended, and with what the filter then learns beyond that."""
    for finding in far_off(max(logs, key=len), robot) or []:
        if finding.key != "gyro_scale":  # It may as well be the legs, which only a truth can tell.
            robot = finding.mend(robot)
    if not (walks := [each for log in logs if (each := _learn(log, robot)).is_sound]):
        return robot
    roll, pitch, gain = (
        np.average([walk.x[k] for walk in walks], weights=[walk.std(k) ** -2 for walk in walks])
        for k in (MOUNT, MOUNT + 1, YAW_GAIN)
    )
    measured = [fit for log, truth in zip(logs, truths, strict=True) if (fit := _true_gain(log, truth, robot))]
    if measured:
        values, stds = np.transpose(measured)
        gain = np.average(values, weights=stds**-2)
    gains = np.mean([walk.pairs["gains"] for walk in walks], axis=0).round(5).tolist()
    return replace(
        robot,
        imu_quat_wxyz=_unit(_mounted(robot, roll, pitch)),
        joint_delay=gains[DELAY],
        joint_backlash=gains[BACKLASH],
        gyro_scale=round(robot.gyro_scale / (1.0 + float(gain)), 5),
    )


def _learn(log: Log, robot: Description, joints: np.ndarray = KINDS[1], **settings: float) -> _Learnt:
    """The filter's second zero, which the settings call the knees', is that of these `joints`."""
    estimator = Estimator(settings=Settings().updated(settings), robot=robot)
    estimator.memory["setup"]["robot"]["zero_joints"][0, 1] = joints
    states, f = estimator.run(log, go_on=True), estimator.memory["filter"][0]
    way = distance_travelled(states.t, states.position)[1][-1] / robot.length_scale
    is_sound = way > LEAST_WAY and states.trusted.mean() > LEAST_TRUSTED
    return _Learnt(f["belief"]["x"], f["belief"]["P"], f["pairs"], bool(is_sound), bool(f["grip"]["was_slippery"]))


def _with_free_zeros(log: Log, robot: Description, joints: np.ndarray = KINDS[1]) -> _Learnt:
    return _learn(log, robot, joints, imu_mount_std=WIDE_MOUNT, thigh_zero_std=WIDE_ZERO / 2, knee_zero_std=WIDE_ZERO)


def _with_the_rest_free(log: Log, robot: Description) -> _Learnt:
    return _learn(
        log, robot, imu_mount_std=WIDE_MOUNT, gyro_gain_std=WIDE_GAIN, leg_turn_std=0.0, joint_delay_std=WIDE_DELAY
    )


def _mounted(robot: Description, roll: float, pitch: float) -> tuple[float, ...]:
    return tuple(round(float(part), 5) for part in quat_multiply(quat_exp((roll, pitch, 0.0)), robot.imu_quat_wxyz))


def _unit(quat: Any) -> Any:
    return tuple((np.array(quat) / np.linalg.norm(quat)).tolist())


def _mount(learnt: _Learnt, robot: Description) -> Finding | None:
    if not any(abs(learnt.x[k]) > max(FAR_MOUNT, SIGMAS * learnt.std(k)) for k in (MOUNT, MOUNT + 1)):
        return None
    roll, pitch = learnt.x[MOUNT : MOUNT + 2].tolist()
    what = f"the IMU sits {np.degrees(roll):+.1f}° off in roll and {np.degrees(pitch):+.1f}° in pitch"
    return Finding(what, "imu_quat_wxyz", _mounted(robot, roll, pitch))


def _zeros(log: Log, robot: Description, wide: _Learnt, each_joint: bool) -> Finding | None:
    """Of all thighs, all knees or one joint: whichever explains the most."""
    both = slice(ZEROS, ZEROS + 2)
    zeros, P, found = wide.x[both], wide.P[both, both], []
    leans = abs(LEAN @ zeros) > max(FAR_LEAN, SIGMAS * np.sqrt(LEAN @ P @ LEAN))
    if leans or np.any(np.abs(zeros) > np.maximum(FAR_ZERO, SIGMAS * np.sqrt(P.diagonal()))):
        kind = int(np.argmax(zeros**2 / P.diagonal()))
        found.append((zeros @ np.linalg.solve(P, zeros), f"all four {('thighs', 'knees')[kind]} read", KINDS[kind]))
    for joint in range(12 if each_joint or found or abs(wide.x[VEER]) > FAR_VEER else 0):
        own = _with_free_zeros(log, robot, alone := np.eye(12)[joint])
        zeros, P = own.x[both], own.P[both, both]
        if abs(zeros[1]) > max(FAR_ZERO if joint % 3 else FAR_HIP, SIGMAS * own.std(ZEROS + 1)):
            found.append((zeros @ np.linalg.solve(P, zeros), f"{NAMES[joint]} reads", alone))
    if not found:
        return None
    (_, who, joints), value, step = max(found, key=lambda each: each[0]), 0.0, 0.0
    for _ in range(3):  # Each pass starts closer, and one that went astray does not come back to the same value.
        trial = replace(robot, joint_offsets=_offsets(robot, value * joints))
        step = _learn(log, trial, joints, imu_mount_std=WIDE_MOUNT, knee_zero_std=WIDE_ZERO).x[ZEROS + 1]
        value += step
    if abs(value) < max(FAR_ZERO, SIGMAS * abs(step)):
        return None
    finding = Finding(f"{who} {-value:+.2f} rad off", "joint_offsets", _offsets(robot, value * joints))
    if joints.sum() > 1 and abs(_climb(log, finding.mend(robot))) > abs(_climb(log, robot)):
        return None  # Bending joints can pass for a zero, but they do not lean the legs.
    return finding


def _climb(log: Log, robot: Description) -> float:
    """The slope by which the velocity rises above the plane through the footholds."""
    states = Estimator(robot=robot).run(log)[::10]
    feet = states.footholds.astype(float)
    normal = np.cross(feet[:, 0] - feet[:, 3], feet[:, 1] - feet[:, 2])
    rising = np.sum(states.velocity * normal, axis=1) / (np.linalg.norm(normal, axis=1) + 1e-9)
    forward = np.sum(states.velocity * rotate(states.quat_wxyz, np.array([1.0, 0.0, 0.0])), axis=1)
    return float(rising @ forward / (forward @ forward))


def _offsets(robot: Description, more: np.ndarray) -> tuple[float, ...]:
    offsets = (np.resize(robot.joint_offsets, 12) + more).clip(-MAX_OFFSET, MAX_OFFSET).round(3) + 0.0
    return tuple((offsets[:3] if (offsets == np.resize(offsets[:3], 12)).all() else offsets).tolist())


def _delay(log: Log, learnt: _Learnt, robot: Description) -> Finding | None:
    delay = round(float(np.clip(learnt.delay[0], -MAX_DELAY, MAX_DELAY)), 4)
    if learnt.has_slid or (off := abs(delay - robot.joint_delay)) < max(FAR_DELAY, SIGMAS * learnt.delay[1]):
        return None
    later, std = _with_the_rest_free(log[len(log) // 2 :], robot).delay
    if abs(later - learnt.delay[0]) > max(off / 2, SIGMAS * std):
        return None  # A true delay stays as it is.
    what = f"the joints' readings are {1e3 * abs(delay):.0f} ms {'older' if delay > 0 else 'newer'} than the IMU's"
    return Finding(what, "joint_delay", delay)


def _gain(log: Log, learnt: _Learnt, robot: Description) -> Finding | None:
    scatter = max(learnt.pairs["scatter"] / robot.length_scale, ROUGH if log.hardware else 0.0)
    gain, limit = float(learnt.x[YAW_GAIN]), FAR_GAIN + ROUGH_TURN * scatter
    if abs(gain) < limit or SIGMAS * learnt.std(YAW_GAIN) > limit:
        return None
    what = (
        f"the gyro's gain is {100 * gain:+.1f}% off, unless it is the legs that misjudge turns, "
        "as a few laps back to a mark would show"
    )
    return Finding(what, "gyro_scale", round(float(np.clip(robot.gyro_scale * (1.0 - gain), 0.8, 1.25)), 4))


def _true_gain(log: Log, truth: Poses | None, robot: Description) -> tuple[float, float] | None:
    """By how much the gyro reads each second's turn too high, and the σ of that, if it is under the filter's own."""
    if truth is None or truth.quat_wxyz is None:
        return None
    states = Estimator(settings=Settings(gyro_gain_std=0.0), robot=robot).run(log)
    pair = compare(Poses(states.t, states.odom_position, states.odom_quat_wxyz), truth)
    seconds = np.arange(pair.t[0], pair.t[-1], 1.0)
    if not pair.headings or len(seconds) < 5:
        return None
    ours, true = (np.diff(np.interp(seconds, pair.t, np.unwrap(each))) for each in pair.headings)
    spread = np.sum((true - true.mean()) ** 2) + 1e-12
    gain = (true - true.mean()) @ (ours - true) / spread
    std = float(np.std(ours - (1.0 + gain) * true, ddof=2) / np.sqrt(spread)) + 1e-5
    return (float(gain), std) if std < Settings.gyro_gain_std else None
