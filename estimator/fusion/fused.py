"""What a localizer gives: the base's pose in the map, which is the source's frame unless something has moved it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from estimator.fusion.gating import GATE, SLIP, Source
from estimator.fusion.history import Moment
from estimator.fusion.rejoining import Rejoin
from estimator.fusion.transform import ATTITUDE, POSE, POSITION, Transform
from estimator.state.fields import odom_pose
from estimator.state.poses import Alignment, Poses
from estimator.toolkit.quaternions import (
    quat_about,
    quat_conjugate,
    quat_multiply,
    quat_rotate,
    rotation_matrix,
)
from estimator.toolkit.vectors import UP, skew

SWAY = np.repeat([0.004, 0.003], 3) ** 2
"""m² and rad², of the body's quick motion, that the legs miss between poses."""
DRAG = np.repeat([SLIP / 2, 0.0], 3) ** 2
"""m², by which a source that then ran away may have led the pose off before that showed."""
MISFIT_VARIANCE = 100.0
"""Added to each variance while the poses do not fit, so that a filter downstream passes over them."""
LEAP_MARGIN = 1.5
"""A leap explains an offset of up to this many times its own size."""
LEVEL, NEARLY_LEVEL = np.cos(np.radians([2.0, 45.0]))


class MapFrame(NamedTuple):
    """The source's frame in the map. `P` is its covariance, along the odometry's axes and about `pivot`."""

    position: np.ndarray = np.zeros(3)
    turn: Any = (1.0, 0.0, 0.0, 0.0)
    P: np.ndarray = np.zeros((6, 6))
    pivot: np.ndarray = np.zeros(3)

    @classmethod
    def level(cls, transform: Transform) -> "MapFrame":
        """With the source's origin, and z up. The heading is the source's if nearly level, or the odometry's."""
        up = np.array(quat_rotate(transform.turn, UP))
        if up[2] < NEARLY_LEVEL:
            return cls(turn=quat_conjugate(transform.turn))
        return cls(turn=quat_multiply((1 + up[2], up[1], -up[0], 0.0), (1.0, 0.0, 0.0, 0.0)))

    def tilts(self, transform: Transform) -> bool:
        return bool(quat_rotate(quat_multiply(self.turn, transform.turn), UP)[2] < LEVEL)

    def point(self, position: np.ndarray) -> np.ndarray:
        return self.position + position @ np.array(rotation_matrix(self.turn))

    def doubt_at(self, position: np.ndarray) -> np.ndarray:
        F = np.eye(6)
        F[:3, 3:] = skew((position - self.pivot).tolist())
        return F @ self.P @ F.T

    def placed(self, transform: Transform) -> Transform:
        """To this frame, where it was to the source's."""
        return transform._replace(
            position=self.point(transform.position), turn=quat_multiply(self.turn, transform.turn)
        )

    def bridging(self, rejoin: Rejoin) -> "MapFrame":
        """The one in which the base stays where it was. An attitude that still agrees with the legs' is kept."""
        before, after, doubt, turn = rejoin.before, rejoin.after, rejoin.doubt, self.turn
        if _distance(before.offset_to(after), doubt, ATTITUDE) < GATE:
            doubt[ATTITUDE], doubt[:, ATTITUDE] = 0.0, 0.0
        else:
            turn = quat_multiply(self.placed(before).turn, quat_conjugate(after.turn))
        position, pivot = self.point(before.position) - MapFrame(turn=turn).point(after.position), before.legs.position
        return MapFrame(position, turn, self.doubt_at(pivot) + doubt + np.diag(DRAG), pivot)

    def continues_in(self, other: "MapFrame", rejoin: Rejoin) -> bool:
        """Whether in the other the source is no further from our pose than its leap, or the legs' drift, explains."""
        offset = self.placed(rejoin.before).offset_to(other.placed(rejoin.after))
        doubt = rejoin.doubt + (0.0 if other is self else self.doubt_at(rejoin.before.legs.position))
        return all(
            np.linalg.norm(offset[part]) < slip + LEAP_MARGIN * np.linalg.norm(rejoin.leap[part])
            or _distance(offset, doubt, part) < GATE
            for part, slip in zip((POSITION, ATTITUDE), rejoin.slip, strict=True)
        )


def _distance(offset: np.ndarray, covariance: np.ndarray, part: slice) -> float:
    """Mahalanobis's, squared."""
    return float(offset[part] @ np.linalg.solve((covariance + np.diag(SWAY))[part, part], offset[part]))


class ExtraUncertainty(NamedTuple):
    """What the filter's own covariance leaves out."""

    measured: np.ndarray
    """Which axes the source gives. The others have the legs' own σ."""
    mount: float
    clock: float
    """m and s by which they may be wrong."""
    disputed: np.ndarray = np.zeros(3)
    """m by which the source may have stuck, while the legs were in doubt."""


