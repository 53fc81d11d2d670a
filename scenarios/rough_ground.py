"""The usual tour over bumps up to 6 cm high, so that no two footholds are level."""

from scenarios.cli import main
from sim.catalogue import load

SCENARIO = load("rough_ground")

if __name__ == "__main__":
    main(SCENARIO)
