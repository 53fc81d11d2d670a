"""A table of text, as Markdown and as CSV."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

Row = Mapping[str, Any]


def cell(value: Any) -> str:
    if value is None:
        return "n/a"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.{3 if abs(value) < 1000 else 6}g}" if isinstance(value, float) else str(value)


def columns(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def markdown(rows: Sequence[Row]) -> str:
    """Padded, so that it also reads well in a terminal."""
    names = columns(rows)
    cells = [names, *([cell(row.get(name)).replace("|", "\\|").replace("\n", " ") for name in names] for row in rows)]
    widths = [max(len(line[k]) for line in cells) for k in range(len(names))]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in cells)


def as_csv(rows: Sequence[Row], last: Sequence[str] = ()) -> str:
    """Numbers in full. Text that a spreadsheet would run as a formula gets an apostrophe.

    The columns in `last` go at the end, in that order.
    """
    text = io.StringIO()
    names = columns(rows)
    names = [name for name in names if name not in last] + [name for name in last if name in names]
    writer = csv.DictWriter(text, names, lineterminator="\n")
    writer.writeheader()
    for row in rows:
        risky = {name for name, value in row.items() if isinstance(value, str) and value.startswith(tuple("=+-@\t\r"))}
        writer.writerow({name: f"'{value}" if name in risky else value for name, value in row.items()})
    return text.getvalue()
