"""A robot file's links as a plain tree, whichever format it came from."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np


@dataclass
class Hinge:
    """A joint that moves, in its link's frame. None is a figure that the file does not give."""

    name: str
    kind: str
    """"hinge", "slide" or "free"."""
    axis: np.ndarray
    anchor: np.ndarray = field(default_factory=lambda: np.zeros(3))
    range: tuple[float, float] | None = None
    damping: float | None = None
    armature: float | None = None
    friction: float | None = None


@dataclass(eq=False)
class Link:
    name: str
    pose: np.ndarray = field(default_factory=lambda: np.eye(4))
    """In its parent's frame with the joint at zero; after `flatten`, in the base's."""
    joint: Hinge | None = None
    """None for a link that is fixed to its parent."""
    mass: float = 0.0
    centre_of_mass: np.ndarray = field(default_factory=lambda: np.zeros(3))
    inertia: np.ndarray = field(default_factory=lambda: np.zeros((3, 3)))
    balls: list[tuple[np.ndarray, float]] = field(default_factory=list)
    """The centre and radius of each sphere, and of each end of a capsule, that collides."""
    is_imu: bool = False
    """The file attaches an inertial sensor to it."""
    children: list["Link"] = field(default_factory=list)
    hulls: list[np.ndarray] = field(default_factory=list)
    """Points on each other shape that collides."""
    drawn_balls: list[tuple[np.ndarray, float]] = field(default_factory=list)
    """Balls that collide with nothing."""

    def walk(self) -> Iterator["Link"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def rigid_body(self) -> list["Link"]:
        """This link, and all that is fixed to it below."""
        return [self, *(link for child in self.children if not child.joint for link in child.rigid_body())]

    def limbs(self) -> list["Link"]:
        """The links that move on this rigid body."""
        return [child for link in self.rigid_body() for child in link.children if child.joint]

    def point(self, local: np.ndarray) -> np.ndarray:
        return self.pose[:3, :3] @ local + self.pose[:3, 3]


def flatten(root: Link, base: Link) -> None:
    """Restate every pose in the base's frame."""
    for link in root.walk():
        for child in link.children:
            child.pose = link.pose @ child.pose
    into_base = np.linalg.inv(base.pose)
    for link in root.walk():
        link.pose = into_base @ link.pose
