"""The filters that a comparison sets side by side."""

from dataclasses import dataclass, replace

from estimator.core.settings import DEFAULT_FILTER, DEFAULT_MODEL, FILTERS, Parts
from estimator.custom.checked import CheckedEstimator
from estimator.custom.spec import Spec
from estimator.filter import Estimator
from estimator.robot import RobotSource
from estimator.sample import Log
from estimator.scoring import peer
from estimator.state import Trajectory

UNBENT = "unbent"
CUSTOM, FROM_FILE = "custom", "trajectory"
"""The `model` of a user's estimator, and of a trajectory that was made elsewhere. Their `filter` is their name."""
TITLES = {
    "qekf": "QEKF",
    "ukf-or": "UKF-OR",
    "dual-qekf": "Dual QEKF",
    "beta-kf": "β-KF",
    "dual-beta-kf": "Dual β-KF",
    peer.NAME: "GTSAM",
}


@dataclass(frozen=True)
class Contender:
    filter: str = DEFAULT_FILTER
    model: str = DEFAULT_MODEL
    settings: tuple[tuple[str, float], ...] = ()
    """Changes to its tuned defaults."""
    without: tuple[str, ...] = ()
    """Fields of `Parts` to switch off."""
    spec: Spec | None = None
    """A user's estimator."""
    told: str = ""
    """In the benchmark, who tells it which feet are stuck."""

    @classmethod
    def of(cls, spec: Spec) -> "Contender":
        return cls(spec.label, CUSTOM, spec=spec)

    @property
    def label(self) -> str:
        return self.filter if self.model in (CUSTOM, FROM_FILE) else f"{TITLES[self.filter]}, {self.model}"

    @property
    def shown_as(self) -> str:
        """In a table or a legend."""
        if self.settings:
            return f"{self.label} (your settings)"
        return marked(self.label) if self == Contender() else self.label

    def estimator(self, robot: RobotSource = "go2") -> Estimator | CheckedEstimator:
        """A new one. GTSAM has none: it only runs on a whole log."""
        if self.spec:
            return CheckedEstimator.new(self.spec)
        parts = replace(Parts.of(self.filter, self.model), **dict.fromkeys(self.without, False))
        return Estimator(self.filter, self.model, dict(self.settings), parts=parts, robot=robot)

    def run(self, log: Log, robot: RobotSource = "go2") -> Trajectory:
        if self.filter == peer.NAME and not self.spec:
            return peer.run_gtsam(log, dict(self.settings), robot, unbent=self.model == UNBENT)
        return self.estimator(robot).run(log)


GTSAM = Contender(peer.NAME, "peer")
PLAIN_EKF = Contender("qekf", "published")


def marked(label: str) -> str:
    return f"{label} (default)" if label == Contender().label else label


def everyone() -> list[Contender]:
    """Five filters under two models, and where it is installed GTSAM, on rigid legs and on ours."""
    ours = [Contender(filter, model) for model in ("published", "refined") for filter in FILTERS]
    return [*ours, GTSAM, Contender(peer.NAME, UNBENT)] if peer.available() else ours
