"""Flags, inputs and error handling that several commands share."""

import argparse
import contextlib
import errno
import math
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from tqdm import tqdm

from estimator import Estimator, InputError, Log, Parts, Poses, Trajectory, read_log, read_truth
from estimator.commands import stopping
from estimator.core.settings import DEFAULT_FILTER, DEFAULT_MODEL, FILTERS, MODELS
from estimator.custom.checked import CheckedEstimator
from estimator.custom.faults import FAILURES, fault_of
from estimator.custom.spec import FORM
from estimator.filter.config import Config, read_config
from estimator.filter.estimator import SOLVERS
from estimator.io.concerns import Bearing, Concern, bearing_on
from estimator.logs.formats.bags.bag import is_bag
from estimator.report.folder import claim, is_free
from estimator.robot import GO2, Description, load_robot
from estimator.robot.choice import Choice, choose_robot, scale_advice
from estimator.scoring.contenders import Contender
from estimator.scoring.scores import scored_samples
from estimator.scoring.truth_check import File, TruthFlags, truth_warnings
from estimator.state.poses import QUAT_ORDERS, UP_AXES

LONG_LOG = 5 * 2**20
"""Bytes. Reading a smaller file is over before a progress bar could be read."""


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


@contextlib.contextmanager
def clear_errors() -> Iterator[None]:
    """Bad input exits with 2 and one line, never a traceback. An exception in a user's code shows its own."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # A console that cannot show β must not end the run.
    try:
        with warnings.catch_warnings(), stopping.interruptible(), _faults_reported():
            warnings.showwarning = lambda message, *_: warn(str(message))
            yield
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except (InputError, OSError) as error:
        is_full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        print(f"error: {_cannot_write(error) if is_full else error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("error: there is not enough memory for this; split the log, or shorten the run", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt as stop:
        print("\ninterrupted", file=sys.stderr)
        sys.exit(stopping.exit_code(stop))


def _cannot_write(error: Any) -> str:
    return f"cannot write {error.filename or 'a file'}: {error.strerror}"


@contextlib.contextmanager
def _faults_reported() -> Iterator[None]:
    try:
        yield
    except FAILURES as error:
        if not fault_of(error):
            raise
        sys.exit(report_fault(error))


def report_fault(error: BaseException) -> int:
    """Print what a user's part did wrong, and return the exit code."""
    fault = fault_of(error)
    assert fault
    print(f"{fault.traceback}error: {fault.message}", file=sys.stderr)
    return 2 if isinstance(error, InputError) else 1


def warn_unused(args: argparse.Namespace, names: Sequence[str], reason: str) -> None:
    """For those of these flags that were given, and can have no effect."""
    for name in names:
        if (value := getattr(args, name, None)) is not None and value != []:
            warn(f"--{name.replace('_', '-')} is not used: {reason}")


def warn(*messages: str) -> None:
    for message in messages:
        tqdm.write(f"warning: {message}", file=sys.stderr)  # Above a progress bar, if there is one.


def note(*messages: str) -> None:
    """What is worth knowing, and does not bear on the result."""
    for message in messages:
        tqdm.write(f"note: {message}")


def number(kind: Callable[[str], Any] = float, low: float = -math.inf, high: float = math.inf) -> Callable[[str], Any]:
    """An argparse type for a finite number within limits."""

    def convert(text: str) -> Any:
        with contextlib.suppress(ValueError, OverflowError):
            if low <= (value := kind(text)) <= high and math.isfinite(value):
                return value
        limits = f" from {low:g} to {high:g}" if high < math.inf else f" of at least {low:g}" if low > -math.inf else ""
        raise argparse.ArgumentTypeError(f"{text!r} is not a {'whole number' if kind is int else 'number'}{limits}")

    return convert


def add_filter_flags(parser: argparse.ArgumentParser, solver: bool = True) -> None:
    parser.add_argument(
        "--filter",
        choices=FILTERS,
        help="qekf is a plain EKF, and ukf-or a UKF that rejects outliers; beta filters weigh down a slipping "
        f"foot; dual filters also learn how the legs flex (default: {DEFAULT_FILTER})",
    )
    parser.add_argument(
        "--model",
        choices=MODELS,
        help="published is the paper's model of feet and legs; refined adds rolling feet, bending joints and more "
        f"(default: {DEFAULT_MODEL})",
    )
    if solver:
        parser.add_argument(
            "--solver",
            choices=SOLVERS,
            help="how the β update is solved; casadi is the paper's way, and far slower (default: compiled)",
        )
    add_config_flag(parser)


