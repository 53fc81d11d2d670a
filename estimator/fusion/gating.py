"""Whom to believe, when the source and the legs disagree.

One pose that disagrees is wild. Poses that jump, and from there move as the legs do, are a loop closure or a restart,
and are followed. Poses that keep departing have run away: what they taught is undone, and the legs go on alone until
the two agree again. Legs that are not trusted cannot contradict anything, so on ice the source wins.
"""

from collections import deque
from enum import Enum

import numpy as np

from estimator.fusion.transform import Sighting, Transform
from estimator.toolkit.quaternions import quat_about
from estimator.toolkit.vectors import UP

GATE = 20.0
"""Of a squared Mahalanobis distance in three axes. One sound pose in 6,000 is beyond it."""
FIRST_NOISE, LEAST_NOISE = (0.025, 0.02), (0.004, 0.008)
"""m and rad. The source's own noise is measured. The least also covers the sway that the legs miss."""
LOOK_BACK = 2.5
"""s. A departure too slow for any one pose to show is sought over this long."""
JUMP_TIME, RECOVERY_TIME, FEWEST_POSES = 0.7, 2.0, 4
"""s for which poses must agree with the legs in a new place: after a jump, and after running away."""
HEADING_WAY = 0.4
"""m of walking that show the heading of a source that gives positions alone."""


class Source(str, Enum):
    """What is being made of the outside poses."""

    WAITING = "waiting"
    """None has come yet."""
    TRACKING = "tracking"
    WILD = "wild"
    """The last one was refused."""
    JUMPED = "jumped"
    """The source has closed a loop or restarted, and was followed."""
    DIVERGED = "diverged"
    """It departs steadily from the legs, and is not used."""
    LOST = "lost"
    """None has come for a while."""
    LEGS_DOUBTED = "legs_doubted"
    """The legs are not trusted, so the source is followed closely."""
    OFF_CLOCK = "off_clock"
    """The stamps are too far from the legs' clock to be used."""

    def __str__(self) -> str:
        return self.value


FOLLOWED = (Source.TRACKING, Source.WILD, Source.JUMPED, Source.LEGS_DOUBTED)
"""The cases in which the source is sound."""


