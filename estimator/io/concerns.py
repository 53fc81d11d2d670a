"""A warning that also knows how much it matters, and where a report shows it."""

import re
from collections.abc import Callable, Iterable
from enum import Enum, auto

MOMENT = re.compile(r"\bat (t = )?(\d+(?:\.\d+)?) s\b")
"""How a warning names a time: from the start, or after "t =" in the log's own clock."""


class Bearing(Enum):
    """What a warning means for the result. The gravest is first."""

    WRONG = auto()
    """The estimate is wrong, and neither its σ nor its status shows by how much."""
    SCORES = auto()
    """The truth does not fit the estimate, so the scores mean little."""
    FUSION = auto()
    """The outside poses do not fit the legs."""
    DOUBT = auto()
    """The estimate may be off by more than its σ."""
    WEAKENS = auto()
    """The estimate could be better, and its σ allows for that."""
    NONE = auto()
    """It was mended, or does no harm."""


class Concern(str):
    """It is its text, wherever warnings are printed or stored."""

    plot: str
    """The name of the report's section that shows it."""
    bearing: Bearing
    cure: str
    """What to do. Without one, the text's last clause says that."""
    span: tuple[float, float] | None
    """s from the start."""

    def __new__(
        cls,
        text: str,
        plot: str = "",
        bearing: Bearing = Bearing.NONE,
        cure: str = "",
        span: tuple[float, float] | None = None,
    ) -> "Concern":
        concern = super().__new__(cls, text)
        concern.plot, concern.bearing, concern.cure, concern.span = plot, bearing, cure, span
        return concern

    def cause_and_cure(self) -> tuple[str, str]:
        if self.cure:
            return re.split(r"[;.] ", self)[0], self.cure
        cause, _, cure = self.rpartition("; " if "; " in self else ". ")
        return (cause, cure) if cause else (str(self), "")


def as_concern(text: str, plot: str = "") -> Concern:
    """Plain text has no bearing on the result."""
    return text if isinstance(text, Concern) else Concern(text, plot)


def bearing_on(warnings: Iterable[str], *bearings: Bearing) -> list[Concern]:
    """Those of these bearings, in that order."""
    concerns = list(map(as_concern, warnings))
    return [concern for bearing in bearings for concern in concerns if concern.bearing is bearing]


def moments_in(text: str, start: float) -> list[float]:
    """s from the start of a log whose first stamp is `start`."""
    return [float(match[2]) - start if match[1] else float(match[2]) for match in MOMENT.finditer(text)]


def retimed(text: str, new_time: Callable[[float], float]) -> Concern:
    """With its times from the start on another clock."""
    old = as_concern(text)
    span = old.span and (new_time(old.span[0]), new_time(old.span[1]))
    text = MOMENT.sub(lambda match: match[0] if match[1] else f"at {new_time(float(match[2])):.1f} s", text)
    return Concern(text, old.plot, old.bearing, old.cure, span)
