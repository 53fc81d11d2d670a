"""A live recording that is too long to hold: it is filtered part by part, and a thinned copy is kept."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from estimator.io.progress import progress_bar
from estimator.logs.formats.parts import count_rows, each_part, parts_of
from estimator.sample import Log
from estimator.sample.rows import widened
from estimator.state import Trajectory

MOST_KEPT = 2_000_000
"""Samples: over an hour at 500 Hz."""


def is_too_long(path: Path) -> bool:
    return count_rows(parts_of(path)) > MOST_KEPT


def replay(path: Path, go_on: Callable[[Log], Trajectory]) -> tuple[Log, Trajectory]:
    """`go_on` filters one part from where the last one ended. Every sample goes through it."""
    total, logs, states, done, step_us = count_rows(parts_of(path)), [], [], 0, 0.0
    every = total // MOST_KEPT + 1
    with progress_bar("estimating", total, "samples") as bar:
        for part in each_part(path):
            trajectory, kept = go_on(part), slice(-done % every, None, every)
            logs.append(widened(part.data, part.further())[kept].copy())
            states.append(trajectory.records[kept].copy())
            done, step_us = done + len(part), step_us + trajectory.step_us * len(part)
            bar.update(min(len(part), max(total + len(part) - done, 0)))
    note = f"the filter took in all {done:,} samples, and the results keep one state in {every}, to stay a usable size"
    width = min(rows.shape[1] for rows in logs)
    log = Log(np.concatenate([rows[:, :width] for rows in logs]), [note], path.name, live=True)
    return log, Trajectory(np.concatenate(states), step_us / done, trajectory.missing)
