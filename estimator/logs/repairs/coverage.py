"""Say what a log lacks, which no repair can bring back."""

from collections.abc import Iterator

import numpy as np

from estimator.core.refinements.inertial import ATTITUDE_STEP
from estimator.core.sensing.clock import MAX_GAP
from estimator.core.sensing.joints import JOINT_TIMEOUT
from estimator.io.concerns import Bearing, Concern
from estimator.logs.clock import gap_rows, typical_period
from estimator.sample import Log

SLOW_RATE = 1 / ATTITUDE_STEP
"""Hz."""
EVERY_MESSAGE = "Log every message, and over a cable rather than Wi-Fi."


def note_coverage(log: Log) -> None:
    t = log.t - log.t[0]
    period = typical_period(t)
    log.warnings += [*_about_gaps(t), *_about_the_imu(log, t, period), *_about_joints(log, t, period)]
    if not np.any(np.abs(log.tau[:, 2]) > 0):
        log.tau[:] = np.nan
        text = (
            "there are no joint torques; contact comes from the foot force, which shows only roughly how the legs "
            "bend, so the distance is less sure"
        )
        cure = "Log the joints' torques too, as tau_est. They show how the legs bend, and when feet slide."
        log.warnings.append(Concern(text, "feet", Bearing.WEAKENS, cure))


def _about_gaps(t: np.ndarray) -> Iterator[Concern]:
    rows = gap_rows(t)
    starts, lengths = t[rows], t[rows + 1] - t[rows]
    if (short := lengths <= MAX_GAP).any():
        start, longest = starts[short][lengths[short].argmax()], lengths[short].max()
        text = (
            f"{short.sum()} gaps in the data, the longest {longest:.2f} s, {lengths[short].sum():.2f} s in all; "
            f"the filter coasts across them. The longest is at {start:.1f} s"
        )
        yield Concern(text, "samples", Bearing.WEAKENS, EVERY_MESSAGE, (start, start + longest))
    if (lost := ~short).any():
        start, seconds = starts[lost][0], lengths[lost]
        text = (
            f"the log pauses for {seconds.sum():.1f} s, and the motion in that gap is lost; the estimate goes on from "
            "where it was, with a position σ that allows for the walk, but none for a turn. The first pause is at "
            f"{start:.1f} s"
        )
        cure = f"Take the parts before and after the pause at {start:.1f} s as separate walks. {EVERY_MESSAGE}"
        yield Concern(text, "samples", Bearing.DOUBT, cure, (start, start + seconds[0]))


def _about_the_imu(log: Log, t: np.ndarray, period: float) -> Iterator[Concern]:
    if period > 1 / SLOW_RATE:
        cure = "Log at 200 Hz or more."
        if log.quat_wxyz is not None:
            remedy = (
                "the turns are taken from the robot's own attitude, and the error is still a few times that at 500 Hz"
            )
        else:
            loss = "a real robot's error doubles" if period < 0.025 else "the estimate may be lost"
            remedy = f"{loss}. Log faster, or log the robot's own attitude too, as quat_w to quat_z"
            cure += " If you cannot, log the robot's own attitude too."
        text = f"the log's rate is only {1 / period:.0f} Hz, which misses the feet's impacts; {remedy}"
        yield Concern(text, "samples", Bearing.WEAKENS, cure)
    by_gyro = period <= 1 / SLOW_RATE or log.quat_wxyz is None
    if by_gyro and np.median(np.linalg.norm(log.gyro[: np.searchsorted(t, 0.5)], axis=1)) > 0.06:
        text = "the log starts in motion, so the gyro's bias is unknown and the heading drifts faster"
        cure = "Start the log while the robot stands still, 3 s before it walks."
        yield Concern(text, "biases", Bearing.WEAKENS, cure, (0.0, 3.0))


def _about_joints(log: Log, t: np.ndarray, period: float) -> Iterator[Concern]:
    joints = t[np.isfinite(log.q[:, 0])]
    if joints[0] > JOINT_TIMEOUT:
        text = f"the joints start {joints[0]:.1f} s late; until then the IMU is on its own"
        yield Concern(text, "samples", span=(0.0, joints[0]))
    if len(lost := _joints_alone_lost(t, joints)):
        (start, end), seconds = lost[np.diff(lost).argmax()], np.diff(lost).sum()
        text = f"the joints are missing for {seconds:.1f} s in all, for the longest at {start:.1f} s"
        yield Concern(f"{text}; the IMU is then on its own", "samples", Bearing.WEAKENS, EVERY_MESSAGE, (start, end))
    if len(joints) > 1 and (ratio := typical_period(joints) / period) > 1.5:
        rate = 1 / typical_period(joints)
        yield Concern(f"the joints are {ratio:.0f} times slower than the IMU, at {rate:.0f} Hz", "samples")
    if np.isnan(log.dq[:, 0]).all():
        yield Concern("there are no joint speeds; they are taken from the angles", "feet")


def _joints_alone_lost(t: np.ndarray, joints: np.ndarray) -> np.ndarray:
    """Rows of a start and an end, between which the IMU goes on."""
    times = np.append(joints, t[-1])
    rows = gap_rows(times, JOINT_TIMEOUT)
    spans = np.c_[times[rows], times[rows + 1]]
    return spans[np.diff(np.searchsorted(t, spans))[:, 0] * typical_period(t) > JOINT_TIMEOUT]
