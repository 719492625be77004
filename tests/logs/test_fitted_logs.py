"""Made-up plants whose logs are kept as real ones are. Their gas has a noise of 2 %."""

import csv
import json
import shutil
import tomllib
from pathlib import Path

import pytest
from support.paths import ROOT
from support.results import kept_result, percent_errors

PLANTS = Path(__file__).with_name("plants")


@pytest.fixture
def fit(codigest, tmp_path):
    """Calibrates a plant. Returns the held-out error of its daily gas in %, and the warnings."""

    def calibrate(plant, *sets):
        shutil.copytree(PLANTS / plant, tmp_path, dirs_exist_ok=True)
        shutil.copy(PLANTS / "digester.toml", tmp_path)
        options = [f"--set={one}" for one in sets]
        done = codigest(
            "calibrate", "job.toml", "-o", "c.toml", *options, cwd=tmp_path, expect=None
        )
        assert done.returncode in (0, 4), done.stderr
        found = kept_result(tmp_path / "c.toml")
        return percent_errors(found, "daily means", "calibrated")[0], done.stderr

    return calibrate


def test_volatile_solids_above_the_total_are_a_share_of_it(fit):
    assert fit("vs-of-ts-hides-ts")[0] < 2.5


def test_an_overload_that_the_analyses_show_is_kept(fit):
    error, said = fit("overload-dropped-as-wild")
    assert error < 12  # It is 39 without those analyses.
    assert "(90 analyses)" in said and "left out" not in said


def test_a_monthly_file_of_feeds_leaves_the_gas_daily(fit):
    assert fit("monthly-file-coarsens-fit")[0] == pytest.approx(6.7, abs=0.5)


def test_no_dose_is_fed_outside_a_list_of_deliveries(fit):
    error, said = fit("invented-doses")
    assert "no dose is assumed" in said and "the mean of" not in said
    assert error < 9


def test_the_days_with_gas_are_split(fit):
    error, said = fit("no-gas-held-out")
    assert error < 2.5 and "nothing tests the fit" not in said


def test_rows_of_zeros_before_the_first_feed_do_not_count(fit, tmp_path):
    error, _ = fit("feed-starts-earlier", "calibrate.log_rows=periods")
    assert error < 2.5


def test_days_are_ignored_by_their_dates(fit, tmp_path):
    fit("ignored-days-dates")
    by_dates = tomllib.loads((tmp_path / "c.toml").read_text())["am2hn"]
    for days, is_same in (("[[11, 15]]", True), ("[]", False)):
        for made in tmp_path.glob("c[.-]*"):
            made.unlink()
        fit("ignored-days-dates", f"calibrate.ignored_days={days}")
        assert (tomllib.loads((tmp_path / "c.toml").read_text())["am2hn"] == by_dates) == is_same


def test_a_dose_before_a_row_of_zeros_is_the_last_feed(fit, codigest, tmp_path):
    fit("dose-list-last-feed")
    said = codigest("advise", "advise.toml", "--at", "2024-04-20", "--json", cwd=tmp_path).stdout
    assert json.loads(said)["last_feed"] == pytest.approx({"sludge": 40_000, "waste": 6000})


def test_advice_takes_the_log_of_the_calibration(fit, codigest, tmp_path):
    fit("advise-log-not-inherited")
    said = codigest("advise", "advise.toml", "--at", "2024-04-10", "--json", cwd=tmp_path).stdout
    with (tmp_path / "log.csv").open() as file:
        last = list(csv.DictReader(file))[39]
    assert last["date"] == "2024-04-09"
    assert json.loads(said)["last_feed"]["waste"] == pytest.approx(
        1000 * float(last["waste [m3/d]"])
    )


def test_rows_with_a_date_alone_are_periods(codigest, tmp_path):
    shutil.copytree(ROOT / "examples/tutorial", tmp_path, dirs_exist_ok=True)
    job = (tmp_path / "calibrate.toml").read_text().splitlines()
    (tmp_path / "bare.toml").write_text("\n".join(x for x in job if "log_rows" not in x))
    fits = []
    for name in ("calibrate", "bare"):
        out = f"{name}-fit.toml"
        codigest("calibrate", f"{name}.toml", "-o", out, "--set=calibrate.starts=1", cwd=tmp_path)
        fits.append(tomllib.loads((tmp_path / out).read_text())["three-pool"])
    assert fits[0] == fits[1]