class PoseGate:
    def __init__(self) -> None:
        self.transform: Transform | None = None
        self.verdict = Source.WAITING
        self.noise = np.repeat(FIRST_NOISE, 3)
        self._earlier = deque[Transform]()
        self._refused = deque[Sighting](maxlen=400)
        self._misses, self._wobbles = deque[np.ndarray](maxlen=2), deque[tuple[float, float]](maxlen=60)
        self._departures, self._agreements, self._jumped_t = 0, 0, -np.inf
        self._first: Sighting | None = None
        self._proven = False

    def take(self, seen: Sighting) -> None:
        if self.transform is None or self._first:
            self._begin(seen)
            return
        last = self.transform
        now = last.carried_to(seen.legs)
        self._measure_noise(miss := now.miss(seen))
        fits = now.surprise(miss, self.noise) < GATE
        if seen.legs.t <= last.legs.t:  # Out of order. It may refine the estimate, but overturns nothing.
            if fits and seen.legs.t < last.legs.t and self.verdict != Source.DIVERGED:
                self.transform = now.corrected(miss, self.noise).carried_to(last.legs)
            return
        self._agreements = self._agreements + 1 if fits else 0
        if fits and (self.verdict != Source.DIVERGED or self._agreements >= FEWEST_POSES):
            self._accept(seen, now.corrected(miss, self.noise), doubted=seen.legs.doubted > last.legs.doubted)
        else:
            self._refuse(seen)

    def _begin(self, seen: Sighting) -> None:
        """Positions alone are taken to have z up, and show their heading once the robot has walked."""
        self.transform, self.verdict = Transform.through(seen, self.noise), Source.TRACKING
        if seen.quat is None:
            self._first = first = self._first or seen
            legs, theirs = (
                complex(*way[:2]) for way in (seen.legs.position - first.legs.position, seen.position - first.position)
            )
            known = abs(legs) > HEADING_WAY
            self.transform.P[5, 5], self._first = (0.3**2, None) if known else (np.pi**2, first)
            self.transform = self.transform._replace(turn=quat_about(UP, np.angle(theirs / legs) if known else 0.0))

    def _measure_noise(self, miss: np.ndarray) -> None:
        """From second differences, which a jump or a steady departure hardly moves."""
        if len(self._misses) == 2 and len(miss) == len(self._misses[0]) == len(self._misses[1]):
            wobble = miss - 2 * self._misses[1] + self._misses[0]
            self._wobbles.append((wobble[:3] @ wobble[:3], wobble[3:] @ wobble[3:]))
        self._misses.append(miss)
        if len(self._wobbles) >= 8:  # Three poses in each of three axes make the median 14.2 variances.
            medians = (sorted(part)[len(part) // 2] for part in zip(*self._wobbles, strict=True))
            self.noise = np.repeat(
                [max((m / 14.2) ** 0.5, least) for m, least in zip(medians, LEAST_NOISE, strict=True)], 3
            )

    def _accept(self, seen: Sighting, updated: Transform, doubted: bool) -> None:
        while len(self._earlier) > 1 and self._earlier[1].legs.t < seen.legs.t - LOOK_BACK:
            self._earlier.popleft()
        coasted = self._earlier[0].carried_to(seen.legs) if self._earlier else updated
        departs = coasted.surprise(coasted.miss(seen), self.noise) > GATE
        self._departures = self._departures + 1 if departs else 0
        if self._departures >= FEWEST_POSES:
            self._diverge()
            return
        self.transform, self._proven = updated, True
        self._earlier.append(updated)
        self._refused.clear()
        usual = Source.LEGS_DOUBTED if doubted else Source.TRACKING
        self.verdict = Source.JUMPED if seen.legs.t < self._jumped_t + 1.0 else usual

    def _diverge(self) -> None:
        if self._earlier:
            self.transform = self._earlier[0]
        self._earlier.clear()
        self.verdict, self._departures, self._agreements = Source.DIVERGED, 0, 0

    def _refuse(self, seen: Sighting) -> None:
        refused, diverged = self._refused, self.verdict == Source.DIVERGED
        needed = RECOVERY_TIME if diverged else JUMP_TIME
        refused.append(seen)
        while len(refused) > FEWEST_POSES and refused[1].legs.t <= seen.legs.t - needed:
            refused.popleft()
        self.verdict = Source.DIVERGED if diverged else Source.WILD
        if not self._proven and len(refused) > 1:  # Two that agree outvote a first pose, which may have been wild.
            rival = Transform.through(refused[-2], self.noise).carried_to(seen.legs)
            if rival.surprise(rival.miss(seen), self.noise) < GATE:
                refused.clear()
                self._begin(seen)
                return
        if len(refused) < FEWEST_POSES or seen.legs.t - refused[0].legs.t < needed:
            return
        if settled := self._settled(list(refused)[:: len(refused) // 12 + 1]):
            self.transform, self.verdict, self._jumped_t = settled, Source.JUMPED, seen.legs.t
            self._earlier, self._departures = deque([settled]), 0
            refused.clear()
        elif not diverged:
            self._diverge()

    def _settled(self, poses: list[Sighting]) -> Transform | None:
        """The transform on which these poses agree with the legs, if they do, but for a wild one or two."""
        assert self.transform
        anchor = poses[len(poses) // 2]
        start = Transform.through(anchor, self.noise, self.transform)
        start = start if anchor.quat is not None else start._replace(turn=self.transform.turn)
        misses = np.array([start._replace(position=start.position + start.way_to(p.legs)).miss(p) for p in poses])
        early, late = np.array_split(misses, 2)
        wear = np.repeat(
            [poses[-1].legs.wear - poses[0].legs.wear, poses[-1].legs.turn_wear - poses[0].legs.turn_wear], 3
        )
        n = misses.shape[1]
        drift = (np.median(late, axis=0) - np.median(early, axis=0)) ** 2 / (3 * self.noise**2 / len(late) + wear)[:n]
        near = np.sum((misses / self.noise[:n]) ** 2, axis=1) < 4 * GATE + np.sum(wear / self.noise**2)
        if drift.sum() > 0.7 * GATE or near.mean() < 0.7:
            return None
        for pose in (pose for pose, good in zip(poses, near, strict=True) if good and pose is not anchor):
            start = start.carried_to(pose.legs)
            start = start.corrected(start.miss(pose), self.noise)
        return start
