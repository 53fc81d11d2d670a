"""Fit settings to recordings that have a truth."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from estimator.core.settings import Parts, Settings
from estimator.errors import InputError
from estimator.filter import Estimator
from estimator.io.progress import progress_bar
from estimator.sample import Log
from estimator.scoring.scores import score, scored_samples
from estimator.state.poses import Poses

POPULATION = 10
STAY_NEAR = 0.005
"""The cost of each squared e-fold away from the start. It keeps a setting that the data does not decide."""
MIN_DURATION = 3.0
CEILINGS = {"beta": 1.0, "contact_force": 60.0, "settle_time": 0.06}
Values = dict[str, float]


def tunable(filter: str, model: str) -> Values:
    """The settings worth fitting for this filter, at their defaults."""
    parts = Parts.of(filter, model)
    names = ["position_noise", "velocity_noise", "foothold_noise", "acc_noise", "contact_force", "settle_time"]
    names += ["gyro_change_noise", "acc_change_noise"] if parts.sensor_model else ["gyro_noise"]
    if parts.beta_loss:
        names.append("beta")
    if parts.unscented:
        names.append("gate")
    if parts.literal_statics:
        names.append("calf_noise")
    if parts.plunge:
        names += ["plunge_noise", "skid_noise"]
    defaults = asdict(Settings.of(filter, model))
    return {name: defaults[name] for name in names}


def path_cost(scores: Mapping[str, float | None]) -> float:
    """Logarithms weigh every log alike. The relative error keeps errors that happen to cancel from winning."""
    return float(
        np.log((scores["ate_m"] or 0.0) + 0.01) + 0.5 * np.log((scores["relative_error_per_m"] or 0.0) + 0.001)
    )


def search(
    cost: Callable[[Values], float],
    start: Values,
    trials: int,
    spread: float = 0.6,
    mapper: Callable = map,
    progress: bool = False,
) -> Values:
    """CMA-ES on the settings' logarithms. It repeats exactly, and never returns worse than `start`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import cma

    def values(steps: np.ndarray) -> Values:
        scaled = zip(start.items(), np.exp(steps.clip(-6, 6)), strict=True)
        return {name: float(f"{np.clip(value * k, 1e-6, CEILINGS.get(name, 1e6)):.3g}") for (name, value), k in scaled}

    rng = np.random.default_rng(0)
    options = {"popsize": POPULATION, "verbose": -9, "seed": np.nan, "randn": lambda *shape: rng.standard_normal(shape)}
    strategy = cma.CMAEvolutionStrategy(np.zeros(len(start)), spread, options)
    best, lowest = start, cost(start)
    generations = -(-trials // POPULATION)
    with progress_bar("tuning", generations * POPULATION, "trials", progress) as bar:
        for _ in range(generations):
            steps = strategy.ask()
            costs = np.nan_to_num(list(mapper(cost, map(values, steps))), nan=1e3) + STAY_NEAR * np.square(steps).sum(
                axis=1
            )
            strategy.tell(steps, costs.tolist())
            if costs.min() < lowest:
                best, lowest = values(steps[costs.argmin()]), costs.min()
            bar.update(POPULATION)
    return best


@dataclass(frozen=True)
class Split:
    """A recording cut in two. The search never sees a sample or a pose after the cut."""

    log: Log
    early_log: Log
    early: Poses
    late: Poses

    @classmethod
    def of(cls, log: Log, truth: Poses, held_out: float) -> "Split":
        first, last = log.t[scored_samples(log.t, truth)[[0, -1]]]
        cut = last - held_out * (last - first)
        early, late = truth.between(first, cut), truth.between(cut, last)
        if last - first < MIN_DURATION or min(len(early.t), len(late.t)) < 2:
            raise InputError(
                f"{log.source} overlaps its truth for {last - first:.1f} s, too little to tune on and test"
            )
        return cls(log, log[: int(np.searchsorted(log.t, cut))], early, late)


def fit(splits: Sequence[Split], start: Estimator, trials: int, progress: bool = False) -> Values:
    """Settings that lower the error on the early part of each recording, from the better of these and the defaults."""

    def cost(values: Values) -> float:
        estimator = Estimator(start.filter, start.model, start.settings.updated(values), robot=start.robot)
        return float(np.mean([path_cost(score(estimator.run(split.early_log), split.early)) for split in splits]))

    defaults = tunable(start.filter, start.model)
    given = {name: getattr(start.settings, name) for name in defaults}
    return search(cost, min(given, defaults, key=cost), trials, progress=progress)
