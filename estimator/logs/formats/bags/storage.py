"""A bag's storage files, each as its topics and their messages in the order of recording."""

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

ROS1_MAGIC = b"#ROSBAG "


@dataclass
class Topic:
    name: str
    msgtype: str
    definition: str
    count: int = 0
    ros1: bool = False

    @property
    def kind(self) -> str:
        """The type without its package."""
        return self.msgtype.replace("::", "/").split("/")[-1].rstrip("_")


class Storage(Protocol):
    topics: list[Topic]
    warnings: list[str]
    """Each follows the file's name."""

    def messages(self, name: str) -> Iterator[tuple[int, bytes]]:
        """Each message's time of reception in ns, and its bytes."""


class SqliteStorage:
    def __init__(self, path: Path) -> None:
        self.warnings: list[str] = []
        self._database = database = sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)
        try:
            definitions = {}
            if database.execute("SELECT 1 FROM sqlite_master WHERE name = 'message_definitions'").fetchone():
                query = "SELECT topic_type, encoded_message_definition FROM message_definitions WHERE encoding = ?"
                definitions = dict(database.execute(query, ["ros2msg"]))
            counts = dict(database.execute("SELECT topic_id, count(*) FROM messages GROUP BY topic_id"))
            listed = database.execute("SELECT id, name, type FROM topics").fetchall()
        except sqlite3.Error:
            self.close()
            raise
        self.topics = [Topic(name, kind, definitions.get(kind, ""), counts.get(key, 0)) for key, name, kind in listed]

    def messages(self, name: str) -> Iterator[tuple[int, bytes]]:
        topic = "SELECT id FROM topics WHERE name = ?"
        return self._database.execute(
            f"SELECT timestamp, data FROM messages WHERE topic_id IN ({topic}) ORDER BY id", [name]
        )

    def close(self) -> None:
        self._database.close()


class Ros1Storage:
    def __init__(self, path: Path) -> None:
        from rosbags.rosbag1 import Reader

        self.warnings: list[str] = []
        self._reader = Reader(path)
        self._reader.open()
        self.topics = [Topic(c.topic, c.msgtype, c.msgdef.data, c.msgcount, True) for c in self._reader.connections]

    def messages(self, name: str) -> Iterator[tuple[int, bytes]]:
        if connections := [connection for connection in self._reader.connections if connection.topic == name]:
            yield from ((stamp, data) for _, stamp, data in self._reader.messages(connections))

    def close(self) -> None:
        self._reader.close()
