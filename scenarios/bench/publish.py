"""Write the benchmark's results: Markdown, CSV, plots and a page."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from estimator.custom.spec import Spec
from estimator.io.tables import Row, as_csv, markdown
from estimator.report.chart import Chart, Line, Panel
from estimator.report.comparison import WHO_IS_WHO
from estimator.report.outputs import replacing, write_text
from estimator.report.overlay import Track, overlay_charts
from estimator.report.page import Page
from estimator.report.static import as_figure
from estimator.report.style import lines_of
from estimator.scoring.contenders import Contender
from estimator.scoring.labels import COLUMN_MEANINGS
from estimator.scoring.ranking import notable, ranked
from scenarios.bench.fusion import fusion_tables
from scenarios.bench.jobs import OURS, Job, Result
from scenarios.bench.recordings import recording_tables
from scenarios.bench.summary import (
    PATROL_SCORES,
    SLIP_SCORES,
    Table,
    controller_table,
    grouped,
    summary_rows,
    tables,
    targets,
    values,
)
from sim import RIGID
from sim.catalogue import NAMES

FILES = ("benchmark.md", "benchmark.csv", "runs.csv", "recordings.csv", "report.html", "controller.csv")
NEW_COLUMNS = ("scale_error_percent", "tracking_rmse_mps", "turn_tracking_rmse_radps", *SLIP_SCORES, *PATROL_SCORES)
"""They go last, so that the older ones stay where scripts expect them."""
AXES = {"friction": "patch friction", "stiffness": "calf stiffness (N/m)", "beta": "β"}


def publish(
    folder: Path,
    results: Mapping[Job, Result],
    notes: Sequence[str],
    outside: Sequence[Row] = (),
    fused: Sequence[Row] = (),
) -> str:
    """Returns the Markdown."""
    rows = [row for result in results.values() for row in result["rows"]]
    seeds = sorted({job.seed for job in results})
    method = f"Medians over seeds {seeds[0]} to {seeds[-1]}, with the quartiles in brackets." if seeds else ""
    simulated = [row for result in results.values() for row in result.get("fusion", ())]
    fusion = (*fusion_tables("on the scenarios", simulated), *fusion_tables("on the recordings", fused))
    walks = [
        {"controller": _name(job.controller), **r["controller"]} for job, r in results.items() if "controller" in r
    ]
    gaits = [controller_table(name, runs) for (name,), runs in grouped(walks, "controller").items()]
    usual = [row for job, result in results.items() if _is_usual(job) for row in result["rows"]]
    every = (*gaits, *tables(rows), targets(usual), *recording_tables(outside), *fusion)
    shown = [table for table in every if table.rows]
    text = "\n\n".join(["# Benchmark", method, *notes, *(f"## {t.title}\n\n{markdown(t.rows)}" for t in shown)]) + "\n"
    write_text(folder / "benchmark.md", text)
    write_text(folder / "benchmark.csv", as_csv(summary_rows(rows), last=["failures"]))
    write_text(folder / "runs.csv", as_csv(rows, last=NEW_COLUMNS))
    if walks:
        write_text(folder / "controller.csv", as_csv(walks))
    if outside:
        write_text(folder / "recordings.csv", as_csv(outside))
    _write_page(folder, Page("Benchmark", method), notes, shown, results)
    return text


def _write_page(
    folder: Path, page: Page, notes: Sequence[str], shown: Sequence[Table], results: Mapping[Job, Result]
) -> None:
    page.paragraph(f"Filters are listed with the least ATE first, and a click on a heading sorts a table. {WHO_IS_WHO}")
    page.warnings(notes)
    rows = [row for result in results.values() for row in result["rows"]]
    for axis in AXES:
        swept = [row for row in rows if row["suite"] in ("sweep", "beta") and axis in row and "ate_m" in row]
        if len({row[axis] for row in swept}) > 1:
            with replacing(folder / f"error_against_{axis}.png") as partial:
                error_against(axis, swept).savefig(partial, dpi=110)
            page.heading(f"Error against {AXES[axis]}", "Medians over seeds and the grid's other axes.")
            page.charts(_sweep_chart(axis, swept))
    for table in shown:
        page.heading(table.title)
        page.table(table.rows, table.first, COLUMN_MEANINGS)
    first_seed = min((job.seed for job in results), default=0)
    walks = {job: result for job, result in results.items() if result["tracks"] and job.seed == first_seed}
    if walks:
        page.time_bar("The pale entries are hidden at first.")
    for job, result in walks.items():
        contenders, errors = dict(job.entries), {row["name"]: row.get("ate_m") for row in result["rows"]}
        names = ranked({name: errors[name] for name in result["tracks"]})
        tracks = {contenders[name]: Track(*map(np.array, result["tracks"][name])) for name in names}
        page.heading(f"{job.case}, {job.sensors} sensors, seed {job.seed}")
        page.charts(*overlay_charts(tracks, "truth", notable(list(tracks))))
    page.write(folder / "report.html")


def _name(controller: str | Spec) -> str:
    return controller.label if isinstance(controller, Spec) else controller


def _is_usual(job: Job) -> bool:
    """The project's targets are for the trot, on our estimate, in our scenarios."""
    return job.controller == "trot" and job.feedback == OURS and job.case in (*NAMES, "standing")


def error_against(axis: str, rows: Sequence[Row]) -> Figure:
    return as_figure(_sweep_chart(axis, rows))


def _sweep_chart(axis: str, rows: Sequence[Row]) -> Chart:
    points, groups = sorted({row[axis] for row in rows}), grouped(rows, "filter", "model")
    errors = {Contender(*names): np.median(values(runs, "ate_m")) for names, runs in groups.items()}
    shown, lines = notable(ranked(errors)), []
    for (names, runs), look in zip(groups.items(), lines_of(groups), strict=True):
        medians = {x: np.median(values(group, "ate_m")) for (x,), group in grouped(runs, axis).items()}
        label, y = runs[0]["name"].split(", β")[0], np.array([medians.get(x, np.nan) for x in points])
        lines.append(Line(label, np.arange(len(points)), y, style="marked", **look, shown=Contender(*names) in shown))
    ticks = ["rigid" if x == RIGID else f"{x:g}" for x in points]
    return Chart([Panel("ATE (m)", lines, log=True)], "categories", AXES[axis], ticks, panel_height=360)
