"""What `calibrate` says of a fit to a daily log, and what other commands make of that fit."""

import csv
import datetime
import re
import tomllib

import h5py
import numpy as np
import pytest
from support.paths import ROOT
from support.results import percent_errors, result

PLANTS = ROOT.parent / "shared/plants"
FEEDS = ["maize", "slurry", "tomato"]
DAYS = 150
TRUE_K6 = 275
JOB = """
digester = "full-scale"
[calibrate]
log.file = "log.csv"
log_rows = "periods"
starts = 1
"""
FEW = 'calibrate.parameters=["k6", "mu_max2"]'


@pytest.fixture
def simulated(codigest, tmp_path):
    """Daily means of the digester `full-scale`, whose diet changes every fifth day."""

    def run(*sets):
        factors = np.repeat(np.random.default_rng(0).uniform(0.6, 1.3, (DAYS // 5 + 1, 3)), 5, 0)
        factors[:10] = 1
        flows = factors * [8000, 60000, 24000]
        rows = np.column_stack([np.arange(len(flows)), flows]).tolist()
        (tmp_path / "truth.toml").write_text(f"""
            digester = "full-scale"
            controller = {{ kind = "open-loop", manipulated = [] }}
            [scenario]
            days = {DAYS}
            control_interval_days = 0.125
            diet = {{ columns = {["day", *FEEDS]}, rows = {rows}, between = "step" }}""")
        options = [f"--set={s}" for s in ("plant.model=am2hn", f"am2hn.k6={TRUE_K6}", *sets)]
        codigest("run", "truth.toml", "-o", "truth.h5", *options, cwd=tmp_path)
        log = {"date": [datetime.date(2024, 1, 1) + datetime.timedelta(d) for d in range(DAYS)]}
        log |= dict(zip(FEEDS, flows[:DAYS].T, strict=True))
        with h5py.File(tmp_path / "truth.h5") as archive:
            for name in ("q_M", "co2_ch4", "S2", "Z"):
                values = archive["main"][name][0, 0]
                log[name] = ((values[1:] + values[:-1]) / 2).reshape(DAYS, -1).mean(axis=1)
        return log

    return run


def only(log, *readings):
    return {name: log[name] for name in ("date", *FEEDS, *readings)}


def lasting_errors(size):
    """Factors whose logarithms have this standard deviation, and last about two days."""
    errors = np.random.default_rng(1).normal(size=DAYS)
    for day in range(1, DAYS):
        errors[day] = 0.6 * errors[day - 1] + 0.8 * errors[day]
    return np.exp(size * errors)


@pytest.fixture
def calibrate(codigest, tmp_path):
    def run(log, *sets, expect=0):
        with (tmp_path / "log.csv").open("w", newline="") as file:
            csv.writer(file).writerows([log, *zip(*log.values(), strict=True)])
        (tmp_path / "job.toml").write_text(JOB)
        options = ["--overwrite", "--json", *(f"--set={s}" for s in sets)]
        return codigest(
            "calibrate", "job.toml", "-o", "out.toml", *options, cwd=tmp_path, expect=expect
        )

    return run


def fitted(folder):
    return tomllib.loads((folder / "out.toml").read_text())["am2hn"]


def held_out(folder, signal):
    table = np.genfromtxt(
        folder / "out-errors.csv", delimiter=",", names=True, dtype=None, encoding=None
    )
    return table[(table["signal"] == signal) & (table["held_out"] == 1)]


def rmse_over_mean(forecast, data):
    return 100 * np.sqrt(np.mean((forecast - data) ** 2)) / np.mean(data)


def test_errors_and_baselines_are_as_defined_and_a_low_reading_is_named(simulated, calibrate):
    log = only(simulated(), "q_M")
    truth = log["q_M"].copy()
    gas = log["q_M"] = truth * lasting_errors(0.02)
    gas[120] /= 100
    found = result(calibrate(log, FEW))

    feeds = np.column_stack([log[feed] for feed in FEEDS])
    lagged = np.hstack([np.ones((DAYS, 1)), *(np.roll(feeds, lag, axis=0) for lag in range(7))])
    regression = lagged @ np.linalg.lstsq(lagged[7:100], gas[7:100])[0]
    for row, forecast in {
        ("daily means", "calibrated"): truth,
        ("baseline", "regression on a week of feeds"): regression,
        ("baseline", "mean of the fitted days"): np.full(DAYS, gas[7:100].mean()),
        ("baseline", "reading of the day before"): np.roll(gas, 1),
    }.items():
        expected = rmse_over_mean(forecast[100:], gas[100:])
        assert percent_errors(found, *row)[0] == pytest.approx(expected, abs=0.15), row
    assert found["outliers"]["days"] == ["2024-04-30"] and found["outliers"]["error_without"] < 0.03


@pytest.mark.parametrize("readings", ["biogas", "fos_tac"])
def test_biogas_and_fos_tac_stand_in_for_methane_and_acids(
    simulated, calibrate, tmp_path, readings
):
    log = simulated("am2hn.mu_max2=0.16")
    log["biogas"] = log["q_M"] * (1 + log["co2_ch4"]) * 3e6 * 22.414e-6
    log["fos_tac"] = 60.05 * log["S2"] / (50.04 * log["Z"])
    if readings == "biogas":
        calibrate(only(log, "biogas"), FEW, "calibrate.log.units.biogas=Nm3/d")
        assert fitted(tmp_path)["k6"] == pytest.approx(TRUE_K6, rel=0.01)
    else:
        calibrate(only(log, "fos_tac"), 'calibrate.parameters=["mu_max2"]')
        assert fitted(tmp_path)["mu_max2"] == pytest.approx(0.16, rel=0.01)


def test_a_fit_that_sours_is_no_success_and_its_users_are_told(
    codigest, simulated, calibrate, tmp_path
):
    log = only(simulated(), "q_M")
    log["maize"][110:] *= 8
    done = calibrate(log, FEW, expect=4)
    assert "model sours on day 11" in done.stderr and "sours" in result(done)["doubts"][0]
    assert all(one["lower"] is None for one in result(done)["parameters"].values())
    done = codigest("check", "job.toml", "--set=digester=out.toml", cwd=tmp_path, expect=4)
    assert "sour" in done.stderr


def test_a_fit_that_forecasts_worse_than_its_start_says_so(simulated, calibrate):
    log = only(simulated(), "q_M")
    log["q_M"][:100] *= 0.8
    said = calibrate(log, FEW, f"am2hn.k6={TRUE_K6}").stderr
    assert "worse than its start" in said
    assert "the draws are too narrow" in said


def test_feeds_that_are_weaker_and_slower_than_stated_are_found(simulated, calibrate, tmp_path):
    log = only(simulated("am2hn.feed.maize.k_h=0.06", "am2hn.feed.tomato.Xh=30"), "q_M")
    done = calibrate(log)
    before, after = (
        percent_errors(result(done), "daily means", row)[0]
        for row in ("uncalibrated", "calibrated")
    )
    assert after < 1 < 10 < before
    assert fitted(tmp_path)["feed"]["maize"]["k_h"] == pytest.approx(0.06, rel=0.2)
    assert fitted(tmp_path)["base_load"] < 0.05  # of 2 g COD/L/d


def test_a_feed_that_the_log_lacks_becomes_a_base_load(simulated, calibrate, tmp_path):
    log = only(simulated("am2hn.base_load=0.6"), "q_M")
    done = calibrate(log, 'calibrate.parameters=["k6", "base_load"]')
    assert "does not follow the logged feeds" in done.stderr
    assert fitted(tmp_path)["base_load"] == pytest.approx(0.6, rel=0.02)


def test_the_draws_are_as_wide_as_the_errors(codigest, simulated, calibrate, tmp_path):
    log = only(simulated(), "q_M")
    log["q_M"] *= lasting_errors(0.15)
    calibrate(log, FEW)
    days = held_out(tmp_path, "q_M")
    assert np.mean((days["lower"] <= days["data"]) & (days["data"] <= days["upper"])) > 0.75
    (tmp_path / "study.toml").write_text("""
        digester = "out.toml"
        realizations = 200
        scenario.days = 60
        controller.kind = "open-loop"
        uncertainty."plant.parameters" = { distribution = "calibrated" }""")
    codigest("run", "study.toml", "-o", "study.h5", cwd=tmp_path)
    with h5py.File(tmp_path / "study.h5") as archive:
        q_M, S2 = (np.log(archive["main"][name][0, :, 56]) for name in ("q_M", "S2"))
    assert np.std(q_M) == pytest.approx(0.15, rel=0.3)
    assert np.std(S2) > 0.1


def test_the_richer_plant_follows_the_log_or_is_said_not_to(
    codigest, simulated, calibrate, tmp_path
):
    log = only(simulated(), "q_M")
    calibrate(log, FEW)
    (tmp_path / "use.toml").write_text("""
        digester = "out.toml"
        plant.model = "acodm"
        scenario = { days = 1, diet = { day = [0, 1], maize = [8e3, 8e3], slurry = [6e4, 6e4], tomato = [24e3, 24e3] } }
        controller.kind = "open-loop"
        """)  # noqa: E501
    codigest("run", "use.toml", "-o", "use.h5", cwd=tmp_path)
    with h5py.File(tmp_path / "use.h5") as archive:
        assert archive["main/q_M"][0, 0, 0] == pytest.approx(log["q_M"][0], rel=0.01)

    digester = tmp_path / "out.toml"
    digester.write_text(re.sub(r"plants = .*", 'plants = ["am2hn"]', digester.read_text()))
    # The best diet has three times the log's maize.
    for command, code in ((["check"], 0), (["optimize-diet", "-o", "diet.csv"], 4)):
        done = codigest(*command, "use.toml", cwd=tmp_path, expect=code)
        assert "does not follow the digester's log" in done.stderr


@pytest.mark.parametrize(
    ("plant", "file", "days", "baselines"),
    [
        ("muscatine", "LABS-raw.csv", 395, [25.7, 36.2, 24.9]),
        ("openad", "sample_industrial_data.csv", 141, [4.5, 5.6, 1.7]),
    ],
)
@pytest.mark.whole_study
def test_the_public_logs_calibrate_as_published(codigest, tmp_path, plant, file, days, baselines):
    """The baselines are from a separate script, whose regression on Muscatine has one more feed."""
    log = PLANTS / plant / file
    if not log.exists():
        pytest.skip("the public plants' logs are not beside this checkout")
    job = ROOT / "examples" / plant / "job.toml"
    sets = [f"--set=calibrate.log.file={log}", "--set=calibrate.starts=1"]
    found = result(codigest("calibrate", job, "-o", tmp_path / "out.toml", "--json", *sets))
    errors = [100 * one["biogas"] for one in found["errors"]["baseline"].values()]
    assert np.round(errors, 1) == pytest.approx(baselines, rel=0.015)
    gas = held_out(tmp_path, "biogas")
    assert len(gas) == days
    assert rmse_over_mean(gas["calibrated"], gas["data"]) < rmse_over_mean(
        gas["uncalibrated"], gas["data"]
    )
    if plant == "muscatine":
        assert rmse_over_mean(gas["calibrated"], gas["data"]) < 27
    else:
        assert rmse_over_mean(gas["calibrated"], gas["data"]) < 4.8
    assert 0.8 < np.mean((gas["lower"] <= gas["data"]) & (gas["data"] <= gas["upper"])) < 0.98
