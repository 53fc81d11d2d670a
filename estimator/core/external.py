"""The same step as `step.step`, but pausing for a solver outside to minimise each objective."""

from estimator.core.kalman.update import apply_correction
from estimator.core.memory import Memory
from estimator.core.output import write_covariance
from estimator.core.stages.correction import linearise, loss_scale, next_group, update_covariance
from estimator.core.step import advance, finish
from estimator.toolkit.records import Array

Pause = tuple[int, int, int, float]
"""The legs measured in this sample, those still to do, those to solve for now, and their loss's scale."""


def resume(memories: Array, row: Array, state: Array, covariance: Array, pause: Pause, weight: float) -> Pause:
    """The kernel. Begin with a pause of zeros; then put each solution in `correction`, until no legs are left."""
    memory: Memory = memories[0]
    setup, f, work = memory.setup, memory.filter, memory.work
    legs, remaining, group, _ = pause
    if group:
        rows = linearise(setup.parts, f.belief, work.update, work.sigma, f.limbs, f.imu, f.noise, group)
        apply_correction(f.belief, work.update)
        update_covariance(setup.parts, f.belief, work.update, f.footholds, f.noise, group, rows, weight)
        remaining -= group
    else:
        legs = remaining = advance(setup, f, work, row)
    if remaining:
        group = next_group(setup.parts, remaining)
        rows = linearise(setup.parts, f.belief, work.update, work.sigma, f.limbs, f.imu, f.noise, group)
        return legs, remaining, group, loss_scale(setup, f.noise, rows)
    finish(setup, f, work, legs, row, state[0])
    write_covariance(setup, f, covariance)
    return 0, 0, 0, 0.0
