"""Both faults at once: the slippery floor under the soft calves."""

from scenarios.cli import main
from sim.catalogue import load

SCENARIO = load("slip_and_flex")

if __name__ == "__main__":
    main(SCENARIO)
