"""Measure speed and memory, with each baseline in the same run. Batches, DDS and pictures get two cores."""

import argparse
import copy
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import gymnasium
import mujoco
import numpy as np
import psutil
from numba.core import event

import scenarios
from controllers import Trot
from estimator import Estimator, Log
from estimator.commands import common
from estimator.io.progress import progress_bar
from estimator.io.tables import as_csv, markdown
from estimator.report.folder import claim, saving
from estimator.report.outputs import write_text
from estimator.scoring import peer
from scenarios.bench.batch_speed import batch_speed, random_steps_a_second, vector_speed
from scenarios.bench.c_speed import c_timer
from scenarios.bench.dds_speed import dds_speed
from scenarios.bench.live_speed import live_memory, live_speed
from scenarios.bench.node_speed import node_memory, node_speed
from scenarios.bench.output_speed import HOUR, long_log, video_speed
from scenarios.bench.policy_speed import policy_speed
from scenarios.bench.timing import Line, line, on_cores, seconds
from scenarios.bench.trivial_parts import AtRest, Standing
from sim import simulate
from sim.loop.robot import Robot

REPEATS = 9
FIRST_ESTIMATE = "from estimator import Estimator, Sample; Estimator().step(Sample(0, (0, 0, 0), (0, 0, 9.8)))"
PLAIN_GTSAM = {"height_noise": 0.0, "huber": 0.0}
"""Its quickest form."""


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
    steps, runs, peers, compiled, in_c = [], [], [], [], c_timer(estimator, log)
    with event.install_recorder("numba:compile") as compiles:
        for _ in range(REPEATS):  # In turns, so that a busy machine slows all alike.
            runs.append(estimator.run(log).step_us)
            compiled += [in_c()] if in_c else []
            estimator.reset()
            steps.append(step_times(estimator, log))
            peers += [peer.run_gtsam(log, PLAIN_GTSAM).step_us] if peer.available() else []
    step, run = np.median(np.mean(steps, axis=1)), np.median(runs)
    yield line("Estimator.step (µs)", step)
    yield line("Estimator.run, per sample (µs)", run)
    if compiled:
        yield line("go2_step in C, with the covariance (µs)", float(np.median(compiled)))
    if peers and compiled:
        yield line("go2_step, over GTSAM", np.median(compiled) / np.median(peers), at_most=0.05)
    if peers:
        yield line("GTSAM's predict, processContacts and estimate (µs)", float(np.median(peers)))
        yield line("step, over GTSAM", step / np.median(peers), at_most=0.12)
        yield line("run, over GTSAM", run / np.median(peers), at_most=0.07)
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


def _bare_physics() -> float:
    """Times real time, of MuJoCo's steps alone in a trot over the slippery floor."""
    robot, trot, spent = Robot(scenarios.load("slippery_floor"), "go2", Estimator()), Trot(), 0.0
    robot.reset(np.random.default_rng(0))
    trot.command((0.5, 0, 0))
    world, step = robot.world, mujoco.mj_step
    twin = copy.copy(world.data)
    for _ in range(3000):
        world.data.ctrl[:] = torque = trot.torques(robot.state, robot.q, robot.dq)
        mujoco.mj_copyData(twin, world.model, world.data)
        robot.tick(torque)
        spent += seconds(partial(step, world.model, twin, 2))
    return 3000 / 500 / spent


def simulator_speed(_: Log) -> Iterator[Line]:
    pairs = np.array(
        [(simulate(scenarios.load("slippery_floor"), seed).realtime_factor, _bare_physics()) for seed in range(5)]
    )
    yield line("Closed loop (times real time)", float(np.median(pairs[:, 0])), at_least=10)
    yield line("Closed loop, over its bare physics", float(np.median(pairs[:, 0] / pairs[:, 1])), at_least=0.6)
    floor = scenarios.load("slippery_floor")
    in_python = [simulate(floor, seed, 10, estimator=AtRest(), controller=Standing()) for seed in range(5)]
    yield line(
        "Closed loop, with a trivial estimator and controller in Python (times real time)",
        float(np.median([walk.realtime_factor for walk in in_python])),
        at_least=12,
    )
    env = gymnasium.make("sim:Go2Walk-v0")
    yield line("Go2Walk-v0 reset (ms)", 1e3 * min(seconds(lambda: env.reset(seed=0)) for _ in range(3)))
    yield line("Go2Walk-v0, random actions, resets included (steps/s)", random_steps_a_second(env, 3000), at_least=1000)


def start_up(_: Log) -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as cache:
        env = {**os.environ, "NUMBA_CACHE_DIR": cache}
        first, *later = (
            seconds(
                lambda: subprocess.run([sys.executable, "-c", FIRST_ESTIMATE], env=env, capture_output=True, check=True)
            )
            for _ in range(4)
        )
        env["NUMBA_CACHE_DIR"] += "/demo"
        demo = [sys.executable, "-m", "scenarios.slippery_floor", "--duration", "0.1", "--out", cache]
        demos = [seconds(lambda: subprocess.run(demo, env=env, capture_output=True, check=True)) for _ in range(2)]
    yield line("Compiling for the first demo (s)", demos[0] - demos[1], at_most=40)
    yield line("Start to first estimate, the first time (s)", first, at_most=45)
    yield line("Start to first estimate, cached (s)", float(np.median(later)), at_most=2)


PARTS = {
    "filter": filter_speed,
    "memory": memory_over_an_hour,
    "simulator": simulator_speed,
    "policy": policy_speed,
    "start": start_up,
    "long-log": long_log,
    "video": video_speed,
    "batch": batch_speed,
    "vector": vector_speed,
    "live": live_speed,
    "dds": dds_speed,
    "live-memory": live_memory,
    "node": node_speed,
    "node-memory": node_memory,
}
USUAL = [name for name in PARTS if not name.endswith("-memory")]
TWO_CORES = ("long-log", "video", "batch", "vector", "live", "dds", "live-memory", "node", "node-memory")


def _parser() -> argparse.ArgumentParser:
    parser = common.Parser(prog="python -m scenarios.speed", description=__doc__)
    parser.add_argument(
        "--only",
        nargs="+",
        choices=list(PARTS),
        default=USUAL,
        metavar="PART",
        help=f"any of {', '.join(PARTS)} (default: all but the slow *-memory)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("out/speed"),
        metavar="DIR",
        help="the folder for the results (default: out/speed)",
    )
    return parser


def main(argv: list[str] | None = None) -> None:
    with common.clear_errors():
        args = _parser().parse_args(argv)
        claim(args.out, "speed", ["speed.md", "speed.csv"])
        common.warn(*peer.absence_notes())
        log = simulate(scenarios.load("slip_and_flex")).log
        lines: list[Line] = []
        with progress_bar("measuring", len(args.only), "parts") as bar:
            for name in args.only:
                with on_cores(2 if name in TWO_CORES else 1):
                    lines += PARTS[name](log)
                bar.update()
        text = f"{platform.machine()}, Python {platform.python_version()}.\n\n{markdown(lines)}\n"
        with saving(args.out, "speed") as new:
            write_text(new / "speed.md", text)
            write_text(new / "speed.csv", as_csv(lines))
        print(f"{text}Saved to {args.out}")


if __name__ == "__main__":
    main()
