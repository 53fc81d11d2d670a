"""Whether to use a pose, when the source and the legs disagree.

One pose that disagrees is an outlier. Poses that jump, and from there move as the legs do, are a loop closure or a
restart, and are followed. Poses that keep departing have run away: what they taught is undone, and the legs go on alone
until the two move alike again; `rejoining` says from where the pose then goes on. A difference that a slip could make
is followed with no warning. Legs that are not trusted could have made any difference, so then the source wins.
"""

import math
from collections import deque
from enum import Enum

import numpy as np

from estimator.fusion.history import Moment
from estimator.fusion.noise import ENOUGH, NoiseMeter
from estimator.fusion.rejoining import Dispute, Rejoin, Step
from estimator.fusion.transform import HEADING, POSE, Observation, Transform
from estimator.toolkit.quaternions import quat_conjugate, quat_difference, quat_multiply

GATE, ALARM = 26.0, 45.0
"""Squared Mahalanobis distances. One sound pose in 4,000 is beyond the first, and one in 20 million the second."""
SLIP, SLIP_SHARE, SLIP_TURN, UNTRUSTED_SPEED = 0.08, 0.04, 0.15, 2.0
"""The most that legs are wrong by: m, and a share of the way; rad; and m/s and rad/s more while not trusted."""
SHAKE = 0.06
"""rad. A real robot's attitude and its sensor's differ by this much in a hard step, which makes no pose an outlier."""
LOOK_BACK = 2.5
"""s. A departure too slow for any one pose to show is sought over this long."""
JUMP_TIME, RECOVERY_TIME, FEWEST_POSES = 0.7, 2.0, 4
"""s for which poses must agree with the legs in a new place: after a jump, and after running away."""
RELAPSE_WAY, MOST_DOUBLINGS = 5.0, 3
"""A source that runs away again within these m of its return must agree for twice as long, up to so many times."""
MOST_STEPS = 6000
"""From pose to pose, that are kept: five minutes or more."""
NEW_NORMAL = 15.0
"""s. A source that departs for longer may have changed for good, so its noise and its heading are sought again."""
RECOVERY_WAY, PROOF_WAY = 0.3, 1.0
"""m. A source that is stuck agrees with a robot that stands, and so does one that is wrongly mounted."""
HEADING_STD, MOST_FITTED = 0.12, 60
"""rad to which a rigid fit must have found the heading before the filter takes over, and the poses that it keeps."""


class Source(str, Enum):
    """What is being made of the outside poses."""

    WAITING = "waiting"
    """None has come yet."""
    TRACKING = "tracking"
    """They agree with the legs, and are used."""
    WILD = "wild"
    """The last one was an outlier, and was refused."""
    JUMPED = "jumped"
    """The source has closed a loop or restarted, and was followed."""
    DIVERGED = "diverged"
    """It departs steadily from the legs, and is not used."""
    LOST = "lost"
    """None has come for a while."""
    LEGS_DOUBTED = "legs_doubted"
    """The legs are not trusted, so the source is followed closely."""
    OFF_CLOCK = "off_clock"
    """The poses come too late to be used, or seem to by the shift that was stated."""
    MISFIT = "misfit"
    """The poses do not move as the robot does, by the mount and the conventions given. The fused pose is not good."""
    REJOINED = "rejoined"
    """It had stuck or slid, and is used again from where the legs have led."""

    def __str__(self) -> str:
        return self.value


FOLLOWED = (Source.TRACKING, Source.WILD, Source.JUMPED, Source.LEGS_DOUBTED, Source.REJOINED)
"""The cases in which the source is sound."""
USED = tuple(source for source in FOLLOWED if source is not Source.WILD)
"""Those in which its last pose was taken."""


