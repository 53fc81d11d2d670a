"""Draw an estimate over a picture as its outline, so that it never hides the true robot."""

import numpy as np
from PIL import Image, ImageChops, ImageFilter

from sim.render.scene import Colour, as_bytes

WIDTH = 2
"""Pixels."""
TINT = 0.22


def draw_outline(picture: Image.Image, shape: np.ndarray, robot: np.ndarray, colour: Colour) -> None:
    """`shape` and `robot` are masks. The line lies just outside the shape, which is tinted where the robot is not."""
    rows, columns = (np.flatnonzero(shape.any(axis=k)) for k in (1, 0))
    if not len(rows):
        return
    top, left = max(rows[0] - 2 * WIDTH, 0), max(columns[0] - 2 * WIDTH, 0)
    box = slice(top, rows[-1] + 2 * WIDTH), slice(left, columns[-1] + 2 * WIDTH)
    inside = Image.fromarray(shape[box] * np.uint8(255))
    grown = inside.filter(ImageFilter.BoxBlur(WIDTH)).point(lambda share: min(5 * share, 255))
    line = ImageChops.subtract(grown, inside).filter(ImageFilter.BoxBlur(0.3))
    tint = Image.fromarray((shape[box] & ~robot[box]) * np.uint8(255 * TINT))
    picture.paste(as_bytes(colour), (left, top), ImageChops.lighter(line, tint))
