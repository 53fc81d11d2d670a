"""The HTML around tables and charts. All text is escaped here."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any, Literal

from estimator import __version__
from estimator.io.concerns import MOMENT, Bearing, Concern, as_concern, bearing_on, moments_in
from estimator.io.tables import Row, cell, columns
from estimator.report.chart import Chart, Line
from estimator.report.opening import Verdict
from estimator.report.outputs import write_text
from estimator.report.packing import pack_charts, plotly
from estimator.report.phrases import Link, Text, sentence


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


STYLE = _asset("page.css")
POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
"""The browser itself then refuses any request."""
SPREAD = re.compile(r"(?<=\d) (\[[-+\d.e, ]+\])$")
"""The quartiles, or the worst, after a median."""
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")
TIME_BAR = """<nav id="time-bar" aria-label="Time axis"><output></output><span>
<button data-shift="-0.5" aria-label="Earlier">←</button><button data-shift="0.5" aria-label="Later">→</button>
<button data-zoom="3" aria-label="Zoom out">−</button><button data-zoom="0.33" aria-label="Zoom in">+</button>
<button data-zoom="Infinity">All</button></span></nav>"""
HOW_TO_ZOOM = (
    "Drag across a plot, or pinch it, and all plots zoom together. Point at one, or tap it, to read its values. "
    "A legend's entry hides its line, or shows it."
)
SCRIPTS = ("arrays.js", "axes.js", "charts.js", "legends.js", "touch.js", "time_axis.js")
Scale = tuple[str, Sequence[str]]
"""A heat map's axis: its title, and the name of each value."""


def _words(text: str) -> str:
    """No line breaks inside a flag."""
    return FLAG.sub(r"<code>\g<0></code>", escape(text))


