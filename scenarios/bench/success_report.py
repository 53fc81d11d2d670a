"""Where each gait fails, as tables, charts and heat maps."""

import itertools
from collections.abc import Sequence

import numpy as np

from estimator.io.tables import Row
from estimator.report.chart import Chart, Line, Panel
from estimator.report.page import Page
from estimator.report.style import GAIT_COLOURS
from scenarios.bench.success import RELIABLE, Sweep, Tally, sweeps
from scenarios.bench.summary import Table
from scenarios.conditions import CONDITIONS, shown
from sim.metrics import MOST_OF_THE_WAY

METHOD = (
    f"A walk succeeds if the robot stays up, makes {MOST_OF_THE_WAY:.0%} of the commanded way, and does not end stuck. "
    f"A gait starts to fail at the first value, from the mildest on, at which under {RELIABLE:.0%} of its walks "
    "succeed. The other conditions are then at their mildest."
)
SOME_FAILURES = 10


def limits_table(every: Sequence[Tally]) -> Table:
    lines = []
    for sweep in sweeps(every):
        for name in sweep.axes:
            line = {"Condition": f"{CONDITIONS[name].title}, on {sweep.title}"}
            for controller in sweep.controllers:
                limits = [f"{shown(t.values[name])} ({t.count} succeed)" for t in sweep.limits(controller, name)]
                line[f"{controller} fails at"] = "; ".join(limits) or "none"
            lines.append(line | {"Tried": ", ".join(map(shown, sweep.ladder(name)))})
    return Table("Where each gait starts to fail", lines)


def replay_table(every: Sequence[Tally]) -> Table:
    """A line for each kind of walk that failed. Those at a limit show first."""
    limits = {
        id(tally)
        for sweep in sweeps(every)
        for controller, name in itertools.product(sweep.controllers, sweep.axes)
        for tally in sweep.limits(controller, name)
    }
    failures = [(tally, *tally.failure) for tally in every if tally.failure]
    lines = [
        {"Controller": tally.controller, "What happened": _outcome(walk), "Command": job.replay or _no_replay(tally)}
        for tally, job, walk in failures
    ]
    first = [n for n, (tally, *_) in enumerate(failures) if id(tally) in limits]
    return Table("Replay a failure, with video", lines, first or list(range(len(lines)))[:SOME_FAILURES])


def _outcome(walk: Row) -> str:
    if walk["failed"]:
        return f"an error after {walk['duration_s']:.1f} s"
    if walk["fell"]:
        return f"fell at {walk['duration_s']:.1f} s"
    return f"{'made' if walk['progress'] < MOST_OF_THE_WAY else 'got stuck after'} {walk['progress']:.0%} of the way"


def _no_replay(tally: Tally) -> str:
    return f"none: no flags make {tally.job.case}, of the suite {tally.job.suite}"


def rate_charts(every: Sequence[Tally]) -> list[Chart]:
    """One for each condition of each scenario. The controllers stand a little apart, so that none hides another."""
    colours, charts = dict(zip(dict.fromkeys(t.controller for t in every), itertools.cycle(GAIT_COLOURS))), []
    for sweep in sweeps(every):
        count = len(sweep.controllers)
        for name in sweep.axes:
            values, lines = sweep.ladder(name), []
            for k, controller in enumerate(sweep.controllers):
                curve, x = sweep.over(controller, name), np.arange(len(values)) + 0.3 * (k - (count - 1) / 2) / count
                lines += _rate_lines(controller, x, [curve[value,] for value in values], name, colours[controller])
            panel, title = Panel("successes (%)", lines, 0, limits=(-5, 105)), CONDITIONS[name].title
            charts.append(Chart([panel], "categories", f"{title}\non {sweep.title}", [*map(shown, values)], 170))
    return charts


def _rate_lines(label: str, x: np.ndarray, curve: Sequence[Tally], name: str, colour: str) -> list[Line]:
    ends = 100 * np.array([(*tally.interval, np.nan) for tally in curve])
    notes = [
        f"{shown(tally.values[name])}: {tally.count}, so {low:.0f} to {high:.0f}%"
        for tally, (low, high, _) in zip(curve, ends, strict=True)
    ]
    rates, style = np.array([100 * tally.rate for tally in curve]), "dots" if name == "terrain" else "marked"
    return [
        Line(label, x, rates, colour, style, 2.2, notes=notes),  # type: ignore[arg-type]
        Line(label, np.repeat(x, 3), ends.ravel(), f"{colour}60", width=1.2, notes=[]),
    ]


def add_successes(page: Page, every: Sequence[Tally]) -> None:
    if (limits := limits_table(every)).rows:
        page.section("", limits.title, METHOD)
        page.table(limits.rows)
        page.section("", "The rate of success", "The thin lines are 95% intervals.")
        page.charts(*rate_charts(every))
    for sweep in sweeps(every):
        for pair in sweep.pairs():
            _add_heat_maps(page, sweep, *pair)
    if (replays := replay_table(every)).rows:
        page.section("", replays.title, "Run these in the folder that the benchmark was started in.")
        page.table(replays.rows, replays.first)


def _add_heat_maps(page: Page, sweep: Sweep, down: str, across: str) -> None:
    titles, axes = [CONDITIONS[name].title for name in (down, across)], sweep.axes
    page.section("", f"Successes by {titles[0]} and {titles[1]}, on {sweep.title}")
    maps = {}
    for controller in sweep.controllers:
        cells = sweep.over(controller, down, across)
        maps[controller] = [[(cells[y, x].rate, cells[y, x].count) for x in axes[across]] for y in axes[down]]
    page.heat_maps((titles[0], [*map(shown, axes[down])]), (titles[1], [*map(shown, axes[across])]), maps)