def add_estimator_flag(parser: argparse.ArgumentParser, many: bool = False) -> None:
    extra: dict[str, Any] = {"nargs": "+", "action": "extend"} if many else {}
    parser.add_argument(
        "--estimator", metavar="SPEC", help=f"a class or function that makes your own estimator, as {FORM}", **extra
    )


def add_config_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config",
        type=Path,
        metavar="FILE.toml",
        help="a file with the filter's settings, and a log's column names, axes and joint order",
    )


def add_robot_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--robot",
        metavar="NAME|FILE",
        help="the robot's geometry: go2, go2-real (with a real one's bending joints), or a URDF, MJCF or TOML file "
        "(default: go2)",
    )


def add_log_flags(parser: argparse.ArgumentParser, many: bool = False, optional: bool = False) -> None:
    count = "+" if many else "?" if optional else None
    parser.add_argument(
        "log",
        type=Path,
        metavar="LOG",
        nargs=count,
        help="a recording of the IMU and the joints: CSV, JSON Lines, npz, Parquet or a ROS bag",
    )
    add_robot_flag(parser)
    parser.add_argument(
        "--topic",
        help="in a bag, the LowState topic (default: the fastest), or the Imu and JointState topics with commas "
        "between them",
    )
    for run in ("episode", "environment"):
        parser.add_argument(
            f"--{run}",
            type=number(int, 0),
            metavar="N",
            help=f"the {run} to read, where a simulator's file has several",
        )


def add_truth_flags(parser: argparse.ArgumentParser, many: bool = False) -> None:
    extra: dict[str, Any] = {"nargs": "+", "action": "extend"} if many else {}
    which = "the true poses of each LOG" if many else "the true poses, to score against"
    parser.add_argument("--truth", type=Path, metavar="FILE", help=f"{which}: TUM, CSV or a bag", **extra)
    parser.add_argument(
        "--truth-topic",
        metavar="TOPIC",
        help="where the truth is: a pose topic or /tf:FRAME in a bag (in LOG, without --truth), a rigid body's "
        "name in a motion-capture export, or the prefix of a set of columns in a table",
    )
    parser.add_argument(
        "--marker-offset",
        type=number(),
        nargs=3,
        metavar=("X", "Y", "Z"),
        help="the point that the truth tracks, in metres in the base frame (default: the base's origin)",
    )
    parser.add_argument(
        "--time-shift",
        type=number(),
        default=0.0,
        metavar="S",
        help="seconds to add to the truth's timestamps, to put them on the log's clock",
    )
    parser.add_argument(
        "--truth-up", choices=list(UP_AXES), help="the axis that points up in the truth's frame (default: z)"
    )
    parser.add_argument(
        "--truth-quat", choices=QUAT_ORDERS, default="xyzw", help="the order of the truth's quaternions (default: xyzw)"
    )
    parser.add_argument(
        "--truth-yaw",
        type=number(),
        default=0.0,
        metavar="DEG",
        help="how far the tracked body's x axis is turned to the left of the robot's",
    )
    parser.add_argument(
        "--truth-optical", action="store_true", help="the truth has a camera's axes: z forwards, y down"
    )


def truth_flags(args: argparse.Namespace) -> TruthFlags:
    up, order = getattr(args, "truth_up", None), getattr(args, "truth_quat", "xyzw")
    offset = getattr(args, "marker_offset", None) and tuple(args.marker_offset)
    yaw, optical = getattr(args, "truth_yaw", 0.0), getattr(args, "truth_optical", False)
    return TruthFlags(args.time_shift, up, order, yaw, offset, optical)


def truth_file(args: argparse.Namespace, truth: Poses) -> File:
    return File(truth, f"the {truth.kind}", "truth", truth_flags(args))


def can_vouch(log: Log | None) -> bool:
    """An estimate from readings that are known to be wrong is no witness against a truth, or against the robot."""
    return log is None or not bearing_on(log.warnings, Bearing.WRONG)


def check_truth(
    args: argparse.Namespace, trajectory: Trajectory, truth: Poses | None, log: Log | None = None
) -> list[str]:
    """Say where the truth's frame or clock disagrees with the estimate's."""
    warn(*(notes := truth_warnings(trajectory, truth, truth_flags(args)) if truth and can_vouch(log) else []))
    return notes


