"""The estimate's error against a swept value. A walk that fell or got stuck could hardly drift, and is left out."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from estimator.io.tables import Row
from estimator.report.chart import Chart, Line, Panel
from estimator.report.static import as_figure
from estimator.report.style import GAIT_COLOURS, lines_of
from estimator.scoring.contenders import Contender, marked
from estimator.scoring.ranking import notable, ranked
from scenarios.bench.summary import grouped, values
from scenarios.conditions import CONDITIONS, shown

AXES = {name: condition.title for name, condition in CONDITIONS.items()} | {"beta": "β"}
METHOD = (
    "Medians over seeds and the grid's other axes, of the walks that succeeded. Where half or more did not, there is "
    "no point. Values of the other axes at which none succeeded are left out."
)


def error_against(axis: str, rows: Sequence[Row]) -> Figure:
    return as_figure(error_chart(axis, rows))


def error_chart(axis: str, rows: Sequence[Row]) -> Chart:
    points = list(dict.fromkeys(row[axis] for row in rows))
    points = points if axis == "terrain" else sorted(points)
    groups, has_gaits = grouped(rows, "filter", "model", "controller"), len(grouped(rows, "controller")) > 1
    errors = {Contender(*names): _median(runs, 0) for names, runs in grouped(rows, "filter", "model").items()}
    at_first, lines = notable(ranked(errors)), []
    looks: Iterable[dict[str, Any]] = lines_of(key[:2] for key in groups)
    named = str if axis == "beta" else marked  # With another β it is no longer the default.
    if has_gaits:
        looks = ({"colour": colour, "width": 2.2} for colour in itertools.cycle(GAIT_COLOURS))
    for ((filter, model, gait), runs), look in zip(groups.items(), looks, strict=False):
        label, by_value = (
            named(runs[0]["name"].split(", β")[0]) + (f", under {gait}" if has_gaits else ""),
            grouped(_walkable(runs, axis), axis),
        )
        y = np.array([_median(by_value.get((x,), []), 0.5) for x in points], float)
        is_shown = Contender(filter, model) in at_first
        lines.append(Line(label, np.arange(len(points)), y, style="marked", **look, shown=is_shown))
    ticks = [_tick(x, [row for row in rows if row[axis] == x]) for x in points]
    has_points = any(np.isfinite(line.y).any() for line in lines)
    return Chart([Panel("ATE (m)", lines, log=has_points)], "categories", AXES[axis], ticks, panel_height=360)


def _succeeded(row: Row) -> bool:
    return row.get("success", not row.get("fell"))


def _walkable(runs: Sequence[Row], axis: str) -> list[Row]:
    others = grouped(runs, "scenario", *(name for name in CONDITIONS if name != axis)).values()
    return [run for group in others if any(map(_succeeded, group)) for run in group]


def _median(runs: Sequence[Row], share: float) -> float | None:
    """If more than that share succeeded."""
    errors = values(filter(_succeeded, runs), "ate_m")
    return float(np.median(errors)) if len(errors) > share * len(runs) else None


def _tick(value: float | str, rows: Sequence[Row]) -> str:
    walks = [_succeeded(runs[0]) for runs in grouped(rows, "suite", "case", "sensors", "seed").values()]
    return shown(value) if all(walks) else f"{shown(value)}\n{walks.count(False)} of {len(walks)} failed"
