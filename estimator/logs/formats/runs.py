"""Files from a simulator that hold several runs: environments side by side, or episodes one after another."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from estimator.errors import InputError


class Pick(NamedTuple):
    """The run to read."""

    episode: int | None = None
    environment: int | None = None


EVERYTHING = Pick()


def choose_environment(count: int, pick: Pick, evidence: str) -> int:
    """Of `count` that lie side by side in each array."""
    return int(_choose("environment", np.arange(count), pick.environment, f"as {evidence}"))


def choose_rows(markers: Mapping[str, np.ndarray], pick: Pick) -> np.ndarray | None:
    """The rows of the chosen run, by the file's marker columns. None if that is all of them."""
    if not markers:
        if pick.episode or pick.environment:
            raise InputError("it holds one run, so there is no other episode or environment to choose")
        return None
    rows = np.arange(count := len(next(iter(markers.values()))))
    if "environment" in markers:
        ids = markers["environment"]
        rows = rows[
            ~(ids != _choose("environment", ids, pick.environment, "by its column of that name")) | np.isnan(ids)
        ]
    if "episode" in markers:
        ids, evidence = markers["episode"][rows], "by its column of that name"
    else:
        ended = np.any(
            [np.zeros(count, bool), *(markers[name] > 0 for name in markers if name != "environment")], axis=0
        )[rows]
        ids, evidence = np.r_[0, np.cumsum(ended[:-1] & ~ended[1:])], "by the rows that are marked done"
    rows = rows[(ids == _choose("episode", ids, pick.episode, evidence)) | np.isnan(ids)]
    return rows if len(rows) < count else None


def _choose(kind: str, ids: np.ndarray, wanted: int | None, evidence: str) -> float:
    known = np.unique(ids[np.isfinite(ids)])
    if not len(known) or (wanted is None and len(known) == 1):
        return known[0] if len(known) else np.nan
    if wanted not in known:
        problem = (
            f"and no {kind} {wanted}" if wanted is not None else "and the filter follows one robot through one run"
        )
        raise InputError(
            f"it holds {len(known)} {kind}s, {known[0]:g} to {known[-1]:g}, {evidence}, {problem}. Split it, or choose "
            f"one with --{kind} N, or with {kind} = N under [log] in --config"
        )
    return wanted or 0
