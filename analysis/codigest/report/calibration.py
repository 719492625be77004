"""The page of a digester that `codigest calibrate` wrote."""

import io
import math
import tomllib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from codigest import labels, old_archives
from codigest.archive import ArchiveError
from codigest.plot import style
from codigest.plot.style import GREY, LOOKS
from codigest.report.items import (
    Findings,
    Item,
    Listing,
    Note,
    Report,
    Section,
    canvas,
    picture,
    text_table,
)
from codigest.text_file import Json, kept_result, read_text

#: The title of each signal that is drawn, and its unit where the log has none.
SIGNALS = {
    "q_M": ("Methane flow", "mmol/L/d"),
    "biogas": ("Biogas flow", "mmol/L/d"),
    "co2_ch4": ("CO₂/CH₄", ""),
    "S2": ("Fatty acids S₂", "mmol/L"),
    "pH": ("pH", ""),
    "fos_tac": ("FOS/TAC", ""),
}
#: A relative error, beyond which the model has not even the right size.
FAR = 0.5


def _percent(error: float | None) -> str:
    return "fails" if error is None else f"{100 * error:.1f}"


def _error_findings(errors: Json) -> Iterator[str]:
    run: Json = errors.get("daily means") or next(iter(errors.values()), {})
    after = run.get("calibrated", {})
    gas = next((name for name in ("q_M", "biogas") if name in after), None)
    if gas is None:
        return
    ours, before = after[gas], run["uncalibrated"][gas]
    now = "fails" if ours is None else f"is off by {_percent(ours)} %"
    then = "failed" if before is None else f"was off by {_percent(before)} %"
    yield (
        f"On data that the fit never saw, the model's {'methane' if gas == 'q_M' else gas} {now} "
        f"(RMSE); before the fit it {then}."
    )
    if (acids := after.get("S2")) is not None:
        far = ", so do not read them as a laboratory's values" if acids > FAR else ""
        yield f"Its fatty acids are off by {_percent(acids)} %{far}."
    baselines = errors.get("baseline", {}).items()
    if scored := [(one[gas], name) for name, one in baselines if one.get(gas) is not None]:
        theirs, best = min(scored)
        verdict = "better" if ours is not None and ours < theirs else "worse"
        yield (
            f"The best forecast without a model, the {best}, is off by {_percent(theirs)} %, so "
            "the model forecasts the gas "
            f"{'no better' if _percent(ours) == _percent(theirs) else verdict}."
        )


def _findings(result: Json) -> Iterator[str]:
    yield from _error_findings(result["errors"])
    if verdicts := [one["verdict"] for one in result["parameters"].values()]:
        yield (
            f"The data tell {verdicts.count('fitted')} of the {len(verdicts)} parameters apart "
            "from the others; their intervals are shown below."
        )


def _series(ax: Axes, rows: pd.DataFrame, first_day: float, unit_size: float) -> None:
    day = first_day + rows["day"]
    values = rows[["data", "uncalibrated", "calibrated", "lower", "upper"]].astype(float)
    data, before, after, lower, upper = values.to_numpy().T / unit_size
    if not (held_out := day[rows["held_out"] == 1]).empty:
        ax.axvspan(held_out.min(), held_out.max(), color="0.94", zorder=0, label="held out")
    if np.isfinite(lower).any():
        band = {"color": LOOKS[0].colour, "label": "90 % band of the draws"}
        ax.fill_between(day, lower, upper, alpha=0.2, lw=0).set(**band)
    ax.plot(day, data, ".", color="black", markersize=2, label="data", zorder=4)
    ax.plot(day, after, color=LOOKS[0].colour, lw=0.9, label="after the fit", zorder=3)
    ax.set_ylim(ax.get_ylim())  # A first guess that sours would flatten all else.
    ax.plot(day, before, color=LOOKS[4].colour, lw=0.7, label="before the fit")


def _runs(result: Json) -> Iterator[Item]:
    for run, rows in pd.DataFrame(result["series"]).groupby("run", sort=False):
        signals = [name for name in SIGNALS if (rows["signal"] == name).any()]
        if not signals:
            continue
        axes = canvas(len(signals), 1, 1.7, width=6.2)
        for name, ax in zip(signals, axes, strict=True):
            title, own_unit = SIGNALS[name]
            unit = result["log_units"].get(name, {"unit": own_unit, "size": 1})
            first_day = style.day_axis(ax, result["start_date"])
            _series(ax, rows[rows["signal"] == name], first_day, unit["size"])
            ax.set_ylabel(style.plain(labels.with_unit(title, unit["unit"]), 16))
            ax.set_xlim(first_day + rows["day"].min() - 1, first_day + rows["day"].max() + 1)
        axes[-1].set_xlabel("" if result["start_date"] else "Day")
        source = "the log" if run == "log" else f"the simulated run “{run}”"
        yield picture(f"fit-{run}", f"The model against {source}. It runs on the feed alone.", axes)


