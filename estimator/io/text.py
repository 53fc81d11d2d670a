"""Open a text file, however it was saved."""

import codecs
import gzip
import io
import math
import sys
import zlib
from pathlib import Path
from typing import Any

import tomli

from estimator.errors import InputError, unreadable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; save it as CSV",
}


def open_text(path: Path) -> io.TextIOWrapper:
    """Any of UTF-8, UTF-16, UTF-32 and Windows-1252, with any line ending, gzipped or not."""
    try:
        with path.open("rb") as file:
            zipped = file.read(2) == b"\x1f\x8b"
        with gzip.open(path) if zipped else path.open("rb") as file:
            head = file.read(65536)
    except (OSError, EOFError) as error:
        raise unreadable(path, error) from None
    encoding = _encoding(path, head)
    return io.TextIOWrapper(gzip.open(path) if zipped else path.open("rb"), encoding=encoding, errors="replace")


def read_text(path: Path, limit: int) -> str:
    """A whole file of at most `limit` characters."""
    try:
        with open_text(path) as file:
            text = file.read(limit + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise unreadable(path, error) from None
    if len(text) > limit:
        raise InputError(f"{path.name} may have {limit:,} characters at most")
    return text.rstrip("\x1a").replace("\u00a0", " ")


def read_toml(path: Path, limit: int = 2**20) -> dict[str, Any]:
    """With every key trimmed and in lower case."""
    try:
        return _lowered(tomli.loads(read_text(path, limit)))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        hint = "; numbers take a decimal point, and text takes straight quotes"
        raise InputError(f"{path} is not valid TOML: {error}{hint}") from None


def _lowered(table: dict[str, Any]) -> dict[str, Any]:
    return {key.strip().lower(): _plain(value) for key, value in table.items()}


def _plain(value: Any) -> Any:
    """A whole number too large for a float is infinite, as it would be with a decimal point."""
    if isinstance(value, dict | list):
        return _lowered(value) if isinstance(value, dict) else [_plain(item) for item in value]
    return math.inf if isinstance(value, int) and abs(value) > sys.float_info.max else value


def _encoding(path: Path, head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for mark, what in _NOT_TEXT.items():
        if head.startswith(mark):
            raise InputError(f"{path} is {what}")
    start = head[:200]
    if b"\0" in start:
        even, odd = start[::2].count(0), start[1::2].count(0)
        if min(even, odd) > 0.1 * len(start) or max(even, odd) < 0.3 * len(start):
            raise InputError(f"{path} is neither text nor a bag, an npz or a Parquet file")
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
