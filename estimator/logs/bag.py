"""Open a ROS 2 bag in any of its forms, with no ROS installed."""

import contextlib
import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from estimator.errors import InputError
from estimator.logs import salvage

_STORAGE = re.compile(r".*\.(db3|mcap)(\.zstd?)?", re.IGNORECASE)
_SUFFIX = {salvage.MCAP_MAGIC: ".mcap", salvage.SQLITE_MAGIC: ".db3"}


@dataclass
class Topic:
    name: str
    msgtype: str
    definition: str
    count: int = 0


def _magic(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8)


def is_bag(path: Path) -> bool:
    if path.is_dir() or path.name == "metadata.yaml" or _STORAGE.fullmatch(path.name):
        return True
    return path.is_file() and (_magic(path) in _SUFFIX or _magic(path).startswith(salvage.ZSTD_MAGIC))


class Bag(contextlib.ExitStack):
    """The storage files of one bag. Each describes itself, so a missing or stale metadata.yaml does no harm."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path.parent if path.name == "metadata.yaml" else path
        self.warnings: list[str] = []
        self.topics: dict[str, Topic] = {}
        self._readers: list[Any] = []

    def __enter__(self) -> "Bag":
        try:
            self._scratch = Path(self.enter_context(tempfile.TemporaryDirectory()))
            files = self._files()
            for file in files:
                try:
                    self._readers.append(self._open(file))
                except InputError as error:
                    if not self._readers and file == files[-1]:
                        raise
                    self.warnings.append(f"{error}; that part was left out")
        except BaseException:
            self.close()
            raise
        for connection in (c for reader in self._readers for c in reader.connections):
            definition = connection.msgdef.data if connection.msgdef.format.name == "MSG" else ""
            topic = self.topics.setdefault(connection.topic, Topic(connection.topic, connection.msgtype, definition))
            topic.count += connection.msgcount
        return self

    def topics_named(self, name: str | None) -> list[Topic]:
        """Those that have messages; with a name, only that one."""
        return [t for t in self.topics.values() if t.count and (name is None or t.name.strip("/") == name.strip("/"))]

    def listing(self) -> str:
        return ", ".join(f"{t.name} ({t.msgtype}, {t.count} messages)" for t in self.topics.values()) or "none"

    def messages(self, topic: Topic) -> Iterator[tuple[int, bytes]]:
        """Each message's time of reception in ns, and its bytes."""
        for reader in self._readers:
            if connections := [c for c in reader.connections if c.topic == topic.name]:
                try:
                    for _, stamp, data in reader.messages(connections):
                        yield stamp, salvage.unpack_message(data)
                except Exception as error:  # rosbags passes on whatever SQLite or a decompressor raises.
                    self.warnings.append(f"the bag is damaged ({error}); the messages before the damage were read")

    def _files(self) -> list[Path]:
        if not self.path.is_dir():
            return [self.path]
        files = [file for file in self.path.iterdir() if _STORAGE.fullmatch(file.name) and file.name[0] != "."]
        files = [file for file in files if file.with_suffix("") not in files]  # A packed copy beside its plain one.
        if not files:
            inside = "".join(f"; did you mean {file}?" for file in sorted(self.path.glob("*.csv"))[:1])
            raise InputError(f"{self.path} is a folder with no .db3 or .mcap file in it{inside}")
        metadata = self.path / "metadata.yaml"
        listed = (
            re.findall(r"[^\s/\[,'\"]+\.(?:db3|mcap)", metadata.read_text(errors="replace"))
            if metadata.exists()
            else []
        )
        for name in sorted({name for name in listed if not any(name in file.name for file in files)}):
            self.warnings.append(f"{name} is listed in metadata.yaml, but missing")
        return sorted(files, key=lambda file: [int(s) if s.isdigit() else s for s in re.split(r"(\d+)", file.name)])

    def _open(self, original: Path) -> Any:
        file, stem = original, self._scratch / str(len(list(self._scratch.iterdir())))
        if _magic(file).startswith(salvage.ZSTD_MAGIC):
            salvage.unpack_file(original, file := stem)
        if not (suffix := _SUFFIX.get(_magic(file))):
            raise InputError(f"{original} is {'neither SQLite nor MCAP' if _magic(file) else 'empty'}")
        if file.suffix != suffix or re.search("[?#%]", str(file)):  # rosbags goes by the suffix, and builds a URI.
            stem.with_suffix(suffix).symlink_to(file.resolve())
            file = stem.with_suffix(suffix)
        journal = Path(f"{original}-wal")
        if not (journal.exists() and journal.stat().st_size):
            with contextlib.suppress(Exception):
                return self._reader(file)
        try:
            whole = stem.with_name(f"{stem.name}-whole{suffix}")
            (salvage.salvage_mcap if suffix == ".mcap" else salvage.salvage_sqlite)(file.resolve(), whole)
            reader = self._reader(whole)
        except Exception as error:
            raise InputError(f"{original} is damaged, and nothing in it can be read: {error}") from None
        self.warnings.append(f"{original.name} is cut short or was not closed; what is whole was read")
        return reader

    def _reader(self, file: Path) -> Any:
        from rosbags.rosbag2 import Reader

        return self.enter_context(Reader(file))
