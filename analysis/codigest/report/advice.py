"""The page and the figure of what `codigest advise --json` printed, in the log's own units."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from codigest import labels
from codigest.plot import style
from codigest.plot.style import LOOKS
from codigest.report.items import (
    Findings,
    Item,
    Note,
    Picture,
    Report,
    Section,
    canvas,
    picture,
    text_table,
)
from codigest.text_file import Json

ADVISED, DANGER, PLANNED = LOOKS[0].colour, LOOKS[1].colour, LOOKS[4].colour
#: In standard deviations.
HALF_OF_90_PERCENT = 1.645


def _scaled(values: Any, unit: Json) -> Any:
    """JSON's null becomes NaN."""
    return np.array(values, dtype=float) / unit["size"]


def _number(value: float | None, unit: Json) -> str:
    number = float(_scaled(value, unit))
    return labels.number(number) if math.isfinite(number) else "unknown"


def _between(band: Json, unit: Json) -> str:
    lower, upper = _number(band["lower"], unit), _number(band["upper"], unit)
    return f"between {lower} and {upper} {unit['unit']}"


def _band(band: Json, unit: Json) -> str:
    mean, lower, upper = (_number(band[end], unit) for end in ("mean", "lower", "upper"))
    return f"{mean} [{lower}; {upper}]"


def _chance(chance: float | None) -> str:
    # Rounded up, so that a chance above 0 never reads as none.
    return "unknown" if chance is None else f"{math.ceil(100 * chance - 1e-9)} %"


