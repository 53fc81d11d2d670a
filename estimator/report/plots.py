"""The charts in a run's report."""

import numpy as np

from estimator.report.chart import Chart, Line, Panel, path_chart
from estimator.report.outputs import JOINT_KINDS
from estimator.report.signals import Signals
from estimator.report.style import CONTACT, ESTIMATE, FUSED, ICE, OTHER, SLIP, TRUTH
from estimator.report.thinning import extremes, merged, spans
from estimator.robot import LEGS, Description
from estimator.sample import Log
from estimator.state import Status

PATH_BUCKETS = 1500
AXES = {
    "position": (("x", "y", "z"), "m", 4),
    "velocity": (("x", "y", "z"), "m/s", 4),
    "attitude": (("roll", "pitch", "heading"), "°", 3),
}
"""Their names, their unit, and the decimals that are kept."""


def path_line(label: str, t: np.ndarray, position: np.ndarray, colour: str, width: float = 1.5) -> Line:
    rows = extremes(position[:, :2], len(t) // PATH_BUCKETS)
    return Line(label, position[rows, 0], position[rows, 1], colour, width=width, t=t[rows])


def spans_panel(label: str, t: np.ndarray, active: np.ndarray, colour: str) -> Panel:
    return Panel(label, [Line(label, *merged(*spans(t, active)), colour, "spans")], limits=(0, 1))


class Plots:
    """`detail` is a mask of the samples that are never thinned."""

    def __init__(self, signals: Signals, detail: np.ndarray) -> None:
        self.signals, self.detail = signals, detail
        self.curves, self.inside = signals.curves(detail)
        self.truth_label = signals.truth.kind if signals.truth else ""

    def _lines(self, k: int, *wanted: tuple[str, str, str]) -> list[Line]:
        """Column k of each signal that there is, with its label and colour."""
        return [
            Line(label, *self.curves[name][k], colour, width=2.4 if colour == TRUTH else 1.2)
            for name, label, colour in wanted
            if name in self.curves
        ]

    def _beside_truth(self, name: str, k: int) -> list[Line]:
        return self._lines(k, (f"true {name}", self.truth_label, TRUTH), (name, "estimate", ESTIMATE))

    def path(self) -> Chart:
        signals, lines = self.signals, []
        if signals.simulated and signals.simulated.patches:
            x, y, length, width = np.array(signals.simulated.patches).T[..., None]
            corners = np.array([[-1, 1, 1, -1, np.nan], [-1, -1, 1, 1, np.nan]]) / 2
            lines.append(Line("ice", (x + length * corners[0]).ravel(), (y + width * corners[1]).ravel(), ICE, "area"))
        if truth := signals.truth:
            truth = truth.around(*signals.trajectory.t[[0, -1]])
            lines.append(path_line(truth.kind, truth.t - signals.start, truth.position, TRUTH, 4.0))
        rows = extremes(signals.trajectory.position[:, :2], len(signals.t) // PATH_BUCKETS)
        x, y, _ = signals.frame.point(signals.trajectory.position[rows]).T
        lines.append(Line("estimate", x, y, ESTIMATE, width=1.5, t=signals.t[rows]))
        return path_chart([*lines, Line("start", x[:1], y[:1], OTHER, "dots", width=3.5)])

    def values_and_errors(self, name: str) -> list[Chart]:
        """Of one of `AXES`. The second chart has the error, the 3σ band, or both."""
        axes, unit, decimals = AXES[name]
        values, errors = [], []
        for k, axis in enumerate(axes):
            values.append(Panel(f"{axis} ({unit})", self._beside_truth(name, k), decimals))
            lines = self._lines(k, (f"{name} error", "error", SLIP))
            label = f"{axis} error ({unit})" if lines else f"{axis} 3σ ({unit})"
            if band := self.curves.get(f"{name} band"):
                lines.insert(0, Line("3σ", *band[k], ESTIMATE, "band"))
            errors.append(Panel(label, lines, decimals))
        return [Chart(values), Chart(errors)] if errors[0].lines else [Chart(values)]

    def height(self) -> Chart:
        return Chart([Panel("height (m)", self._lines(0, ("height", "estimate", ESTIMATE)))], panel_height=130)

    def reasons(self, status: np.ndarray) -> Chart:
        """A lane for each reason that occurs."""
        seen = Status(int(np.bitwise_or.reduce(status)))
        flags = [flag for flag in Status if flag & seen]
        panels = [spans_panel(str(flag.name), self.signals.t, status & int(flag) > 0, SLIP) for flag in flags]
        return Chart(panels, panel_height=24)

    def biases(self) -> list[Chart]:
        charts = []
        for name, label, decimals in (("gyro_bias", "gyro (mrad/s)", 3), ("acc_bias", "accelerometer (m/s²)", 4)):
            if name in self.curves:
                looks = zip("xyz", self.curves[name], (SLIP, FUSED, ESTIMATE), strict=True)
                lines = [Line(axis, *curve, colour) for axis, curve, colour in looks]
                charts.append(Chart([Panel(label, lines, decimals)], panel_height=170))
        return charts

    def feet(self) -> Chart:
        panels = []
        for i, leg in enumerate(LEGS):
            lines = self._lines(i, ("weight", "weight", ESTIMATE))
            if contacts := self.signals.contacts:
                lines.insert(0, Line("contact", *merged(*contacts[i]), CONTACT, "spans"))
            panels.append(Panel(leg, lines, 3, limits=(-0.05, 1.08)))
        return Chart(panels, panel_height=90)

    def slips(self) -> Chart:
        panels = [Panel(f"{leg} (m/s)", self._beside_truth("slip", i), 3) for i, leg in enumerate(LEGS)]
        return Chart(panels, panel_height=90)

    def friction(self) -> Chart:
        lines = self._beside_truth("friction", 0)
        top = max(float(np.nanmax(line.y, initial=0.1)) for line in lines)
        return Chart([Panel("friction", lines, 3, limits=(0, 1.3 * top))], panel_height=170)

    def calves(self) -> Chart:
        panels = [Panel(f"{leg} (mm)", self._beside_truth("calf_length", i), 2) for i, leg in enumerate(LEGS)]
        return Chart(panels, panel_height=90)

    def joints(self) -> Chart:
        simulated, lines = self.signals.simulated, []
        for k, (joint, colour) in enumerate(zip(JOINT_KINDS, (SLIP, FUSED, ESTIMATE), strict=True)):
            width = 3.5 if k == 0 else 1.3  # The thigh's line often lies on the hip's.
            lines.append(Line(joint, *self.curves["joint_compliance"][k], colour, width=width))
            if simulated and simulated.joint_compliance is not None:
                true = np.full(2, 1e3 * simulated.joint_compliance[k])
                lines.append(Line(f"true {joint}", self.signals.t[[0, -1]], true, colour, dash=":"))
        top = max(1.0, *(float(np.max(line.y, initial=0, where=np.isfinite(line.y))) for line in lines))
        return Chart([Panel("mrad/(N·m)", lines, 3, limits=(-0.05 * top, 1.1 * top))], panel_height=170)

    def odometry(self, log: Log, robot: Description) -> Chart | None:
        """In a run that is thinned, only where every sample is kept."""
        signals = self.signals
        rows = np.flatnonzero(self.detail) if signals.bucket > 1 else np.arange(len(signals.t))
        rows = rows[np.isfinite(log.q[rows, 0]) & (np.diff(signals.t[rows], prepend=-np.inf) > 0)]
        if len(rows) < 3:
            return None
        t, lengths = signals.t[rows], signals.trajectory.calf_length[rows, 0]
        seen = {
            ("fixed calf", OTHER): signals.leg_velocity(log, robot, rows, robot.legs[0].calf_length),
            ("estimated calf", ESTIMATE): signals.leg_velocity(log, robot, rows, lengths),
        }
        for velocity in seen.values():
            velocity[np.diff(t, append=t[-1]) > 0.1] = np.nan
        panels = []
        for k, axis in enumerate("xyz"):
            lines = [Line(label, t, velocity[:, k], colour, width=1.0) for (label, colour), velocity in seen.items()]
            panels.append(Panel(f"{axis} (m/s)", self._lines(k, ("true velocity", self.truth_label, TRUTH)) + lines, 3))
        return Chart(panels)
