"""A grippy floor, and calves that give about a centimetre, each by a different amount."""

from scenarios.cli import main
from scenarios.routes import TOUR
from sim import Calves, Scenario

SCENARIO = Scenario("soft_calves", TOUR, calves=Calves((4400, 7300, 6300, 5200), spread=0.1))

if __name__ == "__main__":
    main(SCENARIO)
