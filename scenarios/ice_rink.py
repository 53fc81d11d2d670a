"""Ice all over, under bending joints and a crude gait whose feet slide in most steps."""

from scenarios.cli import main
from sim.catalogue import load

SCENARIO = load("ice_rink")

if __name__ == "__main__":
    main(SCENARIO)
