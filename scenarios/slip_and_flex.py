"""Both faults at once: the slippery floor under the soft calves."""

from scenarios import slippery_floor, soft_calves
from scenarios.cli import main
from scenarios.routes import TOUR
from sim import Scenario

SCENARIO = Scenario("slip_and_flex", TOUR, tiles=slippery_floor.SCENARIO.tiles, calves=soft_calves.SCENARIO.calves)

if __name__ == "__main__":
    main(SCENARIO)
