"""The HTML around tables and charts. All text is escaped here."""

import base64
import io
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from estimator.io.tables import Row, cell, columns
from estimator.report.chart import Chart, Line
from estimator.report.outputs import write_text
from estimator.report.packing import pack_charts, plotly

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


STYLE = _asset("page.css")
POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
"""The browser itself then refuses any request."""
MOMENT = re.compile(r"\bat (t = )?(\d+(?:\.\d+)?) s\b")
"""How a warning names a time: from the start, or after "t =" in the log's own clock."""
SPREAD = re.compile(r"(?<=\d) (\[[-+\d.e, ]+\])$")
"""The quartiles, or the worst, after a median."""
TIME_BAR = """<nav id="time-bar" aria-label="Time axis"><output></output><span>
<button data-shift="-0.5" aria-label="Earlier">←</button><button data-shift="0.5" aria-label="Later">→</button>
<button data-zoom="3" aria-label="Zoom out">−</button><button data-zoom="0.33" aria-label="Zoom in">+</button>
<button data-zoom="Infinity">All</button></span></nav>"""
HOW_TO_ZOOM = (
    "Drag across a plot, or use the buttons, and all plots zoom together. A double click shows everything again. "
    "A click on a legend hides a line, or shows it."
)
Scale = tuple[str, Sequence[str]]
"""A heat map's axis: its title, and the name of each value."""


@dataclass(frozen=True)
class Link:
    """Text that zooms the plots to a moment or a span, in s from the start."""

    text: str
    start: float
    end: float | None = None


def moments_in(text: str, start: float) -> list[float]:
    """s from the start of a log whose first stamp is `start`."""
    return [_moment(match, start) for match in MOMENT.finditer(text)]


def _moment(match: re.Match[str], start: float) -> float:
    return float(match[2]) - start if match[1] else float(match[2])


def _html(value: Any) -> str:
    if not isinstance(value, Link):
        return SPREAD.sub(r" <small>\1</small>", escape(cell(value)))
    times = f'data-start="{value.start:.3f}" data-end="{value.start if value.end is None else value.end:.3f}"'
    return f'<a href="#over-time" {times}>{escape(value.text)}</a>'


