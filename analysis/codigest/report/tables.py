"""The report's tables."""

import math
from collections.abc import Sequence

import pandas as pd

from codigest import labels, runs, statistics
from codigest.archive import FAILED, PENDING, Archive, Case
from codigest.intervals import share_beyond_maximum
from codigest.meaning import has_meaning, meaningful
from codigest.old_archives import peak_metric
from codigest.report.items import Cell, Table

PAPER = ("rmse_q_M", "rmse_co2_ch4", "sigma_mean_S2", "sigma_max_S2", "S2_max", "co2_ch4_max")
MOST_FAILURES = 10
STEP_MEANINGS = {
    "relaxed": "Relaxed: the hard bounds could not be met. ",
    "fallback": "Fallback: no solution, so the last plan went on. ",
    "handed_over": "Handed over: Ipopt finished for the SQP. ",
    "slack": "Slack: the plan breaks a soft bound. ",
    "saturated": "Saturated: a pump is at a bound. ",
}


def _risks(peak: str) -> list[str]:
    return ["chance_above_S2_limit", "days_above_S2_limit", f"{peak}_mean", f"{peak}_p95"]


def _runs_cell(case: Case) -> Cell:
    counts = {"failed": (case.status == FAILED).sum(), "pending": (case.status == PENDING).sum()}
    missing = [f"{count:,} {kind}" for kind, count in counts.items() if count]
    return Cell(f"{case.done.sum():,}", ", ".join(missing))


def _estimates(
    cases: Sequence[Case], names: Sequence[str]
) -> tuple[list[list[Cell]], pd.DataFrame]:
    """The cells of each case, and the same as numbers."""
    tables = [statistics.estimate(case, names) for case in cases]
    cells = [
        [
            Cell(*labels.with_interval(*row)) if has_meaning(case, name) else Cell()
            for name, *row in table[["value", "low", "high"]].itertuples()
        ]
        for case, table in zip(cases, tables, strict=True)
    ]
    keys = [(case.name, case.points[0]) for case in cases]
    return cells, pd.concat(tables, keys=keys, names=["case", "point"]).reset_index()


def _titles(case: Case, names: Sequence[str]) -> list[str]:
    return [labels.statistic_title(case, name) for name in names]


def _row_name(case: Case) -> str:
    return f"{case.points[0]}: {case.point_labels[0]}" if case.sweeps else case.name


def metrics_table(name: str, caption: str, cases: Sequence[Case]) -> Table:
    """The paper's metrics, with the published ones below ours."""
    cells, data = _estimates(cases, PAPER)
    rows, published = [], []
    for case, own in zip(cases, cells, strict=True):
        rows.append([Cell(_row_name(case)), _runs_cell(case), *own])
        theirs = case.section("published")
        published += [theirs.get(metric, math.nan) for metric in PAPER]
        if theirs:
            numbers = [Cell(detail=str(theirs.get(metric, ""))) for metric in PAPER]
            rows.append([Cell(detail="published"), Cell(), *numbers])
    headings = ["Point" if cases[0].sweeps else "Case", "Runs", *_titles(cases[0], PAPER)]
    if not all(map(math.isnan, published)):
        caption += (
            " A row “published” repeats the job's table of that name. It no longer applies if "
            "the case's plants, diet or controller were changed."
        )
    return Table(name, caption, headings, rows, data.assign(published=published))


def risk_table(name: str, caption: str, cases: Sequence[Case]) -> Table:
    peak = peak_metric(*cases)
    names = meaningful([*_risks(peak), peak, "chance_soured", "profit"], cases)
    cells, data = _estimates(cases, names)
    rows = []
    for case, own in zip(cases, cells, strict=True):
        limit, done = float(case.of_points("S2_limit")[0]), int(case.done.sum())
        beyond = f"≤ {100 * share_beyond_maximum(done, 0.95):.2g}" if done > 1 else ""
        rows.append(
            [
                Cell(_row_name(case)),
                Cell(f"{limit:g}" if math.isfinite(limit) else ""),
                *own,
                Cell(beyond),
            ]
        )
    headings = ["Point" if cases[0].sweeps else "Case", "S₂ limit (mmol/L)"]
    headings += [*_titles(cases[0], names), "Plants beyond the largest peak (%)"]
    return Table(name, caption, headings, rows, data)


