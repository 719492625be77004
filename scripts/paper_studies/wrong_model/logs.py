"""Simulates the logs to which the benchmark's models are fitted."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import numpy.typing as npt
import pandas as pd
from codigest.archive import Archive

Numbers = npt.NDArray[np.float64]

DAYS, INSTANTS_A_DAY = 120, 4
#: Of each digester: the pumped feedstock with its first and its mean flow, and the others' flows.
FEEDING: dict[str, tuple[str, float, float, dict[str, float]]] = {
    "pilot": ("tomato", 0.096, 0.12, {"maize": 0.032, "slurry": 0.243}),
    "sludge": ("sludge", 1.7e5, 1.7e5, {}),
}
FIRST_VARIED_DAY = 7
FEED_ERROR = 0.05


def _table(columns: Mapping[str, Numbers]) -> str:
    pairs = (f"{name}={np.round(values, 4).tolist()}" for name, values in columns.items())
    return f"{{{', '.join(pairs)}}}"


def varied_feeding(digester: str, random: np.random.Generator) -> list[str]:
    """The settings of a pump that changes by up to 88 % of its mean every three days, and of
    three doses a week that vary by up to 40 %."""
    pumped, first, mean, dosed = FEEDING[digester]
    starts = np.arange(0.0, DAYS + 3, 3)
    levels = mean * (1 + random.uniform(-0.88, 0.88, len(starts)))
    levels[starts < FIRST_VARIED_DAY] = first
    days = np.repeat(starts, 2)[1:]
    diet = {"day": days, pumped: np.repeat(levels, 2)[:-1]}
    diet |= {feed: np.full(len(days), flow) for feed, flow in dosed.items()}
    settings = [f"scenario.diet={_table(diet)}"]
    if not dosed:
        return settings
    days = np.array([day for day in range(FIRST_VARIED_DAY, DAYS) if day % 7 in (0, 2, 4)], float)
    lasts = np.where(days % 7 == 4, 3, 2)
    doses = {"day": days}
    for feed, flow in dosed.items():
        doses[feed] = flow * lasts * random.uniform(0.6, 1.4, len(days))
    only = f"scenario.doses_only_from_day={FIRST_VARIED_DAY}"
    return [*settings, f"scenario.doses={_table(doses)}", only]


def write_log(archive: Path, log: Path, random: np.random.Generator) -> None:
    """Each feed is logged with an error, and the acids once a week, 6 hours after a dose."""
    with Archive(archive) as opened:
        (case,) = opened.values()
        with case.dataset() as data:
            run = data.isel(point=0, realization=0).load()
    days = run["time"].to_numpy()
    rows = pd.DataFrame({"day": days})
    for feed in run["feed"].to_numpy():
        flows, doses = (run[name].sel(feed=feed).to_numpy() for name in ("flow", "dose"))
        errors = random.normal(1, FEED_ERROR, DAYS + 1)[days.astype(int)]
        if doses.any():
            rows[f"{feed} [L]"] = (flows / INSTANTS_A_DAY + doses) * errors
        else:
            rows[f"{feed} [L/d]"] = flows * errors
    rows["q_M"] = run["measured_q_M"].to_numpy()
    rows["co2_ch4"] = run["measured_co2_ch4"].to_numpy()
    rows["S2"] = np.where(days % 7 == 1 / INSTANTS_A_DAY, run["lab_S2"].to_numpy(), np.nan)
    rows.to_csv(log, index=False, float_format="%.5g")
