"""The estimate's error against a swept value. A walk that fell or got stuck could hardly drift, and is left out."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from estimator.io.tables import Row
from estimator.report.chart import Chart, Line, Panel
from estimator.report.static import as_figure
from estimator.report.style import lines_of
from estimator.scoring.contenders import CUSTOM, Contender
from estimator.scoring.ranking import notable, ranked
from scenarios.bench.summary import grouped, values
from scenarios.conditions import CONDITIONS, shown

AXES = {name: condition.title for name, condition in CONDITIONS.items()} | {"beta": "β"}
METHOD = (
    "Medians over seeds and the grid's other axes, of the walks that succeeded. Where half or more did not, "
    "there is no point."
)


def error_against(axis: str, rows: Sequence[Row]) -> Figure:
    return as_figure(error_chart(axis, rows))


def error_chart(axis: str, rows: Sequence[Row]) -> Chart:
    points = list(dict.fromkeys(row[axis] for row in rows))
    points = points if axis == "terrain" else sorted(points)
    groups, has_gaits = grouped(rows, "filter", "model", "controller"), len(grouped(rows, "controller")) > 1
    errors = {Contender(*names): _median(runs, 0) for names, runs in grouped(rows, "filter", "model").items()}
    at_first, lines = notable(ranked(errors)), []
    looks = lines_of((filter, CUSTOM if has_gaits else model) for filter, model, _ in groups)
    for ((filter, model, gait), runs), look in zip(groups.items(), looks, strict=True):
        label, by_value = (
            runs[0]["name"].split(", β")[0] + (f", under {gait}" if has_gaits else ""),
            grouped(runs, axis),
        )
        y = np.array([_median(by_value.get((x,), []), 0.5) for x in points], float)
        is_shown = Contender(filter, model) in at_first
        lines.append(Line(label, np.arange(len(points)), y, style="marked", **look, shown=is_shown))
    ticks = [_tick(x, [row for row in rows if row[axis] == x]) for x in points]
    has_points = any(np.isfinite(line.y).any() for line in lines)
    return Chart([Panel("ATE (m)", lines, log=has_points)], "categories", AXES[axis], ticks, panel_height=360)


def _succeeded(row: Row) -> bool:
    return row.get("success", not row.get("fell"))


def _median(runs: Sequence[Row], share: float) -> float | None:
    """If more than that share succeeded."""
    errors = values(filter(_succeeded, runs), "ate_m")
    return float(np.median(errors)) if len(errors) > share * len(runs) else None


def _tick(value: float | str, rows: Sequence[Row]) -> str:
    walks = [_succeeded(runs[0]) for runs in grouped(rows, "suite", "case", "sensors", "seed").values()]
    return shown(value) if all(walks) else f"{shown(value)}\n{walks.count(False)} of {len(walks)} failed"
