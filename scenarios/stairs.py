"""Blind up a flight of stairs, across the landing and down again."""

from scenarios.cli import main
from sim.catalogue import load

SCENARIO = load("stairs")

if __name__ == "__main__":
    main(SCENARIO)
