"""The parts of `scenarios.benchmark`: jobs, suites of them, a runner, and the tables."""
