"""One runnable module for each scenario, and the benchmarks."""
