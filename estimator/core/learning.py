"""The stage of a step in which the refined filters learn how the legs and the ground give."""

import math

from estimator.core import status
from estimator.core.memory import Filter, Setup
from estimator.core.paper.belief import FOOTHOLDS
from estimator.core.refinements import pairs, verdict
from estimator.core.refinements.drift import doubt_scale
from estimator.core.refinements.flex import JOINTS, LEG_GAINS, calf_length, write_shape
from estimator.core.refinements.pairs import PairWork, age_pairs, is_sliding, joint_unit, observe_pair
from estimator.core.refinements.verdict import judge
from estimator.core.sensing.legs import lacks_torques
from estimator.toolkit.jit import compiled
from estimator.toolkit.quaternions import get_quat
from estimator.toolkit.rows import set_short
from estimator.toolkit.vectors import get, norm, put, sub

SETTLED, LEAST_LOAD = 0.035, 15.0
"""s and N. Earlier in a stance the foot is still landing, and would make rigid joints seem to bend backwards."""
LEAST_MOTION = 0.012
"""rad from a leg's recent mean. In a robot that only stands, the torques follow the noise in the angles."""
RECENT = 1.0
"""s."""
SLIDING = 3.0
"""Times the scatter of the roughest legs."""
PAIR_PERIOD, VERDICT_PERIOD = pairs.PERIOD, verdict.PERIOD


@compiled
def flag_sliding(setup: Setup, f: Filter) -> None:
    if is_sliding(f.pairs, setup.robot, SLIDING) and abs(f.clock.t - f.pairs.seen_t) < RECENT:
        f.trust.status |= status.SLIDING


@compiled
def learn(setup: Setup, f: Filter, work: PairWork) -> None:
    robot, p, t = setup.robot, f.pairs, f.clock.t
    if not setup.parts.sensor_model or 0.0 <= t - p.t < PAIR_PERIOD:
        return
    dt, p.t, settled, guessed, moving = min(abs(t - p.t), 0.03), t, 0, False, False
    for i in range(4):
        leg, foothold = f.legs[i], f.footholds[i]
        if foothold.planted:
            quat = get_quat(f.belief.quat)
            foot = write_shape(work.shapes[i], f.strains[i], leg, f.calves[i], f.gives[i], foothold, i, quat, p.gains)
            put(work.feet[i], 0, foot)
            guessed |= lacks_torques(leg, t)
            if leg.stance_time > SETTLED and leg.force_up > LEAST_LOAD * robot.force_scale:
                settled |= 1 << i
            moving |= norm(sub(get(f.joints.q, 3 * i), get(f.rest.mean_q, 3 * i))) > LEAST_MOTION
    n = 0
    for a in range(4):
        for b in range(a):
            if moving and settled >> a & 1 and settled >> b & 1:
                observe_pair(p, work, n, a, b, guessed, setup.settings, dt)
                p.seen_t = t
            else:
                p.ages[n] = 0.0
            n += 1
    if abs(t - p.seen_t) < RECENT and not f.rest.still:
        age_pairs(p, robot, setup.parts, dt)
    if p.seen_t == t and not 0.0 <= t - p.verdict_t < VERDICT_PERIOD:
        p.verdict_t = t
        judge(p, work, robot, setup.parts)
        adopt(setup, f, work)
    std = math.sqrt(max(p.guess.P[JOINTS + 1, JOINTS + 1], 0.0)) / joint_unit(robot)
    doubt_scale(f.drift, max(std + min(p.guess.x[JOINTS + 1], 0.0) / joint_unit(robot), 0.0), guessed and std > 0.0)


@compiled
def adopt(setup: Setup, f: Filter, work: PairWork) -> None:
    """New gains move each foot by its shape. Its foothold goes with it, so that the body does not jump."""
    gains, new = f.pairs.gains, work.trial.x
    for i in range(4):
        for axis in range(3 * f.footholds[i].planted):
            for k in range(LEG_GAINS):
                f.belief.x[FOOTHOLDS + 3 * i + axis] += (new[k] - gains[k]) * work.shapes[i, axis, k]
        if setup.parts.compliance_from_motion:
            f.calves[i].length = calf_length(f.calves[i], f.strains[i], new, i)
    set_short(gains, 1.0, new)
