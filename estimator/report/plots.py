"""The charts in a run's report."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from estimator.report.chart import Chart, Line, Panel, path_chart
from estimator.report.outputs import JOINT_KINDS
from estimator.report.signals import Signals
from estimator.report.style import CONTACT, ESTIMATE, FUSED, ICE, MISSING, OTHER, REFUSED, SLIP, TRUTH
from estimator.report.thinning import Spans, broken, bucket_size, extremes, merged, middles, spans
from estimator.robot import LEGS, Description
from estimator.sample import Log
from estimator.scoring.scores import hole_rows
from estimator.state.poses import Poses, is_sparse

PATH_BUCKETS = 1500
AXES = {
    "position": (("x", "y", "z"), "m", 4),
    "velocity": (("x", "y", "z"), "m/s", 4),
    "attitude": (("roll", "pitch", "heading"), "°", 3),
}
"""Their names, their unit, and the decimals that are kept."""


def path_line(label: str, poses: Poses, start: float, colour: str, width: float = 1.5) -> Line:
    """It has the poses' holes. Sparse ones are dots."""
    rows = extremes(poses.position[:, :2], len(poses.t) // PATH_BUCKETS)
    t, x, y = broken(middles(poses.t, hole_rows(poses)), poses.t[rows], *poses.position[rows, :2].T)
    if is_sparse(poses.t):
        return Line(label, x, y, colour, "dots", 2.5, t=t - start)
    return Line(label, x, y, colour, width=width, t=t - start)


def shading(label: str, when: Spans, colour: str) -> list[Line]:
    """For `Chart.shaded`: nothing, if there are no such spans."""
    return [Line(label, *merged(*when), colour, "spans")] if len(when.starts) else []


def lane(label: str, when: Spans, colour: str) -> Panel:
    return Panel(label, shading(label, when, colour), limits=(0, 1))


class Plots:
    """`detail` is a mask of the samples that are never thinned."""

    def __init__(self, signals: Signals, detail: np.ndarray) -> None:
        self.signals, self.detail = signals, detail
        self.curves, self.inside = signals.curves(detail)
        self.truth_label = signals.truth.kind if signals.truth else ""
        self.no_truth = shading(f"no {self.truth_label}", signals.no_truth(), MISSING)
        self.no_joints = shading("no joints", spans(signals.t, signals.no_joints), MISSING)

    def _lines(self, k: int, *wanted: tuple[str, str, str]) -> list[Line]:
        """Column k of each signal that there is, with its label and colour."""
        lines = []
        for name, label, colour in wanted:
            if name in self.curves and np.isfinite(self.curves[name][k][1]).any():
                line = Line(label, *self.curves[name][k], colour, width=2.4 if colour == TRUTH else 1.2)
                is_of_truth = name.startswith("true ") or name.endswith(" error")
                if is_sparse(self.signals.t) or (is_of_truth and self.signals.truth_rows is not None):
                    line = replace(line, style="dots", width=2.0)
                lines.append(line)
        return lines

    def _error(self, name: str, k: int, label: str, decimals: int) -> Panel:
        """Inside its 3σ, as far as there is either."""
        band = self._lines(k, (f"{name} band", "3σ", ESTIMATE))
        band = [replace(line, style="bound" if name == "level" else "band") for line in band]
        return Panel(label, band + self._lines(k, (f"{name} error", "error", SLIP)), decimals)

    def _chart(self, panels: list[Panel]) -> list[Chart]:
        """Of the panels that have lines, if any has."""
        panels = [panel for panel in panels if panel.lines]
        return [Chart(panels, shaded=self.no_truth)] if panels else []

    def drift(self) -> list[Chart]:
        panels = [
            self._error("level", 0, "along ground (m)", 4),
            self._error("position", 2, "in height (m)", 4),
            self._error("attitude", 2, "in heading (°)", 2),
        ]
        return self._chart(panels)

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
            lines.append(path_line(truth.kind, truth, signals.start, TRUTH, 4.0))
        rows = extremes(signals.trajectory.position[:, :2], len(signals.t) // PATH_BUCKETS)
        t, x, y, _ = broken(signals.holes, signals.t[rows], *signals.frame.point(signals.trajectory.position[rows]).T)
        lines.append(Line("estimate", x, y, ESTIMATE, "dots" if is_sparse(signals.t) else "line", 1.5, t=t))
        return path_chart([*lines, Line("start", x[:1], y[:1], OTHER, "dots", width=3.5)])

    def values_and_errors(self, name: str) -> list[Chart]:
        """Of one of `AXES`. The second chart has the error, the 3σ band, or both."""
        axes, unit, decimals = AXES[name]
        values, errors = [], []
        for k, axis in enumerate(axes):
            values.append(Panel(f"{axis} ({unit})", self._beside_truth(name, k), decimals))
            kind = "error" if self._lines(k, (f"{name} error", "", SLIP)) else "3σ"
            errors.append(self._error(name, k, f"{axis} {kind} ({unit})", decimals))
        return self._chart(values) + self._chart(errors)

    def height(self) -> Chart:
        panel = Panel("height (m)", self._lines(0, ("height", "estimate", ESTIMATE)))
        return Chart([panel], panel_height=130, shaded=self.no_joints)

    def steps(self) -> Chart:
        """From each sample to the next."""
        signals = self.signals
        lines = [_steps("IMU", signals.t, ESTIMATE)]
        if signals.joint_times is not signals.t and len(signals.joint_times) > 1:
            lines.append(_steps("joints", signals.joint_times, OTHER))
        shaded = shading("no samples", Spans(signals.t[signals.gaps], signals.t[signals.gaps + 1]), REFUSED)
        panel = Panel("between samples (ms)", lines, 2, log=True)
        return Chart([panel], panel_height=170, shaded=shaded + self.no_joints)

    def biases(self, absent: Collection[str]) -> list[Chart]:
        """A sensor that is `absent` has none."""
        charts = []
        for name, label, decimals in (("gyro_bias", "gyro (mrad/s)", 3), ("acc_bias", "accelerometer (m/s²)", 4)):
            if name in self.curves and name.removesuffix("_bias") not in absent:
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
        return Chart(panels, panel_height=75, shaded=self.no_joints)

    def slips(self) -> Chart:
        lines = [self._beside_truth("slip", i) for i in range(len(LEGS))]
        top = max((float(np.nanmax(line.y, initial=0.2)) for own in lines for line in own), default=0.2)
        panels = [Panel(f"{leg} (m/s)", lines[i], 3, limits=(-0.05 * top, 1.08 * top)) for i, leg in enumerate(LEGS)]
        return Chart(panels, panel_height=75, shaded=self.no_joints)

    def friction(self) -> Chart:
        lines = self._beside_truth("friction", 0)
        top = max(float(np.nanmax(line.y, initial=0.1)) for line in lines)
        return Chart([Panel("friction", lines, 3, limits=(0, 1.3 * top))], panel_height=170)

    def calves(self) -> Chart:
        panels = [Panel(f"{leg} (mm)", self._beside_truth("calf_length", i), 2) for i, leg in enumerate(LEGS)]
        return Chart(panels, panel_height=90, shaded=self.no_joints)

    def joints(self) -> Chart:
        simulated, lines = self.signals.simulated, []
        for k, (joint, colour) in enumerate(zip(JOINT_KINDS, (SLIP, FUSED, ESTIMATE), strict=True)):
            width = 3.5 if k == 0 else 1.3  # The thigh's line often lies on the hip's.
            lines.append(Line(joint, *self.curves["joint_compliance"][k], colour, width=width))
            if simulated and simulated.joint_compliance is not None:
                true = np.full(2, 1e3 * simulated.joint_compliance[k])
                lines.append(Line(f"true {joint}", self.signals.t[[0, -1]], true, colour, dash=":"))
        top = max(1.0, *(float(np.max(line.y, initial=0, where=np.isfinite(line.y))) for line in lines))
        return Chart(
            [Panel("mrad/(N·m)", lines, 3, limits=(-0.05 * top, 1.1 * top))], panel_height=170, shaded=self.no_joints
        )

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


def _steps(label: str, t: np.ndarray, colour: str) -> Line:
    rows = extremes(steps := np.diff(t), bucket_size(len(t)))
    return Line(label, middles(t, rows), (1e3 * steps[rows]).clip(0.01), colour, width=1.2)
