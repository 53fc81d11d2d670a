"""The stage in which the refined filters learn how the legs and the ground give."""

import math

from estimator.core.kalman.belief import FOOTHOLDS, PLUNGE, Belief
from estimator.core.memory import Setup
from estimator.core.refinements.compliance import CALVES, JOINTS, SINK, write_shape
from estimator.core.refinements.drift import Drift, count_bending
from estimator.core.refinements.footholds import Foothold
from estimator.core.refinements.leg_model import Limb
from estimator.core.refinements.pairs import Pairs, PairWork, age_pairs, joint_unit, observe_pair
from estimator.core.refinements.rest import Rest
from estimator.core.refinements.selection import select_gains
from estimator.core.refinements.terrain import Terrain
from estimator.core.sensing.joints import Joints
from estimator.core.sensing.legs import lacks_torques
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat, rotation_matrix
from estimator.toolkit.records import PerLeg
from estimator.toolkit.rows import set_short
from estimator.toolkit.vectors import ZERO, add_scaled, get, norm, put, sub

PAIR_PERIOD, SELECTION_PERIOD = 0.0095, 0.05
"""s between looks at the feet, and between new gains."""
SETTLED, LEAST_LOAD = 0.035, 15.0
"""s and N. Earlier in a stance the foot is still landing, and would make rigid joints seem to bend backwards."""
LEAST_MOTION = 0.012
"""rad from a leg's recent mean. In a robot that only stands, the torques follow the noise in the angles."""
STUCK = 0.8
"""A foot with less chance of sliding counts as stuck."""
RECENT = 1.0
"""s for which a pair counts as seen."""


@compiled
def learn(
    setup: Setup,
    pairs: Pairs,
    work: PairWork,
    belief: Belief,
    limbs: PerLeg[Limb],
    footholds: PerLeg[Foothold],
    joints: Joints,
    rest: Rest,
    terrain: Terrain,
    drift: Drift,
    slippery: bool,
) -> None:
    robot, t = setup.robot, joints.t
    if 0.0 <= t - pairs.t < PAIR_PERIOD:
        return
    dt, pairs.t, rotation = min(abs(t - pairs.t), 0.03), t, rotation_matrix(get_quat(belief.quat))
    settled, no_torques, moving = 0, False, False
    for i in range(4):
        leg, footing = limbs[i].leg, limbs[i].footing
        if footholds[i].planted:
            foot = write_shape(work.shapes[i], limbs[i].strain, leg, get(footing.crept, 0), i, rotation, pairs.gains)
            moved = add_scaled(get(footing.moved, 0), belief.x[PLUNGE], get(footing.plunge, 0))
            put(work.feet[i], 0, sub(foot, moved))
            no_torques |= lacks_torques(leg, t)
            moving |= norm(sub(get(joints.q, 3 * i), get(rest.mean_q, 3 * i))) > LEAST_MOTION
            if leg.stance_time > SETTLED and leg.force_up > LEAST_LOAD * robot.force_scale:
                settled |= 1 << i
    for n, (a, b) in enumerate(((1, 0), (2, 0), (2, 1), (3, 0), (3, 1), (3, 2))):
        stuck = max(limbs[a].slip.freedom, limbs[b].slip.freedom) < STUCK
        if moving and settled >> a & 1 and settled >> b & 1 and (stuck or terrain.normal[2] == 1.0):
            observe_pair(pairs, work, n, a, b, no_torques, stuck, slippery, setup.settings, dt)
            pairs.seen_t = t
        else:
            put(pairs.ages[n], 0, ZERO)
    if abs(t - pairs.seen_t) < RECENT and not rest.still:
        age_pairs(pairs, robot, setup.parts, dt)
    if pairs.seen_t == t and not 0.0 <= t - pairs.selected_t < SELECTION_PERIOD:
        pairs.selected_t = t
        select_gains(pairs, work, robot, setup.settings, setup.parts)
        adopt_gains(pairs, work, belief, limbs, footholds)
    std = math.sqrt(max(pairs.belief.P[JOINTS, JOINTS], 0.0))
    count_bending(drift, max(std + min(pairs.belief.x[JOINTS], 0.0), 0.0) / joint_unit(robot), no_torques and std > 0.0)


@compiled
def adopt_gains(pairs: Pairs, work: PairWork, belief: Belief, limbs: PerLeg[Limb], footholds: PerLeg[Foothold]) -> None:
    """New gains move each foot by its shape. Its foothold goes with it, so that the body does not jump."""
    old, new = pairs.gains, work.trial.x
    for i in range(4):
        limbs[i].calf.length -= (new[CALVES + i] - old[CALVES + i]) * limbs[i].strain.load
        if footholds[i].planted:
            for axis in range(3):
                for k in range(SINK):
                    belief.x[FOOTHOLDS + 3 * i + axis] += (new[k] - old[k]) * work.shapes[i, axis, k]
    set_short(old, 1.0, new)
