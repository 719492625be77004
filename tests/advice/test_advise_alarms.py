"""`advise` never feeds a sick digester: its alarms, its chances and its ceilings."""

import datetime
import json
import re
import shutil

import h5py
import numpy as np
import pytest
from support.paths import ROOT

SHARED = ROOT.parent / "shared"
UPSETS = ROOT / "tests/advice/upsets"
needs_shared = pytest.mark.skipif(not SHARED.exists(), reason="needs the published logs")
LAST_WHEY = 4900  # L/d in the tutorial's log
FEW_DRAWS = "advise.draws=20"


def call(codigest, folder, at, *sets, expect, job="advise.toml", as_json=True):
    options = [f"--set={one}" for one in (FEW_DRAWS, *sets)] + ["--json"] * as_json
    printed = codigest("advise", job, f"--at={at}", *options, cwd=folder, expect=expect).stdout
    return json.loads(printed) if as_json else printed


def signals(advice):
    return {alarm["signal"] for alarm in advice["alarms"]}


def chances(advice):
    outlooks = [advice["advised"], advice["planned"]]
    return {one["chance"] for outlook in outlooks for one in [outlook, *outlook["days"]]}


class Farm:
    """The tutorial's digester, with a log that a test may change."""

    def __init__(self, codigest, folder):
        self.codigest, self.folder = codigest, shutil.copytree(ROOT / "examples/tutorial", folder)
        lines = (folder / "log.csv").read_text().splitlines()[1:]
        self.header, *self.rows = (line.split(";") for line in lines)

    def add(self, header, usual, *last):
        self.header.append(header)
        for row, value in zip(
            self.rows, [usual] * (len(self.rows) - len(last)) + [*last], strict=True
        ):
            row.append(str(value).replace(".", ","))

    def advise(self, *sets, at="2025-07-05", **options):
        lines = [";".join(row) + "\n" for row in [self.header, *self.rows]]
        (self.folder / "log.csv").write_text("".join(lines))
        return call(self.codigest, self.folder, at, *sets, **options)


@pytest.fixture
def farm(codigest, tmp_path):
    return Farm(codigest, tmp_path / "farm")


def test_a_calm_log_has_no_alarm_and_a_chance(farm):
    advice = farm.advise(expect=0)
    assert advice["alarms"] == [] and advice["why_no_chance"] is None
    assert None not in chances(advice) and advice["feed"]["whey"] > LAST_WHEY


def test_a_healthy_tank_does_not_hide_one_above_the_limit(farm):
    farm.add("Tank A [mg/L]", 500, 500)
    farm.add("Tank B [mg/L]", 500, 1000)
    job = farm.folder / "advise.toml"
    job.write_text(job.read_text().replace('S2 = "VFA"', 'S2 = ["Tank A", "Tank B"]'))
    (alarm,) = farm.advise(expect=4)["alarms"]
    assert "limit of 901 mg/L: they were 1000 mg/L in one tank" in alarm["text"]
    assert farm.advise("metrics.S2_limit=17", expect=0)["alarms"] == []


def test_acids_above_the_limit_come_first_and_are_no_outlier(farm):
    farm.rows[-1][7] = "4000"
    text = farm.advise(expect=4, as_json=False)
    assert re.match(r"ALARM: .*VFA exceed.* 4000 mg/L on 2025-07-04.*new sample", text)
    assert not re.search(r"\b0 %", text)
    advice = farm.advise("controller.max_change.whey=500", expect=4)
    assert (advice["alarms"][0]["signal"], advice["alarms"][0]["time"]) == ("S2", "2025-07-04")
    assert not advice["trusted"] and chances(advice) == {None}
    assert "S2" not in [outlier["signal"] for outlier in advice["outliers"]]
    assert advice["state"]["S2"]["value"] > 6
    assert advice["feed"]["whey"] <= LAST_WHEY / 2
    assert all(advice["feed"][feed] <= last for feed, last in advice["last_feed"].items())
    assert farm.advise("controller.flow_bounds.whey=[4000, 9000]", expect=4)["feed"]["whey"] == 4000


@pytest.mark.parametrize(
    ("signal", "header", "values", "words"),
    [
        ("pH", "pH", (7.5, 7.2, 7.0, 6.8, 6.5, 6.2, 6.0), "7.50 to 6.00"),
        ("fos_tac", "FOS/TAC", (0.2, 0.35, 0.5, 0.65, 0.8, 0.95, 1.1), "0.20 to 1.10"),
        ("temperature", "Temp [°C]", (40, 37.5, 35, 32.5, 30, 27.5, 25), "40.0 to 25.0"),
    ],
)
def test_each_column_of_the_tank_s_state_is_watched(farm, signal, header, values, words):
    farm.add(header, *values)
    advice = farm.advise(f"advise.log.columns.{signal}={header.split(' [')[0]}", expect=4)
    assert signals(advice) == {signal} and words in advice["alarms"][0]["text"]
    assert advice["feed"]["whey"] < LAST_WHEY