class _Advice:
    def __init__(self, data: Json) -> None:
        self.data, self.units = data, data["log_units"]
        self.expected: Json = data["advised"] or data["planned"]

    def findings(self) -> Iterator[str]:
        """The risk, then what to feed, and then what to expect."""
        data, units, days = self.data, self.units, self.expected["days"]
        yield from self._chances()
        for pump in data["pumps"]:
            unit = units["feed"][pump]
            advised, last = (_number(data[which][pump], unit) for which in ("feed", "last_feed"))
            yield f"Next, feed {advised} {unit['unit']} of {pump}, where the last was {last}."
        if not data["pumps"]:
            yield "The job has no pump, so this is only a forecast."
        for feed, dose in data.get("planned_doses", {}).items():
            if data["doses"][feed] < 0.995 * dose:
                litres = labels.number(data["doses"][feed])
                yield f"Give {litres} L of {feed} by hand, not the planned {labels.number(dose)}."
        highest = max(days, key=lambda day: day["S2_peak"]["upper"] or 0)
        yield f"The fatty acids should peak {_between(highest['S2_peak'], units['S2'])}."
        gas = _between(days[0]["gas"], units["gas"])
        yield f"The {units['gas_name']} of the next day should lie {gas}."

    def _chances(self) -> Iterator[str]:
        data, unit = self.data, self.units["S2"]
        if data.get("why_no_chance"):
            yield "The chance that the fatty acids exceed their limit is not known."
        elif data["S2_limit"] is not None:
            expected, planned = _chance(self.expected["chance"]), _chance(data["planned"]["chance"])
            limit = f"{_number(data['S2_limit'], unit)} {unit['unit']}"
            yield (
                f"The chance that the fatty acids exceed their limit of {limit} in the coming days "
                f"is {expected}."
            )
            if planned != expected:
                yield f"If you feed as planned and not as advised, that chance is {planned}."

    def reasons(self) -> Iterator[str]:
        data = self.data
        yield from (f"{text[0].upper()}{text[1:]}." for text in data.get("restraints", []))
        yield from (f"This rests on an assumption: {text}." for text in data.get("assumptions", []))
        if data.get("why_no_chance"):
            yield f"No chance of exceeding a limit is given, since {data['why_no_chance']}."

    def warnings(self) -> list[str]:
        alarms = [f"Alarm: {alarm['text']}." for alarm in self.data.get("alarms", [])]
        return alarms + [f"Do not rely on this: {doubt}." for doubt in self.data["doubts"]]

    def _signal(self, ax: Axes, past: pd.DataFrame, now: float, name: str, ahead: str) -> None:
        unit, days = self.units[name], now + past["hours"] / 24
        logged, estimated = _scaled(past[f"logged_{name}"], unit), _scaled(past[name], unit)
        left_out = past["is_outlier"].to_numpy() & (name == "gas")
        ax.plot(days[~left_out], logged[~left_out], "k.", markersize=3, label="logged", zorder=4)
        if left_out.any():
            ax.plot(days[left_out], logged[left_out], "x", color=DANGER, label="left out")
        ax.plot(days, estimated, color=ADVISED, label="estimated, then expected")
        shade: Json = {"color": ADVISED, "alpha": 0.2, "linewidth": 0}
        if f"{name}_sd" in past:
            # The filter works on logarithms.
            with np.errstate(all="ignore"):
                factor = np.exp(HALF_OF_90_PERCENT * _scaled(past[f"{name}_sd"], unit) / estimated)
                ax.fill_between(days, estimated / factor, estimated * factor, **shade)
        lower, mean, upper, planned = (
            np.repeat(_scaled([day[ahead][end] for day in outlook["days"]], unit), 2)
            for outlook, end in [(self.expected, end) for end in ("lower", "mean", "upper")]
            + [(self.data["planned"], "mean")]
        )
        edges = now + np.repeat(np.arange(len(self.expected["days"]) + 1), 2)[1:-1]
        ax.fill_between(edges, lower, upper, label="90 % band", **shade)
        if self.data["advised"]:
            ax.plot(edges, planned, color=PLANNED, label="as planned")
        ax.plot(edges, mean, color=ADVISED)

    def _pump(self, ax: Axes, past: pd.DataFrame, now: float, pump: str) -> None:
        unit = self.units["feed"][pump]
        fed = _scaled([feed[pump] for feed in past["feed"]], unit)
        ax.step(now + past["hours"] / 24, fed, where="pre", color="black", linewidth=0.8)
        for outlook, colour in ((self.data["planned"], PLANNED), (self.expected, ADVISED)):
            flows = _scaled([one["feed"][pump] for one in outlook["intervals"]], unit)
            edges = now + np.arange(len(flows) + 1) * self.data["interval_hours"] / 24
            ax.stairs(flows, edges, baseline=None, color=colour, linewidth=1.2)
        ax.set_ylabel(style.plain(f"{pump} ({unit['unit']})", 16))

    def _time_axis(self, ax: Axes) -> float:
        """Returns the position of now, which is a date, or "day 30" in a log without dates."""
        time = self.data["from"]
        return float(time[4:]) if time.startswith("day ") else style.day_axis(ax, time)

    def figure(self, banners: Sequence[str] = ()) -> Picture:
        data, units, past = self.data, self.units, pd.DataFrame(self.data["past"])
        axes = canvas(2 + len(data["pumps"]), 1, 1.35, width=6.2)
        for ax in axes:
            now = self._time_axis(ax)
            end = now + len(self.expected["days"])
            ax.axvspan(now, end, color="0.95", zorder=0)
            week = 7 * math.ceil((end - now - past["hours"].min() / 24) / 49)
            ax.set_xticks(now + week * np.arange(-7, 8))
            ax.set_xlim(now + past["hours"].min() / 24, end)
        self._signal(axes[0], past, now, "gas", "gas")
        self._signal(axes[1], past, now, "S2", "S2_peak")
        axes[0].set_ylabel(style.plain(f"{units['gas_name']} ({units['gas']['unit']})", 16))
        axes[1].set_ylabel(style.plain(f"fatty acids ({units['S2']['unit']})", 16))
        if data["S2_limit"] is not None:
            axes[1].axhline(_scaled(data["S2_limit"], units["S2"]), **style.limit_line("limit"))
        for pump, ax in zip(data["pumps"], axes[2:], strict=True):
            self._pump(ax, past, now, pump)
        axes[-1].set_xlabel("Day of the log" if data["from"].startswith("day ") else "")
        if lines := [line for text in banners for line in textwrap.wrap(text, 96)]:
            whole = axes[0].get_figure(root=True)
            assert whole is not None
            whole.set_figheight(whole.get_figheight() + 0.135 * len(lines))
            look: Json = {"x": 0.02, "ha": "left", "fontsize": 8, "parse_math": False}
            whole.suptitle("\n".join(lines), color=DANGER, **look)
        return picture("advice", "The last weeks, and in grey the forecast.", axes)

    def feeds(self) -> Iterator[Item]:
        data = self.data
        flows = (data["feed"], data["last_feed"], data["planned"]["intervals"][0]["feed"])
        rows = [["Feed", "Unit", "Pump", "Next", "Last", "Planned", "Doses (L)"]]
        for feed, unit in self.units["feed"].items():
            pump = "yes" if feed in data["pumps"] else "no"
            dose = labels.number(data["doses"][feed]) if data["doses"][feed] else ""
            rows.append([feed, unit["unit"], pump, *(_number(f[feed], unit) for f in flows), dose])
        yield text_table("feed", f"From {data['from']} to {data['to']}.", rows, 3)

    def days(self) -> Iterator[Item]:
        units, has_limit = self.units, self.expected["chance"] is not None
        gas = f"{units['gas_name'].capitalize()} ({units['gas']['unit']})"
        rows = [["Day from", gas, f"Highest fatty acids ({units['S2']['unit']})", "Limit exceeded"]]
        for day in self.expected["days"]:
            bands = _band(day["gas"], units["gas"]), _band(day["S2_peak"], units["S2"])
            rows.append([day["from"], *bands, _chance(day["chance"]) if has_limit else ""])
        yield text_table("days", "The coming days, with 90 % bands.", rows, 1)

    def state(self) -> Iterator[Item]:
        rows = [["Variable", "Unit", "Estimate", "Standard deviation"]]
        for name, own in self.data["state"].items():
            unit = self.units["S2"] if name == "S2" else {"unit": own["unit"], "size": 1}
            rows.append([name, unit["unit"], _number(own["value"], unit), _number(own["sd"], unit)])
        yield text_table("state", "What the filter takes to be in the tank.", rows, 2)

    def remarks(self) -> list[str]:
        outliers = [f"{one['signal']} on {one['time']}" for one in self.data["outliers"]]
        left_out = [f"Left out as outliers: {labels.listed(outliers)}."] if outliers else []
        return [*self.data["warnings"], *left_out]


def advice_figure(data: Json) -> Figure:
    """The page's figure, to stand alone: the alarms and doubts are written above it."""
    advice = _Advice(data)
    return advice.figure(advice.warnings()).figure


def advice_report(path: Path, data: Json) -> Report:
    advice = _Advice(data)
    found = Findings(list(advice.findings()))
    sections = [
        Section("Findings", [found, *map(Note, advice.reasons()), advice.figure()]),
        Section("The next feed", advice.feeds()),
        Section("The coming days", advice.days(), is_folded=True),
        Section("The estimated state", advice.state(), is_folded=True),
    ]
    if remarks := advice.remarks():
        sections.append(Section("What was found in the log", map(Note, remarks), is_folded=True))
    lead = (
        f"The advice is for the time from {data['from']} to {data['to']}. "
        f"Ranges and bands hold 90 % of {data['draws']:,} simulated digesters that fit the log. "
        "They do not cover a wrong model, and its fatty acids are only as good as the calibration "
        "found them, so a person should judge this advice."
    )
    warnings = advice.warnings()
    warnings += [f"Note that {text}." for text in data["warnings"] if text.startswith("the filter")]
    return Report(f"Advice: {path.name}", lead, warnings, sections)
