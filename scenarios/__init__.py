"""A command for each scenario in `sim.catalogue`, and the benchmarks."""

from sim.catalogue import NAMES, load

__all__ = ["NAMES", "load"]
