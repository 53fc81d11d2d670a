"""Methods that classes have had. Every program loads this, so it imports nothing of weight."""

from typing import Any


def _figure(self: Any, title: str, text: str, figure: Any) -> None:
    """A still picture from Matplotlib."""
    from estimator._compat.reports import image

    self.heading(title, text)
    self.parts.append(image(title, figure))


def _sense(self: Any, torque: Any) -> Any:
    """A tick without the estimator. Every row must then go to `estimate`."""
    from sim.clock import RATE

    t = self.world.ticks / RATE
    self.world.step(torque)
    if not self.world.unstable:
        self.take(self.sensors.read(self.world.probes, t))
    return self.row


def _take(self: Any, row: Any) -> None:
    from estimator.sample.reading import DQ, TAU, Q

    self.full_row, ahead = row, self.sensors.drawn["flaws"]["ahead"][0]
    self.world.q[:], self.world.dq[:] = row[Q:DQ] + ahead[:12], row[DQ:TAU] + ahead[12:24]


MEMBERS: dict[str, list[tuple[str, str, Any]]] = {
    "estimator.report.page": [("Page", "figure", _figure)],
    "sim.envs.training": [("_HasRobots", "herd", property(lambda self: self.robots))],
    "sim.loop.robot": [("Robot", "sense", _sense), ("Robot", "take", _take)],
}
"""For each module: a class, a name, and what that stands for."""