class Page:
    """`start` is the first stamp, on a page about one log. Its warnings then link to their moments."""

    def __init__(self, title: str, subtitle: str, start: float | None = None) -> None:
        self.title, self.start = title, start
        self.parts = [f"<h1>{escape(title)}</h1><p>{escape(subtitle)}</p>"]
        self.shaded: Line | None = None
        """Spans behind every chart against time."""
        self._charts: list[Chart] = []

    def heading(self, title: str, text: str = "") -> None:
        self.parts.append(f"<h2>{escape(title)}</h2>")
        if text:
            self.paragraph(text)

    def paragraph(self, *pieces: str | Link) -> None:
        self.parts.append(f"<p>{''.join(map(_html, pieces))}</p>")

    def summary(self, sentences: Sequence[str]) -> None:
        self.parts.append(f'<div class="summary">{"".join(f"<p>{escape(text)}</p>" for text in sentences)}</div>')

    def warnings(self, warnings: Sequence[str], notes: Sequence[str] = ()) -> None:
        self.heading("Warnings", "" if warnings else "None.")
        if warnings:
            self.parts.append("<ul>" + "".join(f"<li>{self._linked(text)}</li>" for text in warnings) + "</ul>")
        if notes:
            self.paragraph(f"Also noticed, with no bearing on the result: {'; '.join(notes)}.")

    def _linked(self, text: str) -> str:
        if (start := self.start) is None:
            return escape(text)
        return MOMENT.sub(lambda match: _html(Link(match[0], _moment(match, start))), escape(text))

    def table(
        self, rows: Sequence[Row], first: Collection[int] | None = None, meanings: Mapping[str, str] | None = None
    ) -> None:
        """A click on a heading sorts it. Only the rows in `first` show at first, and `meanings` explain columns."""
        names, body = columns(rows), ""
        for n, row in enumerate(rows):
            cells = "".join(f"<td>{_html(row.get(name))}</td>" for name in names)
            body += f"<tr>{cells}</tr>" if first is None or n in first else f'<tr class="more">{cells}</tr>'
        head = "".join(f"<th><button>{escape(name)}</button></th>" for name in names)
        table = f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
        if first is not None and len(first) < len(rows):
            table += f'<label><input type="checkbox"> Show all {len(rows)} rows</label>'
        if explained := [(name, meanings[name]) for name in names if meanings and name in meanings]:
            terms = "".join(f"<div><dt>{escape(name)}</dt> <dd>{escape(text)}</dd></div>" for name, text in explained)
            is_first = not any("<dl>" in part for part in self.parts)
            table += f"<details{' open' if is_first else ''}><summary>The columns</summary><dl>{terms}</dl></details>"
        self.parts.append(f'<div class="table">{table}</div>')

    def values(self, rows: Sequence[tuple[str, Any, str]]) -> None:
        """A name, its value and what it means, in each row."""
        body = "".join(
            f"<tr><th>{escape(name)}</th><td>{_html(value)}</td><td>{escape(meaning)}</td></tr>"
            for name, value, meaning in rows
        )
        self.parts.append(f'<table class="values">{body}</table>')

    def heat_maps(self, down: Scale, across: Scale, maps: Mapping[str, Sequence[Sequence[tuple[float, str]]]]) -> None:
        """Side by side, by title. Each cell has a share from 0 to 1, which gives its colour, and a text."""
        names = "".join(f"<th>{escape(name)}</th>" for name in across[1])
        head = f'<tr><td></td><th colspan="{len(across[1])}">{escape(across[0])}</th></tr>'
        head, tables = f"{head}<tr><th>{escape(down[0])}</th>{names}</tr>", ""
        for title, rows in maps.items():
            body = ""
            for name, row in zip(down[1], rows, strict=True):
                cells = "".join(f'<td style="--share: {share:.0%}">{escape(text)}</td>' for share, text in row)
                body += f"<tr><th>{escape(name)}</th>{cells}</tr>"
            tables += f"<div><table><caption>{escape(title)}</caption>{head}{body}</table></div>"
        self.parts.append(f'<div class="charts heat">{tables}</div>')

    def time_bar(self, text: str = "") -> None:
        """The controls of the shared time axis, which stay in view from here on."""
        self.parts.append('<h2 id="over-time">Over time</h2>')
        self.paragraph(f"{HOW_TO_ZOOM} {text}".strip())
        self.parts.append(TIME_BAR)

    def charts(self, *charts: Chart) -> None:
        """Side by side, where there is room."""
        slots = "".join(f'<div class="chart" data-chart="{len(self._charts) + k}"></div>' for k in range(len(charts)))
        self.parts.append(f'<div class="charts">{slots}</div>')
        self._charts += charts

    def figure(self, title: str, text: str, figure: "Figure") -> None:
        """A still picture from Matplotlib."""
        self.heading(title, text)
        figure.savefig(png := io.BytesIO(), format="png", dpi=110, metadata={"Software": None})
        self.parts.append(
            f'<img alt="{escape(title)}" src="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}">'
        )

    def write(self, path: Path) -> None:
        lines = [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{POLICY}"><link rel="icon" href="data:,">',
            f"<title>{escape(self.title)}</title><style>{STYLE}</style></head><body>",
            *self.parts,
            f"<script>{_asset('tables.js')}</script>",
            *self._chart_scripts(),
            "</body></html>\n",
        ]
        write_text(path, "\n".join(lines))

    def _chart_scripts(self) -> list[str]:
        if not self._charts:
            return []
        (description, numbers), (notice, library) = pack_charts(self._charts, self.shaded), plotly()
        return [
            '<noscript><p class="failure">The plots need JavaScript.</p></noscript>',
            f'<script type="application/json" id="charts">{description}</script>',
            f'<script type="application/gzip" id="numbers">{numbers}</script>',
            f'<!-- {notice} --><script type="application/gzip" id="plotly">{library}</script>',
            f"<script>{''.join(map(_asset, ('arrays.js', 'charts.js', 'time_axis.js')))}</script>",
        ]
