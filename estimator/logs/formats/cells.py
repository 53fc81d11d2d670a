"""One cell of a table as a number, in the spellings that people and spreadsheets use."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime, timezone

_EMPTY = {"", "na", "n/a", "#n/a", "null", "none", "-", "--"}
_ISO_DATE = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:[.,](\d+))?\s*(Z|[+-]\d\d:?\d\d)?")
_SPELLING = str.maketrans({"\u2212": "-", **dict.fromkeys(" \u00a0\u202f\u2009\u200b\ufeff\t'\u2019\"\0\x1a")})
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def decimal_mark(cells: Iterable[str]) -> str:
    """Whichever of "." and "," more often comes last in a number."""
    marks = [match[1] for cell in cells if (match := re.search(r"\d([.,])\d+([eE][+-]?\d+)?\W*$", cell))]
    return "," if marks.count(",") > marks.count(".") else "."


def parse_number(cell: str, decimal: str = ".") -> float | None:
    """NaN for an empty cell, None for one that is not a number. An ISO date gives epoch seconds."""
    if decimal == ".":
        try:
            return float(cell)
        except ValueError:
            pass
    text = unicodedata.normalize("NFKC", cell).translate(_SPELLING).lstrip("=")
    if text.lower() in _EMPTY:
        return math.nan
    if text.lower() in ("true", "false"):
        return float(text.lower() == "true")
    if text[0] == "(" and text[-1] == ")":
        text = "-" + text[1:-1]
    elif text[-1] == "-":
        text = "-" + text[:-1]
    if _GROUPED[decimal].fullmatch(text):
        text = text.replace("." if decimal == "," else ",", "")
    try:
        return float(text.replace(decimal, "."))
    except ValueError:
        return _parse_date(cell.strip())


def _parse_date(text: str) -> float | None:
    if not (match := _ISO_DATE.fullmatch(text)):
        return None
    zone = (match[3] or "Z").replace("Z", "+0000")
    try:
        moment = datetime.strptime(match[1].replace(" ", "T") + zone, "%Y-%m-%dT%H:%M:%S%z")
    except ValueError:
        return None
    return moment.astimezone(timezone.utc).timestamp() + float(f"0.{match[2] or 0}")
