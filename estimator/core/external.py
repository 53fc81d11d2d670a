"""The same step as `step.run`, but pausing for a solver outside to minimise each objective."""

from estimator.core.algebra import Array
from estimator.core.beta import loss_scale
from estimator.core.output import write_covariance
from estimator.core.step import advance, finish, linearise, next_group, settle
from estimator.core.update import apply_correction

Pause = tuple[int, int, int, float]
"""The legs measured in this sample, those still to do, those to solve for now, and their loss's scale."""


def resume(memory: Array, row: Array, state: Array, covariance: Array, pause: Pause, weight: float) -> Pause:
    """The kernel. Begin with a pause of zeros; then put each solution in `correction`, until no legs are left."""
    f = memory[0]
    legs, remaining, group, _ = pause
    if group:
        rows = linearise(f, group)
        apply_correction(f)
        settle(f, group, rows, weight)
        remaining -= group
    else:
        legs = remaining = advance(f, row)
    if remaining:
        group = next_group(f, remaining)
        return legs, remaining, group, loss_scale(f, linearise(f, group))
    finish(f, legs, state[0])
    write_covariance(f, covariance)
    return 0, 0, 0, 0.0
