"""Five minutes of stretches, corners and stops, by a used robot."""

from scenarios.cli import main
from sim.catalogue import load

SCENARIO = load("patrol")

if __name__ == "__main__":
    main(SCENARIO)
