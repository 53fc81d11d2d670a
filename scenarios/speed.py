"""Measure speed and memory on one core, with GTSAM in the same run."""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import gymnasium
import numpy as np
import psutil
from numba.core import event

import scenarios
from estimator import Estimator, Log, peer
from estimator.commands import common
from estimator.outputs import prepare_folder, write_log, write_text
from estimator.progress import progress_bar
from estimator.tables import as_csv, markdown
from sim import simulate

REPEATS = 5
HOUR = 1_800_000
FIRST_ESTIMATE = "from estimator import Estimator, Sample; Estimator().step(Sample(0, (0, 0, 0), (0, 0, 9.8)))"
Line = dict[str, object]


def line(measure: str, value: float, at_most: float | None = None, at_least: float | None = None) -> Line:
    if at_most is None and at_least is None:
        return {"Measure": measure, "Value": float(value), "Target": "", "Met": ""}
    target = f"≥ {at_least:g}" if at_most is None else f"≤ {at_most:g}"
    return {
        "Measure": measure,
        "Value": float(value),
        "Target": target,
        "Met": bool((at_least or 0) <= value <= (np.inf if at_most is None else at_most)),
    }


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def step_times(estimator: Estimator, log: Log) -> np.ndarray:
    """µs for each call of `step`, timed as GTSAM's calls are."""
    times, clock = np.empty(len(log)), time.perf_counter
    for n, sample in enumerate(log):
        began = clock()
        estimator.step(sample)
        times[n] = clock() - began
    return 1e6 * times


def filter_speed(log: Log) -> Iterator[Line]:
    estimator = Estimator()
    steps, runs, peers = [], [], []
    with event.install_recorder("numba:compile") as compiles:
        for _ in range(REPEATS):  # In turns, so that a busy machine slows all three alike.
            runs.append(estimator.run(log).step_us)
            estimator.reset()
            steps.append(step_times(estimator, log))
            peers += [peer.run_gtsam(log).step_us] if peer.available() else []
    step, run = np.median(np.mean(steps, axis=1)), np.median(runs)
    yield line("Estimator.step (µs)", step)
    yield line("Estimator.run, per sample (µs)", run)
    if peers:
        yield line("GTSAM's predict, processContacts and estimate (µs)", float(np.median(peers)))
        yield line("step, over GTSAM", step / np.median(peers), at_most=0.75)
        yield line("run, over GTSAM", run / np.median(peers), at_most=0.4)
    yield line("step, 99.9th percentile (µs)", float(np.percentile(steps, 99.9)), at_most=250)
    yield line("Compiles after construction", len(compiles.buffer), at_most=0)
    casadi = Estimator(solver="casadi")
    casadi.run(Log(log.data[1000:1100]))
    yield line(
        "The CasADi solver's step, over the compiled one",
        step_times(casadi, Log(log.data[1100:1400])).mean() / step,
        at_least=100,
    )


def memory_over_an_hour(log: Log) -> Iterator[Line]:
    estimator, sizes = Estimator(), []
    for lap in range(-(-HOUR // len(log))):
        for sample in log:
            sample.t += lap * (log.t[-1] + 0.002)
            estimator.step(sample)
        sizes.append(psutil.Process().memory_info().rss / 1e6)
    yield line("Memory gained over an hour of steps (MB)", max(sizes[-1] - sizes[0], 0), at_most=1)


def simulator_speed(_: Log) -> Iterator[Line]:
    factors = [simulate(scenarios.load("slippery_floor"), seed).realtime_factor for seed in range(3)]
    yield line("Closed loop (times real time)", float(np.median(factors)), at_least=10)
    env, actions = gymnasium.make("sim:Go2Walk-v0"), np.random.default_rng(0).uniform(-1, 1, (3000, 12))
    yield line("Go2Walk-v0 reset (ms)", 1e3 * min(seconds(lambda: env.reset(seed=0)) for _ in range(3)))
    began = time.perf_counter()
    for action in actions:
        if any(env.step(action)[2:4]):
            env.reset()
    yield line(
        "Go2Walk-v0, random actions, resets included (steps/s)",
        len(actions) / (time.perf_counter() - began),
        at_least=1000,
    )


def start_up(_: Log) -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as cache:
        env = {**os.environ, "NUMBA_CACHE_DIR": cache}
        first, *later = (
            seconds(
                lambda: subprocess.run([sys.executable, "-c", FIRST_ESTIMATE], env=env, capture_output=True, check=True)
            )
            for _ in range(4)
        )
    yield line("Start to first estimate, the first time (s)", first, at_most=45)
    yield line("Start to first estimate, cached (s)", float(np.median(later)), at_most=2)


def long_log(log: Log) -> Iterator[Line]:
    """`python -m estimator run` on a quarter of an hour and on an hour of CSV, every file written."""
    for minutes in (15, 60):
        with tempfile.TemporaryDirectory() as folder:
            data = np.resize(log.data, (HOUR * minutes // 60, log.data.shape[1]))
            data[:, 0] = np.arange(len(data)) / 500
            write_log(Path(folder, "log.csv"), Log(data))
            del data
            command = [sys.executable, "-m", "estimator", "run", f"{folder}/log.csv", "--out", folder]
            began, peak = time.perf_counter(), 0
            process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            while process.poll() is None:
                peak = max(peak, process.memory_info().rss)
                time.sleep(0.02)
            if process.returncode:
                raise subprocess.CalledProcessError(process.returncode, command)
            yield line(f"estimator run on {minutes} minutes of CSV (s)", time.perf_counter() - began, at_most=120)
            yield line(f"estimator run on {minutes} minutes of CSV, peak memory (GB)", peak / 1e9, at_most=2)


PARTS = {
    "filter": filter_speed,
    "memory": memory_over_an_hour,
    "simulator": simulator_speed,
    "start": start_up,
    "long-log": long_log,
}


def _parser() -> argparse.ArgumentParser:
    parser = common.Parser(prog="python -m scenarios.speed", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--out", type=Path, default=Path("out/speed"), metavar="DIR")
    return parser


def main(argv: list[str] | None = None) -> None:
    with common.clear_errors():
        args = _parser().parse_args(argv)
        prepare_folder(args.out, ["speed.md", "speed.csv"])
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
        common.warn(*peer.absence_notes())
        log = simulate(scenarios.load("slip_and_flex")).log
        lines: list[Line] = []
        with progress_bar("measuring", len(args.only), "parts") as bar:
            for name in args.only:
                lines += PARTS[name](log)
                bar.update()
        text = f"One {platform.machine()} core, Python {platform.python_version()}.\n\n{markdown(lines)}\n"
        write_text(args.out / "speed.md", text)
        write_text(args.out / "speed.csv", as_csv(lines))
        print(f"{text}Saved to {args.out}")


if __name__ == "__main__":
    main()
