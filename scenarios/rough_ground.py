"""The usual tour over bumps up to 6 cm high, so that no two footholds are level."""

from controllers import Gait
from scenarios.cli import main
from scenarios.routes import TOUR
from sim import Bumps, Calves, Scenario

SCENARIO = Scenario("rough_ground", TOUR, bumps=Bumps(0.06), calves=Calves(25e3, spread=0.1), gait=Gait(lift=0.09))

if __name__ == "__main__":
    main(SCENARIO)
