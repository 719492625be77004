"""What a study found. Each finding is one plain sentence with at most two numbers."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from codigest import families, labels
from codigest.archive import Archive, Case
from codigest.definitions import by_point
from codigest.intervals import FEWEST_RUNS
from codigest.meaning import has_meaning
from codigest.old_archives import peak_metric
from codigest.report.ranking import Contest, Ranking, contests

#: So many sets of plants get findings of their own.
MOST_SETS = 2
_EXCEEDING = "chance_above_S2_limit"


class _Wording(NamedTuple):
    does: str
    do: str
    best: str
    measure: str
    alone: str


_SAFETY = _Wording(
    *("keeps the acids", "keep the acids", "lowest", "a mean peak"),
    "{} lets the acids peak at {} on average",
)
_TRACKING = _Wording(
    *("follows the methane target", "follow the methane target", "best", "an error"),
    "{} follows the methane target with an error of {}",
)
_PROFIT = _Wording("earns", "earn", "most", "a profit", "{} earns {}")


def _some(names: Sequence[str]) -> str:
    """A short list, without a count of the rest."""
    return labels.listed([*names[:2], "others"] if len(names) > 3 else list(names))


def _amounts(unit: str, *values: float) -> list[str]:
    """With the unit, and with the digits that it takes to tell them apart."""
    decimals = labels.decimals_for(max(map(abs, values)))
    while decimals < 6 and len({labels.number(x, decimals) for x in values}) < len(set(values)):
        decimals += 1
    return [f"{labels.number(x, decimals)} {unit}".removesuffix(" 1") for x in values]


class _Risk(NamedTuple):
    """The sweep point at which most plants meet a mishap, and the other cases that have any."""

    worst: Case
    events: int
    runs: int
    others: list[str]

    @property
    def if_all(self) -> str:
        return "" if self.events < self.runs else "every run" if self.runs > 1 else "the one run"

    @property
    def elsewhere(self) -> str:
        return f", and also under {_some(self.others)}" if self.others else ""


def _risk(archive: Archive, chance: str) -> _Risk | None:
    found = []
    for case in archive.values():
        shares, runs = by_point(case, [chance])[chance], case.done.sum(axis=1)
        if np.any(shares > 0):
            place = int(np.nanargmax(shares))
            peak = np.nanmean(case.of_runs(peak_metric(case))[place])
            found.append(((runs[place] >= FEWEST_RUNS, shares[place], peak), case, place))
    if not found:
        return None
    ((_, share, _), case, place), *others = sorted(found, key=lambda x: x[0], reverse=True)
    worst = case.at(case.points[place])
    count = int(worst.done.sum())
    return _Risk(worst, round(share * count / 100), count, [other[1].name for other in others])


def _risks(archive: Archive) -> Iterator[str]:
    if sour := _risk(archive, "chance_soured"):
        where = sour.if_all or f"{sour.events:,} of the {sour.runs:,} runs"
        yield f"The digester soured in {where} of {sour.worst.label}{sour.elsewhere}."
    if high := _risk(archive, _EXCEEDING):
        share = 100 * high.events / high.runs
        some = f"{labels.number(share, labels.decimals_for(share, 2))} % of the runs"
        where = high.if_all or (some if share < 99 else "nearly every run")
        yield (
            f"The acids exceeded their limit of {high.worst.of_points('S2_limit')[0]:.4g} mmol/L "
            f"in {where} of {high.worst.label}{high.elsewhere}."
        )
    if not sour and not high:
        cases = [case for case in archive.values() if case.done.any()]
        runs = sum(int(case.done.sum()) for case in cases)
        limited = all(has_meaning(case, _EXCEEDING) for case in cases)
        mishap = "soured or exceeded its limit on the acids" if limited else "soured"
        if runs:
            yield f"No digester {mishap} in the {labels.counted(runs, 'run')} done."


def _verdict(ranking: Ranking, words: _Wording, prefix: str) -> str:
    """The cases are named without the prefix, which the sentence has said already."""

    def name(case: Case) -> str:
        return case.label.removeprefix(prefix)

    best = ranking.order[0]
    unit = best.unit(ranking.name.removesuffix("_mean"))
    (value,) = _amounts(unit, by_point(best, [ranking.name])[ranking.name][0])
    if not ranking.gaps:
        return words.alone.format(name(best), value)
    equals = [name(gap.rival) for gap in ranking.gaps if gap.is_negligible]
    who = f"{_some([name(best), *equals])} {words.do if equals else words.does} {words.best}"
    if gap := next((gap for gap in ranking.gaps if gap.is_open), None):
        count = f"some {gap.runs_needed:,.0f}" if math.isfinite(gap.runs_needed) else "more"
        return (
            f"{who}, with {words.measure} of {value}, but it would take {count} runs to be sure of "
            f"the lead over {name(gap.rival)}"
        )
    if equals:
        return f"{who}, with {words.measure} of about {value}{_still_exceeds(best)}"
    gap = ranking.gaps[0]
    own, rival = _amounts(unit, gap.best_value, gap.rival_value)
    doubt = " in a single run" if gap.pairs == 1 else ", on too few runs to be sure"
    return (
        f"{who}, with {words.measure} of {own} against {rival} for {name(gap.rival)}"
        f"{doubt if gap.pairs < FEWEST_RUNS else ''}{_still_exceeds(best)}"
    )


def _still_exceeds(case: Case) -> str:
    """So that a winner is not taken for safe."""
    share = by_point(case, [_EXCEEDING])[_EXCEEDING][0]
    runs = " in every run" if share == 100 else " in most runs" if share > 50 else " in some runs"
    return f", yet the acids exceed their limit{runs * (int(case.done.sum()) > 1)}" * int(share > 0)


def _on_one_set(contest: Contest, has_others: bool) -> Iterator[str]:
    start = f"On the {contest.title} plants, " if has_others and contest.size > 1 else ""
    prefix = f"{contest.title}_" if start and families.set_name(contest.family) else ""
    rankings = contest.safety, contest.tracking, contest.profit
    for ranking, words in zip(rankings, (_SAFETY, _TRACKING, _PROFIT), strict=True):
        if ranking and ranking.order:
            yield f"{start}{_verdict(ranking, words, prefix)}."


def _across_sets(named: list[Contest]) -> Iterator[str]:
    """For controllers that meet set after set, in cases such as DROP_PI and CALM_PI."""
    for words in (_SAFETY, _TRACKING):
        wins: Counter[str] = Counter()
        for contest in named:
            ranking = contest.safety if words is _SAFETY else contest.tracking
            if ranking.gaps and all(x.low > 0 and not x.is_negligible for x in ranking.gaps):
                wins[families.short_names(contest.family)[ranking.order[0].name]] += 1
        for name, count in wins.most_common(1):
            share = "all" if count == len(named) else f"{count} of the"
            sets = f"{share} {len(named)} sets of plants"
            yield f"{name} {words.does} {words.best}, by a clear lead, on {sets}."


def findings(archive: Archive, ranked: list[Contest] | None = None) -> list[str]:
    """The risks to the digester, and then the best cases on the first sets of plants."""
    ranked = contests(archive) if ranked is None else ranked
    named = [x for x in ranked if families.set_name(x.family) and not x.family[0].sweeps]
    endings = Counter(name for x in named for name in families.short_names(x.family).values())
    is_grid = len(named) > MOST_SETS and max(endings.values()) > 1
    overall = list(_across_sets(named)) if is_grid else []
    found = [*_risks(archive), *overall]
    for contest in ranked[: 1 if overall or any(x.profit for x in ranked) else MOST_SETS]:
        found += _on_one_set(contest, len(ranked) > 1)
    return found
