"""Columns of numbers as lines of text."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import orjson


def as_lines(columns: Sequence[np.ndarray], separator: bytes = b",") -> bytes:
    """Each number has the fewest digits that read back exactly in its own type. NaN is an empty cell."""
    blocks = [_rows(np.stack(list(alike), axis=1)) for _, alike in groupby(columns, lambda column: column.dtype)]
    text = b"\n".join([*map(b",".join, zip(*blocks, strict=True)), b""])
    return text if separator == b"," else text.replace(b",", separator)


def _rows(block: np.ndarray) -> list[bytes]:
    """A JSON array of arrays is CSV but for its brackets, and orjson is quick to print it."""
    text = orjson.dumps(np.ascontiguousarray(block), option=orjson.OPT_SERIALIZE_NUMPY)
    if np.isfinite(block).all():
        return text[2:-2].split(b"],[")
    rows = text[2:-2].replace(b"null", b"").split(b"],[")
    for n in np.flatnonzero(np.isinf(block).any(axis=1)):  # JSON has no infinity.
        rows[n] = ",".join(map(str, block[n])).replace("nan", "").encode()
    return rows
