"""The plots in a run's report."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from estimator.poses import Alignment, Poses, interpolate, rotate
from estimator.report.outputs import JOINT_KINDS
from estimator.report.style import ESTIMATE, OTHER, SLIP, TRUTH, legend, panels, thinned
from estimator.robot import LEGS, Description
from estimator.robot.kinematics import foot_position, leg_poses, point_jacobian
from estimator.sample import Log
from estimator.state import Trajectory

DETAIL = 3.0
"""s shown in the plots of single steps."""
VELOCITY_SPAN = 0.04
"""s. A truth without velocity is differentiated over this long."""


@dataclass(frozen=True)
class SimulatedTruth:
    """What only a simulator knows, a row for each sample."""

    velocity: np.ndarray
    calf_length: np.ndarray
    slip_speed: np.ndarray
    patches: list[tuple[float, float, float, float]]
    """Centre x and y, length and width."""
    joint_compliance: np.ndarray | None = None


class Plots:
    """Everything is drawn in the truth's frame, if there is a truth."""

    def __init__(
        self, trajectory: Trajectory, frame: Alignment, truth: Poses | None, simulated: SimulatedTruth | None = None
    ) -> None:
        self.trajectory, self.frame, self.truth, self.simulated = trajectory, frame, truth, simulated
        self.t = trajectory.t - trajectory.t[0]
        self.all = thinned(len(self.t))
        doubt = simulated.slip_speed if simulated else trajectory.contact * (1 - trajectory.weight)
        totals = np.cumsum(np.nansum(doubt, axis=1))
        ends = np.searchsorted(self.t, self.t[self.all] + DETAIL).clip(max=len(self.t) - 1)
        best = np.argmax(totals[ends] - totals[self.all])
        self.detail = np.arange(self.all[best], ends[best] + 1)

    def true_values(self, field: str, rows: np.ndarray) -> np.ndarray | None:
        """NaN where the truth does not reach."""
        if not self.truth:
            return None
        if self.simulated and field == "velocity":
            return self.simulated.velocity[rows]
        t, known = self.trajectory.t[rows], (self.truth.t, self.truth.position)
        values = interpolate(t, *known)
        if field == "velocity":
            values = (
                interpolate(t + VELOCITY_SPAN / 2, *known) - interpolate(t - VELOCITY_SPAN / 2, *known)
            ) / VELOCITY_SPAN
        return np.where(((t >= self.truth.t[0]) & (t <= self.truth.t[-1]))[:, None], values, np.nan)

    def path(self) -> Figure:
        figure, ((ax,),) = panels(1, height=5.0)
        estimate = self.frame.point(self.trajectory.position[self.all])
        if self.truth and (true := self.true_values("position", self.all)) is not None:
            ax.plot(*true.T[:2], color=TRUTH, linewidth=2.2, label=self.truth.kind)
        ax.plot(*estimate.T[:2], color=ESTIMATE, linewidth=1.4, label="estimate")
        ax.plot(*estimate[0, :2], "o", color=OTHER, label="start")
        if self.simulated and self.simulated.patches:
            shapes = [Rectangle((x - a / 2, y - b / 2), a, b) for x, y, a, b in self.simulated.patches]
            ax.add_collection(PatchCollection(shapes, color="#cfeaf8", linewidth=0, zorder=0), autolim=False)
            ax.fill([], [], color="#cfeaf8", label="low friction")
        ax.set(xlabel="x (m)", ylabel="y (m)")
        ax.set_aspect("equal", adjustable="datalim")
        legend(figure)
        return figure

    def against_time(self, field: str, unit: str) -> Figure:
        has_band = self.trajectory.has(f"{field}_std")
        figure, axes = panels(3, 2 if has_band or self.truth else 1)
        t, true = self.t[self.all], self.true_values(field, self.all)
        values = (self.frame.point if field == "position" else self.frame.vector)(
            getattr(self.trajectory, field)[self.all]
        )
        band = 3 * self.frame.std(getattr(self.trajectory, f"{field}_std")[self.all])
        band[~np.isfinite(band)] = np.nan
        for k, row in enumerate(axes):
            left, right, reach = row[0], row[-1], np.nan_to_num(band[:, k])
            if has_band:
                shade = {"color": ESTIMATE, "alpha": 0.2, "linewidth": 0, "label": "3σ"}
                left.fill_between(t, values[:, k] - band[:, k], values[:, k] + band[:, k], **shade)
                right.fill_between(t, -band[:, k], band[:, k], **shade)
            if self.truth and true is not None:
                left.plot(t, true[:, k], color=TRUTH, linewidth=1.3, label=self.truth.kind)
                right.plot(t, values[:, k] - true[:, k], color=SLIP, linewidth=0.7, label="error")
                reach = np.fmax(reach, np.abs(values[:, k] - true[:, k]))
            left.plot(t, values[:, k], color=ESTIMATE, linewidth=0.8, label="estimate")
            left.set(ylabel=f"{'xyz'[k]} ({unit})")
            if has_band:  # It is wide before the filter has started, and must not set the scale.
                margin = 1.5 * np.percentile(reach, 97) + 1e-4
                left.set(ylim=(values[:, k].min() - margin, values[:, k].max() + margin))
                right.set(ylim=(-margin, margin))
        return self._finish(figure, axes)

    def weights(self) -> Figure:
        figure, axes = panels(4, height=1.1)
        t = self.t[self.detail]
        for i, (ax,) in enumerate(axes):
            weight = self.trajectory.weight[self.detail, i]
            if self.trajectory.has("contact"):
                contact = self.trajectory.contact[self.detail, i]
                ax.fill_between(t, 0, 1, where=contact, color="#e6e9ed", linewidth=0, label="contact")
                weight = np.where(contact, weight, np.nan)
            if self.trajectory.has("weight"):
                ax.plot(t, weight, color=ESTIMATE, label="weight")
            if self.simulated:
                ax.plot(t, self.simulated.slip_speed[self.detail, i], color=SLIP, linewidth=1, label="true slip (m/s)")
            ax.set(ylabel=LEGS[i], ylim=(-0.05, 1.1))
        return self._finish(figure, axes)

    def calves(self) -> Figure:
        figure, axes = panels(4, height=1.1)
        for i, (ax,) in enumerate(axes):
            if self.simulated:
                ax.plot(
                    self.t[self.detail], 1e3 * self.simulated.calf_length[self.detail, i], color=TRUTH, label="truth"
                )
            ax.plot(
                self.t[self.detail], 1e3 * self.trajectory.calf_length[self.detail, i], color=ESTIMATE, label="estimate"
            )
            ax.set(ylabel=f"{LEGS[i]} (mm)")
        return self._finish(figure, axes)

    def joints(self) -> Figure:
        figure, axes = panels(3, height=1.1)
        learnt = 1e3 * self.trajectory.joint_compliance[self.all]
        true = None if not self.simulated else self.simulated.joint_compliance
        top = 1.2 * max(np.nan_to_num(learnt, posinf=0).max(), 1.0, 0.0 if true is None else 1e3 * true.max())
        for k, (ax,) in enumerate(axes):
            if true is not None:
                ax.axhline(1e3 * true[k], color=TRUTH, label="truth")
            ax.plot(self.t[self.all], learnt[:, k], color=ESTIMATE, label="estimate")
            ax.set(ylabel=f"{JOINT_KINDS[k]}\n(mrad/N·m)", ylim=(-0.05 * top, top))
        return self._finish(figure, axes)

    def odometry(self, log: Log, robot: Description) -> Figure:
        figure, axes = panels(3)
        rows = self.detail[np.isfinite(log.q[self.detail, 0])]
        true = self.true_values("velocity", rows)
        lengths = (
            (OTHER, "fixed length", robot.legs[0].calf_length),
            (ESTIMATE, "estimated length", self.trajectory.calf_length[rows, 0]),
        )
        seen = [
            (colour, label, self._leg_velocity(log, robot, rows, length))
            for colour, label, length in lengths
            if len(rows) > 2
        ]
        for k, (ax,) in enumerate(axes):
            if self.truth and true is not None:
                ax.plot(self.t[rows], true[:, k], color=TRUTH, label=self.truth.kind)
            for colour, label, velocity in seen:
                ax.plot(self.t[rows], velocity[:, k], color=colour, linewidth=1, label=label)
            ax.set(ylabel=f"{'xyz'[k]} (m/s)")
        return self._finish(figure, axes)

    def _leg_velocity(self, log: Log, robot: Description, rows: np.ndarray, length: Any) -> np.ndarray:
        """-R (J dq + ω × fk + the calf's own stretch), for a point foot."""
        pose, length = leg_poses(robot, log.q[rows])[0], np.broadcast_to(length, len(rows))
        foot = foot_position(pose, length)
        velocity = np.einsum("jan,nj->na", np.array(point_jacobian(pose, foot)), log.dq[rows, :3])
        velocity += (np.gradient(length, self.t[rows]) * np.array(pose.calf_axis)).T
        velocity += np.cross(self.trajectory.angular_velocity[rows], np.array(foot).T)
        world = -self.frame.vector(rotate(self.trajectory.quat_wxyz[rows], velocity))
        return np.where(self.trajectory.weight[rows, :1] > 0.01, world, np.nan)

    def _finish(self, figure: Figure, axes: Any) -> Figure:
        for ax in axes[-1]:
            ax.set_xlabel("time (s)")
        legend(figure)
        return figure
