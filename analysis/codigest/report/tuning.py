"""The page of a search by `codigest tune`, finished or not."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from codigest import labels, old_archives, plot, true_state
from codigest.archive import ArchiveError
from codigest.report.caveats import doubts
from codigest.report.items import (
    Findings,
    Item,
    Listing,
    Note,
    Picture,
    Report,
    Section,
    canvas,
    picture,
    text_table,
)
from codigest.search import Search
from codigest.text_file import Json, kept_result

MOST_LIMITS, MOST_PANELS = 3, 8
COLUMNS = {
    "start": "start",
    "tuned": "tuned",
    "open_loop": "open loop",
    "fresh": "fresh plants",
    "bound": "bound",
}


def _cells(goal: Json) -> dict[str, str]:
    """The values of an objective or a limit, by their names in the result."""
    values = {column: goal.get(column) for column in COLUMNS}
    if goal.get("is_chance"):
        return {
            c: "" if x is None else f"{labels.significant(100 * x)} %" for c, x in values.items()
        }
    return {column: labels.significant(x) for column, x in values.items()}


def _verdict(limit: Json) -> str:
    return "shown" if limit["is_shown"] else "not shown"


def _limit_finding(limit: Json, has_cases: bool) -> str:
    cells, where = _cells(limit), f" in {limit['case']}" if has_cases else ""
    quantity = limit["quantity"]
    what = f"on “{quantity}”" if limit["is_chance"] else f"“{quantity}: {limit['goal']}”"
    fresh = cells["fresh"] or "no value"
    return f"The limit {what} is {_verdict(limit)}{where}: the fresh plants give {fresh}."


def _findings(tried: Search, result: Json) -> Iterator[str]:
    if tried.candidates.empty:
        yield "The search has no candidate yet."
        return
    limits = [limit for limit in result["limits"] if not limit["is_shown"]] or result["limits"]
    if len(limits) > MOST_LIMITS and limits[0]["is_shown"]:
        yield f"All {len(limits)} limits are shown on fresh plants."
    else:
        yield from (_limit_finding(x, len(tried.cases) > 1) for x in limits[:MOST_LIMITS])
    start, best = (
        labels.number(row[tried.objective]) or "no value"
        for row in (tried.candidates.iloc[0], tried.winner)
    )
    before = "it is the start" if tried.winner.name == 0 else f"the start had {start}"
    yield (
        f"The best candidate has a mean {tried.objective} of {best} on the search's plants; "
        f"{before}."
    )
    cells = _cells(result["objective"] or {})
    if cells["fresh"]:
        unaided = f", and the open loop {cells['open_loop']}" if cells["open_loop"] else ""
        yield f"On fresh plants it has {cells['fresh']}{unaided}."


def _notes(tried: Search, result: Json) -> Iterator[Note]:
    if any(map(true_state.acts_on_true_state, tried.cases.values())):
        yield Note(true_state.note("this search"))
    if result["notes"]:
        yield Note(" ".join(result["notes"]))


def _goals(result: Json) -> Item:
    cases = result.get("cases", [])
    goals = [("(all)", result["objective"]), *(("", limit) for limit in result["limits"])]
    if len(cases) > 1:
        del goals[1:]
        for case in cases:
            goals.append((case["name"], case["objective"]))
            goals += [("", x) for x in result["limits"] if x["case"] == case["name"]]
    shown = [c for c in COLUMNS if c != "open_loop" or c in result["objective"]]
    rows = [["case", "quantity", "goal", *(COLUMNS[column] for column in shown), "verdict"]]
    for name, goal in goals:
        cells, verdict = _cells(goal), _verdict(goal) if "is_shown" in goal else ""
        rows.append([name, goal["quantity"], goal["goal"], *(cells[c] for c in shown), verdict])
    caption = "“Start” and “tuned” are on the search's plants, and the rest on fresh ones."
    skipped = 0 if len(cases) > 1 else 1
    return text_table("verdicts", caption, [row[skipped:] for row in rows], 3 - skipped)


def _winner(result: Json) -> Iterator[Item]:
    rows = [["key", "range", "start", "tuned"]]
    for name, key in result["keys"].items():
        lower, upper, start, tuned = (
            f"{key[x]:.15g}" for x in ("lower", "upper", "start", "tuned")
        )
        rows.append([name, f"{lower} to {upper}", start, tuned])
    yield text_table("settings", "The searched keys.", rows, 2)
    yield _goals(result)


def _trade_off(tried: Search) -> Iterator[Item]:
    if tried.candidates[tried.objective].notna().any():
        columns = [limit.column for limit in tried.limits] or ["S2_peak"]
        columns = columns[: MOST_PANELS if len(tried.cases) > 1 else 1]
        axes = canvas(len(columns), 2, 2.9 if len(columns) == 1 else 2.3)
        for column, ax in zip(columns, axes, strict=True):
            plot.trade_off(tried, column, ax)
        caption = "Each candidate on the search's plants. Only the winner is checked on fresh ones."
        yield picture("trade-off", caption, axes)


def _course(tried: Search) -> Iterator[Item]:
    if tried.candidates[tried.objective].notna().any():
        figure = Figure()
        plot.search(tried, figure)
        caption = "The search has settled if the best so far no longer moves."
        yield Picture("search", caption, figure)


def tuning_report(path: Path, text: str) -> Report:
    try:
        tried = Search(path)
    except FileNotFoundError as error:
        message = f"{error.filename} is missing; `codigest tune` writes it beside {path}"
        raise ArchiveError(message) from error
    result = kept_result(path) or old_archives.tuning_result(text)
    own_doubts = (f"Do not rely on this: {doubt}." for doubt in result["doubts"])
    inherited = (doubt for settings in tried.cases.values() for doubt in doubts(settings))
    warnings = list(dict.fromkeys([*inherited, *own_doubts]))
    warnings += [f"Note that {warning}." for warning in result["warnings"]]
    found = Findings(list(_findings(tried, result)))
    sections = [Section("Findings", [found, *_notes(tried, result), *_trade_off(tried)])]
    if result["objective"]:
        sections.append(Section("The winner", _winner(result)))
    else:
        warnings.append("The best candidate has not been checked. `tune --resume` finishes that.")
    sections.append(Section("The course of the search", _course(tried), is_folded=True))
    if text:
        sections.append(Section("The tuned job", [Listing(text)], is_folded=True))
    lead = (
        f"The search of codigest tune for better settings of {labels.listed([*tried.cases])}, "
        f"with {labels.counted(len(tried.candidates), 'candidate')}."
    )
    return Report(f"Tuning: {path.name}", lead, warnings, sections)
