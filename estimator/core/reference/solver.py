"""Minimise the paper's β objective with CasADi and IPOPT, in place of the compiled reweighting."""

from typing import Any

import casadi as ca
import numpy as np

from estimator.core import external
from estimator.core.kalman.belief import STATES
from estimator.core.memory import MEMORY
from estimator.core.output import OUTPUT
from estimator.core.reference import symbolic
from estimator.core.refinements.recovery import LOW_WEIGHT
from estimator.sample import reading
from estimator.toolkit.jit import load_kernel

GAUSSIAN = 1e-12
"""A β that gives the Gaussian loss, without dividing by zero."""
_BEGIN = (0, 0, 0, 0.0)


class BetaObjective:
    """J = ½‖δ‖²_P⁻¹ + (k/β)(1 - exp(-β d²/2)), which is the paper's up to a constant."""

    def __init__(self) -> None:
        # With δ = L z and L Lᵀ = P the prior's loss is ½‖z‖², even where P is singular.
        z, root = ca.MX.sym("z", STATES), ca.MX.sym("root", STATES * STATES)
        error, known = ca.SX.sym("error", STATES), ca.SX.sym("known", symbolic.INPUTS)
        whitening = ca.SX.sym("whitening", 24)
        distance = ca.sumsqr(whitening * ca.vec(symbolic.residuals(error, known)))
        self.distance = ca.Function("distance", [error, known, whitening], [distance])
        given, weights, beta, k = (
            ca.MX.sym("known", symbolic.INPUTS),
            ca.MX.sym("w", 24),
            ca.MX.sym("b"),
            ca.MX.sym("k"),
        )
        squared = self.distance(ca.reshape(root, STATES, STATES) @ z, given, weights)
        problem = {
            "x": z,
            "p": ca.vertcat(root, given, weights, beta, k),
            "f": ca.sumsqr(z) / 2 - k / beta * ca.expm1(-beta * squared / 2),
        }
        self.solver = ca.nlpsol(
            "beta", "ipopt", problem, {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-9}}
        )

    def minimise(self, f: Any, group: int, k: float) -> tuple[np.ndarray, float]:
        """The correction, and the weight exp(-β d²/2) there, for the legs whose bits are set in `group`."""
        state, P = f["filter"], f["filter"]["belief"]["P"][:STATES, :STATES]
        beta = GAUSSIAN if state["recovery"]["forced_time"] > 0 else max(f["setup"]["settings"]["beta"], GAUSSIAN)
        variances, directions = np.linalg.eigh(P)
        root = directions * np.sqrt(variances.clip(0)) * (np.diag(P)[:, None] > 0)
        velocity_noise = state["noise"]["velocity"] + state["limbs"]["slip"]["velocity_noise"]
        noise = np.column_stack([np.full(4, state["noise"]["position"]), velocity_noise]).repeat(3, axis=1)
        whitening = (np.array([[group >> i & 1] for i in range(4)]) / noise).ravel()
        known = symbolic.inputs(f)

        def descend(start: Any, beta: float) -> Any:
            return self.solver(x0=start, p=np.concatenate([root.ravel("F"), known, whitening, [beta, k]]))

        def result(solution: Any) -> tuple[np.ndarray, float]:
            correction = root @ solution["x"].full().ravel()
            return correction, float(np.exp(-beta * float(self.distance(correction, known, whitening)) / 2))

        minima = [descend(0, beta)]
        if f["setup"]["parts"]["recovery"] and result(minima[0])[1] < LOW_WEIGHT:  # There may be a second, by the legs.
            minima.append(descend(descend(0, GAUSSIAN)["x"], beta))
        return result(min(minima, key=lambda solution: float(solution["f"])))


class CasadiKernel:
    """Called like the compiled kernel. Everything but the minimisation is still compiled."""

    def __init__(self) -> None:
        examples = (np.zeros(1, MEMORY), np.zeros(reading.WIDTH), np.zeros(1, OUTPUT), np.zeros((2, 2)), _BEGIN, 0.0)
        self.resume = load_kernel(external.resume, "the filter for CasADi", *examples)
        self.objective = BetaObjective()

    def __call__(self, memory: np.ndarray, readings: np.ndarray, states: np.ndarray, covariance: np.ndarray) -> None:
        row = np.full(reading.LONGEST_WIDTH, np.nan)
        for n, values in enumerate(readings):
            row[: len(values)] = values
            pause = self.resume(memory, row, states[n:], covariance, _BEGIN, 0.0)
            while pause != _BEGIN:
                correction, weight = self.objective.minimise(memory[0], *pause[2:])
                memory["work"]["update"]["correction"][0, :STATES] = correction
                pause = self.resume(memory, row, states[n:], covariance, pause, weight)
