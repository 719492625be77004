"""The benchmark's table and figure."""

from pathlib import Path

import matplotlib
import pandas as pd
from codigest.archive import FAILED, Archive
from codigest.plot import style
from codigest.statistics import estimate
from matplotlib.figure import Figure

CONTROLLERS = {
    "OPEN": "no control",
    "PI": "PI",
    "CLASSICAL": "classical",
    "OFFLINE": "offline tube",
    "ONLINE": "online tube",
    "PUMP": "three-pool",
    "DOSES": "three-pool, doses",
}
RMSE, PEAK, HIGH_PEAK, METHANE = "rmse_q_M", "S2_peak_mean", "S2_peak_p95", "methane_total"


def read(path: Path) -> pd.DataFrame:
    """A row for each set of plants and controller. One of a user's own keeps its case's ending."""
    rows = {}
    with Archive(path) as archive:
        for name, case in archive.items():
            plants, _, controller = name.partition("_")
            found = estimate(case, [RMSE, PEAK, HIGH_PEAK, METHANE])["value"]
            rows[plants, CONTROLLERS.get(controller, controller)] = found.to_dict() | {
                "limit": float(case.of_points("S2_limit")[0]),
                "soured": case.of_runs("soured")[case.done].sum(),
                "failed": (case.status == FAILED).sum(),
            }
    return pd.DataFrame.from_dict(rows, orient="index")


def _markdown(found: pd.DataFrame, cells: pd.Series) -> str:
    sets, controllers = (list(found.index.unique(level)) for level in (0, 1))
    rows = [["plants", *controllers], ["---"] * (len(controllers) + 1)]
    rows += [[name, *(cells.get((name, each), "") for each in controllers)] for name in sets]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def tables(found: pd.DataFrame) -> str:
    def text(column: pd.Series, form: str) -> pd.Series:
        return column.map(form.format)

    first = found[METHANE].groupby(level=0).transform("first")
    soured = text(found["soured"], ", {:.0f} sour").where(found["soured"] > 0, "")
    safety = text(found[PEAK], "{:.1f}") + text(found[HIGH_PEAK], " ({:.1f})") + soured
    output = text(found[RMSE], "{:.1f}") + text(100 * found[METHANE] / first, " ({:.0f})")
    return "\n\n".join(
        [
            "The mean peak of S2 in mmol/L, and its 95th percentile:",
            _markdown(found, safety),
            "The RMSE of q_M in %, and the methane in % of the first column's:",
            _markdown(found, output),
            f"Failed runs, which these figures leave out: {found['failed'].sum():.0f}",
        ]
    )


def draw(found: pd.DataFrame, path: Path) -> None:
    sets = found.index.unique(0)
    looks = dict(zip(found.index.unique(1), style.LOOKS, strict=False))
    with matplotlib.rc_context(style.STYLE):
        figure = Figure()
        axes = style.new_axes(len(sets), 3, 2.0, figure)
        for ax, name in zip(axes, sets, strict=True):
            own = found.loc[name]
            for controller, row in own[own.index.isin(looks)].iterrows():
                colour, marker = looks[controller]
                ax.plot(row[[PEAK, HIGH_PEAK]], [row[RMSE]] * 2, color=colour, linewidth=0.8)
                ax.plot(row[PEAK], row[RMSE], marker, color=colour, markersize=5, label=controller)
            ax.axvline(own["limit"].iloc[0], **style.limit_line("limit"))
            style.log_if_wide(ax, "x", [*own[PEAK], *own[HIGH_PEAK]], ratio=3)
            ax.set_title(name)
        for ax in axes[-3:]:
            ax.set_xlabel("S2 peak, mean to p95 (mmol/L)")
        for ax in axes[::3]:
            ax.set_ylabel("RMSE of q_M (%)")
        style.legend(axes)
        figure.savefig(path, dpi=150)
