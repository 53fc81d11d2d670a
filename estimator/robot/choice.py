"""Which robot a command takes, when none is named."""

from collections.abc import Sequence
from dataclasses import dataclass

from estimator.errors import InputError
from estimator.robot.builtin import GO2, GO2_REAL
from estimator.robot.description import Description

RECORDED_AS_REAL = "it was recorded live with that robot"
"""A log's sign of hardware, if the live command ran on `go2-real` while it wrote the log."""


@dataclass(frozen=True)
class Choice:
    robot: Description
    reason: str

    def __str__(self) -> str:
        return f"Robot: {self.robot.name}, because {self.reason}"


def choose_robot(stated: Description | None, signs: Sequence[str]) -> Choice:
    """`signs` says for each recording what shows real hardware, if anything does."""
    recorded = [sign == RECORDED_AS_REAL for sign in signs]
    if stated:
        return Choice(stated, "--robot says so")
    if any(recorded) and not all(recorded):
        raise InputError("only some of these logs were recorded with go2-real; say which robot they are with --robot")
    return Choice(GO2_REAL, RECORDED_AS_REAL) if any(recorded) else Choice(GO2, "no --robot was given")


def scale_advice(robot: Description, sign: str, learns: bool, published: bool = False) -> list[str]:
    """A warning, if a real GO2 is taken for rigid by a filter that cannot find out otherwise."""
    if sign and published:
        short = "8 to 13%" if robot == GO2_REAL else "11 to 17%"
        return [
            f"this is a real GO2 ({sign}). The published model leaves out its feet's roll and its joints' bending, so "
            f"distances read {short} short; --model refined has both"
        ]
    if sign and robot == GO2 and not learns:
        return [
            f"this is a real GO2 ({sign}). Its joints bend, and this filter cannot learn by how much from this log, "
            "so distances may read up to 7% short; --robot go2-real makes up for that"
        ]
    return []
