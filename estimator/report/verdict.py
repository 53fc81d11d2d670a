"""Whether a run's estimate can be trusted, why, and the few figures that say how far."""

import math
from collections.abc import Iterator

from estimator.fusion.gating import USED
from estimator.io.concerns import Bearing, Concern, bearing_on
from estimator.report.advice import next_steps
from estimator.report.facts import Drift, Error, Facts
from estimator.report.moments import REASONS, blind_spell
from estimator.report.opening import Figure, Level, Verdict, causes
from estimator.report.phrases import Link, Text, length, percent, seconds
from estimator.scoring.scores import MIN_DISTANCE
from estimator.state import Status

HEADLINES = {
    Level.GOOD: "This estimate can be trusted.",
    Level.UNKNOWN: "It is not known whether this estimate can be trusted.",
    Level.CARE: "Use this estimate with care.",
    Level.BAD: "Do not trust this estimate.",
}
WHEN = {
    Status.STARTING: "until the legs had set it",
    Status.BAD_SAMPLE: "at unusable samples",
    Status.GAP: "where samples were missing",
    Status.NO_SUPPORT: "with no foot on the ground",
    Status.LOCKED_OUT: "while the legs disagreed with it",
    Status.UNCERTAIN: "while its velocity or tilt was unsure",
    Status.SLIDING: "while the feet slid",
    Status.NO_GRAVITY: "while it felt no gravity",
}
MOSTLY, HALF = 0.9, 0.5
"""Of the time: to be trusted, and to be of any use."""
CLOSE, FAR = 0.03, 0.1
"""An error, as a share of the distance and 1 m more: to be trusted, and to be of any use."""
WIDE = 0.1
"""The same for a 3σ, to be trusted."""
TURNED, TURNED_FAR = 10.0, 45.0
"""Degrees of the heading's error: to be trusted, and to be of any use. A 3σ may be three times the first."""
STARTUP = 2.0
"""s, up to which the filter's start is held against no run."""
MOST_REASONS = 3
Finding = tuple[Level, Text | Concern]


def judge(facts: Facts) -> Verdict:
    """The worst finding decides. With a truth, the estimator's own doubts lower it no further than to care."""
    findings, error = list(_doubts(facts)), facts.error
    if error and (misfits := bearing_on(facts.concerns, Bearing.SCORES)):
        headline = f"The {error.kind} and the estimate do not line up, so do not trust the scores."
        level, reasons = Level.UNKNOWN, causes(misfits)
    else:
        if error and not facts.truth_ends_early:
            findings = [(min(level, Level.CARE), text) for level, text in findings]
        findings = [*_measured(facts, error), *findings] if error else findings or [_unmeasured(facts)]
        findings.sort(key=lambda finding: -finding[0])
        level, reasons = findings[0][0], [text for _, text in findings[:MOST_REASONS]]
        headline = HEADLINES[level]
    if facts.metrics.get("fell"):
        reasons.insert(0, ["The robot fell, so this covers only the walk up to then."])
    return Verdict(level, headline, reasons, list(_figures(facts)), next_steps(facts, level))


def _unmeasured(facts: Facts) -> Finding:
    if not facts.trust or not facts.bound:
        lacks = " and no ".join(name for name, has in (("status", facts.trust), ("σ", facts.bound)) if not has)
        return Level.UNKNOWN, [f"There is no truth, and the estimator gives no {lacks}."]
    if not facts.is_ours:
        return Level.UNKNOWN, ["There is no truth. The figures below are the estimator's own, and are not checked."]
    return Level.GOOD, ["There is no truth to score it by, but the log passed its checks, and the filter followed it."]


def _measured(facts: Facts, error: Error) -> Iterator[Finding]:
    share, turn = error.largest / (error.distance + 1), error.largest_heading
    level = Level.GOOD if share <= CLOSE else Level.CARE if share <= FAR else Level.BAD
    how = "stays within {} of" if level is Level.GOOD else "strays up to {} from"
    text = (
        f"The estimate {how.format(length(error.largest))} the {error.kind}, over a path of {length(error.distance)}."
    )
    if error.kind != "truth":
        text += " The reference is the vendor's own odometry, which has errors too."
    yield level, [text]
    if turn > TURNED:
        yield Level.CARE if turn <= TURNED_FAR else Level.BAD, [f"Its heading is up to {turn:.1f}° off."]
    if facts.is_partial:
        covered = facts.metrics["truth_covered_fraction"]
        yield Level.CARE, [f"The trajectory covers only {percent(covered)} of the {error.kind}'s time."]
    if facts.truth_ends_early:
        yield Level.CARE, [f"The {error.kind} ends after {seconds(error.end)} of {seconds(facts.duration)}."]


