"""Judge simulated walks without their truth, as an owner's log is, and then hold each verdict against that truth."""

import itertools
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from estimator.commands import common
from estimator.core.settings import DEFAULT_FILTER, DEFAULT_MODEL
from estimator.io.tables import markdown
from estimator.report.facts import Error, look_at
from estimator.report.opening import Level
from estimator.report.verdict import HEADLINES, judge
from estimator.scoring.scores import compare
from estimator.scoring.slip import slip_summary
from estimator.toolkit.thread_pool import local_cores
from sim import simulate
from sim.catalogue import NAMES, load
from sim.scenario import CONTROLLERS

FRICTIONS = (0.05, 0.1, 0.2)
Trial = tuple[str, float | None, str, int]
"""A scenario, its friction, a gait and a seed."""


def outcome(trial: Trial) -> tuple[Level, float, float]:
    """The verdict, the drift along the ground over what it says there may be, and that drift in % of the path."""
    name, friction, gait, seed = trial
    walk = simulate(load(name).varied(friction=friction), seed, sensors="worn", controller=gait)
    metrics = {"filter": DEFAULT_FILTER, "model": DEFAULT_MODEL, **slip_summary(walk.trajectory)}
    blind, _ = look_at(walk.trajectory, metrics, [])
    error = Error.of(compare(walk.trajectory, walk.poses), walk.poses.kind, walk.trajectory.t[0])
    assert blind.bound
    return judge(blind).level, error.at_the_end.level / blind.bound.level, 100 * error.at_the_end.level / error.distance


def main(argv: list[str] | None = None) -> None:
    with common.clear_errors():
        parser = common.Parser(prog="python -m scenarios.verdict_trials", description=__doc__)
        parser.add_argument("--seeds", type=common.number(int, 1), default=5, metavar="N", help="(default: 5)")
        floors = [(name, friction) for name in NAMES for friction in (FRICTIONS if name == "ice_rink" else [None])]
        trials = itertools.product(floors, CONTROLLERS, range(parser.parse_args(argv).seeds))
        with ProcessPoolExecutor(local_cores()) as pool:
            results, rows = np.array(list(pool.map(outcome, [(*floor, *rest) for floor, *rest in trials]))), []
        for level in np.unique(results[:, 0]):
            _, share, drift = results[results[:, 0] == level].T
            rows.append(
                {"Verdict": HEADLINES[Level(level)], "Walks": len(share)}
                | {"Within the stated drift": int(np.sum(share <= 1)), "Within half of it": int(np.sum(share <= 0.5))}
                | {"Median drift (%)": float(np.median(drift)), "Worst drift (%)": float(drift.max())}
            )
        print(markdown(rows))


if __name__ == "__main__":
    main()
