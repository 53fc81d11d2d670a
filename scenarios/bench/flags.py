"""The benchmark's flags. Those that choose the walks are the dataset's too."""

import argparse
from pathlib import Path

import scenarios
from estimator import FILTERS, MODELS
from estimator.commands import common
from estimator.scoring import peer
from scenarios.bench.suites import ON_REQUEST, SUITES
from scenarios.bench.sweeps import TRANSFER_SEEDS
from scenarios.conditions import CONDITIONS, add_flags
from sim.loop.robot import FEEDBACK
from sim.loop.run import MAX_DURATION
from sim.sensors.profiles import PROFILES


def make_parser(description: str | None) -> argparse.ArgumentParser:
    parser = common.Parser(prog="python -m scenarios.benchmark", description=description)
    parser.add_argument(
        "--suite",
        nargs="+",
        choices=list(SUITES),
        metavar="NAME",
        help=f"the experiments to run: {', '.join(SUITES)} (default: all but {', '.join(ON_REQUEST)}; sweep, if "
        "conditions are given; comparison, if filters, scenarios or controllers are)",
    )
    add_walk_flags(parser, f"10, or for transfer {TRANSFER_SEEDS}", *["the suite's own"] * 3)
    common.add_estimator_flag(parser, many=True)
    parser.add_argument(
        "--filters",
        nargs="+",
        choices=[*FILTERS, peer.NAME],
        default=[],
        metavar="F",
        help=f"any of {', '.join(FILTERS)} and {peer.NAME} (default: all)",
    )
    parser.add_argument(
        "--models",
        nargs="+",
        choices=MODELS,
        default=[],
        help="the paper's model of feet and legs, or our refined one (default: both)",
    )
    parser.add_argument(
        "--beta",
        nargs="+",
        type=common.number(float, 0, 1),
        default=[],
        help="a grid of β; a larger one weighs down a slipping foot sooner",
    )
    parser.add_argument(
        "--recordings",
        type=Path,
        nargs="+",
        default=[],
        metavar="DIR",
        help="also score real logs: DIR holds a folder for each, with a log.* and a truth.*; without --suite, only "
        "these run",
    )
    parser.add_argument(
        "--calibrate-on",
        default="",
        metavar="NAME",
        help="also score the recordings after calibrating on the one in this folder",
    )
    parser.add_argument(
        "--ablate",
        action="store_true",
        help="on recordings, run the default filter with each refinement switched off in turn",
    )
    common.add_robot_flag(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("out/benchmark"),
        metavar="DIR",
        help="the folder for the results; the same command resumes from it (default: out/benchmark)",
    )
    parser.add_argument(
        "--reuse",
        action="store_true",
        help="also resume the walks that have an estimator or a controller of your own; you vouch that nothing which "
        "they read has changed",
    )
    return parser


def add_walk_flags(parser: argparse.ArgumentParser, seeds: str, floors: str, gaits: str, sensors: str) -> None:
    """The words say what the defaults are."""
    parser.add_argument(
        "--seeds",
        type=common.number(int, 1, 10_000),
        metavar="N",
        help=f"how many random walks of each kind (default: {seeds})",
    )
    parser.add_argument(
        "--first-seed", type=common.number(int, 0), metavar="N", help="the first walk's seed (default: 0)"
    )
    parser.add_argument(
        "--duration",
        type=common.number(float, 0.1, MAX_DURATION),
        metavar="S",
        help="the length of each walk (default: its route, once)",
    )
    parser.add_argument(
        "--scenarios",
        nargs="+",
        default=[],
        metavar="NAME|FILE.py",
        help=f"{', '.join(scenarios.NAMES)}, or a file that defines SCENARIO (default: {floors})",
    )
    parser.add_argument(
        "--controller",
        nargs="+",
        action="extend",
        default=[],
        metavar="GAIT",
        help=f"the gaits that walk: trot, policy, march, a policy's FOLDER or a SPEC (default: {gaits})",
    )
    parser.add_argument(
        "--feedback",
        choices=FEEDBACK,
        help="the state that the controller is given (default: the default filter's estimate)",
    )
    parser.add_argument(
        "--sensors",
        nargs="+",
        choices=list(PROFILES),
        default=[],
        help="go2 has a real robot's noise and biases, worn also a used one's flaws, and ideal only light noise "
        f"(default: {sensors})",
    )
    parser.add_argument(
        "--workers",
        type=common.number(int, 1, 1024),
        metavar="N",
        help="how many walks run at once (default: one on each core)",
    )
    add_flags(parser, CONDITIONS, several=True)


def seeds_of(args: argparse.Namespace, usual: int) -> range:
    return range(args.first_seed or 0, (args.first_seed or 0) + (args.seeds or usual))
