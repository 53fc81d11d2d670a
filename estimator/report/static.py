"""Charts as a still picture, by Matplotlib."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from estimator.report.chart import Chart
from estimator.report.style import legend, panels

ABREAST = 3


def as_figure(*charts: Chart) -> Figure:
    """Charts of one panel of lines each, side by side. Every line is shown."""
    rows = -(-len(charts) // ABREAST)
    figure, axes = panels(rows, min(len(charts), ABREAST), height=4.4 if rows == 1 else 2.1, share_x=False)
    for ax in axes.flat[len(charts) :]:
        ax.remove()
    for ax, chart in zip(axes.flat, charts, strict=False):
        (panel,) = chart.panels
        for line in panel.lines:
            look = {"linewidth": line.width, "linestyle": line.dash, "marker": "o" if line.style == "marked" else ""}
            look |= {"linestyle": "", "marker": "o"} if line.style == "dots" else {}
            ax.plot(line.x, line.y, color=line.colour, markersize=4, label=_literal(line.label), **look)
        ax.set(xlabel=_literal(chart.x_label), ylabel=panel.label, yscale="log" if panel.log else "linear")
        if panel.log:
            _plain_log_ticks(ax)
        if panel.limits:
            ax.set_ylim(panel.limits)
        if chart.ticks:
            ax.set_xticks(range(len(chart.ticks)), list(map(_literal, chart.ticks)))
            ax.set_xlim(-0.4, len(chart.ticks) - 0.6)
        if chart.kind == "path":
            first = panel.lines[0]  # An estimate that runs away must not shrink the rest to a dot.
            low, high = np.nanmin([first.x, first.y], axis=1), np.nanmax([first.x, first.y], axis=1)
            reach, (x, y) = 0.6 * max(high - low) + 0.3, (low + high) / 2
            ax.set(xlim=(x - reach, x + reach), ylim=(y - reach, y + reach), aspect="equal")
    legend(figure)
    return figure


def _plain_log_ticks(ax: Axes) -> None:
    low, high = ax.get_ylim()
    spare = max(6 * low / high, 1) ** 0.5  # So that a narrow range has two labels.
    ax.set_ylim(low / spare, high * spare)
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1e3 * low else (1,)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(NullFormatter())


def _literal(label: str) -> str:
    """So that Matplotlib shows a user's text as it is: it reads $ as maths, and hides a label that starts with _."""
    label = label.replace("$", "\\$")
    return f" {label}" if label.startswith("_") else label
