"""What a report opens with, as plain data."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from estimator.io.concerns import Concern
from estimator.report.phrases import Link, Text, sentence


class Level(IntEnum):
    GOOD = 0
    UNKNOWN = 1
    CARE = 2
    BAD = 3


class Figure(NamedTuple):
    title: Link | str
    value: str
    note: str


@dataclass(frozen=True)
class Verdict:
    level: Level
    headline: str
    reasons: list[Text | Concern]
    figures: list[Figure] = field(default_factory=list)
    steps: list[Text | Concern] = field(default_factory=list)
    """What to do next."""

    def __str__(self) -> str:
        reasons = (sentence(text) if isinstance(text, str) else "".join(map(str, text)) for text in self.reasons)
        return " ".join([self.headline, *reasons])


def causes(concerns: Iterable[Concern]) -> list[Text | Concern]:
    return [Concern(concern.cause_and_cure()[0], concern.plot, span=concern.span) for concern in concerns]


def cures(concerns: Iterable[Concern]) -> list[Text | Concern]:
    """Each once."""
    found = {concern.cause_and_cure()[1]: concern for concern in concerns}
    return [Concern(cure, concern.plot, span=concern.span) for cure, concern in found.items() if cure]
