"""The sections of a run's report that back its verdict."""

from collections.abc import Collection

import numpy as np

from estimator.report.chart import Chart
from estimator.report.facts import Error, Facts
from estimator.report.moments import REASONS
from estimator.report.page import Page
from estimator.report.phrases import Link, length, listed, seconds
from estimator.report.plots import Plots, lane, shading
from estimator.report.signals import Signals
from estimator.report.style import SLIP, UNTRUSTED
from estimator.report.thinning import DETAIL
from estimator.scoring.breakdown import Breakdown
from estimator.scoring.learnt import WEAR
from estimator.state import Status

LONGEST_SPANS = 8
"""That are listed."""
LEVEL = 0.2
"""m, that the base rises and falls by on a level floor."""
HEIGHT_BAND = (
    "The band of the height allows for a slope too gentle to tell from level. If you know that the floor is level, the "
    "height is much better than its band."
)


def thinning_note(signals: Signals) -> str:
    if signals.bucket == 1:
        return ""
    return (
        f"This run is long, so a line keeps only the lowest and the highest of each {signals.bucket} samples "
        f"({signals.bucket * signals.t[-1] / len(signals.t):.2g} s), and no spike is lost. Every sample is kept "
        f"within {DETAIL:g} s of the worst slips, the warnings and the longest spans that were not trusted."
    )


