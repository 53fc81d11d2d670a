"""A load on the robot's back, which neither its controller nor its estimator is told of."""

from dataclasses import dataclass

import mujoco
import numpy as np

from estimator.custom.typed import freeze, require, require_vector, typed
from sim.body.collisions import add_shape

DENSITY = 1500.0
"""kg/m³."""
PROPORTIONS = np.array([3.0, 2.0, 1.0])
LIGHTEST = 1e-9
"""kg. MuJoCo takes no box without a size."""
COLOUR = (0.75, 0.5, 0.2, 1.0)


@typed
@dataclass(frozen=True)
class Payload:
    """A flat box, fixed to the trunk."""

    mass: float
    """kg."""
    position: tuple[float, float, float] = (0.0, 0.0, 0.1)
    """m, of its centre in the base frame."""

    def __post_init__(self) -> None:
        freeze(self, "position")
        require("a payload's mass (kg)", self.mass, 0.0, 30.0)
        require_vector("a payload's position (m)", self.position, 0.5)


def add_payload(spec: mujoco.MjSpec, payload: Payload) -> None:
    body = spec.body("base").add_body(name="payload", pos=payload.position)
    add_shape(body, type=mujoco.mjtGeom.mjGEOM_BOX, size=_half_sizes(payload.mass), mass=payload.mass, rgba=COLOUR)


def set_payload(model: mujoco.MjModel, mass: float) -> None:
    """In a model that was built with one at least as heavy. `mj_setConst` must follow."""
    body, mass = model.body("payload"), max(mass, LIGHTEST)
    model.geom_size[body.geomadr[0]] = half = _half_sizes(mass)
    body.mass, body.inertia, body.iquat = mass, mass / 3 * (half @ half - half**2), (1, 0, 0, 0)


def _half_sizes(mass: float) -> np.ndarray:
    return 0.5 * PROPORTIONS * np.cbrt(mass / DENSITY / PROPORTIONS.prod())
