"""Straight up an 8° ramp, across the top and down again."""

from scenarios.cli import main
from sim.catalogue import load

SCENARIO = load("slope")

if __name__ == "__main__":
    main(SCENARIO)