class Page:
    """`start` is the first stamp, on a page about one log. Its warnings then link to their moments and plots."""

    def __init__(self, title: str, subtitle: str, start: float | None = None) -> None:
        self.title, self.start = title, start
        self.parts: list[str | Callable[[], str]] = [f"<h1>{escape(title)}</h1><p>{escape(subtitle)}</p>"]
        """Those with links are written last, when every section is known."""
        self.shaded: Line | None = None
        """Spans behind every chart against time."""
        self._charts: list[Chart] = []
        self._sections: dict[str, str] = {}
        """Their titles, by name."""
        self._end_tag, self._explained = "", False

    def heading(self, title: str, text: str = "") -> None:
        self._end_section()
        self.parts.append(f"<h2>{escape(title)}</h2>")
        if text:
            self.paragraph(text)

    def section(self, name: str, title: str, text: str = "", fold: Literal["", "open", "folded"] = "") -> None:
        """It lasts until the next section or heading. Links lead to it by its name, if it has one."""
        self._end_section()
        anchor, head = f' id="{name}"' if name else "", f"<h3>{escape(title)}</h3>"
        if fold:
            self.parts.append(f'<details class="section"{anchor}{" open" * (fold == "open")}><summary>{head}</summary>')
        else:
            self.parts.append(f'<section class="section"{anchor}>{head}')
        self._end_tag = "</details>" if fold else "</section>"
        self._sections |= {name: title} if name else {}
        if text:
            self.paragraph(text)

    def _end_section(self) -> None:
        self.parts += [self._end_tag] if self._end_tag else []
        self._end_tag = ""

    def paragraph(self, *pieces: str | Link) -> None:
        self.parts.append(lambda: f"<p>{self._text(pieces)}</p>")

    def _target(self, plot: str) -> str:
        """The first section stands in for one that this page lacks."""
        return plot if plot in self._sections else next(iter(self._sections), "")

    def _text(self, pieces: Iterable[str | Link]) -> str:
        return "".join(self._html(piece) if isinstance(piece, Link) else _words(piece) for piece in pieces)

    def _html(self, value: Any) -> str:
        if not isinstance(value, Link):
            return SPREAD.sub(r" <small>\1</small>", _words(cell(value)))
        times = ""
        if value.start is not None:
            times = f' data-start="{value.start:.3f}" data-end="{value.start if value.end is None else value.end:.3f}"'
        return f'<a href="#{self._target(value.plot)}"{times}>{escape(value.text)}</a>'

    def verdict(self, verdict: Verdict) -> None:
        self.parts.append(lambda: self._verdict(verdict))

    def _verdict(self, verdict: Verdict) -> str:
        def said(text: Text | Concern) -> str:
            return self._text(self._linked(text, sentence(text)) if isinstance(text, Concern) else text)

        parts = [f"<h2>{escape(verdict.headline)}</h2>"]
        if verdict.reasons:
            parts.append(f"<p>{' '.join(map(said, verdict.reasons))}</p>")
        figures = "".join(
            f"<div>{self._html(title)}<strong>{escape(value)}</strong><p>{escape(note)}</p></div>"
            for title, value, note in verdict.figures
        )
        parts += [f'<div class="figures">{figures}</div>'] if figures else []
        if items := "".join(f"<li>{said(step)}</li>" for step in verdict.steps):
            parts.append(f"<h3>What to do next</h3><ol>{items}</ol>")
        return f'<section class="verdict {verdict.level.name.lower()}">{"".join(parts)}</section>'

    def warnings(self, warnings: Sequence[str], notes: Sequence[str] = ()) -> None:
        """The gravest first."""
        self.heading("Warnings", "" if warnings else "None.")
        self.concerns(bearing_on(warnings, *Bearing))
        if notes:
            self.paragraph("Also noticed, with no bearing on the result:")
            self.concerns([as_concern(note, "samples") for note in notes])

    def concerns(self, concerns: Sequence[Concern], is_there: bool = False) -> None:
        """`is_there` says that they stand beside their plot already."""

        def item(concern: Concern) -> str:
            pieces = [*self._linked(concern, concern), *([] if is_there else self._to_plot(concern))]
            return f'<li class="{concern.bearing.name.lower()}">{self._text(pieces)}</li>'

        if concerns:
            self.parts.append(lambda: f'<ul class="warnings">{"".join(map(item, concerns))}</ul>')

    def _linked(self, concern: Concern, text: str) -> Text:
        """Each moment that the text names is a link."""
        if self.start is None or not self._sections:
            return [text]
        pieces, done = list[str | Link](), 0
        for match, moment in zip(MOMENT.finditer(text), moments_in(text, self.start), strict=True):
            pieces += [text[done : match.start()], Link(match[0], concern.plot, *(concern.span or (moment,)))]
            done = match.end()
        return [*pieces, text[done:]]

    def _to_plot(self, concern: Concern) -> Text:
        if self.start is None or not (plot := self._target(concern.plot)):
            return []
        when = concern.span or moments_in(concern, self.start)[:1]
        return [" → ", Link(self._sections[plot], plot, *when)]

    def table(
        self, rows: Sequence[Row], first: Collection[int] | None = None, meanings: Mapping[str, str] | None = None
    ) -> None:
        """A click on a heading sorts it. Only the rows in `first` show at first, and `meanings` explain columns."""
        self.parts.append(lambda: self._table(rows, first, meanings or {}))

    def _table(self, rows: Sequence[Row], first: Collection[int] | None, meanings: Mapping[str, str]) -> str:
        names, body = columns(rows), ""
        for n, row in enumerate(rows):
            cells = "".join(f"<td>{self._html(row.get(name))}</td>" for name in names)
            body += f"<tr>{cells}</tr>" if first is None or n in first else f'<tr class="more">{cells}</tr>'
        head = "".join(f"<th><button>{escape(name)}</button></th>" for name in names)
        table = f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
        if first is not None and len(first) < len(rows):
            table += f'<label><input type="checkbox"> Show all {len(rows)} rows</label>'
        if explained := [(name, meanings[name]) for name in names if name in meanings]:
            terms = "".join(f"<div><dt>{escape(name)}</dt> <dd>{escape(text)}</dd></div>" for name, text in explained)
            is_first, self._explained = not self._explained, True
            table += f"<details{' open' if is_first else ''}><summary>The columns</summary><dl>{terms}</dl></details>"
        return f'<div class="table">{table}</div>'

    def values(self, rows: Sequence[tuple[str, Any, str]]) -> None:
        """A name, its value and what it means, in each row."""
        body = "".join(
            f"<tr><th>{escape(name)}</th><td>{self._html(value)}</td><td>{escape(meaning)}</td></tr>"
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

    def time_bar(self, title: str, text: str = "") -> None:
        """A heading, and the controls of the shared time axis, which stay in view from there on."""
        self.heading(title, f"{HOW_TO_ZOOM} {text}".strip())
        self.parts.append(TIME_BAR)

    def charts(self, *charts: Chart) -> None:
        """Side by side, where there is room."""
        numbers = range(len(self._charts), len(self._charts) + len(charts))
        slots = "".join(f'<div><div class="chart" data-chart="{k}"></div></div>' for k in numbers)
        self.parts.append(f'<div class="charts">{slots}</div>')
        self._charts += charts

    def write(self, path: Path) -> None:
        self._end_section()
        self._explained = False
        lines = [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{POLICY}"><link rel="icon" href="data:,">',
            f"<title>{escape(self.title)}</title><style>{STYLE}</style></head><body>",
            *(part if isinstance(part, str) else part() for part in self.parts),
            f"<footer>Made by go2-estimator {__version__}</footer>",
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
            f"<script>{''.join(map(_asset, SCRIPTS))}</script>",
        ]
