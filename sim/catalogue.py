"""The scenarios that go by a name: each a floor, the legs' springs and a route."""

import math

from controllers import Gait
from estimator.errors import check_choice
from sim.body.legs import RIGID, Calves, Joints
from sim.scenario import Move, Scenario
from sim.terrain.shapes import Bumps, Hill, Stairs, Tiles

TOUR = (
    Move(2.0),
    Move(7.0, forward=0.5),
    Move(3.0, forward=0.4, turn=0.55),
    Move(5.0, forward=0.6),
    Move(2.0, forward=0.2, sideways=0.25),
    Move(3.0, forward=0.4, turn=-0.55),
    Move(8.0, forward=0.5),
    Move(2.0),
)
"""Stand, trot 13 m with a left turn, a sidestep and a right turn, and stand."""
LEFT, RIGHT = (Move(math.pi / 2 / 0.6, forward=0.2, turn=turn) for turn in (0.6, -0.6))
ROUND = (
    *(Move(16.0, forward=0.6), LEFT, Move(9.0, forward=0.5), LEFT, Move(8.0, forward=0.4), LEFT),
    *(Move(5.0, forward=0.5), RIGHT, Move(10.0, forward=0.65), LEFT, Move(5.0, forward=0.4), LEFT),
    Move(74.25 - 53.0 - 6 * LEFT.duration),
)
"""Once around an L-shaped room, 31 m, and a stop."""
PATROL = (Move(3.0), *ROUND * 4)
"""Five minutes."""
ICE = Tiles(friction=0.08, share=0.45)
STIFF_CALVES = Calves(25e3, spread=0.1)
SOFT_CALVES = Calves((4400, 7300, 6300, 5200), spread=0.1)
BENDING_JOINTS = Joints((330.0, 330.0, 660.0))
"""As a used GO2's."""

SCENARIOS = (
    Scenario("flat_ground", TOUR, calves=Calves(RIGID)),
    Scenario("slippery_floor", TOUR, tiles=ICE, calves=STIFF_CALVES),
    Scenario("soft_calves", TOUR, calves=SOFT_CALVES),
    Scenario("slip_and_flex", TOUR, tiles=ICE, calves=SOFT_CALVES),
    Scenario(
        "slope",
        route=(Move(2.0), Move(28.0, forward=0.5), Move(2.0)),
        hill=Hill(start=1.5, run=4.0, top=2.0, angle_deg=8.0),
        calves=STIFF_CALVES,
    ),
    Scenario(
        "stairs",
        route=(Move(2.0), Move(28.0, forward=0.4), Move(2.0)),
        stairs=Stairs(start=1.5, steps=8, rise=0.1, tread=0.35, top=2.0),
        calves=STIFF_CALVES,
        gait=Gait(lift=0.12),
    ),
    Scenario("rough_ground", TOUR, bumps=Bumps(0.06), calves=STIFF_CALVES, gait=Gait(lift=0.09)),
    Scenario("flexing_joints", TOUR, calves=Calves(RIGID), joints=BENDING_JOINTS),
    Scenario("ice_rink", TOUR, friction=0.1, calves=Calves(RIGID), joints=BENDING_JOINTS, controller="march"),
    Scenario("patrol", PATROL, calves=Calves(RIGID), joints=BENDING_JOINTS, sensors="worn"),
)
NAMES = tuple(scenario.name for scenario in SCENARIOS)
TROTTED = tuple(scenario.name for scenario in SCENARIOS if (scenario.controller, scenario.sensors) == ("trot", "go2"))
"""The short walks of a new robot."""


def load(name: str) -> Scenario:
    """The scenario of that name, which is one of `NAMES`."""
    check_choice("scenario", name, NAMES)
    return SCENARIOS[NAMES.index(name)]
