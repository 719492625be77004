"""The forecasts of `advise`, against simulated plants and real logs."""

import csv
import shutil

import numpy as np
import pytest
from support.advice import Site
from support.paths import ROOT
from support.printed import printed_numbers

PLANTS = ROOT.parent / "shared/plants"
OVERLOAD = """
metrics.S2_limit = 20
controller.tight = true
[scenario]
days = 20
reference = { day = [0, 30], q_M = [27, 27], co2_ch4 = [0.85, 0.85] }
[scenario.diet]
day = [0, 12, 30]
between = "step"
maize = [0.032, 0.032, 0.032]
slurry = [0.243, 0.243, 0.243]
tomato = [0.096, 0.39, 0.39]
"""


def test_the_chance_rises_on_the_day_on_which_the_plant_passes_its_limit(codigest, tmp_path):
    site = Site(codigest, tmp_path, OVERLOAD)
    site.write(site.simulate("controller.kind=open-loop"))
    day = np.argmax(site.truth["S2"][0, 0, 41:] > 20) // 4
    assert 2 <= day <= 5
    advice = site.advise(40, "advise.draws=200", "observer.walk.parameters=0.01")
    chances = [one["chance"] for one in advice["planned"]["days"]]
    assert chances[day - 1] < 0.5 < chances[day + 1]
    assert chances[1] < 0.1 and chances[-1] > 0.8
    assert advice["advised"]["chance"] < 0.1


def test_the_filter_finds_weak_feeds_from_biogas_alone(codigest, tmp_path):
    site = Site(
        codigest, tmp_path, 'observer.estimate = ["strength"]\nobserver.walk.strength = 0.01'
    )
    log = site.simulate("plant.parameters.strength=0.8", "controller.kind=open-loop")
    log["biogas [Nm3/d]"] = log.pop("q_M") * (1 + log.pop("co2_ch4")) * 12 * 22.414e-6
    site.write(log)
    advice = site.advise(92, "reactor.gas_meter=dry")
    strength = advice["state"]["strength"]
    assert strength["sd"] < 0.04
    assert strength["value"] == pytest.approx(0.8, abs=2 * strength["sd"])
    truth = site.truth["q_M"][0, 0] * (1 + site.truth["co2_ch4"][0, 0])
    assert advice["gas_signal"] == "biogas"
    assert advice["planned"]["days"][6]["gas"]["mean"] == pytest.approx(
        truth[116:121].mean(), rel=0.03
    )


def backtest(codigest, folder, *options):
    done = codigest(
        "advise", "advise.toml", "--backtest=out.csv", "--overwrite", *options, cwd=folder
    )
    with (folder / "out.csv").open() as file:
        return done.stdout, list(csv.DictReader(file))


def test_a_backtest_knows_no_later_reading_and_prints_what_it_writes(codigest, tmp_path):
    folder = shutil.copytree(ROOT / "examples/tutorial", tmp_path / "farm")
    printed, rows = backtest(codigest, folder, "--set=advise.draws=40")
    week = [row for row in rows if row["days_ahead"] == "7"]
    measured, forecast, lower, upper = (
        np.array([float(row[name]) for row in week])
        for name in ("measured", "forecast", "lower", "upper")
    )
    days, error, last_value, arx, coverage = printed_numbers(printed, "7 days")
    assert days == len(week) == 60
    assert error == pytest.approx(
        100 * np.sqrt(np.mean((forecast - measured) ** 2)) / measured.mean(), abs=0.05
    )
    assert coverage == pytest.approx(
        100 * np.mean((lower <= measured) & (measured <= upper)), abs=0.05
    )
    assert error < min(last_value, arx)

    lines = (folder / "log.csv").read_text().splitlines()
    first = next(k for k, line in enumerate(lines) if line.startswith("10.06.2025"))
    lines[first:] = [";".join([*line.split(";")[:6], "52", "600", ""]) for line in lines[first:]]
    (folder / "log.csv").write_text("\n".join(lines) + "\n")
    _, changed = backtest(codigest, folder, "--set=advise.draws=40")
    for old, new in zip(rows, changed, strict=True):
        assert (old["forecast"] == new["forecast"]) == (old["issued"] < "2025-06-10")


# The baselines' errors at seven days are from a separate script. Its ARX has one more feed at
# Muscatine, and does worse than ours there.
@pytest.mark.skipif(not PLANTS.exists(), reason="needs the published logs")
@pytest.mark.parametrize(
    ("plant", "file", "days", "last_value", "arx"),
    [
        ("muscatine", "LABS-raw.csv", 395, 42.5, 28.9),
        ("openad", "sample_industrial_data.csv", 139, 4.6, 4.2),
    ],
)
def test_a_real_log_is_forecast_about_as_well_as_by_a_regression(
    codigest, tmp_path, plant, file, days, last_value, arx
):
    folder = shutil.copytree(ROOT / "examples" / plant, tmp_path / plant)
    printed, _ = backtest(
        codigest, folder, f"--set=advise.log.file={PLANTS / plant / file}", "--set=advise.draws=20"
    )
    row = printed_numbers(printed, "7 days")
    assert row[0] == days and row[2] == last_value
    assert 0.85 * arx < row[3] < 1.05 * arx
    assert row[1] < arx
