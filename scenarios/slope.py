"""Straight up an 8° ramp, across the top and down again."""

from scenarios.cli import main
from sim import Calves, Hill, Move, Scenario

SCENARIO = Scenario(
    "slope",
    route=(Move(2.0), Move(28.0, forward=0.5), Move(2.0)),
    hill=Hill(start=1.5, run=4.0, top=2.0, angle_deg=8.0),
    calves=Calves(25e3, spread=0.1),
)

if __name__ == "__main__":
    main(SCENARIO)
