"""The HTML around tables and figures. All text is escaped here."""

import base64
import io
from collections.abc import Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from estimator.io.tables import Row, cell, columns
from estimator.report.outputs import write_text

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d232b; background: #fff; }
body { max-width: 1040px; margin: 2rem auto; padding: 0 1rem; }
h1 { margin-bottom: 0; overflow-wrap: anywhere; }
h2 { margin: 2.2rem 0 .3rem; border-bottom: 1px solid #d8dde3; }
p { color: #55606c; margin: .3rem 0 .7rem; }
img { max-width: 100%; }
.table { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .9rem; text-align: left; white-space: nowrap; border-bottom: 1px solid #e6e9ed; }
th { background: #f3f5f7; white-space: normal; }
ul { background: #fff6e5; border-left: 4px solid #e69f00; padding: .6rem 1rem .6rem 2rem; }
"""


class Page:
    def __init__(self, title: str, subtitle: str) -> None:
        self.title = title
        self.parts = [f"<h1>{escape(title)}</h1><p>{escape(subtitle)}</p>"]

    def heading(self, title: str, text: str = "") -> None:
        self.parts.append(f"<h2>{escape(title)}</h2>" + (f"<p>{escape(text)}</p>" if text else ""))

    def warnings(self, warnings: Sequence[str]) -> None:
        self.heading("Warnings", "" if warnings else "None.")
        if warnings:
            self.parts.append("<ul>" + "".join(f"<li>{escape(warning)}</li>" for warning in warnings) + "</ul>")

    def table(self, rows: Sequence[Row]) -> None:
        names = columns(rows)
        head = "".join(f"<th>{escape(name)}</th>" for name in names)
        body = "".join(
            "<tr>" + "".join(f"<td>{escape(cell(row.get(n)))}</td>" for n in names) + "</tr>" for row in rows
        )
        self.parts.append(f'<div class="table"><table><tr>{head}</tr>{body}</table></div>')

    def figure(self, title: str, text: str, figure: Figure) -> None:
        self.heading(title, text)
        figure.savefig(png := io.BytesIO(), format="png", dpi=110, metadata={"Software": None})
        self.parts.append(
            f'<img alt="{escape(title)}" src="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}">'
        )

    def write(self, path: Path) -> None:
        head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        head += f"<title>{escape(self.title)}</title><style>{STYLE}</style>"
        write_text(
            path,
            f'<!doctype html><html lang="en"><head>{head}</head><body>\n'
            + "\n".join(self.parts)
            + "\n</body></html>\n",
        )