class PoseGate:
    """`shift_std` is that of the clock's offset, in seconds. At 0 the offset is left as it is."""

    def __init__(self, shift_std: float = 0.0) -> None:
        self.transform: Transform | None = None
        self.status, self.meter = Source.WAITING, NoiseMeter()
        self.rejoin: Rejoin | None = None
        """The last jump, or return from a runaway."""
        self.dispute, self.agreed = Dispute(), 0.0
        """m for which the source has moved as the legs do."""
        self._shift_std, self._first = shift_std, list[Observation]()
        self._diverged_at: Observation | None = None
        self._last: Observation | None = None
        self._white = np.zeros(6)
        """The variances of that last pose."""
        self._earlier, self._refused = deque[Transform](), deque[Observation](maxlen=1000)
        self._steps = deque[Step](maxlen=MOST_STEPS)
        self._departures = self._agreements = self._relapses = 0
        self._returned_path = -np.inf
        self._jumped_t = -np.inf

    @property
    def started(self) -> bool:
        """The noise and the heading are known, and the filter has taken over from the rigid fit."""
        return self.transform is not None and not self._first

    @property
    def _diverged_t(self) -> float:
        return self._diverged_at.legs.t if self._diverged_at else -np.inf

    def take(self, seen: Observation) -> None:
        stated = seen.stated
        if self.transform:  # Along the odometry's axes.
            stated = (stated.reshape(2, 3) @ self.transform.to_source.T**2).ravel()
        in_order = self._last is None or seen.legs.t > self._last.legs.t
        if in_order:
            self._steps.append(step := self._step_to(seen))
            self.meter.add((self._last or seen).legs, seen.legs, step.excess, stated, self._shows_noise(seen))
            self.dispute.add(step, self.started and self.status == Source.LEGS_DOUBTED)
            self._last = seen
        if not self.started:
            if in_order:
                self._begin(seen)
            return
        assert self.transform
        last, self._white = self.transform.with_noise(self.meter.noise), self.meter.of_pose(stated)
        now = last.carried_to(seen.legs, level := not seen.axes[3])
        innovation = now.innovation(seen, self._white)
        fits = innovation.distance < GATE or (
            np.abs(innovation.value[3:]).max() < SHAKE and innovation.position_distance(now.noise.unseen) < GATE
        )
        if not in_order:  # It may refine the estimate, but overturns nothing.
            if fits and self.status != Source.DIVERGED:
                self.transform = now.corrected(innovation).carried_to(last.legs, level)
            return
        self._agreements = self._agreements + 1 if fits and not self._is_still_stuck(seen) else 0
        if fits and (self.status != Source.DIVERGED or self._agreements >= FEWEST_POSES):
            self._accept(seen, now.corrected(innovation, keep_scale=self._is_on_probation(seen)))
        else:
            self._refuse(seen, now)

    def _shows_noise(self, seen: Observation) -> bool:
        """Not while the source runs away, nor while a heading that is still unknown makes more of a difference."""
        if self.status == Source.DIVERGED:
            return self._is_new_normal(seen)
        if self.started or len(self.meter) < ENOUGH or not (self.transform and self._last):
            return True
        way, noise = seen.legs.path - self._last.legs.path, self.meter.noise
        return bool(way**2 * self.transform.P[HEADING, HEADING] < noise.white[0] + noise.wander[0])

    def _is_still_stuck(self, seen: Observation) -> bool:
        """Such a source agrees for a moment, when the robot comes past that place again."""
        if self.status != Source.DIVERGED or not (then := self._diverged_at):
            return False
        return seen.legs.path > then.legs.path + RECOVERY_WAY and math.dist(seen.position, then.position) < 2 * SLIP

    def _is_on_probation(self, seen: Observation) -> bool:
        """A source that has just failed may still slide a little, which must not pass for the legs' scale."""
        return self.status == Source.DIVERGED or seen.legs.path < self._returned_path + RELAPSE_WAY * 2**self._relapses

    def _is_new_normal(self, seen: Observation) -> bool:
        return seen.legs.t > self._diverged_t + NEW_NORMAL

    def _step_to(self, seen: Observation) -> Step:
        if (last := self._last) is None or self.transform is None:
            return Step(seen.legs.t, np.zeros(6), np.zeros(3))
        way = self.transform.scale * (seen.legs.position - last.legs.position) + seen.arm - last.arm
        turn = quat_difference(quat_multiply(quat_conjugate(last.turn), seen.turn), (1.0, 0.0, 0.0, 0.0))
        excess = np.concatenate([self.transform.to_source @ (seen.position - last.position) - way, turn])
        return Step(seen.legs.t, excess * seen.axes, way * seen.axes[:3])

    def _begin(self, seen: Observation) -> None:
        first = self._first = [*self._first[:: 1 + len(self._first) // MOST_FITTED], seen]
        self.transform = Transform.fitted(first, self.meter.noise, Transform.prior(seen.legs, self._shift_std))[0]
        self.status = Source.TRACKING
        known = len(self.meter) >= ENOUGH
        if not seen.axes[HEADING]:
            known = len(self.meter) >= 3 * ENOUGH and self.transform.P[HEADING, HEADING] < HEADING_STD**2
        if known:
            self._first, self._earlier = [], deque([self.transform])

    def _is_far(self, start: Transform, seen: Observation) -> bool:
        """Further from where the legs alone lead than a slip, or the source's noise, explains."""
        if np.all(np.linalg.norm(start.residual(seen).reshape(2, 3), axis=1) < _most_slip(start.legs, seen.legs)):
            return False
        coasted = start._replace(noise=self.meter.noise).carried_to(seen.legs, not seen.axes[3])
        return coasted.innovation(seen, self._white + coasted.noise.unseen).distance > ALARM

    def _accept(self, seen: Observation, updated: Transform) -> None:
        assert self.transform
        earlier, last = self._earlier, self.transform.legs
        while len(earlier) > 2 * FEWEST_POSES and earlier[1].legs.t < seen.legs.t - LOOK_BACK:
            earlier.popleft()
        self._departures = self._departures + 1 if earlier and self._is_far(earlier[0], seen) else 0
        if self._departures >= FEWEST_POSES:
            self._diverge()
            return
        if self.status == Source.DIVERGED and seen.legs.t > self._diverged_t + RECOVERY_TIME:
            self._rejoin(self.transform.carried_to(seen.legs, not seen.axes[3]), updated)
        if not self._refused:
            self.agreed += seen.legs.path - last.path
        self.transform = updated
        earlier.append(updated)
        self._refused.clear()
        if seen.legs.t < self._jumped_t + 1.0:
            self.status = Source.JUMPED
        else:
            self.status = Source.LEGS_DOUBTED if seen.legs.untrusted_time > last.untrusted_time else Source.TRACKING

    def _rejoin(self, now: Transform, after: Transform) -> None:
        assert self.transform
        parted, sudden = self.transform.legs, self.status != Source.DIVERGED
        steps = [step for step in self._steps if step.t > parted.t]
        self.rejoin = Rejoin.of(now, after, steps, sudden, _most_slip(parted, now.legs))
        if not sudden:
            self._returned_path = now.legs.path

    def _diverge(self, since: float = -np.inf) -> None:
        assert self.transform and self._last
        while len(self._earlier) > 1 and self._earlier[1].legs.t < since:
            self._earlier.popleft()
        if self._earlier:
            self.agreed -= self.transform.legs.path - self._earlier[0].legs.path
            self.transform = self._earlier[0]
        self._diverged_at = self._last
        relapsed = self._last.legs.path < self._returned_path + RELAPSE_WAY
        self._relapses = min(self._relapses + 1, MOST_DOUBLINGS) if relapsed else 0
        self.meter.forget(self._diverged_t - self.transform.legs.t)
        self._earlier.clear()
        self.status, self._departures, self._agreements = Source.DIVERGED, 0, 0

    def _refuse(self, seen: Observation, now: Transform) -> None:
        assert self.transform
        refused, start = self._refused, self._earlier[0] if self._earlier else self.transform
        refused.append(seen)
        while len(refused) > FEWEST_POSES and self._is_long(refused[1], seen):
            refused.popleft()
        if self.status != Source.DIVERGED:
            self.status = Source.WILD
        was_untrusted = len(refused) > 1 and seen.legs.untrusted_time > refused[-2].legs.untrusted_time
        if was_untrusted and not self._is_far(start, seen):
            self._yield_to(seen, now)
        elif len(refused) >= FEWEST_POSES and self._is_long(refused[0], seen):
            self._decide(list(refused), start, now)

    def _is_long(self, first: Observation, last: Observation) -> bool:
        """Long enough to tell whether the source moves as the legs do."""
        if self.status == Source.DIVERGED:
            time, way = last.legs.t - first.legs.t, last.legs.path - first.legs.path
            return time >= RECOVERY_TIME * 2**self._relapses and way >= RECOVERY_WAY
        return last.legs.t - first.legs.t >= JUMP_TIME

    def _decide(self, refused: list[Observation], start: Transform, now: Transform) -> None:
        """What a run of refused poses was: a jump, a slip of the legs, or a runaway."""
        seen, diverged = refused[-1], self.status == Source.DIVERGED
        far = sum(self._is_far(start, pose) for pose in refused[-3:]) > 1
        sudden = all(now.innovation(pose, self._white).distance > 2 * GATE for pose in refused[:2])
        if (sudden or diverged) and (settled := self._settled(refused, now) or self._turned(refused, now)):
            if far or diverged:
                self._rejoin(now, settled)
            if far:
                self._jumped_t = seen.legs.t
            self.agreed += seen.legs.path - refused[0].legs.path
            self.transform, self.status = settled, Source.JUMPED if far else Source.TRACKING
            self._earlier, self._departures = deque([settled]), 0
            self._refused.clear()
        elif not far and not diverged:
            self._yield_to(seen, now)
        elif not diverged:
            first, last = (np.linalg.norm(start.residual(pose)[:3]) for pose in (refused[0], seen))
            lasted = (seen.legs.t - refused[0].legs.t) * last / max(last - first, 1e-3)  # At that speed, from nothing.
            self._diverge(since=seen.legs.t - 1.3 * lasted)

    def _yield_to(self, seen: Observation, now: Transform) -> None:
        """The legs have slipped by as much as the two differ."""
        P, apart = now.P.copy(), now.innovation(seen, self._white).value
        P[POSE, POSE] += np.outer(apart, apart)
        slipped = now._replace(P=P)
        self._accept(seen, slipped.corrected(slipped.innovation(seen, self._white)))

    def _turned(self, poses: list[Observation], now: Transform) -> Transform | None:
        """Positions alone may have started again with another heading."""
        if poses[-1].axes[HEADING] or self.status != Source.DIVERGED or not self._is_new_normal(poses[-1]):
            return None
        fit = self._settled(poses, now, same_heading=False)
        return fit if fit and fit.P[HEADING, HEADING] < HEADING_STD**2 else None

    def _settled(self, poses: list[Observation], now: Transform, same_heading: bool = True) -> Transform | None:
        """The transform on which these poses agree with the legs, if they do, but for an outlier or two."""
        noise, poses = now.noise, poses[:: len(poses) // MOST_FITTED + 1]
        fit, residuals = Transform.fitted(poses, noise, now, same_heading)
        first, last = poses[0].legs, poses[-1].legs
        drift = noise.legs * np.repeat([last.drift - first.drift, last.turn_drift - first.turn_drift], 3)
        wander = 2 * noise.wander * (1 - np.exp(-(last.t - first.t) / 2 / noise.time_constant))
        early, late = np.array_split(residuals, 2)
        trend = np.median(late, axis=0) - np.median(early, axis=0)
        near = np.sum(residuals**2 / (noise.white + noise.wander + drift), axis=1) < 2 * GATE
        steady = np.sum(trend**2 / (3 * noise.white / len(late) + wander + drift)) < 0.7 * GATE
        return fit if steady and near.mean() >= 0.7 else None


def _most_slip(start: Moment, now: Moment) -> np.ndarray:
    """The m and rad that the legs may be wrong by."""
    allowance = UNTRUSTED_SPEED * (now.untrusted_time - start.untrusted_time)
    return np.array([SLIP + SLIP_SHARE * (now.path - start.path), SLIP_TURN]) + allowance
