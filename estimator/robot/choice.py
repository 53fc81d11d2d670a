"""Which robot a command takes, when none is named."""

from collections.abc import Sequence
from dataclasses import dataclass

from estimator.errors import InputError
from estimator.robot.builtin import GO2, GO2_REAL
from estimator.robot.description import Description


@dataclass(frozen=True)
class Choice:
    robot: Description
    reason: str

    def __str__(self) -> str:
        return f"Robot: {self.robot.name}, because {self.reason}"


def choose_robot(stated: Description | None, signs: Sequence[str]) -> Choice:
    """`signs` says for each recording what shows real hardware, if anything does."""
    if stated:
        return Choice(stated, "--robot says so")
    if all(signs):
        return Choice(GO2_REAL, signs[0])
    if any(signs):
        raise InputError("only some of these logs show real hardware; say which robot they are with --robot")
    return Choice(GO2, "nothing in the recording shows real hardware; on a real GO2, give --robot go2-real")