def _doubts(facts: Facts) -> Iterator[Finding]:
    """What speaks against it without a truth."""
    if wrong := bearing_on(facts.concerns, Bearing.WRONG):
        yield from ((Level.BAD, cause) for cause in causes(wrong))
        return  # All else comes of that.
    yield from ((Level.CARE, cause) for cause in causes(bearing_on(facts.concerns, Bearing.DOUBT, Bearing.FUSION)))
    trust, spell = facts.trust, facts.trust and facts.is_ours and blind_spell(facts.trust)
    lost = " Motion in that time may be lost." if spell else ""
    if trust and (flag := trust.main_reason) and trust.share < MOSTLY and not _only_started(facts):
        why = f", mostly because {REASONS[flag]}." if facts.is_ours else "."
        share = Link(f"{percent(1 - trust.share)} of the time", "trust", *trust.later[flag].longest(1)[0])
        yield Level.CARE if trust.share >= HALF else Level.BAD, ["The estimator doubted itself for ", share, why, lost]
    elif spell:
        when = Link(f"{seconds(spell[2] - spell[1])} at {spell[1]:.1f} s", "trust", *spell[1:])
        yield Level.CARE, ["The legs were of no help for ", when, ".", lost]
    if not facts.error:
        yield from _doubts_of_drift(facts)


def _doubts_of_drift(facts: Facts) -> Iterator[Finding]:
    if not math.isfinite(facts.path):
        yield Level.BAD, ["The estimate has run away to no finite position."]
    if facts.metrics["model"] == "published":
        yield Level.CARE, ["The published model reads distances short, and its σ does not allow for that."]
    if not (bound := facts.bound):
        return
    if bound.level > WIDE * (facts.path + 1):
        far = f" by {length(bound.level)}, in a path of {length(facts.path)}."
        yield Level.BAD if bound.level > facts.path + 1 else Level.CARE, ["It may have ", Link("drifted", "drift"), far]
    elif bound.heading > 3 * TURNED:
        yield Level.CARE, ["Its heading may have ", Link("drifted", "drift"), f" by {bound.heading:.0f}°."]


def _only_started(facts: Facts) -> bool:
    """In a short run, the start alone is a large share of the time."""
    assert facts.trust
    starting = facts.trust.reasons[Status.STARTING].seconds if Status.STARTING in facts.trust.reasons else 0.0
    rest = facts.trust.untrusted.seconds - starting
    return starting <= min(STARTUP, HALF * facts.duration) and rest <= (1 - MOSTLY) * facts.duration


def _figures(facts: Facts) -> Iterator[Figure]:
    if trust := facts.trust:
        note = "The estimator never doubted its state."
        if flag := trust.main_reason:
            note = f"The estimator doubted its state for {seconds(trust.untrusted.seconds)}"
            note += f", mostly {WHEN[flag]}." if facts.is_ours else "."
        yield Figure(Link("Trusted", "trust"), f"{percent(trust.share)} of the time", note)
    yield _measured_drift(facts, facts.error) if facts.error else _possible_drift(facts)
    if (share := facts.metrics.get("estimated_slip_fraction")) is not None:
        note = "Of the time that feet stood, by the estimator." if share else "By the estimator, the feet held."
        if facts.friction is not None:
            note += f" The last friction that it found is {facts.friction:.2f}."
        yield Figure(Link("Feet sliding", "slip"), percent(share) if share else "none seen", note)
    if shares := facts.metrics.get("poses_shares"):
        used = sum(shares.get(source.value, 0.0) for source in USED)
        note = "The other figures are those of the legs alone."
        if (fused := facts.metrics.get("fused_rmse_m")) is not None:
            note = f"The fused pose is {length(fused)} off (RMS, after a rigid fit). {note}"
        yield Figure(Link("Outside poses used", "poses"), f"{percent(round(used, 9))} of the time", note)


def _measured_drift(facts: Facts, error: Error) -> Figure:
    drift, note = error.at_the_end, f"From the {error.kind}"
    if error.distance > MIN_DISTANCE:
        note += f", and {100 * error.last / error.distance:.2f}% of the path"
    note += f": {length(drift.level)} along the ground, {_beyond_level(drift)}."
    if facts.lacks_height:
        note += f" The {facts.lacks_height} has no height, so any rise or fall counts."
    if error.end < facts.duration - 1:
        note += f" The {error.kind} ends at {error.end:.1f} s."
    return Figure(Link("Drift by the end", "drift"), length(error.last), note)


def _possible_drift(facts: Facts) -> Figure:
    title = Link("Drift by the end", "drift")
    if not (bound := facts.bound):
        return Figure(title, "not known", f"The path is {length(facts.path)} long. The estimator gives no σ.")
    if bearing_on(facts.concerns, Bearing.WRONG) or facts.metrics["model"] == "published":
        return Figure(title, "not known", f"The filter's own 3σ is {length(bound.level)}, but it does not hold here.")
    note = f"Along the ground, after a path of {length(facts.path)}; {_beyond_level(bound)}. That is the"
    if bearing_on(facts.concerns, Bearing.DOUBT) or (facts.trust and blind_spell(facts.trust)):
        return Figure(title, f"{length(bound.level)}, or more", f"{note} estimator's own 3σ, which may not hold here.")
    usually = ", and the true drift is usually under half of it" if facts.is_ours else ""
    return Figure(title, f"up to {length(bound.level)}", f"{note} estimator's own 3σ{usually}.")


def _beyond_level(drift: Drift) -> str:
    turn = f" and {drift.heading:.1f}° in heading" if math.isfinite(drift.heading) else ""
    return f"{length(drift.height)} in height{turn}"
