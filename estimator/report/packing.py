"""A page's charts as compact text. `arrays.js` unpacks it."""

import base64
import gzip
import json
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from estimator.report.chart import Chart, Line

HOLE = -(2**31)
"""Stands for NaN among whole numbers."""
X_DECIMALS = 4


class _Arrays:
    """Each array is stored once: in whole steps, as differences, and byte by byte, which is what gzip packs well."""

    def __init__(self) -> None:
        self.places: dict[bytes, int] = {}
        self.size = 0

    def add(self, values: np.ndarray, decimals: int) -> dict[str, float]:
        known = np.isfinite(values := np.asarray(values, float))
        offset = round(float(values[known][0]), decimals) if known.any() else 0.0
        step = max(10.0**-decimals, float(np.abs(values[known] - offset).max(initial=0)) / 2**30)
        whole = np.where(known, np.round((values - offset) / step), HOLE).astype("<i4")
        change = np.diff(whole, prepend=np.int32(0))
        unsigned = ((change << 1) ^ (change >> 31)).astype("<i4")  # Small changes of either sign get small codes.
        data = unsigned.view(np.uint8).reshape(-1, 4).T.tobytes()
        if data not in self.places:
            self.places[data], self.size = self.size, self.size + len(data)
        return {"place": self.places[data], "count": len(values), "offset": offset, "step": step}

    def line(self, line: Line, decimals: int) -> dict[str, Any]:
        return vars(line) | {
            "x": self.add(line.x, X_DECIMALS),
            "y": self.add(line.y, X_DECIMALS if line.style == "spans" else decimals),
            "t": None if line.t is None else self.add(line.t, X_DECIMALS),
        }


def packed(data: bytes) -> str:
    return base64.b64encode(gzip.compress(data, 4, mtime=0)).decode()


def pack_charts(charts: Sequence[Chart], shaded: Line | None) -> tuple[str, str]:
    """Their description as JSON that cannot end a script element, and their numbers."""
    arrays, described = _Arrays(), []
    for chart in charts:
        panels = [vars(p) | {"lines": [arrays.line(line, p.decimals) for line in p.lines]} for p in chart.panels]
        behind = [arrays.line(line, X_DECIMALS) for line in chart.shaded]
        described.append(vars(chart) | {"panels": panels, "shaded": behind})
    text = json.dumps({"charts": described, "shaded": shaded and arrays.line(shaded, X_DECIMALS)})
    return text.replace("<", "\\u003c"), packed(b"".join(arrays.places))


@cache
def plotly() -> tuple[str, str]:
    """Plotly.js, from its Python package: its copyright notice, and the packed script."""
    from plotly.offline import get_plotlyjs

    # A browser compiles a function in brackets at once, and not on a second pass. Here that saves 0.3 s.
    script = re.sub(r"(?s)this, (\(\) => \{.*\})\)\);\s*$", r"this, (\1)));", get_plotlyjs(), count=1)
    return script[: script.index("*/") + 2], packed(script.encode())
