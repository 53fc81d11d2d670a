"""What to do next. A step is given only where the run shows its cause, and the user has not taken it already."""

from collections.abc import Iterator

from estimator.core.settings import DEFAULT_FILTER, DEFAULT_MODEL
from estimator.io.concerns import Bearing, Concern, bearing_on
from estimator.report.facts import Error, Facts
from estimator.report.moments import blind_spell
from estimator.report.opening import Level, cures
from estimator.report.phrases import Link, Text, length
from estimator.scoring.contenders import FROM_FILE
from estimator.state import Status

MOST_STEPS = 3
USUAL_DRIFT, NEGLIGIBLE = 0.005, 0.005
"""An RMS error under this share of the distance, and this many m, is usual for leg odometry."""
LEAST_SCALE, MOST_SCALE = 1.0, 30.0
"""%. Less is not worth calibrating, and more is no error of scale."""
SLIPPERY = 0.2
"""Of the stance, that feet slide in."""
FIRST_REST, LONG_WALK = 1.5, 60.0
"""s of standing that show the gyro's bias, and of walking after which it is worth showing again."""
STOP_OFTEN = "To hold the heading, let the robot stand still for 3 s every minute, which shows the gyro's bias."
FULL_RATE = 400.0
"""Hz."""
TAPE = 50.0
"""m."""
WORTH_A_STEP = 0.05
"""Of the time, that is not trusted for one reason."""


def next_steps(facts: Facts, level: Level) -> list[Text | Concern]:
    """A fault that spoils all else comes alone, since what else seems wrong may come of it."""
    if grave := cures(bearing_on(facts.concerns, Bearing.WRONG, Bearing.SCORES)):
        return grave[:MOST_STEPS]
    error, lesser = facts.error, cures(bearing_on(facts.concerns, Bearing.WEAKENS))
    steps = cures(bearing_on(facts.concerns, Bearing.FUSION, Bearing.DOUBT))
    if not bearing_on(facts.concerns, Bearing.DOUBT):
        steps += [*_for_the_filter(facts), *_for_the_status(facts)]
    if error and facts.is_ours and error.own_distance > 3 * error.distance + 1 and not steps:
        went = f"The legs went {length(error.own_distance)}. They go by the floor"
        steps.append([f"{went}, so on a treadmill only the attitude and the height can be scored."])
    is_explained = steps or (lesser and level is not Level.GOOD)
    if error and not is_explained and not _is_usual(error):
        steps += _for_the_error(facts, error)
    if not steps and not lesser and level is Level.GOOD:
        steps.append(_all_is_well(facts))
    steps += lesser
    if not error and not steps and level >= Level.CARE and facts.is_ours and facts.path > 1:
        steps += _for_wide_drift(facts)
    if error and (facts.truth_ends_early or facts.is_partial):
        steps.append([f"Give a {'trajectory' if facts.is_partial else error.kind} that covers the whole walk."])
    if error and not steps and level is not Level.GOOD:
        steps.append(_where_it_grew(error))
    if not error and not (steps and level is Level.BAD):
        steps += _to_measure(facts)
    return steps[:MOST_STEPS]


def _is_usual(error: Error) -> bool:
    return error.rms < USUAL_DRIFT * error.distance + NEGLIGIBLE


def _all_is_well(facts: Facts) -> Text:
    if facts.path < 1 or facts.has_poses or not facts.is_ours:
        return ["Nothing needs mending."]
    flag = "--lidar" if facts.is_simulated else "--poses"
    return [f"Nothing needs mending. All odometry drifts, and only outside poses ({flag}) stop that."]


def _for_ice(facts: Facts) -> str:
    return f"Walk more slowly on this floor, or {'go by the fused pose' if facts.has_poses else 'add outside poses'}."


def _beyond_legs(facts: Facts) -> str:
    return "Go by the fused pose." if facts.has_poses else "Only outside poses help with that."


def _for_wide_drift(facts: Facts) -> Iterator[Text]:
    if facts.rests and facts.rests.longest_without > LONG_WALK:
        yield [STOP_OFTEN]
    yield ["Go by the fused pose." if facts.has_poses else "To stop the drift, add outside poses with --poses."]


