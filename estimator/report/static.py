"""Charts as a still picture, by Matplotlib."""

from matplotlib.figure import Figure

from estimator.report.chart import Chart
from estimator.report.style import legend, panels


def as_figure(*charts: Chart) -> Figure:
    """Charts of one panel of lines each, side by side. Every line is shown."""
    figure, (axes,) = panels(1, len(charts), height=4.4, share_x=False)
    for ax, chart in zip(axes, charts, strict=True):
        (panel,) = chart.panels
        for line in panel.lines:
            look = {"linewidth": line.width, "linestyle": line.dash, "marker": "o" if line.style == "marked" else ""}
            ax.plot(line.x, line.y, color=line.colour, markersize=4, label=_literal(line.label), **look)
        ax.set(xlabel=chart.x_label, ylabel=panel.label, yscale="log" if panel.log else "linear")
        if chart.ticks:
            ax.set_xticks(range(len(chart.ticks)), chart.ticks)
        if chart.kind == "path":
            first = panel.lines[0]  # An estimate that runs away must not shrink the rest to a dot.
            reach = 0.6 * max(first.x.max() - first.x.min(), first.y.max() - first.y.min()) + 0.3
            x, y = ((values.min() + values.max()) / 2 for values in (first.x, first.y))
            ax.set(xlim=(x - reach, x + reach), ylim=(y - reach, y + reach), aspect="equal")
    legend(figure)
    return figure


def _literal(label: str) -> str:
    """So that Matplotlib shows a user's text as it is: it reads $ as maths, and hides a label that starts with _."""
    label = label.replace("$", "\\$")
    return f" {label}" if label.startswith("_") else label
