"""An MCAP file's messages in the order of recording, whole or not.

It walks the records and needs no index, so an unclosed or cut file gives every message that is whole. Libraries
sort by time, which interleaves the two stretches around a clock that was set back, and they unpack without a limit.
"""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import lz4.frame

from estimator.logs.formats import limits
from estimator.logs.formats.bags.storage import Topic
from estimator.logs.formats.bags.zstandard import zstd

MAGIC = b"\x89MCAP0\r\n"
FOOTER, SCHEMA, CHANNEL, MESSAGE, CHUNK, DATA_END = 0x02, 0x03, 0x04, 0x05, 0x06, 0x0F
_HEAD, _MESSAGE_HEAD = struct.Struct("<BQ"), struct.Struct("<H4xQ8x")


class McapStorage:
    def __init__(self, path: Path) -> None:
        self.path, self.warnings = path, list[str]()
        schemas: dict[int, tuple[str, str]] = {}
        self._channels: dict[int, Topic] = {}
        for opcode, body in self.records():
            key = int.from_bytes(body[:2], "little")
            if opcode == MESSAGE and key in self._channels:
                self._channels[key].count += 1
            elif opcode == SCHEMA:
                name, encoding, text = _strings(body[2:], 3)
                schemas[key] = name, text if encoding == "ros2msg" else ""
            elif opcode == CHANNEL and key not in self._channels:
                name, encoding = _strings(body[4:], 2)
                msgtype, definition = schemas.get(int.from_bytes(body[2:4], "little"), ("", ""))
                self._channels[key] = Topic(
                    name, msgtype if encoding == "cdr" else f"{msgtype} as {encoding}", definition
                )
        self.topics = list(self._channels.values())
        if not self.topics and self.warnings:
            raise ValueError("it ends before its first topic")

    def messages(self, name: str) -> Iterator[tuple[int, bytes]]:
        wanted = {key for key, topic in self._channels.items() if topic.name == name}
        for opcode, body in self.records():
            if opcode == MESSAGE and len(body) >= _MESSAGE_HEAD.size:
                key, stamp = _MESSAGE_HEAD.unpack_from(body)
                if key in wanted:
                    yield stamp, bytes(body[_MESSAGE_HEAD.size :])

    def records(self) -> Iterator[tuple[int, memoryview]]:
        """Each whole record of the data section, with chunks opened."""
        with self.path.open("rb") as file:
            end = _written_size(file)
            file.seek(len(MAGIC))
            while len(head := file.read(min(_HEAD.size, end - file.tell()))) == _HEAD.size:
                opcode, length = _HEAD.unpack(head)
                if opcode in (DATA_END, FOOTER):
                    return
                size = min(length, end - file.tell())
                if size > limits.MAX_CHUNK_BYTES:
                    self._note(f"has a record of over {limits.MAX_CHUNK_BYTES >> 20} MiB, which was left out")
                    file.seek(size, 1)
                elif opcode == CHUNK:
                    yield from _walk(self._unpack(memoryview(file.read(size)), whole=size == length))
                elif size == length and opcode:
                    yield opcode, memoryview(file.read(size))
                else:
                    break
        self._note("is cut short or was not closed; what is whole was read")

    def _unpack(self, chunk: memoryview, whole: bool) -> memoryview:
        try:
            size, crc, name_size = struct.unpack_from("<16xQII", chunk)
            compression, data = bytes(chunk[32 : 32 + name_size]), chunk[40 + name_size :]
            if compression:
                unpacker = {b"zstd": zstd.ZstdDecompressor, b"lz4": lz4.frame.LZ4FrameDecompressor}[compression]()
                data = memoryview(unpacker.decompress(data, min(size, limits.MAX_CHUNK_BYTES)))
            if not whole or (len(data) == size and (not crc or crc == zlib.crc32(data))):
                return data
        except (struct.error, KeyError, RuntimeError, zstd.ZstdError):
            pass
        if whole:
            self._note(f"has chunks that are damaged or over {limits.MAX_CHUNK_BYTES >> 20} MiB, which were left out")
        return memoryview(b"")

    def _note(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)


def _walk(data: memoryview) -> Iterator[tuple[int, memoryview]]:
    start = 0
    while start + _HEAD.size <= len(data):
        opcode, length = _HEAD.unpack_from(data, start)
        start += _HEAD.size + length
        if not opcode or start > len(data):
            return
        yield opcode, data[start - length : start]


def _strings(body: memoryview, count: int) -> Iterator[str]:
    for _ in range(count):
        size = int.from_bytes(body[:4], "little")
        yield bytes(body[4 : 4 + size]).decode(errors="replace")
        body = body[4 + size :]


def _written_size(file: BinaryIO) -> int:
    """Without the zeros that a power cut leaves at the end."""
    end = file.seek(0, 2)
    while end:
        file.seek(start := max(end - 2**16, 0))
        if block := file.read(end - start).rstrip(b"\0"):
            return start + len(block)
        end = start
    return 0
