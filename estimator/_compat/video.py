"""Retired from `sim.replay`."""

import pickle
import sys

from estimator.commands import common
from sim.render.video import Film
from sim.replay import save_video


def film_from_pipe() -> None:
    """Standard input is a pickle of a path and `Film`'s arguments."""
    with common.clear_errors():
        path, *results = pickle.load(sys.stdin.buffer)
        save_video(path, Film(*results))
