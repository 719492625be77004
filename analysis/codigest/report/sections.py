"""What the report shows of an archive, and in which order. Figures are made as they are needed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from codigest import families, labels, plot, runs
from codigest.archive import FAILED, Archive, Case
from codigest.intervals import FEWEST_RUNS
from codigest.meaning import meaningful
from codigest.old_archives import peak_metric
from codigest.plot.distributions import strongest_keys
from codigest.plot.style import MOST_IN_A_FIGURE
from codigest.plot.sweeps import MOST_DETAILED_POINTS
from codigest.plot.trajectories import corridor_panels, disturbances, worst_run_series
from codigest.report import opening, tables
from codigest.report.caveats import caveats
from codigest.report.items import (
    Item,
    Listing,
    Note,
    Picture,
    Report,
    Section,
    canvas,
    picture,
)
from codigest.report.ranking import contests
from codigest.report.uncertainty import Uncertainty
from codigest.statistics import metrics

PROVENANCE = ("version", "commit", "build", "libraries", "cpu")
#: A page has about so many figures of one kind, shared among its families, and rows in a figure.
MOST_CORRIDORS, MOST_OF_A_KIND, MOST_ROWS = 27, 12, 30
T = TypeVar("T")
LEFT_OUT = Note(
    "Some figures are left out, since the study is large. `codigest-report --case NAME` makes a "
    "page of the cases that you choose."
)
METHODS = (
    "The findings compare the best case with its nearest rivals on pairs of runs. They ask for "
    "more runs if the 95 % interval of a difference holds zero, and name cases together if it lies "
    "within 1 % of the value. "
    "Since the best was picked on those same runs, a narrow lead is somewhat overstated.",
    "Means and spreads have studentized bootstrap intervals, no "
    "narrower than Student's; chances have exact binomial ones; and quantiles lie between two of "
    "the runs. An end of ∞ means that so few runs do not bound it. There is no bootstrap interval "
    f"where all runs agree, or on fewer than {FEWEST_RUNS} runs.",
    "A peak at the instants, such as the paper's S₂,max, is taken at the control instants alone. "
    "The largest S₂ peak of a case has no interval. It grows with the number of runs, "
    "and no resample exceeds it, so a bootstrap would not cover. What it does tell, with 95 % "
    "confidence, is the share of plants that could peak higher still. To compare controllers, use "
    "the mean peak, its 95 % quantile (bounded from 72 runs on), or the chance of exceeding the "
    "limit.",
)


def _names(cases: Sequence[Case]) -> str:
    return labels.few([case.label for case in cases])


def _stem(kind: str, cases: Sequence[Case]) -> str:
    return "-".join([kind, *dict.fromkeys(case.name for case in cases)])


class _Allowance:
    """How many figures of each kind a family may have, so that a large study stays readable."""

    def __init__(self, place: int, families_in_all: int) -> None:
        self._families = min(families_in_all, MOST_OF_A_KIND)
        self._has_any = place < MOST_OF_A_KIND
        self._has_cut = False

    def of(self, wanted: list[T], most_on_the_page: int = MOST_OF_A_KIND) -> list[T]:
        most = most_on_the_page // self._families if self._has_any else 0
        self._has_cut |= len(wanted) > most
        return wanted[:most]

    def note(self) -> Iterator[Note]:
        if self._has_cut:
            yield LEFT_OUT


def _stored_share(case: Case) -> str:
    return f"{case.stored_realizations:,} of {len(case.realizations):,}"


def _overview(archive: Archive) -> Iterator[Item]:
    if bare := [case.name for case in archive.values() if "S2" not in case]:
        yield Note(f"No trajectory of S₂ is stored for {labels.few(bare)}, so no spread is given.")
    if cut := [c for c in archive.values() if c.stored_realizations < len(c.realizations)]:
        alike = families.grouped(cut, lambda a, b: _stored_share(a) == _stored_share(b))
        counts = [f"{_stored_share(x[0])} in {labels.few([c.name for c in x])}" for x in alike]
        yield Note(
            "Corridors, spreads and the observers' errors come from the realizations whose "
            f"trajectories are stored: the first {'; '.join(counts)}. All other figures come "
            "from every run."
        )
    if single := [case for case in archive.values() if not case.sweeps]:
        caption = (
            "Metrics, with 95 % intervals. RMSE: of the true output against its reference, mean "
            "over the runs. Spread: the standard deviation of S₂ over the runs as a share of their "
            "mean, and its mean or largest value over time."
        )
        yield tables.metrics_table("metrics", caption, single)
        caption = (
            "Risk and gain, with 95 % intervals. Each case is judged against its own limit. The "
            "last column bounds the share of plants that peak higher than any run here."
        )
        yield tables.risk_table("risk", caption, single)
    yield from map(Note, METHODS)


def _corridors(title: str, cases: list[Case]) -> Iterator[Picture]:
    cases = [case for case in cases if case.names("trajectory") and case.stored.any()]
    if not cases or not (panels := corridor_panels(cases)):
        return
    axes = plot.corridors(cases, canvas(len(panels), 2, 2.0 if len(panels) <= 4 else 1.75))
    caption = f"{title}: {_names(cases)}. {opening.lines_and_drops(cases)}"
    yield picture(_stem("corridors", cases), caption, axes)


def _differences(pairs: list[tuple[Case, Case]], stem: str) -> Picture:
    peak = peak_metric(*(case for pair in pairs for case in pair))
    names = ["rmse_q_M", f"{peak}_mean", "chance_above_S2_limit", "profit"]
    names = meaningful(names, [baseline for _, baseline in pairs])
    axes = canvas(len(names), len(names), 0.75 + 0.26 * len(pairs))
    for name, ax in zip(names, axes, strict=True):
        plot.differences(pairs, name, ax).tick_params(labelleft=ax is axes[0])
    caption = "Paired differences with 95 % intervals. Left of zero is better"
    caption += ", but for profit." if "profit" in names else "."
    return picture(stem, caption, axes)


def _distributions(cases: list[Case]) -> Iterator[Picture]:
    axes, peak = canvas(3, 3, 2.3), peak_metric(*cases)
    plot.exceedance(cases, peak, axes[0])
    plot.settling(cases, "rmse_q_M", axes[1])
    # A chance says nothing if all runs exceed the limit, or none.
    chances = {metrics(case, ["chance_above_S2_limit"]).iloc[0, -1] for case in cases}
    plot.settling(
        cases, f"{peak}_mean" if chances <= {0, 100} else "chance_above_S2_limit", axes[2]
    )
    caption = (
        "(a) How the S₂ peak is distributed. (b, c) How two estimates settle as runs are added."
    )
    yield picture(_stem("settling", cases[:1]), caption, axes)
    if keys := strongest_keys(cases, peak):
        axes = canvas(2, 2, max(2.3, 0.6 + 0.09 * len(keys) * len(cases)))
        plot.drivers(cases, peak, axes[0])
        plot.scatter(cases, keys[0], peak, axes[1])
        caption = (
            "What drives the S₂ peak. (a) Spearman's correlation with each drawn value, with 95 % "
            f"intervals. (b) The peak against {keys[0]}. Overlapping intervals give no order."
        )
        yield picture(_stem("drivers", cases[:1]), caption, axes)


def _observers(cases: list[Case], allowance: _Allowance) -> Iterator[Item]:
    sets = [
        alike[start : start + MOST_IN_A_FIGURE]
        for alike in families.grouped(filter(runs.estimated, cases), _share_a_plot)
        for start in range(0, len(alike), MOST_IN_A_FIGURE)
    ]
    for shown in allowance.of(sets):
        names = runs.estimated(shown[0])
        axes = canvas(len(names), 3, 1.6)
        for name, ax in zip(names, axes, strict=True):
            plot.estimates(shown, name, ax)
        caption = f"The estimates of {_names(shown)} and any true values, in one run."
        yield picture(_stem("estimates", shown), caption, axes)
        table = tables.observer_table(shown)
        if table.data[["rms_error", "rms_sd"]].count().any():
            yield table


def _share_a_plot(first: Case, second: Case) -> bool:
    """Whether two cases estimate the same, and have no bands that would hide each other."""
    names = runs.estimated(first)
    has_band = any(f"estimated_{name}_sd" in case for name in names for case in (first, second))
    return names == runs.estimated(second) and not has_band


def _sets(cases: list[Case]) -> list[list[Case]]:
    return families.panels(cases, MOST_IN_A_FIGURE)


def _family(family: list[Case], allowance: _Allowance) -> Iterator[Item]:
    settings = family[0].settings
    draws = [name.removeprefix("drawn_") for name in family[0].names("draw")]
    yield Note(
        f"The {settings['plant.model']} plant over {settings['scenario.days']:g} days, with "
        + (f"draws of {labels.listed(draws)}." if draws else "nothing drawn.")
    )
    for title, cases in allowance.of(families.comparisons(family), MOST_CORRIDORS):
        yield from _corridors(title, cases)
    if many := [case for case in family if case.done.sum() >= FEWEST_RUNS]:
        if pairs := [pair for pair in families.pairs(many) if families.share_draws(*pair)]:
            stem = _stem("differences", many[:1])
            yield tables.paired_table(stem, pairs)
            yield from (_differences(x, stem) for x in allowance.of([pairs]) if len(x) <= MOST_ROWS)
        for cases in allowance.of(_sets(many)):
            yield from _distributions(cases)
    yield from _observers(family, allowance)
    yield from allowance.note()


def _sweep_figures(cases: list[Case], mapped: list[Case]) -> Iterator[Picture]:
    axes, peak = canvas(2, 2, 2.7), peak_metric(*cases)
    plot.pareto(cases, "rmse_q_M", "rmse_co2_ch4", axes[0])
    plot.pareto(cases, "rmse_q_M", f"{peak}_mean", axes[1])
    caption = (
        "The trade-off of tracking methane against (a) tracking CO₂/CH₄ and (b) the S₂ peak. A "
        "point is efficient if no other of its case is estimated to be better in both."
    )
    if len(cases[0].points) <= MOST_DETAILED_POINTS:
        caption += " Numbers are those of the points in the tables below."
    yield picture(_stem("pareto", cases), caption, axes)
    keys = [key for key in cases[0].sweeps if len(set(cases[0].swept(key))) > 1]
    names = meaningful(["rmse_q_M", "rmse_co2_ch4", f"{peak}_mean", "chance_above_S2_limit"], cases)
    if len(keys) == 1:
        axes = canvas(len(names), 2, 2.3)
        for name, ax in zip(names, axes, strict=True):
            plot.sweep(cases, name, ax, key=keys[0])
        yield picture(_stem("sweep", cases), f"Along {keys[0]}. Bars are 95 % intervals.", axes)
    for case in (case for case in cases if case in mapped):
        for start in range(0, len(keys) if len(keys) > 1 else 0, 2):
            two = keys[start : start + 2] if start + 1 < len(keys) else [keys[0], keys[start]]
            axes = canvas(len(names), 2, 2.4)
            for name, ax in zip(names, axes, strict=True):
                plot.heat_map(case, name, ax, keys=two)
            caption = f"{case.name} over {labels.listed(two)}"
            caption += ", as means over the other keys" if len(keys) > 2 else ""
            yield picture(_stem("map", [case]), caption + ". A blank cell has no run done.", axes)


def _sweep_points(case: Case, allowance: _Allowance) -> Iterator[Item]:
    started = case.points[case.done.any(axis=1)]
    ends = [case.at(point) for point in np.unique(started[[0, len(started) // 2, -1]])]
    yield from _corridors("Points of the sweep", ends)
    yield from _observers(ends[:1], allowance)
    if len(case.points) > MOST_DETAILED_POINTS:
        yield Note(
            f"{case.name} has {len(case.points):,} points. `--figures` writes the metrics of each "
            "to summary.csv."
        )
        return
    points = [case.at(point) for point in case.points]
    yield tables.metrics_table(_stem("metrics", [case]), f"Metrics of {case.name}.", points)
    yield tables.risk_table(_stem("risk", [case]), f"Risk and gain of {case.name}.", points)
    many = [point for point in points if point.done.sum() >= FEWEST_RUNS]
    if pairs := [(point, many[0]) for point in many[1:] if families.share_draws(point, many[0])]:
        yield tables.paired_table(_stem("differences", [case]), pairs)


def _sweep(family: list[Case], allowance: _Allowance) -> Iterator[Item]:
    detailed = allowance.of(family)
    for cases in allowance.of(_sets(family)):
        yield from _sweep_figures(cases, detailed)
    for case in detailed:
        yield from _sweep_points(case, allowance)
    yield from allowance.note()


def _health(archive: Archive) -> Iterator[Item]:
    table = tables.health_table(archive)
    yield table
    if len(table.rows) > MOST_ROWS:
        return
    troubles = [name for name in ("relaxed", "fallback", "slack") if table.data[name].any()]
    columns = ["seconds_per_step", *troubles]
    axes = canvas(len(columns), len(columns), 0.4 + 0.17 * len(table.rows))
    for column, ax in zip(columns, axes, strict=True):
        plot.health(archive, column, ax).tick_params(labelleft=ax is axes[0])
    yield picture("solver-health", "The cost of a control step, and the steps with trouble.", axes)


def _worst_runs(archive: Archive) -> Iterator[Item]:
    yield tables.worst_table(archive)
    disturbed = [
        case
        for case in archive.values()
        if disturbances(case) and not case.sweeps and case.stored.any()
    ]
    for case in disturbed[:MOST_IN_A_FIGURE]:
        axes = canvas(len(worst_run_series(case)), 2, 1.7)
        plot.worst_run(case, axes)
        realization = case.realizations[runs.worst_stored_run(case)]
        caption = (
            f"The disturbances of {case.name} in realization {realization}, which has the highest "
            "S₂ peak of the stored runs, and what they did."
        )
        yield picture(_stem("worst-run", [case]), caption, axes)


def _origin(archive: Archive) -> Iterator[Item]:
    facts = archive.attributes
    yield from (Note(f"{name}: {facts.get(name, '')}") for name in PROVENANCE)
    yield Note("The job file follows. The archive's attribute job_resolved adds what --set did.")
    yield Listing(facts.get("job", ""))


def _details(archive: Archive, uncertainty: Uncertainty) -> Iterator[Section]:
    if any(np.any(case.status == FAILED) for case in archive.values()):
        yield Section("Failed runs", [tables.failure_table(archive)])
    yield Section("Metrics of every case", _overview(archive))
    if has_runs := any(case.done.any() for case in archive.values()):
        yield Section("The worst runs", _worst_runs(archive))
    all_families = families.families(archive) + families.sweep_families(archive)
    left_out = []
    for place, family in enumerate(all_families):
        allowance, title = _Allowance(place, len(all_families)), _names(family)
        if name := families.set_name(family):
            title = f"{name}: {labels.few(list(families.short_names(family).values()))}"
        if family[0].sweeps:
            title += f", by {labels.listed(family[0].sweeps)}"
        if place < MOST_OF_A_KIND or len(family) > 1 or family[0].sweeps:
            yield Section(title, (_sweep if family[0].sweeps else _family)(family, allowance))
        else:
            left_out += family
    if left_out:
        yield Section(_names(left_out), [LEFT_OUT])
    if uncertainty:
        yield Section("The shares of the drawn parameters", uncertainty.details())
    if has_runs:
        yield Section("Solver health", _health(archive))
    yield Section("Definitions", [tables.definitions_table(archive)])
    yield Section("Origin", _origin(archive))


def study_report(archive: Archive) -> Report:
    uncertainty = Uncertainty(archive)
    ranked = contests(archive)
    sections = [Section("Findings", opening.found(archive, ranked))]
    if shown := opening.shown_over_time(ranked):
        sections.append(Section("What happened", opening.what_happened(shown)))
    if sum(contest.size for contest in ranked) > 1:
        sections.append(Section("Tracking against safety", opening.tracking_and_safety(ranked)))
    if done := sum(int(case.done.sum()) for case in archive.values()):
        sections.append(Section("Which uncertainty matters?", uncertainty.summary()))
    sections += [replace(section, is_folded=True) for section in _details(archive, uncertainty)]
    lead = (
        f"{labels.counted(len(archive), 'case')}, {labels.counted(done, 'run')} done. A case is "
        "one variant of the job, and a run is one simulated plant under it. Brackets hold 95 % "
        "confidence intervals, which cover the luck of the draws and not errors in the models."
    )
    summary = {"summary": lambda: metrics(archive).reset_index()}
    return Report(f"Study: {archive.path.name}", lead, list(caveats(archive)), sections, summary)
