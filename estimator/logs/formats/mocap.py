"""The CSV exports of OptiTrack's Motive and of Vicon's Tracker and Nexus, in their own units."""

import itertools
import re
from pathlib import Path

import numpy as np

from estimator.errors import InputError
from estimator.logs.formats.cells import decimal_mark, parse_number
from estimator.logs.formats.columns import normalise
from estimator.logs.formats.table import SEPARATORS, Layout, estimate_lines, lines_of, read_columns, split

LENGTHS = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("cm", "centimeters", "centimetres"), 1e-2),
    **dict.fromkeys(("mm", "millimeters", "millimetres"), 1e-3),
    **dict.fromkeys(("in", "inch", "inches"), 0.0254),
    **dict.fromkeys(("ft", "feet"), 0.3048),
    "km": 1e3,
}
_HEADER = re.compile(r"(?=(.*[,;\t|])?\W*frame\W*([,;\t|]|$))(?=.*\b(time|sub ?frame)\b)", re.IGNORECASE)
Table = tuple[np.ndarray, list[str]]
"""TUM's columns, and warnings."""


class Export:
    """The lines above the numbers, of a file whose header has a row with Frame in it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        lines = [line.rstrip("\n") for line in itertools.islice(lines_of(path), 60)]
        header = next((k for k, line in enumerate(lines) if _HEADER.match(line)), None)
        self.kind = ""
        if header is None:
            return
        separator = max(SEPARATORS[:-1], key=lines[header].count)
        self.rows = [[cell.strip() for cell in split(line, separator)] for line in lines]
        self.header, self.names = header, [name.upper() for name in self.rows[header]]
        self.above = [row for row in self.rows[:header] if any(row)]
        decimal = decimal_mark(itertools.chain(*self.rows[header + 1 :]))
        self.layout = Layout([], separator, decimal, header + 1, len(self.names), estimate_lines(path))
        if {"FRAME", "TX"} <= set(self.names):
            self.kind = "vicon"
        elif any("POSITION" in map(str.upper, row) for row in self.above):
            self.kind = "motive"

    def motive(self, body: str | None) -> Table:
        pairs = [cell.lower() for row in self.above if len(row) > 1 and "version" in row[0].lower() for cell in row]
        facts = dict(zip(pairs[::2], pairs[1::2], strict=False))
        kinds, labels = (self._row_named(name) for name in ("TYPE", "NAME"))
        quantities = self._padded([cell.upper() for cell in self.above[-1]])
        chosen = self._choose(
            [label if kind.lower() == "rigid body" else "" for kind, label in zip(kinds, labels, strict=True)], body
        )
        place = {(quantities[k], self.names[k]): k for k in chosen}
        turn = [place[key] for axis in "XYZW" if (key := ("ROTATION", axis)) in place]
        table, notes = self._read(
            [
                next((k for k, name in enumerate(self.names) if name.startswith("TIME")), None),
                *(place.get(("POSITION", axis)) for axis in "XYZ"),
                *turn,
            ]
        )
        table[:, 1:4] *= self._unit(normalise(facts.get("length units", "meters")))
        if len(turn) == 3:
            order = facts.get("rotation type", "xyz").upper()
            if sorted(order) != list("XYZ"):
                raise InputError(f"{self.path} has rotations of type {order}; export them as quaternions")
            table[:, 4:] = _quaternions(table[:, [4 + "XYZ".index(axis) for axis in order]], order, degrees=True)
        return table, notes

    def vicon(self, body: str | None) -> Table:
        """Three rotation columns are a rotation vector, which Vicon calls helical."""
        rates = [rate for row in self.above if (rate := parse_number(max(row, key=len).replace(",", "."))) and rate > 0]
        if not rates:
            raise InputError(f"{self.path} is a Vicon export without its line of the frame rate")
        labels = self._padded(self.above[-1])
        labels[0] = next(filter(None, labels), "")
        for k in range(1, len(labels)):  # A body is named once, over its first column.
            labels[k] = labels[k] or labels[k - 1]
        labels = [
            label.split()[-1] if label and name[:1] in "RT" else ""
            for label, name in zip(labels, self.names, strict=True)
        ]
        place = {self.names[k]: k for k in self._choose(labels, body)}
        units = self._padded(
            [cell.lower() for cell in next((row for row in self.rows[self.header + 1 :] if any(row)), [])]
        )
        turn = [place[name] for name in ("RX", "RY", "RZ", "RW") if name in place]
        table, notes = self._read([self.names.index("FRAME"), *(place.get(f"T{axis}") for axis in "XYZ"), *turn])
        table[:, 0] = (table[:, 0] - 1) / rates[0]
        table[:, 1:4] *= LENGTHS.get(units[place["TX"]], 1e-3)
        if len(turn) == 3:
            table[:, 4:] = _quaternions(table[:, 4:7], "", degrees=units[turn[0]].startswith("deg"))
        return table, notes

    def _padded(self, row: list[str]) -> list[str]:
        return (row + [""] * len(self.names))[: len(self.names)]

    def _row_named(self, name: str) -> list[str]:
        """Older exports leave the rows unnamed: the types come first, and then the names."""
        named = [row for row in self.above if name in map(str.upper, row[:2])]
        unnamed = [row for row in self.above if not row[0]]
        return self._padded((named or unnamed[name == "NAME" :] or [[]])[0])

    def _choose(self, labels: list[str], body: str | None) -> list[int]:
        bodies = list(dict.fromkeys(filter(None, labels)))
        wanted = [name for name in bodies if body is None or body.lower() in (name.lower(), *name.lower().split(":"))]
        if len(wanted) != 1:
            found = f"the rigid bodies {', '.join(bodies)}; name one with --truth-topic" if bodies else "no rigid body"
            raise InputError(f"{self.path} has {found}")
        return [k for k, label in enumerate(labels) if label == wanted[0]]

    def _unit(self, name: str) -> float:
        if name not in LENGTHS:
            raise InputError(f"{self.path} has lengths in {name}; export them in meters")
        return LENGTHS[name]

    def _read(self, sources: list[int | None]) -> Table:
        columns = {k: source for k, source in enumerate(sources) if source is not None}
        if len(columns) < len(sources):
            raise InputError(f"{self.path} has no position for its rigid body")
        table, _, notes = read_columns(self.path, self.layout, columns, 8)
        return table, notes


def _quaternions(angles: np.ndarray, order: str, degrees: bool) -> np.ndarray:
    """From Euler angles in an order, or without one from rotation vectors."""
    from scipy.spatial.transform import Rotation

    known, quat = np.isfinite(angles).all(axis=1), np.full((len(angles), 4), np.nan)
    if known.any():
        turns = (
            Rotation.from_euler(order, angles[known], degrees)
            if order
            else Rotation.from_rotvec(angles[known], degrees)
        )
        quat[known] = turns.as_quat()
    return quat


def motive_up_axis(table: np.ndarray) -> str:
    """The export does not say. It is y unless the body clearly moves, and turns, in the x-y plane."""
    table = table[np.isfinite(table[:, :4]).all(axis=1) & np.any(table[:, 1:4], axis=1)]
    if not len(table):
        return "y"
    spread = np.diff(np.percentile(table[:, 2:4], [5, 95], axis=0), axis=0)[0]
    turned = np.nan_to_num(np.abs(table[:, 5:7])).mean(axis=0)  # A level body's quaternion has only w and its up part.
    if max(turned) > 0.05:
        return "z" if turned[1] > turned[0] else "y"
    return "z" if spread[1] < 0.5 * spread[0] else "y"
