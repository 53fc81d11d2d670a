"""The easy case: a level, grippy floor and rigid calves."""

from scenarios.cli import main
from scenarios.routes import TOUR
from sim import RIGID, Calves, Scenario

SCENARIO = Scenario("flat_ground", TOUR, calves=Calves(RIGID))

if __name__ == "__main__":
    main(SCENARIO)
