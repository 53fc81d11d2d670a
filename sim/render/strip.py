"""The legend over a video's frame, and the scrolling plots under it."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from sim.render.scene import Colour, as_bytes

WINDOW = 2.5
"""s of history in a scrolling plot."""
BACKGROUND, PANEL, INK = (18, 21, 26), (30, 35, 42), (215, 220, 228)
FAINT, GRID = (160, 168, 180), (52, 59, 69)
LONGEST_LABEL = 32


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
    return ImageFont.truetype(str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")), size)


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
        self._draw_legend(draw, width - 80)
        draw.text((width - 12, 14), f"{self.t[now]:.1f} s", fill=INK, font=_font(14), anchor="rm")
        share = width / len(self.panels)
        for k, (panel, limits) in enumerate(zip(self.panels, self.ranges, strict=True)):
            draw.text((k * share + 12, top + 6), panel.title, fill=INK, font=_font(13))
            left = k * share + (62 if any(panel.lanes) else 46)
            self._plot(draw, panel, limits, (left, top + 28, (k + 1) * share - 16, top + self.height - 18), now)
        return np.asarray(frame)

    def _draw_legend(self, draw: ImageDraw.ImageDraw, room: float) -> None:
        """In the largest letters that fit."""
        labels = [
            label if len(label) <= LONGEST_LABEL else label[: LONGEST_LABEL - 1] + "…" for _, label in self.legend
        ]
        for size in range(14, 8, -1):
            widths = [_font(size).getlength(label) + 2.6 * size for label in labels]
            if sum(widths) <= room:
                break
        for (colour, _), label, x in zip(self.legend, labels, np.cumsum([12, *widths]), strict=False):
            draw.ellipse((x, 8, x + 12, 20), fill=as_bytes(colour))
            draw.text((x + 17, 14), label, fill=INK, font=_font(size), anchor="lm")

    def _plot(
        self, draw: ImageDraw.ImageDraw, panel: Panel, limits: tuple[float, float], box: tuple[float, ...], now: int
    ) -> None:
        left, top, right, bottom = box
        start, span = (self.t[now] - WINDOW, WINDOW) if panel.scrolls else (0.0, max(self.t[-1], 1e-9))
        first = int(np.searchsorted(self.t, start))
        rows = np.arange(first, now + 1, (now - first) // 600 + 1)
        x = left + (self.t[rows] - start) / span * (right - left)
        step = _round_step(span / 5)
        times = step * np.arange(np.ceil(max(start, 0) / step), (start + span) // step + 1)
        grid = left + (times - start) / span * (right - left)
        for time, place in zip(times, grid, strict=True):
            draw.text((place, bottom), f"{time:g} s", fill=FAINT, font=_font(10), anchor="ma")
        lane_height, (low, high) = (bottom - top) / len(panel.lanes), limits
        for lane, name in enumerate(panel.lanes):
            floor, reach = top + (lane + 1) * lane_height - 4, lane_height - 4
            draw.rectangle((left, floor - reach, right, floor), fill=PANEL)
            for place in grid:
                draw.line((place, floor - reach, place, floor), fill=GRID)
            draw.text((left - 50, floor - reach / 2), name, fill=INK, font=_font(12), anchor="lm")
            for share in (0, 1) if name else (0, 0.5, 1):
                y = floor - 4 - share * (reach - 8)
                draw.text((left - 4, y), f"{low + share * (high - low):.4g}", fill=FAINT, font=_font(10), anchor="rm")
                draw.line((left, y, right, y), fill=GRID)
            for colour, values in panel.curves:
                y = floor - 4 - ((values[rows, lane] - low) / (high - low)).clip(0, 1) * (reach - 8)
                for piece in np.ma.clump_unmasked(np.ma.masked_invalid(y)):
                    draw.line(np.c_[x[piece], y[piece]].ravel().tolist(), fill=as_bytes(colour), width=1 if name else 2)


def _round_step(least: float) -> float:
    """The next of 1, 2, 5, 10 and so on, at any power of ten."""
    decade = 10 ** np.floor(np.log10(least))
    return float(next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= least * (1 - 1e-9)))


def _range(panel: Panel) -> tuple[float, float]:
    """Between round numbers."""
    values = np.concatenate([curve[np.isfinite(curve)] for _, curve in panel.curves])
    if not len(values):
        return 0.0, 1.0
    low, high = np.percentile(values, [0.1, 99.9]) if panel.scrolls else (min(values.min(), 0.0), values.max())
    step = _round_step(max(high - low, 1e-3, 0.01 * abs(high)) / 8)
    low = step * np.floor(low / step + 1e-6)
    return float(low), float(max(step * np.ceil(high / step - 1e-6), low + step))
