"""Open a ROS 2 or ROS 1 bag in any of its forms, with no ROS installed."""

import contextlib
import re
import sqlite3
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from estimator.errors import InputError
from estimator.logs.formats.bags import salvage
from estimator.logs.formats.bags.mcap import McapStorage
from estimator.logs.formats.bags.messages import typestore
from estimator.logs.formats.bags.storage import ROS1_MAGIC, Ros1Storage, SqliteStorage, Storage, Topic

_STORAGE = re.compile(r".*\.(db3|mcap|bag)(\.zstd?)?", re.IGNORECASE)
_MAGICS = (salvage.MCAP_MAGIC, salvage.SQLITE_MAGIC, ROS1_MAGIC, salvage.ZSTD_MAGIC)


def _magic(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8)


def is_bag(path: Path) -> bool:
    if path.is_dir() or path.name == "metadata.yaml" or _STORAGE.fullmatch(path.name):
        return True
    return path.is_file() and _magic(path).startswith(_MAGICS)


class Bag(contextlib.ExitStack):
    """The storage files of one bag. Each describes itself, so a missing or stale metadata.yaml does no harm."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path.parent if path.name == "metadata.yaml" else path
        self.warnings: list[str] = []
        self.topics: dict[str, Topic] = {}
        self._readers: list[Storage] = []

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
        for topic in (topic for reader in self._readers for topic in reader.topics):
            self.topics.setdefault(topic.name, replace(topic, count=0)).count += topic.count
        return self

    def topics_named(self, name: str | None) -> list[Topic]:
        """Those that have messages; with a name, only that one."""
        return [t for t in self.topics.values() if t.count and (name is None or t.name.strip("/") == name.strip("/"))]

    def listing(self) -> str:
        return ", ".join(f"{t.name} ({t.msgtype}, {t.count} messages)" for t in self.topics.values()) or "none"

    def messages(self, topic: Topic) -> Iterator[tuple[int, bytes]]:
        """Each message's time of reception in ns, and its bytes, in the order of recording."""
        for reader in self._readers:
            try:
                for stamp, data in reader.messages(topic.name):
                    yield stamp, salvage.unpack_message(data)
            except MemoryError:
                raise
            except Exception as error:  # Whatever SQLite or a decompressor raises.
                self.warnings.append(f"the bag is damaged ({error}); the messages before the damage were read")

    def decoded(self, topic: Topic) -> Iterator[tuple[float, Any]]:
        """Each message's time of reception in s, and the message. One that does not fit its definition is counted."""
        good = bad = 0
        try:
            store = typestore(topic.msgtype, topic.definition)
        except Exception:  # A definition that does not parse is no better than none.
            store = typestore(topic.msgtype)
        decode = store.deserialize_ros1 if topic.ros1 else store.deserialize_cdr
        for stamp, payload in self.messages(topic):
            try:
                message = decode(payload, topic.msgtype)
            except Exception:  # rosbags raises many kinds.
                bad += 1
                continue
            good += 1
            yield stamp / 1e9, message
        if bad and not good:
            raise InputError(f"cannot decode {topic.name} in {self.path} as {topic.msgtype}")
        if bad:
            self.warnings.append(f"{bad} messages on {topic.name} cannot be decoded, and were left out")

    def _files(self) -> list[Path]:
        if not self.path.is_dir():
            return [self.path]
        files = [file for file in self.path.iterdir() if _STORAGE.fullmatch(file.name) and file.name[0] != "."]
        files = [file for file in files if file.with_suffix("") not in files]  # A packed copy beside its plain one.
        if not files:
            inside = "".join(f"; did you mean {file}?" for file in sorted(self.path.glob("*.csv"))[:1])
            raise InputError(f"{self.path} is a folder with no .db3, .mcap or .bag file in it{inside}")
        metadata = self.path / "metadata.yaml"
        listed = (
            re.findall(r"[^\s/\[,'\"]+\.(?:db3|mcap)", metadata.read_text(errors="replace"))
            if metadata.exists()
            else []
        )
        for name in sorted({name for name in listed if not any(name in file.name for file in files)}):
            self.warnings.append(f"{name} is listed in metadata.yaml, but missing")
        return sorted(files, key=lambda file: [int(s) if s.isdigit() else s for s in re.split(r"(\d+)", file.name)])

    def _open(self, original: Path) -> Storage:
        file, stem = original, self._scratch / str(len(list(self._scratch.iterdir())))
        if _magic(file).startswith(salvage.ZSTD_MAGIC):
            salvage.unpack_file(original, file := stem)
        if (magic := _magic(file)) not in _MAGICS:
            raise InputError(f"{original} is {'neither SQLite, MCAP nor a ROS 1 bag' if magic else 'empty'}")
        try:
            if magic == salvage.MCAP_MAGIC:
                storage: Storage = McapStorage(file)
            elif magic == ROS1_MAGIC:
                storage = self.enter_context(contextlib.closing(Ros1Storage(file)))
            else:
                storage = self._sqlite(file, Path(f"{original}-wal"), stem.with_suffix(".whole"))
        except MemoryError:
            raise
        except Exception as error:
            hint = "; try rosbag reindex" if magic == ROS1_MAGIC else ""
            raise InputError(f"{original} is damaged, and nothing in it can be read: {error}{hint}") from None
        self.warnings += [f"{original.name} {warning}" for warning in storage.warnings]
        return storage

    def _sqlite(self, file: Path, journal: Path, copy: Path) -> Storage:
        if not (journal.exists() and journal.stat().st_size):
            with contextlib.suppress(sqlite3.Error):
                return self.enter_context(contextlib.closing(SqliteStorage(file)))
        salvage.salvage_sqlite(file.resolve(), copy)
        storage = self.enter_context(contextlib.closing(SqliteStorage(copy)))
        storage.warnings.append("is cut short or was not closed; what is whole was read")
        return storage
