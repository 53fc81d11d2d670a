"""Write the benchmark's results: Markdown, LaTeX, CSV, plots and a page."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from estimator.io.latex import as_latex
from estimator.io.tables import Row, as_csv, markdown
from estimator.report.comparison import WHO_IS_WHO
from estimator.report.outputs import replacing, write_text
from estimator.report.overlay import Track, overlay_charts
from estimator.report.page import Page
from estimator.report.static import as_figure
from estimator.scoring.labels import COLUMN_MEANINGS
from estimator.scoring.ranking import notable, ranked
from scenarios.bench import error_charts, pairs, success_report
from scenarios.bench.error_charts import AXES, error_against
from scenarios.bench.fusion import fusion_tables
from scenarios.bench.jobs import OURS, Job, Result
from scenarios.bench.outcome import outcome
from scenarios.bench.recordings import recording_tables
from scenarios.bench.success import Tally, success_rows, tallies
from scenarios.bench.summary import (
    CONFIDENCE_SCORES,
    PATROL_SCORES,
    SLIP_SCORES,
    SUMMARY_SCORES,
    Table,
    controller_table,
    grouped,
    summary_rows,
    tables,
    targets,
)
from scenarios.conditions import CONDITIONS
from sim.catalogue import NAMES

FILES = (
    *("benchmark.md", "benchmark.csv", "runs.csv", "recordings.csv", "report.html", "controller.csv"),
    *("benchmark.tex", "paired.csv", "success.csv", "success.svg"),
)
_OF_GAITS = ("scenario", "success", "progress", *(name for name in CONDITIONS if name not in ("friction", "stiffness")))
NEW_COLUMNS = (
    *("scale_error_percent", "tracking_rmse_mps", "turn_tracking_rmse_radps", *SLIP_SCORES, *PATROL_SCORES),
    *("knocks", "ground_knocks", "self_knocks", *CONFIDENCE_SCORES, "controller", *_OF_GAITS),
)
"""They go last, so that the older ones stay where scripts expect them."""
_NEW_IN_SUMMARY = (
    "failures",
    *(key + end for key in CONFIDENCE_SCORES for end in ("", "_q1", "_q3")),
    *(key + end for key in SUMMARY_SCORES for end in ("_low", "_high")),
    "confidence",
)
LONG_TABLE = 24
"""Rows. The page shows only the start of a longer one at first."""


def publish(
    folder: Path,
    results: Mapping[Job, Result],
    notes: Sequence[str],
    outside: Sequence[Row] = (),
    fused: Sequence[Row] = (),
) -> str:
    """Returns the Markdown."""
    rows, counted = [row for result in results.values() for row in result["rows"]], tallies(results)
    walks = [{"controller": tally.controller, **walk} for tally in counted for _, walk in tally.walks]
    simulated = [row for result in results.values() for row in result.get("fusion", ())]
    fusion = (*fusion_tables("on the scenarios", simulated), *fusion_tables("on the recordings", fused))
    gaits = [controller_table(name, runs) for (name,), runs in grouped(walks, "controller").items()]
    usual = [row for job, result in results.items() if _is_usual(job) for row in result["rows"]]
    every = (*gaits, *tables(rows), *pairs.paired_tables(rows), targets(usual), *recording_tables(outside), *fusion)
    shown, method = [table for table in every if table.rows], _method(results)
    replays, limits = success_report.replay_table(counted), success_report.limits_table(counted)
    replays = replace(replays, rows=[replays.rows[n] for n in replays.first or ()])
    sections = [f"## {table.title}\n\n{markdown(table.rows)}" for table in (*shown, replays, limits) if table.rows]
    text = "\n\n".join(["# Benchmark", method, *notes, *sections, *([success_report.METHOD] if limits.rows else [])])
    write_text(folder / "benchmark.md", text := f"{text}\n")
    floats = [as_latex(table.title, table.rows) for table in (limits, *shown) if table.rows]
    write_text(folder / "benchmark.tex", "\n".join([f"% Needs booktabs and graphicx. {method}", *floats]))
    write_text(folder / "benchmark.csv", as_csv(summary_rows(rows), last=_NEW_IN_SUMMARY))
    write_text(folder / "runs.csv", as_csv(rows, last=NEW_COLUMNS))
    others = {"success": success_rows(counted), "paired": pairs.paired_rows(rows), "recordings": outside}
    for name, table in others.items():
        if table:
            write_text(folder / f"{name}.csv", as_csv(table))
    if walks:
        write_text(folder / "controller.csv", as_csv(walks, last=_OF_GAITS))
    _write_page(folder, Page("Benchmark", method), notes, shown, results, counted)
    return text


def _method(results: Mapping[Job, Result]) -> str:
    if not (seeds := sorted({job.seed for job in results})):
        return ""
    medians = f"Medians over seeds {seeds[0]} to {seeds[-1]}, with the quartiles in brackets."
    if len(seeds) == 1:
        medians = f"One walk of each kind, with seed {seeds[0]}."
    return f"{medians} A walk that fell is counted, and not scored. {pairs.method(len(seeds))}"


def _write_page(
    folder: Path,
    page: Page,
    notes: Sequence[str],
    shown: Sequence[Table],
    results: Mapping[Job, Result],
    counted: Sequence[Tally],
) -> None:
    rows = [row for result in results.values() for row in result["rows"]]
    if verdict := outcome(results):
        page.verdict(verdict)
    page.warnings(notes)
    page.heading("Evidence", "Filters are listed with the least ATE first. A click on a table's heading sorts it.")
    success_report.add_successes(page, counted)
    if charts := success_report.rate_charts(counted):
        with replacing(folder / "success.svg") as partial:
            as_figure(*charts).savefig(partial, metadata={"Date": None})
    for axis, title in AXES.items():
        swept = [row for row in rows if row["suite"] in ("sweep", "beta") and axis in row and "ate_m" in row]
        if len({row[axis] for row in swept}) > 1:
            with replacing(folder / f"error_against_{axis}.png") as partial:
                error_against(axis, swept).savefig(partial, dpi=110)
            page.section("", f"Error against {title}", error_charts.METHOD)
            page.charts(error_charts.error_chart(axis, swept))
    for table in (table for table in shown if not table.is_detail):
        _add_table(page, table)
    page.heading("Details")
    page.section("", "The filters", WHO_IS_WHO, "open")
    for table in (table for table in shown if table.is_detail):
        _add_table(page, table)
    _add_paths(page, results)
    page.write(folder / "report.html")


def _add_table(page: Page, table: Table) -> None:
    page.section("", table.title, fold="folded" if table.is_detail else "")
    first = table.first or (range(LONG_TABLE // 3) if len(table.rows) > LONG_TABLE else None)
    page.table(table.rows, first, COLUMN_MEANINGS | pairs.MEANINGS)


def _add_paths(page: Page, results: Mapping[Job, Result]) -> None:
    first_seed = min((job.seed for job in results), default=0)
    walks = {job: result for job, result in results.items() if result["tracks"] and job.seed == first_seed}
    if walks:
        page.time_bar("Paths and errors", "The pale entries are hidden at first.")
    for job, result in walks.items():
        contenders, errors = dict(job.entries), {row["name"]: row.get("ate_m") for row in result["rows"]}
        names = ranked({name: errors[name] for name in result["tracks"]})
        tracks = {contenders[name]: Track(*map(np.array, result["tracks"][name])) for name in names}
        end = ", until it fell" if result["rows"][0]["fell"] else ""
        title = f"{job.case}, {job.sensors} sensors, seed {job.seed}{end}"
        page.section("", title, fold="open" if job == next(iter(walks)) else "folded")
        page.charts(*overlay_charts(tracks, "truth", notable(list(tracks))))


def _is_usual(job: Job) -> bool:
    """The project's targets are for the trot, on our estimate, in our scenarios."""
    return job.controller == "trot" and job.feedback == OURS and job.case in (*NAMES, "standing")
