"""Legs like a real GO2's: rigid calves, and joints that bend by about 3 mrad for each N·m, or half that at the knee."""

from scenarios.cli import main
from scenarios.routes import TOUR
from sim import RIGID, Calves, Joints, Scenario

SCENARIO = Scenario("flexing_joints", TOUR, calves=Calves(RIGID), joints=Joints((330.0, 330.0, 660.0)))

if __name__ == "__main__":
    main(SCENARIO)
