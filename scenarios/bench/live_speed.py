"""The live listener, publishing, fusing and recording, fed on loopback by a process of its own."""

import multiprocessing
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from estimator import Estimator, Log, State
from estimator.live import Listener, Outputs
from estimator.live.messages import ODOMETRY, odometry_message, send
from estimator.live.network import Network
from scenarios.bench.timing import Line, line
from sim.dds.broadcast import Broadcast

DOMAIN = 77
RUNS = ((500, 120.0), (1000, 60.0))
"""Hz and s."""
POSES = "rt/lidar"


def play(rows: np.ndarray, rate: int, count: int) -> None:
    """With a pose ten times a second, 80 ms late: the filter's own on these rows, with 1.5 cm of noise."""
    rows, rng = np.resize(rows, (count, rows.shape[1])), np.random.default_rng(0)
    rows[:, 0] = np.arange(count) / rate
    track, every, exact = Estimator().run(rows), rate // 10, (np.zeros((6, 6)),) * 2
    track.position[:] += rng.normal(0, 0.015, (count, 3))
    robot, lidar = Broadcast("lo", DOMAIN), Network("lo", DOMAIN).writer(POSES, ODOMETRY)
    for first in range(0, count, every):
        robot(rows[first : first + every])
        seen = track[min(first + every // 5, count - 1)]
        send(lidar, odometry_message(seen, exact, time.time() - 0.08, ("camera_init", "body")))
    time.sleep(0.5)


def live_speed(log: Log) -> Iterator[Line]:
    for rate, duration in RUNS:
        count = round(rate * duration)
        delays, cpu, _, listener = _listen(log, rate, count)
        name = f"Live at {rate} Hz for {duration:g} s"
        yield line(f"{name}: messages lost", count - listener.received, at_most=0)
        yield line(f"{name}: from sending to the state, median (ms)", 1e3 * float(np.nanmedian(delays)), at_most=0.5)
        yield line(f"{name}: the same, 99th percentile (ms)", 1e3 * float(np.nanpercentile(delays, 99)), at_most=1)
        yield line(f"{name}: outside poses fused", listener.poses.localizer.received, at_least=9 * duration)
        yield line(f"{name}: share of a core (%)", 100 * cpu, at_most=25 if rate == 500 else None)


def live_memory(log: Log) -> Iterator[Line]:
    """The first ten minutes fill the buffers, and the recording's first part."""
    count = 500 * 60 * 30
    _, _, sizes, listener = _listen(log, 500, count)
    minutes = np.array_split(sizes, 30)
    name = "Live at 500 Hz, fusing and recording"
    yield line(f"{name}: messages lost in 30 minutes", count - listener.received, at_most=0)
    yield line(f"{name}: memory in minute 10 (MB)", float(np.mean(minutes[9])))
    yield line(f"{name}: gained by minute 30 (MB)", float(np.mean(minutes[29]) - np.mean(minutes[9])), at_most=2)
    yield line(f"{name}: the most above that in between (MB)", max(sizes[len(sizes) // 3 :]) - np.mean(minutes[9]))


def _listen(log: Log, rate: int, count: int) -> tuple[np.ndarray, float, list[float], Any]:
    delays, sizes, this = np.full(count, np.nan), [], psutil.Process()

    def on_state(_: State, sent: float) -> None:
        delays[listener.received - 1] = time.time() - sent

    robot = multiprocessing.get_context("spawn").Process(target=play, args=(log.data, rate, count), daemon=True)
    with tempfile.TemporaryDirectory() as folder:
        listener = Listener(
            "lo", DOMAIN, outputs=Outputs(), record=Path(folder, "log.csv"), on_state=on_state, poses_topic=POSES
        )
        with listener:
            robot.start()
            listener.wait(60)
            began, cpu = time.perf_counter(), time.process_time()
            while robot.is_alive() and listener.received < count:
                sizes.append(this.memory_info().rss / 1e6)
                time.sleep(0.5)
            share = (time.process_time() - cpu) / (time.perf_counter() - began)
        robot.join()
    return delays, share, sizes, listener
