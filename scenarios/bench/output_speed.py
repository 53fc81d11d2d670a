"""What it costs to write a long run's files, to open its report, and to render a video."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import psutil

import scenarios
from estimator import Conventions, Log, read_log
from estimator.commands.common import warn
from estimator.report.outputs import write_log
from scenarios.bench import browser
from scenarios.bench.timing import Line, line, on_cores, seconds
from sim import simulate
from sim.render.backend import NoOpenGL

HOUR = 1_800_000
"""Samples."""
VISITS = 5
VIDEO_SECONDS = 12


def long_log(log: Log) -> Iterator[Line]:
    """`python -m estimator run` on a quarter of an hour and on an hour of CSV, on one core, every file written."""
    for minutes in (15, 60):
        with tempfile.TemporaryDirectory() as name:
            folder, data = Path(name), np.resize(log.data, (HOUR * minutes // 60, log.data.shape[1]))
            data[:, 0] = np.arange(len(data)) / 500
            write_log(folder / "log.csv", Log(data))
            del data
            with on_cores(1):
                yield from _run(folder, minutes)
                if minutes == 60:
                    yield _cost_of_checks(folder / "log.csv")
            if minutes == 60:
                yield from _report(folder / "report.html")


def _run(folder: Path, minutes: int) -> Iterator[Line]:
    command = [sys.executable, "-m", "estimator", "run", str(folder / "log.csv"), "--out", str(folder)]
    began, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.02)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    yield line(f"estimator run on {minutes} minutes of CSV (s)", time.perf_counter() - began, at_most=35)
    yield line(f"estimator run on {minutes} minutes of CSV, peak memory (GB)", peak / 1e9, at_most=1)


def _cost_of_checks(path: Path) -> Line:
    unchecked, checked = (
        min(seconds(partial(read_log, path, conventions=Conventions(check=on))) for _ in range(2))
        for on in (False, True)
    )
    return line("Reading an hour of CSV, with the consistency check over without", checked / unchecked, at_most=1.2)


def _report(path: Path) -> Iterator[Line]:
    yield line("The hour's report (MB)", path.stat().st_size / 1e6, at_most=10)
    if reason := browser.absence():
        warn(f"the report is not timed: {reason}")
        return
    times = []
    with browser.chromium() as chromium:
        for _ in range(VISITS):
            visit = browser.visit(chromium, path)
            whole = visit.seconds + visit.unfold()
            visit.page.close()
            times.append((np.inf, np.inf) if visit.problems else (visit.seconds, whole))
    at_first, unfolded = np.median(times, axis=0).tolist()
    yield line("The hour's report, until Chromium has drawn it (s)", at_first, at_most=3)
    yield line("The same with every section unfolded (s)", unfolded, at_most=3)


def video_speed(_: Log) -> Iterator[Line]:
    """The target is three times what a frame with simple shapes and no shadow took, on two cores with no GPU."""
    # Not at the top, since the other parts measure this process's memory.
    from sim.render.meshes import go2_pieces
    from sim.render.video import FPS, Film, write_video

    walk = simulate(scenarios.load("slip_and_flex"), duration=VIDEO_SECONDS)
    film = Film(walk.log, walk.trajectory, "estimate", walk.poses, walk)
    with tempfile.TemporaryDirectory() as folder:
        try:
            spent = seconds(partial(write_video, Path(folder, "video.mp4"), film))
        except NoOpenGL as error:
            warn(f"the video is not timed: {error}")
            return
    robot = "meshes" if go2_pieces() else "simple shapes"
    yield line(f"A video with {robot}, for each frame (ms)", 1e3 * spent / (VIDEO_SECONDS * FPS), at_most=3 * 60)