def test_stronger_whey_gets_less(farm):
    before = farm.advise(expect=0)["feed"]["whey"]
    farm.add("Whey COD [g/L]", 65, 260, 260)
    advice = farm.advise("advise.log.columns.whey_COD=Whey COD", expect=None)
    assert advice["feed"]["whey"] < min(before, LAST_WHEY)


def test_one_low_reading_asks_for_another_and_raises_nothing(farm):
    farm.add("pH", 7.5, 7.2)
    advice = farm.advise("advise.log.columns.pH=pH", expect=0)
    assert advice["alarms"] == [] and "7.20 on 2025-07-04" in advice["restraints"][0]
    assert advice["feed"]["whey"] == pytest.approx(LAST_WHEY)


@pytest.mark.parametrize(("days_ago", "is_held"), [(1, True), (7, True), (8, False)])
def test_the_week_after_an_alarm_gets_no_more_than_the_usual_feed(farm, days_ago, is_held):
    farm.add("pH", 7.5, 6.9, *[7.5] * days_ago)
    much = "scenario.reference={day=[0, 400], q_M=[40, 40], co2_ch4=[0.8, 0.8]}"
    sets = [much, "advise.log.columns.pH=pH", "controller.max_change.whey=2e4"]
    advice = farm.advise(*sets, "metrics.S2_limit=100", expect=0)
    usual = 1000 * np.median([float(row[3].replace(",", ".")) for row in farm.rows[-30:-2]])
    assert advice["alarms"] == []
    assert (advice["feed"]["whey"] <= usual + 1e-6) == is_held


def test_max_change_does_not_hold_up_a_feed_in_doubt(farm):
    farm.rows[-1][3] = "14,0"
    advice = farm.advise("controller.max_change.whey=500", at="2025-07-09", expect=4)
    assert advice["doubts"] and chances(advice) == {None}
    assert advice["feed"]["whey"] < 10_000 < advice["last_feed"]["whey"]


def test_without_max_change_a_pump_goes_no_further_than_the_log_has(farm):
    job = farm.folder / "advise.toml"
    job.write_text(re.sub(r"max_change.*", "", job.read_text()))
    most_logged = max(1000 * float(row[3].replace(",", ".") or 0) for row in farm.rows)
    advice = farm.advise(expect=0)
    assert LAST_WHEY + 3000 < advice["feed"]["whey"] <= most_logged < 25_000  # the pump's bound


def test_a_failed_search_is_a_doubt(farm):
    advice = farm.advise("tuning.faults=['no candidate kept the limits']", expect=4)
    assert "no candidate" in advice["doubts"][0] and advice["feed"]["whey"] <= LAST_WHEY


@pytest.mark.parametrize("limit", [6, 7, 8, 9])
@pytest.mark.parametrize("kind", ["classical", "override-pi"])
def test_advice_does_not_raise_the_chance_of_exceeding_the_limit(farm, kind, limit):
    for row in farm.rows[-30:]:
        row[7] = row[7] and str(min(int(row[7]), 350))
    sets = [f"metrics.S2_limit={limit}", f"controller.kind={kind}"]
    advice = farm.advise(*sets, expect=0)
    assert advice["advised"]["chance"] <= max(0.05, advice["planned"]["chance"])


def test_collapsed_gas_and_ph_are_both_named(codigest, tmp_path):
    folder = shutil.copytree(UPSETS / "sour", tmp_path / "sour")
    codigest("calibrate", "job.toml", "-o", "c.toml", cwd=folder, expect=None)
    advice = call(codigest, folder, "2024-05-30", expect=4)
    assert signals(advice) == {"pH", "biogas"}
    assert advice["feed"]["waste"] < 4000  # the last was 7700, and the usual about 6000


def test_an_inhibition_that_the_gas_hides_is_an_alarm_or_a_high_chance(farm):
    shutil.copy(UPSETS / "inhibited.csv", farm.folder)
    sets = ["advise.log.file=inhibited.csv", "observer.estimate=['strength']"]
    advice = farm.advise(*sets, at="2025-04-05", expect=4)
    assert "2179 mg/L on 2025-04-02" in advice["alarms"][0]["text"] and chances(advice) == {None}
    advice = farm.advise(*sets, 'advise.log.columns.S2=""', at="2025-04-05", expect=0)
    assert advice["planned"]["chance"] > 0.9


