"""Legs like a real GO2's: rigid calves, and joints that bend by about 3 mrad for each N·m, or half that at the knee."""

from scenarios.cli import main
from sim.catalogue import load

SCENARIO = load("flexing_joints")

if __name__ == "__main__":
    main(SCENARIO)