def load_config(args: argparse.Namespace) -> Config:
    """The file's content, with the flags over it."""
    config = read_config(args.config) if args.config else Config()

    def given(*names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(args, name, None)) is not None}

    return replace(config, **given("filter", "model"), log=replace(config.log, **given("episode", "environment")))


def stated_robot(args: argparse.Namespace) -> Description | None:
    """What --robot names. What had to be assumed about it is said once."""
    if not getattr(args, "robot", None):
        return None
    robot = load_robot(args.robot)
    warn(*(f"{robot.name}: {note}" for note in robot.notes))
    return robot


def input_files(args: argparse.Namespace) -> list[Path | None]:
    """All that a command reads, and so must not overwrite."""
    given = [getattr(args, name, None) for name in ("log", "truth", "config", "robot", "poses", "trajectory")]
    return [Path(path) for paths in given if paths for path in (paths if isinstance(paths, list) else [paths])]


def make_estimator(config: Config, solver: str | None = None, robot: Description = GO2) -> Estimator:
    return Estimator(config.filter, config.model, config.settings, solver or SOLVERS[0], robot=robot)


def own_estimator(args: argparse.Namespace, config: Config) -> CheckedEstimator | None:
    """What --estimator names."""
    if getattr(args, "estimator", None) is None:
        return None
    given = [f"--{name}" for name in ("filter", "model", "solver") if getattr(args, name, None)]
    if (config.filter, config.model, config.settings) != (DEFAULT_FILTER, DEFAULT_MODEL, {}):
        given.append("a filter or settings in --config")
    if given:
        raise InputError(f"{given[0]} is for the built-in filters, and cannot go with --estimator")
    return CheckedEstimator.new(args.estimator)


def label_of(estimator: Estimator | CheckedEstimator) -> str:
    return (
        estimator.name
        if isinstance(estimator, CheckedEstimator)
        else Contender(estimator.filter, estimator.model).label
    )


def is_long(path: Path) -> bool:
    files = path.iterdir() if path.is_dir() else [path]
    return sum(file.stat().st_size for file in files if file.is_file()) > LONG_LOG


def add_mcap_flag(parser: argparse.ArgumentParser) -> None:
    text = "also write estimate.mcap: ROS 2 messages, for Foxglove, Rerun or PlotJuggler"
    parser.add_argument("--mcap", action="store_true", help=text)


def load_truth(args: argparse.Namespace, log_path: Path, truth_path: Path | None) -> Poses | None:
    topic = args.truth_topic
    if truth_path and not truth_path.exists() and not truth_path.suffix and not topic and is_bag(log_path):
        topic, truth_path = truth_path.as_posix(), None  # --truth /some/topic
    truth = None
    if truth_path or topic:
        truth = read_truth(truth_path or log_path, topic, **vars(truth_flags(args)))
    elif truth_flags(args) != TruthFlags():
        raise InputError("--marker-offset, --time-shift and the other flags on a truth need --truth or --truth-topic")
    return truth


def load_recording(
    args: argparse.Namespace, config: Config, log_path: Path, truth_path: Path | None, robot: Description = GO2
) -> tuple[Log, Poses | None]:
    """The truth comes first, since it is quick to read and may be the input at fault."""
    truth = load_truth(args, log_path, truth_path)
    log = read_log(log_path, config.columns, args.topic, is_long(log_path), robot, config.log)
    if truth:
        scored_samples(log.t, truth)
    warn(*log.warnings)
    note(*log.notes)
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
    for log, _ in recordings:
        if isinstance(getattr(args, "estimator", None), str):  # None of our filters runs.
            break
        learns = Parts.of(config.filter, config.model).bending_joints and bool(np.isfinite(log.tau[:, 2]).any())
        warn(*(advice := scale_advice(choice.robot, log.hardware, learns, config.model == "published")))
        log.warnings += [Concern(text, "drift", Bearing.DOUBT) for text in advice]
    return recordings, choice


def claimed_folder(args: argparse.Namespace, default: Path, command: str, names: Sequence[str]) -> Path:
    """--out, or else the default, which takes the command's name where other results are in the way."""
    folder = args.out or (default if is_free(default, command, names) else Path(f"{default}-{command}"))
    claim(folder, command, names, input_files(args))
    return folder


def default_folder(log: Path, suffix: str = "") -> Path:
    """out/NAME, where a file called log.csv takes its folder's name."""
    log = log.resolve()
    return Path("out") / ((log.parent.name if log.stem in ("log", "metadata") else log.stem) + suffix)
