"""Copy what is whole out of a bag file that is compressed or damaged. The original is only read."""

import contextlib
import shutil
import sqlite3
import struct
from pathlib import Path

from estimator.logs.formats import limits
from estimator.logs.formats.bags import mcap
from estimator.logs.formats.bags.zstandard import zstd

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
MCAP_MAGIC = mcap.MAGIC
SQLITE_MAGIC = b"SQLite f"


def unpack_message(data: bytes) -> bytes:
    """One that is too large to be of a type that is read comes back empty."""
    if data[:4] == ZSTD_MAGIC:
        data = zstd.ZstdDecompressor().decompress(data, limits.MAX_MESSAGE_BYTES + 1)
    return data if len(data) <= limits.MAX_MESSAGE_BYTES else b""


def unpack_file(source: Path, target: Path) -> None:
    with zstd.open(source) as packed, target.open("wb") as plain, contextlib.suppress(EOFError, zstd.ZstdError):
        while block := packed.read(2**17):
            plain.write(block)
            limits.check_bytes(source, plain.tell(), limits.MAX_UNPACKED_BYTES)


def salvage_sqlite(source: Path, target: Path) -> None:
    """Every table's rows, up to the first missing page, with any write-ahead log played in."""
    copy = target.with_suffix(".damaged")
    for suffix in ("", "-wal"):
        if Path(f"{source}{suffix}").exists():
            shutil.copyfile(f"{source}{suffix}", f"{copy}{suffix}")
    with copy.open("r+b") as file:  # A page that was cut in two would read as rows of zeros.
        page = struct.unpack(">H", file.read(18)[16:].ljust(2, b"\0"))[0]
        file.truncate(copy.stat().st_size // (page := page if page > 1 else 65536) * page)
    with contextlib.closing(sqlite3.connect(copy)) as damaged, contextlib.closing(sqlite3.connect(target)) as whole:
        damaged.execute("PRAGMA writable_schema = ON")  # Otherwise SQLite refuses a file shorter than its header says.
        tables = (
            "SELECT name, sql FROM sqlite_master WHERE name IN ('schema', 'topics', 'message_definitions', 'messages')"
        )
        for name, create in damaged.execute(tables).fetchall():
            whole.execute(create)
            with contextlib.suppress(sqlite3.DatabaseError):
                for row in damaged.execute(f"SELECT * FROM {name}"):
                    whole.execute(f"INSERT INTO {name} VALUES ({', '.join('?' * len(row))})", row)
        whole.commit()
