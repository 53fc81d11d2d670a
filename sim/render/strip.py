"""The legend over a video's frame, and the scrolling plots under it."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from sim.render.scene import Colour

WINDOW = 2.5
"""s of history in a scrolling plot."""
BACKGROUND, PANEL, INK = (18, 21, 26), (30, 35, 42), (215, 220, 228)


@dataclass(frozen=True)
class Panel:
    """Curves against time, in one lane or in a lane for each leg."""

    title: str
    curves: list[tuple[Colour, np.ndarray]]
    """Each is (samples, lanes). NaN leaves a hole."""
    lanes: tuple[str, ...] = ("",)
    scrolls: bool = True


@cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"), size)


def _rgb(colour: Colour) -> tuple[int, ...]:
    return tuple(round(255 * channel) for channel in colour)


class Strip:
    def __init__(self, t: np.ndarray, panels: list[Panel], legend: list[tuple[Colour, str]], height: int) -> None:
        self.t, self.panels, self.legend, self.height = t - t[0], panels, legend, height
        self.ranges = [_range(panel) for panel in panels]

    def compose(self, picture: np.ndarray, now: int) -> np.ndarray:
        """The whole frame at sample `now`."""
        top, width = picture.shape[:2]
        frame = Image.new("RGB", (width, top + self.height), BACKGROUND)
        frame.paste(Image.fromarray(picture))
        draw = ImageDraw.Draw(frame)
        draw.rectangle((0, 0, width, 28), fill=BACKGROUND)
        x, size = 12.0, 14 if len(self.legend) < 6 else 12
        for colour, label in self.legend:
            draw.ellipse((x, 8, x + 12, 20), fill=_rgb(colour))
            draw.text((x + 18, 14), label, fill=INK, font=_font(size), anchor="lm")
            x += draw.textlength(label, _font(size)) + 6 * size - 44
        draw.text((width - 12, 14), f"{self.t[now]:.1f} s", fill=INK, font=_font(14), anchor="rm")
        share = width / len(self.panels)
        for k, (panel, limits) in enumerate(zip(self.panels, self.ranges, strict=True)):
            draw.text((k * share + 12, top + 6), panel.title, fill=INK, font=_font(13))
            self._plot(
                draw, panel, limits, (k * share + 44, top + 28, (k + 1) * share - 10, top + self.height - 6), now
            )
        return np.asarray(frame)

    def _plot(
        self, draw: ImageDraw.ImageDraw, panel: Panel, limits: tuple[float, float], box: tuple[float, ...], now: int
    ) -> None:
        left, top, right, bottom = box
        start, span = (self.t[now] - WINDOW, WINDOW) if panel.scrolls else (0.0, max(self.t[-1], 1e-9))
        first = int(np.searchsorted(self.t, start))
        rows = np.arange(first, now + 1, (now - first) // 600 + 1)
        x = left + (self.t[rows] - start) / span * (right - left)
        lane_height, (low, high) = (bottom - top) / len(panel.lanes), limits
        for lane, name in enumerate(panel.lanes):
            floor, reach = top + (lane + 1) * lane_height - 3, lane_height - 3
            draw.rectangle((left, floor - reach, right, floor), fill=PANEL)
            labels = (
                [(name, floor - reach / 2)] if name else [(f"{high:.2g}", floor - reach + 5), (f"{low:.2g}", floor - 5)]
            )
            for text, y in labels:
                draw.text((left - 5, y), text, fill=INK, font=_font(11), anchor="rm")
            for colour, values in panel.curves:
                y = floor - 1 - ((values[rows, lane] - low) / (high - low)).clip(0, 1) * (reach - 2)
                for piece in np.ma.clump_unmasked(np.ma.masked_invalid(y)):
                    draw.line(np.c_[x[piece], y[piece]].ravel().tolist(), fill=_rgb(colour), width=1 if name else 2)


def _range(panel: Panel) -> tuple[float, float]:
    values = np.concatenate([curve[np.isfinite(curve)] for _, curve in panel.curves])
    if not len(values):
        return 0.0, 1.0
    low, high = np.percentile(values, [0.1, 99.9]) if panel.scrolls else (min(values.min(), 0.0), values.max())
    return float(low), float(max(high, low + 1e-3))
