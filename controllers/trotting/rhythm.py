"""How fast to go, and which feet swing when."""

import math

from controllers.law import SETTLE_TIME
from controllers.trotting.grip import traction
from controllers.trotting.ground import check_evenness
from controllers.trotting.memory import Memory
from estimator.toolkit.jit import compiled
from estimator.toolkit.vectors import clip, flat, get, mix, norm

ACCELERATION = (1.5, 1.0, 4.0)
"""The ramp on the commands, on a floor that grips: m/s², m/s², rad/s²."""
LEANING_RATE = 1.0
"""rad/s."""
WALKING_LEAN = 0.2
"""rad. It leans further only while it is asked to stand."""
FOOT_CIRCLE = 0.25
"""m from the base, at which a turn is counted as a speed."""
ICE_SPEED = 0.3
SPEED_PER_FRICTION = 3.0
"""m/s: the most without friction, and what each unit of friction adds."""
STAIR_SPEED = 0.44
MAX_TURNING = 2.6
"""m/s² of speed times yaw rate, within which the legs reach. Sideways, they reach half as far."""
DRIFT_SPEED = 0.15
"""m/s, at which a robot that is pushed begins to step."""
LONGEST_STEP = 0.22
"""m. Rather than take longer ones, it steps faster."""
QUICK_STEP = 0.2
"""s: at speed, and on ice, where the body tips about its two feet with little to stop it."""
LEAST_OVERLAP = 0.01
QUICK_LIFT = 0.09
"""m. A real knee loses torque with speed, so a higher swing is given more time."""
STAIR_SWING = 0.25
STAIR_OVERLAP = 0.11
STAIR_LIFT = 0.22


@compiled
def ramp_commands(c: Memory) -> None:
    """On ice, on stairs and in a tight turn, it follows the same path more slowly."""
    speed = norm((c.command[0], c.command[1], FOOT_CIRCLE * c.command[2]))
    most = ICE_SPEED + SPEED_PER_FRICTION * c.grip.friction
    most = mix(most, min(most, STAIR_SPEED), min(2.0 * c.ground.climbing, 1.0))
    turning = (abs(c.command[0]) + 2.0 * abs(c.command[1])) * abs(c.command[2])
    share = min(most / max(speed, most), math.sqrt(MAX_TURNING / max(turning, MAX_TURNING)))
    for axis in range(3):
        limit = traction(c) * ACCELERATION[axis] * c.dt
        c.ramped[axis] += clip(share * c.command[axis] - c.ramped[axis], -limit, limit)
        lean = c.posture[axis] if c.standing else clip(c.posture[axis], -WALKING_LEAN, WALKING_LEAN)
        change = clip(lean - c.leaning[axis], -LEANING_RATE * c.dt, LEANING_RATE * c.dt)
        c.leaning[axis] += change
        if axis == 2:
            c.yaw_error += change


@compiled
def run_clock(c: Memory) -> None:
    """It stops, on four feet, once the robot is idle."""
    step = c.step
    busy = norm(get(c.ramped, 0)) > 1e-4 or norm(flat(get(c.mean_velocity, 0))) > DRIFT_SPEED
    c.idle_time = 0.0 if busy else c.idle_time + c.dt
    step.time += c.dt
    c.standing = c.idle_time >= SETTLE_TIME and step.time >= step.swing
    if step.time >= step.swing + step.overlap and not c.standing:
        check_evenness(c)
        begin_step(c)
    for leg in range(4):
        c.stance[leg] = step.time >= step.swing or (leg == 0 or leg == 3) != (step.pair == 0)


@compiled
def begin_step(c: Memory) -> None:
    step, climbing = c.step, c.ground.climbing
    speed = max(norm(flat(get(c.mean_velocity, 0))), math.hypot(c.ramped[0], 2.0 * c.ramped[1]))
    duration = min(0.5 * c.period, max(LONGEST_STEP / (speed + 1e-9), QUICK_STEP))
    duration = mix(min(duration, QUICK_STEP), duration, max(2.0 * traction(c) - 1.0, 0.0))
    swing = min((1.0 - c.duty) * c.period, duration - LEAST_OVERLAP)
    step.swing = mix(swing * max(c.lift / QUICK_LIFT, 1.0), STAIR_SWING, climbing)
    step.overlap = mix(duration - swing, STAIR_OVERLAP, climbing)
    step.pair, step.time, step.lift, step.climbing = 1 - step.pair, 0.0, mix(c.lift, STAIR_LIFT, climbing), climbing
