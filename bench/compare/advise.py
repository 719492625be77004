"""One call of `codigest advise` on three years of hourly rows."""

from pathlib import Path

import numpy as np
import xarray as xr

from .program import Program, on_core, seconds_of
from .tables import heading, progress, spread, table

DAYS = 3 * 365
MONTHS = np.arange(0, DAYS + 31, 30)
PLANT = f"""
digester = "pilot"
plant = {{ model = "am2hn", parameters.mu_max2 = 0.17 }}
controller.kind = "open-loop"
noise = {{ q_M = 0.05, co2_ch4 = 0.02 }}

[scenario]
days = {DAYS}
control_interval_days = {1 / 24}

[scenario.diet]  # the tomato follows the seasons
day = {MONTHS.tolist()}
maize = {[0.032] * len(MONTHS)}
slurry = {[0.243] * len(MONTHS)}
tomato = {(0.1 + 0.05 * np.sin(2 * np.pi * MONTHS / 365)).tolist()}
"""
ADVICE = """
digester = "pilot"
advise.log = "log.csv"
observer.kind = "ekf"
controller = { kind = "classical", slack = true }
metrics.S2_limit = 20
"""


def write_log(run: xr.Dataset, file: Path, acids: xr.DataArray | None = None) -> None:
    """Keeps of a simulated run what a logger would: the feeds, and the readings of the gas."""
    log = run["flow"].to_pandas()
    for name in ("q_M", "co2_ch4"):
        log[name] = run[f"measured_{name}"].to_numpy()
    if acids is not None:
        log["S2"] = acids.to_numpy()
    log.to_csv(file, index_label="day")


def report(program: Program, repeats: int) -> None:
    progress("advice from a long log")
    run = program.with_job(PLANT).results("main").isel(realization=0)
    write_log(run, program.scratch / "log.csv")
    command = [str(program.build / "codigest"), "advise", str(program.with_job(ADVICE).job)]
    seconds = [seconds_of(on_core(0, [*command, f"--at={DAYS}"])) for _ in range(repeats)]
    heading(
        "Advice",
        f"The EKF and the classical NMPC of the pilot, on a log of {run.sizes['time']:,} hourly "
        "rows. It includes the week's closed loops on 200 drawn digesters.",
    )
    table(["", "s, start to exit"], [["one core", spread(seconds)]])
