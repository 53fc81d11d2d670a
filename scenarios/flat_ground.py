"""The easy case: a level, grippy floor and rigid calves."""

from scenarios.cli import main
from sim.catalogue import load

SCENARIO = load("flat_ground")

if __name__ == "__main__":
    main(SCENARIO)