def _to_measure(facts: Facts) -> Iterator[Text]:
    if 1 < facts.from_start < TAPE:
        tape = f"or check with a tape measure that the robot ended {length(facts.from_start)} from its start"
        yield [f"To measure the error, add --truth, {tape}."]
    elif facts.path > 1:
        yield ["To measure the error, add --truth, or log a walk between two marks and check it with a tape measure."]


def _for_the_filter(facts: Facts) -> Iterator[Text]:
    chosen = facts.metrics["filter"], facts.metrics["model"]
    is_off = not _is_usual(facts.error) if facts.error else chosen[1] == "published"
    if facts.is_ours and chosen != (DEFAULT_FILTER, DEFAULT_MODEL) and is_off:
        yield ["Try the default filter, by leaving out --filter and --model."]


def _for_the_status(facts: Facts) -> Iterator[Text]:
    if not (trust := facts.trust) or not facts.is_ours or facts.metrics.get("fell"):
        return
    flags = [flag for flag, when in trust.later.items() if when.seconds > WORTH_A_STEP * facts.duration]
    if (spell := blind_spell(trust)) and spell[0] not in flags:
        flags.append(spell[0])
    for flag in sorted(flags, key=lambda flag: -trust.later[flag].seconds):
        start, end = trust.later[flag].longest(1)[0]
        there = Link(f"at {start:.1f} s", "feet", start, end)
        missing = any(c.plot == "samples" and c.span and c.span[0] <= start <= c.span[1] for c in facts.concerns)
        if flag is Status.STARTING and trust.later[flag].seconds > facts.duration / 2:
            yield ["Make a longer log, in which the robot first stands on its feet."]
        elif flag is Status.NO_GRAVITY:
            yield ["Log the raw accelerometer, in m/s² and with gravity in it."]
        elif flag is Status.SLIDING:
            yield ["The feet slide, as ", there, f". {_for_ice(facts)}"]
        elif flag is Status.NO_SUPPORT and not missing:
            yield ["See whether the robot was off the ground ", there, f". {_beyond_legs(facts)}"]
        elif flag is Status.LOCKED_OUT:
            yield ["See what the legs did ", there, ": a snag, hard landings, or a floor that moved, as in a lift."]


def _for_the_error(facts: Facts, error: Error) -> Iterator[Text]:
    """For its largest part. Only a recording can be calibrated, or made again in another way."""
    if facts.slip_share > SLIPPERY:
        yield ["The ", Link("feet slide", "slip"), f" a lot. {_for_ice(facts)}"]
        return
    if not (parts := error.parts) or facts.metrics.get("fell"):
        return
    is_recording = facts.is_ours and not facts.is_simulated
    scale = parts.scale_percent or 0.0
    if parts.ranked[0] == "scale" and LEAST_SCALE <= abs(scale) <= MOST_SCALE and not facts.is_simulated:
        reads = f"Distances read {abs(scale):.1f}% {'long' if scale > 0 else 'short'}."
        if is_recording:
            yield [f"{reads} Fit the robot's legs and feet with python -m estimator calibrate."]
        elif facts.metrics["model"] == FROM_FILE:
            yield [f"{reads} Check the scale of what made this trajectory."]
        else:
            yield [f"{reads} Check the legs' lengths, and allow for feet that roll and joints that bend."]
    elif parts.ranked[0] == "heading" and is_recording and (rests := facts.rests):
        if any(concern.plot == "biases" for concern in facts.concerns):
            return  # Its own cure follows.
        if rests.at_the_start < FIRST_REST:
            yield ["To hold the heading, let the robot stand still for 3 s at the start, which shows the gyro's bias."]
        elif rests.longest_without > LONG_WALK:
            yield [STOP_OFTEN]
        else:
            yield ["Most of the error comes of the ", Link("heading", "attitude"), f". {_beyond_legs(facts)}"]
    elif parts.ranked[0] == "height" and facts.lacks_height:
        yield [f"Most of the error is the robot's rise and fall, since the {facts.lacks_height} has no height."]
    elif parts.ranked[0] == "height" and facts.is_ours:
        faster = " Log at 500 Hz, to catch the feet's landings." if facts.rate < FULL_RATE else ""
        yield [f"For the height above the floor, use state.height, which does not drift as z does.{faster}"]
    else:
        yield _where_it_grew(error)


def _where_it_grew(error: Error) -> Text:
    start, end = error.fastest
    return ["Look at ", Link(f"{start:.1f} to {end:.1f} s", "drift", start, end), ", where the error grew fastest."]
