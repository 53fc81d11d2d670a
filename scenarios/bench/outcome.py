"""What the benchmark's page opens with: which walks succeeded, and where the default stands."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from estimator.io.concerns import Concern
from estimator.io.tables import Row
from estimator.report.opening import Figure, Level, Verdict
from estimator.report.phrases import Text
from estimator.scoring.contenders import Contender, marked
from scenarios.bench.jobs import Job, Result
from scenarios.bench.summary import best_first, by_filter, grouped, values

MOST_NAMED = 3


def outcome(results: Mapping[Job, Result]) -> Verdict | None:
    """None if no walk was simulated."""
    rows = [row for result in results.values() for row in result["rows"]]
    walks = [(row["controller"], row["success"]) for result in results.values() for row in result["rows"][:1]]
    if not walks:
        return None
    leaders, failures = list(_leaders(rows)), sum(not success for _, success in walks)
    headline = f"{len(walks) - failures} of {len(walks)} walks succeeded."
    if len(walks) == 1:
        headline = f"The one walk {'failed' if failures else 'succeeded'}."
    reasons: list[Text | Concern] = []
    if leaders:
        wins = Counter(leaders)
        best, *others = (name for name, _ in wins.most_common(MOST_NAMED))
        where = f" in {wins[best]} of {len(leaders)} kinds of walk" if leaders[1:] else ""
        where += "".join(f"; {marked(name)} in {wins[name]}" for name in others)
        reasons.append([f"{marked(best)} has the least median ATE{where}."])
    if errors := sum("error" in row for row in rows):
        reasons.append([f"{errors} runs ended in an error."])
    figures = []
    for controller in dict.fromkeys(name for name, _ in walks):
        own = [success for name, success in walks if name == controller]
        figures.append(Figure(controller, f"{sum(own)} of {len(own)}", "Walks that succeeded."))
    defaults = [row for row in rows if row["name"] == Contender().label and row["success"]]
    if len(drift := values(defaults, "drift_percent")):
        note = "Of the distance, by the end: the median of the walks that succeeded."
        note += f" The worst is {drift.max():.2f}%." if len(drift) > 1 else ""
        figures.append(Figure("The default's drift", f"{np.median(drift):.2f}%", note))
    return Verdict(Level.CARE if failures or errors else Level.GOOD, headline, reasons, figures)


def _leaders(rows: Sequence[Row]) -> Iterator[str]:
    """For each kind of walk that several estimators were scored on. Variants, and those given help, are no rivals."""
    rivals = [row for row in rows if row["suite"] not in ("ablation", "beta") and ", told by " not in row["name"]]
    for _, walks in by_filter(rivals):
        if len(grouped(walks, "name")) > 1 and len(values(walks, "ate_m")):
            yield best_first(walks)[0]["name"]
