"""Tune the filters: one search and one cost for all of them, on seeds that the benchmark does not report."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import tomli_w

import scenarios
from estimator import InputError, Log, Poses, read_log, read_truth, score
from estimator.commands import common
from estimator.core.settings import presets
from estimator.fitting.tuning import Values, path_cost, search, tunable
from estimator.report.folder import claim_file
from estimator.report.outputs import write_text
from estimator.robot import GO2, Description, load_robot
from estimator.scoring import peer
from estimator.scoring.contenders import UNBENT, Contender, everyone
from estimator.toolkit.thread_pool import local_cores
from sim import simulate
from sim.catalogue import TROTTED

HEADING = "# Written by python -m scenarios.tune_presets."
FIRST_SEED = 100
DURATION = 22.0
Recording = tuple[Log, Poses, Description]
_groups: list[list[Recording]] = []


def _share(groups: list[list[Recording]]) -> None:
    _groups[:] = groups


def _cost(contender: Contender, values: Values) -> float:
    """Simulated walks, real recordings and other recordings count for a third each."""
    trial = Contender(contender.filter, contender.model, tuple(values.items()))
    try:
        return float(np.mean([np.mean([_cost_on(trial, *recording) for recording in group]) for group in _groups]))
    except peer.Diverged:
        return np.nan


def _cost_on(trial: Contender, log: Log, truth: Poses, robot: Description) -> float:
    return path_cost(score(trial.run(log, robot)[:: len(log) // 2000 + 1], truth))


def _read(log: str, truth: str) -> Recording:
    """Another robot's log has its robot.* beside it."""
    robot = load_robot(min(Path(log).parent.glob("robot.*"), default="go2"))
    return read_log(log, robot=robot), read_truth(truth), robot


def _parser() -> argparse.ArgumentParser:
    parser = common.Parser(prog="python -m scenarios.tune_presets", description=__doc__)
    parser.add_argument(
        "--recording",
        nargs=2,
        action="append",
        default=[],
        metavar=("LOG", "TRUTH"),
        help="also tune on this log and its truth, from a robot or another simulator",
    )
    parser.add_argument(
        "--only",
        nargs="+",
        metavar="FILTER/MODEL",
        help="the filters to tune, such as qekf/published or gtsam/peer (default: all)",
    )
    parser.add_argument(
        "--trials",
        type=common.number(int, 1),
        default=150,
        metavar="N",
        help="how many settings to try for each filter (default: 150)",
    )
    parser.add_argument(
        "--duration",
        type=common.number(float, 3),
        default=DURATION,
        metavar="S",
        help="the length of each simulated walk",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("out/presets.toml"),
        metavar="FILE.toml",
        help="the presets to write; copy them into estimator/ to use them",
    )
    return parser


def main(argv: list[str] | None = None) -> None:
    with common.clear_errors():
        args = _parser().parse_args(argv)
        contenders = {f"{c.filter}/{c.model}": c for c in everyone()}
        if unknown := set(args.only or ()) - contenders.keys():
            raise InputError(f"unknown baseline {min(unknown)}; choose from {', '.join(contenders)}")
        claim_file(args.out, "tune_presets", lambda path: path.read_bytes().startswith(HEADING.encode()))
        given = [_read(log, truth) for log, truth in args.recording]
        real, other = ([pair for pair in given if bool(pair[0].hardware) == kind] for kind in (True, False))
        walks = [simulate(scenarios.load(name), FIRST_SEED + k, args.duration) for k, name in enumerate(TROTTED)]
        _share([group for group in ([(walk.log, walk.poses, GO2) for walk in walks], real, other) if group])
        tuned = {model: dict(filters) for model, filters in presets().items()}
        with ProcessPoolExecutor(local_cores(), initializer=_share, initargs=(list(_groups),)) as pool:
            for contender in (contenders[name] for name in args.only or contenders):
                if contender.filter == peer.NAME:
                    start = peer.default_settings(contender.model == UNBENT)
                else:
                    start = tunable(contender.filter, contender.model)
                cost = partial(_cost, contender)
                best = search(cost, start, args.trials, mapper=pool.map)
                filters = tuned.setdefault(contender.model, {})
                filters[contender.filter] = {**filters.get(contender.filter, {}), **best}
                print(f"{contender.label}: cost {cost(start):.3f} to {cost(best):.3f}", flush=True)
                write_text(args.out, f"{HEADING}\n\n{tomli_w.dumps(tuned)}")


if __name__ == "__main__":
    main()
