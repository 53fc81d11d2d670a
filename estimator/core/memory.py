"""The parts, put together: what a filter is set up with, what it remembers, and where it works."""

import math
from functools import lru_cache
from typing import Annotated

import numpy as np

from estimator.core.kalman.belief import Belief
from estimator.core.kalman.update import Update
from estimator.core.odom import Odom
from estimator.core.paper.calves import FIRST_STD
from estimator.core.refinements.drift import Drift
from estimator.core.refinements.footholds import Foothold
from estimator.core.refinements.grip import FIRST_ROUGHNESS, Grip
from estimator.core.refinements.leg_model import Limb
from estimator.core.refinements.level import Level
from estimator.core.refinements.motors import Motors, start_motors
from estimator.core.refinements.noise import LegNoise
from estimator.core.refinements.pairs import Pairs, PairWork, start_pairs
from estimator.core.refinements.recovery import FORCED_TIME, Recovery
from estimator.core.refinements.rest import Rest
from estimator.core.refinements.terrain import Terrain
from estimator.core.refinements.trust import SETTLE_TIME, Trust
from estimator.core.sensing.attitude import Attitude
from estimator.core.sensing.clock import Clock
from estimator.core.sensing.dead_joints import DeadJoints
from estimator.core.sensing.force_sensor import FIRST_FLOOR
from estimator.core.sensing.imu import Imu
from estimator.core.sensing.joints import Joints
from estimator.core.settings import Parts, Settings
from estimator.core.unscented import SigmaPoints
from estimator.robot import Description
from estimator.robot.builtin import GO2_LONG_CALVES, GO2_REAL
from estimator.robot.model import RobotModel, model_of
from estimator.sample import reading
from estimator.sample.reading import LONGEST_WIDTH
from estimator.toolkit.records import Array, PerLeg, Record, allocate, dtype_of, fill, first
from estimator.toolkit.rows import LANES


class Setup(Record):
    """Constant. The settings are scaled to the robot."""

    settings: Settings
    parts: Parts
    robot: RobotModel
    refined: bool
    """It has any refinement, and so is not one of the published filters."""


class Filter(Record):
    """All that is carried from one sample to the next."""

    pairs: Pairs
    belief: Belief
    clock: Clock
    imu: Imu
    joints: Joints
    attitude: Attitude
    limbs: PerLeg[Limb]
    footholds: PerLeg[Foothold]
    noise: LegNoise
    grip: Grip
    motors: Motors
    terrain: Terrain
    level: Level
    drift: Drift
    rest: Rest
    recovery: Recovery
    trust: Trust
    odom: Odom
    started: bool
    rezeros: int
    dead: DeadJoints


class Workspace(Record):
    sigma: SigmaPoints
    update: Update
    pairs: PairWork
    row: Annotated[Array, math.ceil(LONGEST_WIDTH / LANES) * LANES]
    """The reading with its further columns, padded to whole cache lines."""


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
    if robot == GO2_REAL and not parts.refined:  # The published model has no bending joints.
        robot = GO2_LONG_CALVES
    records = allocate(Memory)
    memory = first(Memory, records)
    fill(memory.setup.settings, settings.scaled(robot.force_scale, robot.length_scale))
    fill(memory.setup.parts, parts)
    memory.setup.robot, memory.setup.refined = model_of(robot), parts.refined
    f = memory.filter
    memory.work.row[reading.WIDTH :] = f.clock.stray_t = np.nan
    f.belief.quat[0] = f.odom.from_world[0] = 1.0
    f.terrain.normal[2], f.terrain.level = 1.0, True
    f.recovery.forced_time, f.trust.settling_time = FORCED_TIME, SETTLE_TIME
    start_motors(f.motors, memory.setup.robot)
    f.grip.roughness = FIRST_ROUGHNESS * robot.length_scale
    if parts.refined:
        start_pairs(f.pairs, memory.setup.robot, memory.setup.settings, parts)
    for limb, leg in zip(f.limbs, robot.legs, strict=True):
        limb.leg.torque_t, limb.leg.sensor.floor = np.nan, FIRST_FLOOR
        limb.calf.described, limb.calf.length, limb.calf.variance = leg.calf_length, leg.calf_length, FIRST_STD**2
    return records
