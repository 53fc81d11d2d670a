"""Numbers and sentences, as a reader would say them."""

import math
from dataclasses import dataclass

Text = list["str | Link"]


@dataclass(frozen=True)
class Link:
    """Text that leads to a section's plots, and zooms them to a moment or a span, in s from the start."""

    text: str
    plot: str
    start: float | None = None
    end: float | None = None

    def __str__(self) -> str:
        return self.text


def length(metres: float) -> str:
    if not math.isfinite(metres):
        return "no finite distance"
    if abs(metres) >= 0.995:
        return f"{metres:,.{1 if abs(metres) < 100 else 0}f} m"
    return f"{100 * metres:.2g} cm" if abs(metres) >= 0.00995 else f"{1e3 * metres:.1f} mm"


def percent(share: float) -> str:
    """Only all is 100%, and only none is 0%."""
    if 0 < share < 0.005:
        return "under 1%"
    return f"{min(share, 0.99) if share < 1 else 1:.0%}"


def seconds(value: float) -> str:
    return f"{value:.2g} s" if value < 0.995 else f"{value:,.{1 if value < 100 else 0}f} s"


def sentence(text: str) -> str:
    """A warning's text, as one. It may start with a file's name, which must keep its case."""
    start = text[:1].upper() if text.partition(" ")[0].isalpha() else text[:1]
    return f"{start}{text[1:]}{'' if text.endswith('.') else '.'}"


def listed(links: list[Link]) -> Text:
    return [piece for link in links for piece in (", ", link)][1:]