def paired_table(name: str, pairs: Sequence[tuple[Case, Case]]) -> Table:
    peak = peak_metric(*(case for pair in pairs for case in pair))
    names = ["rmse_q_M", "rmse_co2_ch4", "sigma_mean_S2", *_risks(peak), "profit"]
    names = meaningful(names, [baseline for _, baseline in pairs])
    tables = [statistics.compare(case, baseline, names) for case, baseline in pairs]
    rows = []
    for (case, baseline), table in zip(pairs, tables, strict=True):
        cells = [
            Cell(*labels.with_interval(value, low, high, "+"), is_strong=low > 0 or high < 0)
            for value, low, high in table[["difference", "low", "high"]].to_numpy()
        ]
        other = f"point {baseline.points[0]}" if baseline.sweeps else baseline.name
        against = Cell(_row_name(case), f"− {other}")
        rows.append([against, Cell(f"{table['pairs'].iloc[0]:,}"), *cells])
    keys = [(case.label, baseline.label) for case, baseline in pairs]
    data = pd.concat(tables, keys=keys, names=["case", "baseline_case"]).reset_index()
    caption = (
        "Paired differences, case less baseline on the same draws, with 95 % intervals. Bold: the "
        "interval leaves out zero; of twenty true zeros, about one will be bold. Both cases are "
        "judged against the baseline's S₂ limit; if their own limits differ, the time above it is "
        "counted at the control instants alone. Differences of percentages are in points. The "
        "quantile has an interval from 72 pairs on."
    )
    return Table(name, caption, ["Case", "Pairs", *_titles(pairs[0][0], names)], rows, data)


def worst_table(archive: Archive) -> Table:
    peak = peak_metric(*archive.values())
    data = runs.worst_runs(archive, peak, count=1)
    rows = []
    for row in data.to_dict("records"):
        draws = [
            f"{labels.drawn_title(key)} = {value:.3g}"
            for key, value in row.items()
            if key.startswith("drawn_") and not math.isnan(value)
        ]
        replay = Cell(row["replay"], ", ".join(draws), is_code=True)
        numbers = [Cell(labels.number(row[name])) for name in (peak, "rmse_q_M")]
        rows.append([Cell(row["case"]), replay, *numbers])
    headings = ["Case", "Command, and the run's draws"]
    headings += [labels.variable_title(next(iter(archive.values())), n) for n in (peak, "rmse_q_M")]
    caption = (
        "Each case's run with the highest S₂ peak. Its command repeats it, with its solver's log."
    )
    return Table("worst-runs", caption, headings, rows, data, word_columns=2)


def definitions_table(archive: Archive) -> Table:
    rows = {
        name: [labels.with_unit(name, case.unit(name)), case.over_runs(name), case.definition(name)]
        for case in archive.values()
        for name in meaningful(case.metric_names, [case])
    }
    headings = ["Metric", "Over runs", "Definition"]
    data = pd.DataFrame(list(rows.values()), columns=["metric", "over_runs", "definition"])
    cells = [list(map(Cell, row)) for row in rows.values()]
    return Table("definitions", "The metrics of each run.", headings, cells, data, word_columns=3)


def failure_table(archive: Archive) -> Table:
    data = runs.failures(archive, MOST_FAILURES)
    rows = [
        [Cell(row["case"]), Cell(row["replay"], row["reason"], is_code=True)]
        for row in data.to_dict("records")
    ]
    caption = f"The failed runs, up to {MOST_FAILURES} of each case."
    return Table("failed-runs", caption, ["Case", "Command, and reason"], rows, data, 2)


def health_table(archive: Archive) -> Table:
    data = runs.solver_health(archive).reset_index()
    counts = ["steps", *(name for name in runs.STEP_COUNTS if data[name].any())]
    rows = [
        [Cell(row["case"]), *(Cell(f"{row[name]:,}") for name in counts)]
        + [Cell(labels.number(row["iterations_per_step"] or math.nan))]
        + [Cell(labels.number(1000 * row["seconds_per_step"]))]
        for row in data.to_dict("records")
    ]
    headings = ["Case", *(name.replace("_", " ").capitalize() for name in counts)]
    headings += ["Iterations a step", "Time a step (ms)"]
    caption = (
        "Control steps of the runs that are done. A kind of trouble that no step had is left out. "
        + "".join(STEP_MEANINGS[name] for name in counts[1:])
        + "Times are wall times on the machine that ran the study, observer included."
    )
    return Table("solver-health", caption, headings, rows, data)


def observer_table(cases: Sequence[Case]) -> Table:
    errors = {case.label: runs.observer_errors(case) for case in cases}
    data = pd.concat(errors, names=["case"]).reset_index()
    rows = [
        [Cell(row["case"]), Cell(labels.with_unit(row["name"], row["unit"]))]
        + [Cell(labels.number(row[name])) for name in ("rms_error", "rms_sd", "within_2_sd")]
        for row in data.to_dict("records")
    ]
    count = max(min(int(case.stored.sum()), runs.most_trajectories(case)) for case in cases)
    caption = (
        f"The observer's errors, over up to {labels.counted(count, 'run')} and all instants. One "
        "that knows its own error has about 95 % of the true values within two standard "
        "deviations. The error is left out where the archive has no true value."
    )
    headings = ["Case", "Estimate", "RMS error", "RMS of its own sd", "Within ± 2 sd (%)"]
    return Table(f"observer-{cases[0].name}", caption, headings, rows, data, word_columns=2)