@pytest.mark.parametrize(
    ("sets", "words"),
    [
        (["calibration.fitted_acids=false"], "not fitted"),
        (["three-pool.background=50"], "laboratory's scale"),
        (['advise.log.columns.S2=""', 'advise.log.columns.ch4_share=""'], "cannot see"),
    ],
)
def test_a_chance_that_cannot_be_known_gives_way_to_its_reason(farm, sets, words):
    advice = farm.advise(*sets, expect=None)
    assert chances(advice) == {None} and words in advice["why_no_chance"]
    text = farm.advise(*sets, expect=None, as_json=False)
    assert words in text and not re.search(r"\b0 %", text)


def on_published_log(plant, tmp_path):
    file = {"muscatine": "LABS-raw.csv", "openad": "sample_industrial_data.csv"}.get(plant)
    folder = shutil.copytree(ROOT / "examples" / plant, tmp_path / plant)
    if file:
        shutil.copy(SHARED / "plants" / plant / file, folder)
    return folder


@needs_shared
def test_muscatine_s_acids_are_on_its_laboratory_s_scale(codigest, tmp_path):
    folder = on_published_log("muscatine", tmp_path)
    ask = ["2023-04-01", "digester=fitted.toml"]
    advice = call(codigest, folder, *ask, "metrics.S2_limit=15", job="control.toml", expect=4)
    assert "S2" in signals(advice) and advice["feed"]["hsw"] < advice["last_feed"]["hsw"]
    advice = call(codigest, folder, *ask, job="control.toml", expect=0)
    sampled = [one["logged_S2"] for one in advice["past"] if one["logged_S2"]]
    assert advice["state"]["S2"]["value"] == pytest.approx(sum(sampled[-5:]) / 5, rel=0.25)
    assert advice["planned"]["chance"] is not None


def backtest(codigest, folder, *sets, expect):
    options = [f"--set={one}" for one in (FEW_DRAWS, *sets)]
    words = ["advise", "advise.toml", "--backtest=out.csv", *options]
    return codigest(*words, cwd=folder, expect=expect).stdout


@pytest.mark.parametrize(
    "plant",
    ["tutorial", *(pytest.param(name, marks=needs_shared) for name in ("muscatine", "openad"))],
)
def test_the_rules_seldom_fire_on_a_calm_log(codigest, tmp_path, plant):
    printed = backtest(codigest, on_published_log(plant, tmp_path), expect=None)
    alarms, days = map(int, re.search(r"alarm on (\d+) of the log's (\d+) days", printed).groups())
    assert days >= 180 and alarms <= 0.05 * days


def test_an_alarm_shows_its_arithmetic(farm):
    farm.add("pH", 7.5, 6.9)
    (alarm,) = farm.advise("advise.log.columns.pH=pH", expect=4)["alarms"]
    assert re.search(r"usual 7.50 to 6.90 on \S+ \(the alarm is set .* 0.5 once\)", alarm["text"])


def test_daily_advice_leaves_the_warnings_of_old_days_to_the_backtest(codigest, farm):
    def is_told(at):
        warnings = farm.advise("advise.log.columns.pH=pH", at=at, expect=None)["warnings"]
        told = any("pH has impossible values" in text for text in warnings)
        assert told or any("--backtest` lists" in text for text in warnings)
        return told

    farm.add("pH", 7.5)
    farm.rows[3][-1] = "75"
    assert is_told("2025-03-01") and not is_told("2025-07-05")
    backtest = ("advise", "advise.toml", "--set=advise.log.columns.pH=pH", "--backtest=out.csv")
    assert "pH has impossible values" in codigest(*backtest, cwd=farm.folder).stderr


def test_a_backtest_lists_the_days_of_alarms(codigest, farm):
    farm.add("pH", 7.5, 6.9, 6.9, 7.5, 7.5)
    farm.advise("advise.log.columns.pH=pH", expect=None)
    printed = backtest(codigest, farm.folder, "advise.log.columns.pH=pH", expect=0)
    assert re.search(r"2025-07-01 +2025-07-02 +2 +pH\n", printed)


@needs_shared
def test_a_backtest_whose_bands_miss_fails(codigest, tmp_path):
    folder = on_published_log("muscatine", tmp_path)
    calm = ["observer.walk.meter=0.001", "observer.walk.strength=0.001"]
    printed = backtest(codigest, folder, *calm, expect=4)
    assert printed.startswith("DO NOT RELY ON THIS: the 90 % band holds only")


def test_a_backtest_with_too_narrow_a_filter_fails(codigest, farm):
    narrow = ["observer.noise.q_M=0.002", "observer.walk={states=1e-4, parameters=1e-4}"]
    assert "band holds only" in backtest(codigest, farm.folder, *narrow, expect=4)


