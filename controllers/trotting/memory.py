"""All that the trot is told, carries from tick to tick, and gives."""

from typing import Annotated

from controllers.ports import Ports, Twelve
from estimator.robot.model import LegModel
from estimator.toolkit.records import Array, PerLeg, Record, Vector, dtype_of

Four = Annotated[Array, 4]


class Step(Record):
    """One diagonal's swing, and the time on four feet after it. All but `time` is fixed as it begins."""

    pair: int
    """0 for FR and RL, and 1 for the other two."""
    time: float
    swing: float
    overlap: float
    """These three are in s."""
    lift: float
    climbing: float


class Ground(Record):
    """What the feet have felt of it."""

    footprints: Twelve
    """Where each foot stands, or last stood."""
    slope: Vector
    """Of the plane through them: its rise for each metre along x and y."""
    level: float
    """That plane's z, straight below the base. It is 0 before the first tick."""
    uneven_for: float
    """s for which it still counts as uneven."""
    climbing: float
    """From 0 on even ground to 1 on stairs. The gait is blended by it."""


class Grip(Record):
    friction: float
    """The least that the floor is taken to have."""
    under_foot: Four
    """The same for each foot's place."""
    sliding: Four
    """m/s, smoothed."""


class Memory(Ports):
    period: float
    duty: float
    height: float
    lift: float
    dt: float
    legs: PerLeg[LegModel]
    heeds_slip: bool
    command: Vector
    """From here on, all is forgotten at a reset."""
    posture: Vector
    """The roll, pitch and yaw that are asked of the body, over its feet."""
    ramped: Vector
    leaning: Vector
    """The command and the posture, as far as they are followed by now."""
    ahead: Vector
    """The level direction in which the feet face."""
    mean_velocity: Vector
    feet: Twelve
    foot_velocities: Twelve
    """Over the ground."""
    stance: Annotated[Array, 4, "u1"]
    idle_time: float
    standing: bool
    step: Step
    ground: Ground
    grip: Grip
    lag: Vector
    """m, by which the base is behind its command."""
    yaw_error: float
    load: float
    """kg that it seems to carry."""
    forces: Twelve


MEMORY = dtype_of(Memory)
