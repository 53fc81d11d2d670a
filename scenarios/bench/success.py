"""How often each controller got through its walks, and the values at which it starts to fail."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from estimator.io.tables import Row
from scenarios.bench.intervals import rate_interval
from scenarios.bench.jobs import Job, Result, label_of
from scenarios.bench.summary import is_short
from scenarios.conditions import CONDITIONS

FORMAT = 1
RELIABLE = 0.9
"""A gait starts to fail where its rate is first below this."""


@dataclass(frozen=True)
class Tally:
    """The walks of one controller on one scenario, under one combination of conditions."""

    walks: tuple[tuple[Job, Row], ...]
    """Each with its row of controller.csv."""

    job = property(lambda self: self.walks[0][0])
    controller = property(lambda self: label_of(self.job.controller))
    values = property(lambda self: dict(self.job.grid))
    runs = property(lambda self: len(self.walks))
    successes = property(lambda self: sum(walk["success"] for _, walk in self.walks))
    rate = property(lambda self: self.successes / self.runs)
    interval = property(lambda self: rate_interval(self.successes, self.runs))
    count = property(lambda self: f"{self.successes} of {self.runs}")

    @property
    def failure(self) -> tuple[Job, Row] | None:
        """The first."""
        return next(((job, walk) for job, walk in self.walks if not walk["success"]), None)


@dataclass(frozen=True)
class Sweep:
    """The tallies of one scenario in one suite."""

    title: str
    tallies: Sequence[Tally]

    @property
    def controllers(self) -> list[str]:
        return list(dict.fromkeys(tally.controller for tally in self.tallies))

    @cached_property
    def axes(self) -> dict[str, list[Any]]:
        """The conditions that vary, with their values in order."""
        found = {name: list(dict.fromkeys(t.values[name] for t in self.tallies)) for name in self.tallies[0].values}
        return {name: each if name == "terrain" else sorted(each) for name, each in found.items() if len(each) > 1}

    @cached_property
    def mildest(self) -> dict[str, Any]:
        return {name: CONDITIONS[name].mildest(values) for name, values in self.axes.items()}

    def ladder(self, name: str) -> list[Any]:
        """Its values, from the milder end."""
        values = self.axes[name]
        return values[::-1] if self.mildest[name] == values[-1] else values

    def over(self, controller: str, *names: str) -> dict[tuple, Tally]:
        """By the values of these axes, where all others are at their mildest."""
        held = {name: value for name, value in self.mildest.items() if name not in names}
        return {
            tuple(tally.values[name] for name in names): tally
            for tally in self.tallies
            if tally.controller == controller and held.items() <= tally.values.items()
        }

    def pairs(self) -> Iterator[tuple[str, str]]:
        """Of axes that were varied together."""
        axes = self.axes
        for first, second in itertools.combinations(axes, 2):
            if len(self.over(self.controllers[0], first, second)) == len(axes[first]) * len(axes[second]):
                yield first, second

    def limits(self, controller: str, name: str) -> list[Tally]:
        """The first unreliable tally on each side of the mildest value. Terrains have no order, so each is its own."""
        values, curve = self.axes[name], self.over(controller, name)
        start = values.index(self.mildest[name])
        ways = [[value] for value in values] if name == "terrain" else [values[start::-1], values[start:]]
        firsts = (next((value for value in way if curve[value,].rate < RELIABLE), None) for way in ways)
        return [curve[value,] for value in dict.fromkeys(firsts) if value is not None]


def tallies(results: Mapping[Job, Result]) -> list[Tally]:
    groups: dict[tuple, list[tuple[Job, Row]]] = {}
    for job, result in results.items():
        if "controller" in result:
            key = (label_of(job.controller), job.suite, job.case, job.sensors, job.grid)
            groups.setdefault(key, []).append((job, result["controller"]))
    return [Tally(tuple(walks)) for walks in groups.values()]


def sweeps(every: Sequence[Tally]) -> list[Sweep]:
    """Those in which a condition varies."""
    groups: dict[tuple[str, ...], list[Tally]] = {}
    for tally in (tally for tally in every if tally.values):
        groups.setdefault((tally.job.scenario.name, f"{tally.job.sensors} sensors", tally.job.suite), []).append(tally)
    telling = [0, *(k for k in (1, 2) if len({key[k] for key in groups}) > 1)]
    found = [Sweep(", ".join(key[k] for k in telling), members) for key, members in groups.items()]
    return [sweep for sweep in found if sweep.axes]


def success_rows(every: Sequence[Tally]) -> list[dict[str, Any]]:
    """For success.csv."""
    swept, rows = [name for name in CONDITIONS if any(name in tally.values for tally in every)], []
    for tally in every:
        job, (low, high) = tally.job, tally.interval
        falls, errors = (sum(walk[key] for _, walk in tally.walks) for key in ("fell", "failed"))
        short = sum(is_short(walk) for _, walk in tally.walks)
        rows.append(
            {"controller": tally.controller, "scenario": job.scenario.name}
            | {name: tally.values.get(name) for name in swept}
            | {"runs": tally.runs, "successes": tally.successes, "low": low, "high": high, "rate": tally.rate}
            | {"falls": falls, "short": short, "errors": errors, "suite": job.suite, "case": job.case}
            | {"sensors": job.sensors, "replay": tally.failure[0].replay if tally.failure else "", "format": FORMAT}
        )
    return rows