class Followed:
    """The tutorial's agri-AcoDM, fed each day what `advise` says of its log."""

    START = datetime.date(2025, 1, 6)
    CALM_DAYS = 35

    def __init__(self, farm, *plant):
        self.farm, self.plant = farm, plant
        self.whey = list(8000 + 2000 * np.sin(np.arange(self.CALM_DAYS) / 2))
        self.noise = np.random.default_rng(0).normal(1, [[0.02], [0.01], [0.08]], (3, 200))

    def advise(self, meter=lambda day: 1):
        folder, days = self.farm.folder, len(self.whey)
        rows = [f"{day},4000,28000,{self.whey[min(day, days - 1)]},1000" for day in range(days + 1)]
        (folder / "diet.csv").write_text("day,maize,slurry,whey,pomace\n" + "\n".join(rows) + "\n")
        (folder / "plant.toml").write_text(
            'digester = "fitted.toml"\ncontroller = { kind = "open-loop", manipulated = [] }\n'
            f"scenario = {{ days = {days}, control_interval_days = 0.5, "
            'diet = { file = "diet.csv", between = "step" } }\n' + "\n".join(self.plant)
        )
        self.farm.codigest(
            "run", "plant.toml", "-o", "a.h5", "--overwrite", cwd=folder, expect=None
        )
        with h5py.File(folder / "a.h5") as archive:
            truth = np.array(
                [archive["main"][name][0, 0, 1::2] for name in ("q_M", "co2_ch4", "S2")]
            )
        gas, ratio, acids = truth * self.noise[:, :days]
        self.sampled = acids[2::7]
        text = "date,maize,slurry,whey,pomace,q_M,co2_ch4,S2\n"
        for day, row in enumerate(rows[:-1]):
            cells = [gas[day] * meter(day), ratio[day], acids[day] if day % 7 == 2 else ""]
            date = self.START + datetime.timedelta(day)
            text += ",".join(map(str, [date, *row.split(",")[1:], *cells])) + "\n"
        (folder / "followed.csv").write_text(text)
        at = self.START + datetime.timedelta(days)
        sets = ["advise.log={file='followed.csv'}", "advise.forecast_days=2"]
        advice = call(self.farm.codigest, folder, at, *sets, expect=None)
        self.whey.append(advice["feed"]["whey"])
        return advice


@pytest.mark.parametrize("upset", ["inhibited", "overloaded"])
def test_followed_advice_never_raises_the_feed_of_an_upset_plant(farm, upset):
    drop = "plant.drop = {parameter='k_m_ac', start_day=30, depth=0.7, rise_days=8, hold_days=99}"
    plant = Followed(farm, drop * (upset == "inhibited"))
    if upset == "overloaded":
        plant.whey += [60_000] * 3
    alarm_days = []
    for day in range(21):
        advice = plant.advise()
        fed, last = advice["feed"]["whey"], advice["last_feed"]["whey"]
        assert advice["alarms"] or plant.sampled[-1] <= 15
        if advice["alarms"]:
            alarm_days.append(day)
            assert fed <= min(last, 8500) / 2
        elif alarm_days and day <= alarm_days[-1] + 7:
            assert fed <= 8500
        assert fed <= 10_000
    assert alarm_days[0] <= (0 if upset == "overloaded" else 10)


def test_a_drifting_gas_meter_does_not_lead_the_load_beyond_experience(farm):
    plant = Followed(farm)
    for _ in range(21):
        plant.advise(meter=lambda day: np.interp(day, [35, 56], [1, 0.7]))
    assert 9000 < max(plant.whey[plant.CALM_DAYS :]) <= max(plant.whey[: plant.CALM_DAYS])


@needs_shared
def test_the_real_pilot_s_overdose_and_cold_days_are_alarms(codigest, tmp_path):
    shutil.copy(SHARED / "science/pilot-data/pilot-hourly.csv", tmp_path)
    (tmp_path / "advise.toml").write_text(
        'digester = "pilot"\nobserver.kind = "ekf"\ncontroller.slack = true\n'
        '[advise]\nlog_rows = "periods"\n[advise.log]\nfile = "pilot-hourly.csv"\n'
        'columns = { methane = "ch4_L_h", temperature = "T_C" }\nunits = { methane = "L/h" }\n'
    )
    advice = call(codigest, tmp_path, "2023-11-26", expect=4)
    assert "temperature" in signals(advice)
    assert advice["feed"]["tomato"] <= max(advice["last_feed"]["tomato"] / 2, 0.001)
    assert call(codigest, tmp_path, "2024-03-10", expect=None)["alarms"] == []
