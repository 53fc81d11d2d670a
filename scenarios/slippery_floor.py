"""Icy tiles over nearly half of the floor, with calves about as stiff as a real GO2's."""

from scenarios.cli import main
from scenarios.routes import TOUR
from sim import Calves, Scenario, Tiles

SCENARIO = Scenario("slippery_floor", TOUR, tiles=Tiles(friction=0.08, share=0.45), calves=Calves(25e3, spread=0.1))

if __name__ == "__main__":
    main(SCENARIO)