def _moves(parameters: Json) -> Iterator[Item]:
    ratios = {
        name: [one[end] / one["start"] for end in ("value", "lower", "upper")]
        for name, one in parameters.items()
        if one["lower"] and one["lower"] > 0 and one["start"] > 1e-3 * one["lower"]
    }
    if ratios:
        (ax,) = canvas(1, 1, 0.4 + 0.15 * len(ratios))
        value, low, high = np.array(list(ratios.values())).T
        ax.axvline(1, color=GREY, linewidth=0.6)
        ax.hlines(range(len(ratios)), low, high, color=LOOKS[0].colour)
        ax.plot(value, range(len(ratios)), "o", color=LOOKS[0].colour)
        style.banded_rows(ax, list(ratios))
        style.log_if_wide(ax, "x", [low, high], ratio=3)
        ax.set_xlabel("Fitted value over its first guess")
        yield picture(
            "parameters", "How far the fit moved each parameter, with 95 % intervals.", [ax]
        )


def _tables(errors: Json, parameters: Json) -> Iterator[Item]:
    if lines := [(run, model, own) for run in errors for model, own in errors[run].items()]:
        signals = list(lines[0][2])
        rows = [["held out", "error, %", *signals]]
        for run, model, own in lines:
            rows.append([run, model, *(_percent(own[s]) if s in own else "" for s in signals)])
        caption = "Errors on the held-out data, beside forecasts that need no model."
        yield text_table("errors", caption, rows, 2)
    rows = [["parameter", "", "start", "value", "95 % from", "to", "sensitivity", "collinearity"]]
    for name, one in parameters.items():
        verdict = ": acts like ".join(filter(None, [one["verdict"], one["acts_like"]]))
        cells = [labels.significant(one[key]) for key in ("start", "value", "lower", "upper")]
        index = one["collinearity"] or math.inf
        cells += [f"{one['sensitivity']:.2g}", f"{index:.1f}" if index < 1e4 else "> 10000"]
        rows.append([name, verdict, *cells])
    caption = (
        "Sensitivity is how much the fit changes with a parameter. Collinearity is high if "
        "other parameters can have nearly the same effect."
    )
    yield text_table("parameters", caption, rows, 2)


def result_beside(path: Path, digester: str) -> Json:
    """The result of the calibration that wrote this digester."""
    if result := kept_result(path):
        return result
    marks = tomllib.loads(digester)["calibration"]
    table = path.with_name(f"{path.stem}-errors.csv")
    is_old = "loses_to_mean" not in marks
    if not is_old or not table.is_file():
        missing = table if is_old else f"{path}.json"
        raise ArchiveError(f"{missing} is missing; `codigest calibrate` writes it beside {path}")
    plot = table.with_suffix(".svg")
    result = old_archives.calibration_result(
        read_text(plot) if plot.is_file() else "", marks.get("sours", False)
    )
    if not result["parameters"]:
        result["warnings"] = [f"the findings are not in {plot.name}. Calibrate again to get them"]
    series = pd.read_csv(io.StringIO(read_text(table)))
    return result | {"series": {"lower": math.nan, "upper": math.nan} | series.to_dict("list")}


def calibration_report(path: Path, result: Json, digester: str = "") -> Report:
    warnings = [f"Do not rely on this model: {doubt}." for doubt in result["doubts"]]
    warnings += [f"Note that {text}." for text in result["warnings"]]
    sections = [Section("Findings", [Findings(list(_findings(result))), *_runs(result)])]
    if notes := result["notes"]:
        sections.append(Section("What the data can tell", map(Note, notes)))
    if parameters := result["parameters"]:
        sections.append(Section("Parameters", _moves(parameters)))
        tables = _tables(result["errors"], parameters)
        sections.append(Section("Errors and parameters in full", tables, is_folded=True))
    if remarks := result["data_warnings"]:
        sections.append(Section("What was found in the data", map(Note, remarks), is_folded=True))
    if digester:
        sections.append(Section("The digester file", [Listing(digester)], is_folded=True))
    lead = "The controllers' model of the digester, as fitted by codigest calibrate."
    return Report(f"Calibration: {path.name}", lead, warnings, sections)
