"""Icy tiles over nearly half of the floor, with stiff calves."""

from scenarios.cli import main
from sim.catalogue import load

SCENARIO = load("slippery_floor")

if __name__ == "__main__":
    main(SCENARIO)