SOURCE_FRAME, NO_EXTRA = MapFrame(), ExtraUncertainty(np.ones(6, bool), 0.0, 0.0)


class Fused:
    """The base in the source's frame at one sample. Before the first pose its numbers are NaN."""

    def __init__(
        self,
        now: Moment,
        transform: Transform | None,
        source: Source,
        frame: Alignment,
        map_frame: MapFrame = SOURCE_FRAME,
        extra: ExtraUncertainty = NO_EXTRA,
        record: Any = None,
    ) -> None:
        self.t, self.source = now.t, source
        self._now, self._transform, self._frame = now, transform, frame
        self._map, self._extra, self._record = map_frame, extra, record

    @property
    def trusted(self) -> bool:
        """There is a pose, and the source's poses fit the robot's motion, or did until it was lost or ran away."""
        return self._transform is not None and self.source != Source.MISFIT

    @cached_property
    def position(self) -> np.ndarray:
        """(3,) m."""
        if not self._transform:
            return np.full(3, np.nan)
        position = self._transform.position_at(self._now)
        return position if self._map is SOURCE_FRAME else self._map.point(position)

    @cached_property
    def quat_wxyz(self) -> np.ndarray:
        """(4,), from the body frame to the source's."""
        if not self._transform:
            return np.full(4, np.nan)
        return np.array(quat_multiply(self._map.turn, self._transform.quat_at(self._now)))

    @cached_property
    def covariance(self) -> np.ndarray:
        """(6, 6): position, then attitude about the source's axes."""
        if not self._transform:
            return np.full((6, 6), np.nan)
        extra, record = self._extra, self._record
        now = self._transform.carried_to(self._now, level=not extra.measured[3])
        P, more = now.P[POSE, POSE], SWAY + now.noise.unseen
        if self._map is not SOURCE_FRAME:
            P = P + self._map.doubt_at(self._now.position)
        if not extra.measured.all():
            legs = np.nan_to_num([0, 0, record["position_std"][2], *record["attitude_std"][:2], 0])
            more = np.where(extra.measured, more, SWAY + legs**2)
        if extra.mount or extra.clock:
            more[:3] += extra.mount**2 + extra.clock**2 * (record["velocity"] @ record["velocity"])
        more[:2] += P[5, 5] * (P[0, 0] + P[1, 1]) / 4  # A wide heading bends the way, and does not only turn it.
        more[:3] += (extra.disputed / 2) ** 2
        if self.source == Source.DIVERGED:
            more += DRAG
        if not self.trusted:
            more += MISFIT_VARIANCE
        to_map = np.zeros((6, 6))
        to_map[:3, :3] = to_map[3:, 3:] = rotation_matrix(quat_multiply(self._map.turn, now.turn))
        return to_map.T @ (P + np.diag(more)) @ to_map

    @property
    def position_std(self) -> np.ndarray:
        """(3,) m."""
        return np.sqrt(np.diag(self.covariance)[:3])

    @property
    def attitude_std(self) -> np.ndarray:
        """rad. The last is the heading's, where the frame has z up."""
        return np.sqrt(np.diag(self.covariance)[3:])

    @property
    def odom_pose(self) -> tuple[np.ndarray, np.ndarray]:
        """The position and quaternion of the odometry's frame in the source's: ROS's transform from map to odom."""
        if not self._transform:
            return np.full(3, np.nan), np.full(4, np.nan)
        turn = quat_multiply(quat_multiply(self._map.turn, self._transform.turn), quat_about(UP, self._frame.yaw))
        return self.position - quat_rotate(turn, odom_pose(self._record)[0].tolist()), np.array(turn)

    @property
    def source_pose(self) -> tuple[np.ndarray, np.ndarray]:
        """The same for the frame that the source is in now, where `level` or `odometry` has made ours another."""
        return self._map.position.copy(), np.array(self._map.turn)

    def __repr__(self) -> str:
        return f"Fused(t={self.t}, position={self.position}, source={self.source})"


@dataclass(frozen=True)
class FusedTrack:
    """A `Fused` for each sample from the first pose on."""

    poses: Poses
    position_std: np.ndarray
    source: np.ndarray
    """Of strings."""
    attitude_std: np.ndarray | None = None

    def shares(self) -> dict[str, float]:
        names, counts = np.unique(self.source, return_counts=True)
        return dict(zip(names.tolist(), (counts / counts.sum()).tolist(), strict=True))

    def trusted(self) -> Poses:
        return self.poses.rows(self.source != Source.MISFIT.value)
