"""The parts, put together: what a filter is set up with, what it remembers, and where it works."""

from functools import lru_cache
from typing import Annotated

import numpy as np

from estimator.core.paper.belief import Belief
from estimator.core.paper.calves import Calf
from estimator.core.paper.measurement import Give, LegNoise
from estimator.core.paper.unscented import SigmaPoints
from estimator.core.paper.update import Update
from estimator.core.refinements.drift import Drift
from estimator.core.refinements.flex import Strain
from estimator.core.refinements.footholds import Foothold
from estimator.core.refinements.ground import Landing
from estimator.core.refinements.level import Level
from estimator.core.refinements.pairs import Pairs, PairWork
from estimator.core.refinements.recovery import Recovery
from estimator.core.refinements.rest import Rest
from estimator.core.refinements.roughness import Roughness
from estimator.core.refinements.terrain import Terrain
from estimator.core.refinements.trust import Trust
from estimator.core.sensing.clock import Clock
from estimator.core.sensing.imu import Imu
from estimator.core.sensing.joints import Joints
from estimator.core.sensing.legs import Leg
from estimator.robot import Description
from estimator.robot.model import RobotModel, model_of
from estimator.settings import Parts, Settings
from estimator.toolkit.records import Array, PerLeg, Record, allocate, dtype_of, fill, first


class Setup(Record):
    """Constant. The settings are scaled to the robot."""

    settings: Settings
    parts: Parts
    robot: RobotModel


class Filter(Record):
    """All that is carried from one sample to the next."""

    pairs: Pairs
    belief: Belief
    clock: Clock
    imu: Imu
    joints: Joints
    legs: PerLeg[Leg]
    calves: PerLeg[Calf]
    strains: PerLeg[Strain]
    footholds: PerLeg[Foothold]
    gives: PerLeg[Give]
    landings: PerLeg[Landing]
    noise: LegNoise
    roughness: Roughness
    terrain: Terrain
    level: Level
    drift: Drift
    rest: Rest
    recovery: Recovery
    trust: Trust
    started: bool
    rezeros: int


class Workspace(Record):
    sigma: SigmaPoints
    update: Update
    pairs: PairWork
    row: Annotated[Array, 48]
    """The reading, padded to whole cache lines."""


class Memory(Record):
    filter: Filter
    work: Workspace
    setup: Setup


MEMORY = dtype_of(Memory)


def new_memory(parts: Parts, settings: Settings, robot: Description) -> Array:
    """A filter that has seen nothing, as an array of one record."""
    records = allocate(Memory)
    records.view(np.uint8)[:] = _first_memory(parts, settings, robot).view(np.uint8)
    return records


@lru_cache(maxsize=8)
def _first_memory(parts: Parts, settings: Settings, robot: Description) -> Array:
    records = allocate(Memory)
    memory = first(Memory, records)
    fill(memory.setup.settings, settings.scaled(robot.force_scale, robot.length_scale))
    fill(memory.setup.parts, parts)
    memory.setup.robot = model_of(robot)
    memory.filter.belief.quat[0] = 1.0
    for calf, leg in zip(memory.filter.calves, robot.legs, strict=True):
        calf.length = leg.calf_length
    return records
