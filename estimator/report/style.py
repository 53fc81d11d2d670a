"""One look for every plot."""

import itertools
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ESTIMATE, TRUTH, OTHER, SLIP = "#0072b2", "#9aa1a9", "#e69f00", "#d55e00"
FUSED, CONTACT, ICE, UNTRUSTED = "#009e73", "#8090a038", "#56b4e948", "#e5393526"
MISSING, REFUSED = "#9575cd38", "#e69f0040"
FILTER_COLOURS = {
    "qekf": "#e69f00",
    "ukf-or": "#cc79a7",
    "dual-qekf": "#009e73",
    "beta-kf": "#56b4e9",
    "dual-beta-kf": ESTIMATE,
    "gtsam": SLIP,
}
MODEL_LINES = {"refined": "-", "published": "--", "peer": ":", "unbent": "-."}
OWN_COLOURS = ("#7b1fa2", "#b71c1c", "#827717", "#6d4c41", "#f50057", "#607d8b")
GAIT_COLOURS = (ESTIMATE, OTHER, FUSED, "#cc79a7", SLIP, *OWN_COLOURS)


def panels(rows: int, columns: int = 1, height: float = 1.6, share_x: bool = True) -> tuple["Figure", Any]:
    """A Matplotlib figure, and its axes as a 2D array."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9.4, rows * height + 0.7), layout="constrained")
    axes = figure.subplots(rows, columns, sharex=share_x, squeeze=False)
    for ax in axes.flat:
        ax.grid(color="#e6e9ed")
        ax.set_axisbelow(True)
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def legend(figure: "Figure") -> None:
    """Each label once, above the plots, in as many columns as fit. The figure grows to make room."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        for line, label in zip(*ax.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, line)
    for ncols in (4, 3, 2, 1):
        made = figure.legend(entries.values(), entries.keys(), loc="outside upper center", ncols=ncols, frameon=False)
        if (box := made.get_window_extent()).width < figure.bbox.width or ncols == 1:
            break
        made.remove()
    width, height = figure.get_size_inches()
    figure.set_size_inches(max(width, box.width / figure.dpi + 0.2), height + max(box.height / figure.dpi - 0.7, 0))


def line_of(filter: str, model: str) -> dict[str, Any]:
    return {"color": FILTER_COLOURS[filter], "linestyle": MODEL_LINES[model], "linewidth": 1.4}


def lines_of(names: Iterable[tuple[str, str]]) -> Iterator[dict[str, Any]]:
    """The look of a `chart.Line`, for each filter and model. A user's are bolder, and take `OWN_COLOURS` in turn."""
    colours = itertools.cycle(OWN_COLOURS)
    for filter, model in names:
        if model in MODEL_LINES:
            look = line_of(filter, model)
            yield {"colour": look["color"], "dash": look["linestyle"], "width": look["linewidth"]}
        else:
            yield {"colour": next(colours), "width": 2.2}
