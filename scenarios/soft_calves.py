"""A grippy floor, and calves that give about a centimetre, each by a different amount."""

from scenarios.cli import main
from sim.catalogue import load

SCENARIO = load("soft_calves")

if __name__ == "__main__":
    main(SCENARIO)
