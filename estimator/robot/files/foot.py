"""Find the foot at the end of a calf, as the ball that it rolls on."""

import numpy as np

from estimator.errors import InputError
from estimator.robot.files.tree import Link

SAME_PLACE = 0.25
"""A frame within this many radii of the foot's ball marks the foot's centre."""
TIP = 0.8
"""Of a shape's reach from the knee. What lies beyond is its tip."""
Ball = tuple[np.ndarray, float]


def find_foot(calf: Link, knee: np.ndarray) -> tuple[np.ndarray, float | None, bool]:
    """The foot's centre, its radius if the file has one, and whether a ball had to be fitted to another shape.

    It is the colliding shape that reaches furthest from the knee. Failing that it is a drawn ball, or the last frame.
    """
    links = calf.rigid_body()

    def distance(point: np.ndarray) -> float:
        return float(np.linalg.norm(point - knee))

    frames = [link.pose[:3, 3] for link in links]
    end = max(frames, key=distance)
    kinds = (  # With the share of its reach that each counts for, so that a true, colliding ball wins a near tie.
        (1.0, [(link.point(centre), radius) for link in links for centre, radius in link.balls]),
        (0.97, [_ball_in(np.array([*map(link.point, hull)]), knee) for link in links for hull in link.hulls]),
        (0.85, [(link.point(centre), radius) for link in links for centre, radius in link.drawn_balls]),
    )
    options = [
        (share * (distance(centre) + radius), centre, radius, balls is kinds[1][1])
        for share, balls in kinds
        for centre, radius in balls
        if distance(centre) > max(0.7 * distance(end), 2 * radius)
    ]
    if options:
        _, centre, radius, fitted = max(options, key=lambda option: option[0])
        frame = min(frames, key=lambda point: float(np.linalg.norm(point - centre)))
        return frame if np.linalg.norm(frame - centre) < SAME_PLACE * radius else centre, radius, fitted
    if distance(end) < 0.02:
        raise InputError(f"nothing at the end of {calf.name or 'a calf'} marks the foot; add a sphere or a link there")
    return end, None, False


def _ball_in(points: np.ndarray, knee: np.ndarray) -> Ball:
    """A ball as wide as the shape's tip, that reaches as far."""
    away = points - knee
    reach = np.linalg.norm(away, axis=1)
    tip = away[reach >= TIP * reach.max()]
    along = tip.min(axis=0) + tip.max(axis=0)
    along /= np.linalg.norm(along) + 1e-12
    angles = np.radians(np.arange(0.0, 180.0, 1.0))
    across = np.c_[np.cos(angles), np.sin(angles)] @ np.linalg.svd(along[None])[2][1:]
    radius = round(float(np.ptp(tip @ across.T, axis=0).min()) / 2, 6)
    return knee + along * (round(float((tip @ along).max()), 6) - radius), radius
