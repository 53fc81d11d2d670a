"""Flags, inputs and error handling that several commands share."""

import argparse
import contextlib
import math
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

from estimator import Estimator, InputError, Log, Poses, read_log, read_truth
from estimator.config import Config, read_config
from estimator.filter import SOLVERS
from estimator.logs.bag import is_bag
from estimator.robot import GO2, Description, load_robot
from estimator.robot.choice import Choice, choose_robot
from estimator.scores import scored_samples
from estimator.settings import DEFAULT_FILTER, DEFAULT_MODEL, FILTERS, MODELS

LONG_LOG = 5 * 2**20
"""Bytes. Reading a smaller file is over before a progress bar could be read."""


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


@contextlib.contextmanager
def clear_errors() -> Iterator[None]:
    """Bad input exits with 2 and one line, never a traceback."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # A console that cannot show β must not end the run.
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: warn(str(message))
            yield
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        print("\ninterrupted", file=sys.stderr)
        sys.exit(130)


def warn(*messages: str) -> None:
    for message in messages:
        print(f"warning: {message}", file=sys.stderr)


def number(kind: Callable[[str], Any] = float, low: float = -math.inf, high: float = math.inf) -> Callable[[str], Any]:
    """An argparse type for a finite number within limits."""

    def convert(text: str) -> Any:
        with contextlib.suppress(ValueError, OverflowError):
            if low <= (value := kind(text)) <= high and math.isfinite(value):
                return value
        limits = f" from {low:g} to {high:g}" if high < math.inf else f" of at least {low:g}" if low > -math.inf else ""
        raise argparse.ArgumentTypeError(f"{text!r} is not a {'whole ' * (kind is int)}number{limits}")

    return convert


def add_filter_flags(parser: argparse.ArgumentParser, solver: bool = True) -> None:
    parser.add_argument("--filter", choices=FILTERS, help=f"default: {DEFAULT_FILTER}")
    parser.add_argument("--model", choices=MODELS, help=f"default: {DEFAULT_MODEL}")
    if solver:
        parser.add_argument("--solver", choices=SOLVERS, default=SOLVERS[0], help="casadi is the paper's, and slow")
    add_config_flag(parser)


def add_config_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE.toml", help="settings, and a CSV's column names")


def add_robot_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--robot",
        metavar="NAME|FILE",
        help="go2, go2-real, a URDF, an MJCF or a robot's TOML (default: go2-real for a real GO2's log, else go2)",
    )


def add_log_flags(parser: argparse.ArgumentParser, many: bool = False, optional: bool = False) -> None:
    count = "+" if many else "?" if optional else None
    parser.add_argument("log", type=Path, metavar="LOG", nargs=count, help="a CSV file or a ROS 2 bag")
    add_robot_flag(parser)
    parser.add_argument("--topic", help="a bag's LowState topic (default: the fastest)")


def add_truth_flags(parser: argparse.ArgumentParser, many: bool = False) -> None:
    extra: dict[str, Any] = {"nargs": "+", "action": "extend"} if many else {}
    parser.add_argument(
        "--truth", type=Path, metavar="FILE", help="TUM, CSV or a bag" + ", one for each LOG" * many, **extra
    )
    parser.add_argument("--truth-topic", metavar="TOPIC", help="a pose topic in the truth's bag, or else in LOG")
    parser.add_argument(
        "--marker-offset",
        type=number(),
        nargs=3,
        metavar=("X", "Y", "Z"),
        help="the tracked point in the base frame, m",
    )
    parser.add_argument("--time-shift", type=number(), default=0.0, metavar="S", help="added to the truth's stamps")


def load_config(args: argparse.Namespace) -> Config:
    """The file's content, with --filter and --model over it."""
    config = read_config(args.config) if args.config else Config()
    return replace(config, **{name: value for name in ("filter", "model") if (value := getattr(args, name, None))})


def stated_robot(args: argparse.Namespace) -> Description | None:
    """What --robot names. What had to be assumed about it is said once."""
    if not getattr(args, "robot", None):
        return None
    robot = load_robot(args.robot)
    warn(*(f"{robot.name}: {note}" for note in robot.notes))
    return robot


def input_files(args: argparse.Namespace) -> list[Path | None]:
    """All that a command reads, and so must not overwrite."""
    given = [getattr(args, name, None) for name in ("log", "truth", "config", "robot")]
    return [Path(path) for paths in given if paths for path in (paths if isinstance(paths, list) else [paths])]


def make_estimator(config: Config, solver: str = SOLVERS[0], robot: Description = GO2) -> Estimator:
    return Estimator(config.filter, config.model, config.settings, solver, robot=robot)


def is_long(path: Path) -> bool:
    files = path.iterdir() if path.is_dir() else [path]
    return sum(file.stat().st_size for file in files if file.is_file()) > LONG_LOG


def load_recording(
    args: argparse.Namespace, config: Config, log_path: Path, truth_path: Path | None, robot: Description = GO2
) -> tuple[Log, Poses | None]:
    """The truth comes first, since it is quick to read and may be the input at fault."""
    topic = args.truth_topic
    if truth_path and not truth_path.exists() and not truth_path.suffix and not topic and is_bag(log_path):
        topic, truth_path = truth_path.as_posix(), None  # --truth /some/topic
    truth = None
    if truth_path or topic:
        source = truth_path or log_path
        if topic and source.exists() and not is_bag(source):
            raise InputError(f"--truth-topic needs a bag, and {source} is not one")
        truth = read_truth(source, topic, args.marker_offset, args.time_shift)
    elif args.marker_offset or args.time_shift:
        raise InputError("--marker-offset and --time-shift need --truth or --truth-topic")
    log = read_log(log_path, config.columns, args.topic, is_long(log_path), robot)
    if truth:
        scored_samples(log.t, truth)
    warn(*log.warnings)
    return log, truth


def load_recordings(
    args: argparse.Namespace,
    config: Config,
    logs: Sequence[Path],
    truths: Sequence[Path | None],
    check: Callable[[Description], None] = lambda robot: None,
) -> tuple[list[tuple[Log, Poses | None]], Choice]:
    """The recordings, and the robot that made them. `check` may refuse a stated robot before any log is read."""
    stated = stated_robot(args)
    check(stated or GO2)
    recordings = [
        load_recording(args, config, log, truth, stated or GO2) for log, truth in zip(logs, truths, strict=True)
    ]
    choice = choose_robot(stated, [log.hardware for log, _ in recordings])
    print(choice, flush=True)
    return recordings, choice


def default_folder(log: Path, suffix: str = "") -> Path:
    """out/NAME, where a file called log.csv takes its folder's name."""
    log = log.resolve()
    return Path("out") / ((log.parent.name if log.stem in ("log", "metadata") else log.stem) + suffix)
