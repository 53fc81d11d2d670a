"""What a plot shows, as plain data. `charts.js` draws it with Plotly, and `static` with Matplotlib."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np


@dataclass(frozen=True)
class Line:
    """NaN leaves a hole. Lines of one label share a legend entry."""

    label: str
    x: np.ndarray
    y: np.ndarray
    colour: str
    style: Literal["line", "dots", "marked", "band", "bound", "area", "spans"] = "line"
    """A band fills from -y to y, a bound from 0 to y, and an area its polygons. Spans last from each x to its y."""
    width: float = 1.3
    dash: str = "-"
    """As in Matplotlib: -, --, : or -."""
    shown: bool = True
    """Otherwise it takes a click on the legend."""
    t: np.ndarray | None = None
    """Of each point of a path."""
    notes: list[str] | None = None
    """What each point says under the pointer, in place of its values. If empty, the line says nothing."""


@dataclass(frozen=True)
class Panel:
    label: str
    """Of the y axis, with its unit. A panel of spans alone is a low lane, with its label above it."""
    lines: list[Line]
    decimals: int = 4
    log: bool = False
    limits: tuple[float, float] | None = None
    """By default, the y axis fits what is in view."""


@dataclass(frozen=True)
class Chart:
    """Panels above each other, on one x axis. All charts against time zoom together."""

    panels: list[Panel]
    kind: Literal["time", "path", "categories"] = "time"
    x_label: str = "time (s)"
    ticks: list[str] = field(default_factory=list)
    """The categories, at x = 0, 1, 2 and so on."""
    panel_height: int = 115
    """Pixels."""
    shaded: list[Line] = field(default_factory=list)
    """Spans behind all its panels."""


def path_chart(lines: list[Line]) -> Chart:
    """From above, with equal scales."""
    return Chart([Panel("y (m)", lines)], "path", "x (m)", panel_height=340)