def add_drift(page: Page, plots: Plots, facts: Facts) -> None:
    texts, drift = [], plots.drift()
    if facts.error:
        texts.append(f"The error is from the {facts.error.kind}, with only the first position and heading aligned.")
    if facts.bound:
        texts.append("The band is the estimator's own 3σ: how far it may have drifted by then.")
    page.section("drift", "Drift and path" if drift else "Path", " ".join(texts))
    page.charts(*drift, plots.path())
    texts = ["When the plots are zoomed, that part of the path is marked in yellow."]
    if plots.no_truth:
        missing = seconds(plots.signals.no_truth().seconds)
        texts.append(f"There is no {plots.truth_label} for {missing}, which is shaded violet.")
    if facts.lacks_height:
        texts.append(f"The {facts.lacks_height} has no height, so none is drawn for it.")
    z = plots.signals.trajectory.position[:: len(plots.signals.t) // 1000 + 1, 2]
    if facts.metrics["model"] == "refined" and facts.bound and np.ptp(z) < min(facts.bound.height, LEVEL):
        texts.append(HEIGHT_BAND)
    page.paragraph(" ".join(texts))
    if error := facts.error:
        page.paragraph(_how_far(error) + (f" {_of_what(error.parts, facts)}" if error.parts else ""))


def _how_far(error: Error) -> str:
    text = f"In all three axes, the error is {length(error.rms)} RMS and {length(error.largest)} at the most."
    if np.isfinite(error.largest_heading):
        text += f" The heading's is {error.largest_heading:.1f}° at the most."
    return text


def _of_what(parts: Breakdown, facts: Facts) -> str:
    scale = "it went forwards too little to tell"
    if parts.scale_percent is not None and abs(parts.scale_percent) < 0.05:
        scale = "forward motion reads true"
    elif parts.scale_percent is not None:
        scale = f"forward motion reads {abs(parts.scale_percent):.1f}% {'long' if parts.scale_percent > 0 else 'short'}"
    names = {"scale": "scale", "heading": "heading", "height": "height", "rest": "all else, such as slips"}
    more = {"scale": f" ({scale})"}
    if facts.lacks_height:
        more["height"] = f" (all rise and fall, since the {facts.lacks_height} has none)"
    ordered = "; ".join(f"{names[name]}, {length(parts.sizes[name])}{more.get(name, '')}" for name in parts.ranked)
    return f"The parts of the RMS error, largest first: {ordered}. They point different ways, so they do not add up."


def add_trust(page: Page, facts: Facts) -> None:
    if not (trust := facts.trust):
        return
    if not trust.reasons:
        page.section("trust", "When it was not trusted", "Never.")
        return
    (page.shaded,) = shading("not trusted", trust.untrusted, UNTRUSTED)
    text = f"For {seconds(trust.untrusted.seconds)} in all, which is shaded red in every plot."
    page.section("trust", "When it was not trusted", text)
    page.charts(Chart([lane(str(flag.name), when, SLIP) for flag, when in trust.reasons.items()]))
    meanings = REASONS if facts.is_ours else REASONS | {Status.UNCERTAIN: "the estimator did not trust its state"}
    rows = []
    for flag, when in trust.reasons.items():
        (start, end), why = when.longest(1)[0], f"{flag.name}: {meanings[flag]}"
        rows.append({"Why": why, "Seconds": when.seconds, "Longest": Link(f"at {start:.2f} s", "trust", start, end)})
    page.table(rows)
    if len(trust.untrusted.starts) > 1:
        spans = trust.untrusted.longest(LONGEST_SPANS)
        links = [Link(f"{seconds(end - start)} at {start:.1f} s", "trust", start, end) for start, end in spans]
        page.paragraph(f"The longest of {len(trust.untrusted.starts):,} spans: ", *listed(links), ".")


def add_feet(page: Page, plots: Plots, slips: list[tuple[float, str]]) -> None:
    fields, texts = plots.signals.fields, []
    if "contact" in fields:
        texts.append("Grey is where the estimator takes a foot to be on the ground.")
    if "weight" in fields:
        texts.append("A leg's weight is 1 when it is used in full, and falls to 0 when its foot seems to slip or snag.")
    if texts:
        page.section("feet", "Contacts and leg weights" if "weight" in fields else "Contacts", " ".join(texts))
        page.charts(plots.feet())
    if texts and slips and not plots.signals.simulated:
        page.paragraph(
            "The lowest weights: ", *listed([Link(f"{leg} at {t:.2f} s", "feet", t) for t, leg in slips]), "."
        )


def add_slip(page: Page, plots: Plots, slips: list[tuple[float, str]], absent: Collection[str]) -> None:
    signals, curves = plots.signals, [*plots.curves.get("slip", ()), *plots.curves.get("true slip", ())]
    if not curves and "friction" not in signals.fields:
        return
    has_slid = any(np.any(speed > 0) for _, speed in curves)
    text = "How fast each foot slides over the ground. A foot that only rolls, or swings, has none."
    page.section("slip", "Slip and friction", text if has_slid else "No foot was seen to slide." if curves else "")
    if has_slid:
        page.charts(plots.slips())
    if signals.simulated and slips:
        page.paragraph("The worst slips: ", *listed([Link(f"{leg} at {t:.2f} s", "slip", t) for t, leg in slips]), ".")
    if "friction" in signals.fields:
        page.paragraph("The coefficient where feet last slid, from the forces on them.")
        page.charts(plots.friction())
    elif "friction" not in signals.trajectory.missing:
        why = "the log has no torques" if "tau" in absent else "it shows only where feet clearly slide"
        page.paragraph(f"The friction is not known: {why}.")


def add_wear(page: Page, facts: Facts) -> None:
    learnt, rows = facts.metrics.get("learnt_wear") or {}, []
    for key, found in learnt.items():
        wear, value = WEAR[key], "not known"
        if found:
            value = f"{round(wear.factor * found['value'], 2) + 0.0:+.2f} ± {3 * wear.factor * found['std']:.2f}"
        rows.append((wear.title, value, wear.meaning))
    if rows and (compliance := facts.metrics.get("joint_compliance")):
        values = ", ".join(f"{1e3 * value:.1f}" for value in compliance) if max(compliance) >= 5e-5 else "none found"
        rows.append(
            ("Joints' compliance (mrad/(N·m))", values, "How far the hips, thighs and knees bend under torque.")
        )
    if rows:
        text = "What the filter learnt and allowed for, with its own 3σ. These also take up what its model misses."
        page.section(
            "wear", "Wear", text + (" A longer walk, with turns, shows more." if None in learnt.values() else "")
        )
        page.values(rows)
        page.concerns([concern for concern in facts.concerns if concern.plot == "wear"], is_there=True)
