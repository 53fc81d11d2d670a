"""Share a wrench among the stance feet, each force inside its friction cone."""

from estimator.toolkit.jit import compiled
from estimator.toolkit.records import Array
from estimator.toolkit.vectors import ZERO, Vec, add, add_scaled, cross, dot, get, norm, put, scale, sub

FRICTION = 0.4
"""Unless another is given."""
MIN_FORCE = 8.0
MAX_FORCE = 220.0
FORCE_WEIGHT = (0.3, 0.3, 1.0)
MOMENT_WEIGHT = 40.0
"""1/m². Two feet cannot supply every wrench, and staying upright comes first."""
EFFORT_WEIGHT = 0.01
SHEAR_WEIGHT = 0.1
"""Horizontal force is what makes a foot slip, so it costs more."""
SWEEPS = 20


@compiled
def into_cone(force: Vec, normal: Vec, friction: float = FRICTION) -> Vec:
    """The nearest force in the friction cone, with its normal part then kept within limits."""
    pressing = dot(force, normal)
    shear = add_scaled(force, -pressing, normal)
    size = norm(shear)
    if size > friction * pressing:
        pressing = (pressing + friction * size) / (1.0 + friction * friction)
    pressing = min(max(pressing, MIN_FORCE), MAX_FORCE)
    return add_scaled(scale(pressing, normal), min(1.0, friction * pressing / (size + 1e-9)), shear)


@compiled
def share_wrench(
    forces: Array,
    feet: Array,
    stance: Array,
    normal: Vec,
    force: Vec,
    moment: Vec,
    frictions: tuple[float, float, float, float] = (FRICTION, FRICTION, FRICTION, FRICTION),
    yaw_weight: float = 1.0,
) -> None:
    """Weighted least squares by projected gradient steps, a foot at a time, starting from the last `forces`."""
    for leg in range(4):
        if not stance[leg]:
            put(forces, 3 * leg, ZERO)
        force = sub(force, get(forces, 3 * leg))
        moment = sub(moment, cross(get(feet, 3 * leg), get(forces, 3 * leg)))
    for _ in range(SWEEPS):
        for leg in range(4):
            if stance[leg]:
                foot, old = get(feet, 3 * leg), get(forces, 3 * leg)
                weighted = (FORCE_WEIGHT[0] * force[0], FORCE_WEIGHT[1] * force[1], FORCE_WEIGHT[2] * force[2])
                turning = cross((moment[0], moment[1], yaw_weight * moment[2]), foot)
                descent = add_scaled(add_scaled(weighted, MOMENT_WEIGHT, turning), -EFFORT_WEIGHT, old)
                descent = add_scaled(descent, -SHEAR_WEIGHT, (old[0], old[1], 0.0))
                length = 1.0 / (1.0 + SHEAR_WEIGHT + MOMENT_WEIGHT * dot(foot, foot))
                new = into_cone(add_scaled(old, length, descent), normal, frictions[leg])
                put(forces, 3 * leg, new)
                force = add(force, sub(old, new))
                moment = add(moment, cross(foot, sub(old, new)))
