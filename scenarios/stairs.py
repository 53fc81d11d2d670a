"""Blind up a flight of stairs, across the landing and down again."""

from controllers import Gait
from scenarios.cli import main
from sim import Calves, Move, Scenario, Stairs

SCENARIO = Scenario(
    "stairs",
    route=(Move(2.0), Move(28.0, forward=0.4), Move(2.0)),
    stairs=Stairs(start=1.5, steps=8, rise=0.1, tread=0.35, top=2.0),
    calves=Calves(25e3, spread=0.1),
    gait=Gait(lift=0.12),
)

if __name__ == "__main__":
    main(SCENARIO)
