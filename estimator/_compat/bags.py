"""Retired from the readers of bags."""

import struct
from pathlib import Path

from estimator.logs.formats.bags import mcap


def salvage_mcap(source: Path, target: Path) -> None:
    """Every complete record, closed by a footer without an index."""
    with target.open("wb") as whole:
        whole.write(mcap.MAGIC)
        for opcode, body in mcap.McapStorage(source).records():
            whole.write(struct.pack("<BQ", opcode, len(body)) + body if opcode <= mcap.MESSAGE else b"")
        whole.write(struct.pack("<BQI", mcap.DATA_END, 4, 0) + struct.pack("<BQ20x", mcap.FOOTER, 20) + mcap.MAGIC)
