"""`advise` hears every row of a log, on the plant's own clock."""

import datetime
import json
import shutil
from pathlib import Path

import pytest
from support.paths import ROOT, TUTORIAL_AM2HN

HEADER, *DAYS = (Path(__file__).with_name("plants") / "farm.csv").read_text().splitlines()
JOB = """
digester = "fitted.toml"
scenario.control_interval_days = 1
metrics.S2_limit = 15
advise = { log = "farm.csv", log_rows = "periods", draws = 20 }
controller = { slack = true, max_change.whey = 3000 }
observer.noise = { q_M = 0.03, co2_ch4 = 0.03, lab = 0.1 }
"""
WHEY, GAS = 2, 4


def rows(first=datetime.datetime(2025, 5, 24)):
    """Each day's date, and its feeds, gas and methane share."""
    return [
        (first + datetime.timedelta(day), [float(cell) for cell in line.split(",")[1:]])
        for day, line in enumerate(DAYS)
    ]


def by_the_hour(days, gas_factor=lambda time: 1):
    return [
        (time, [*(amount / 24 for amount in row[:GAS]), row[GAS] / 24 * gas_factor(time), row[5]])
        for date, row in days
        for time in (date + datetime.timedelta(hours=hour) for hour in range(24))
    ]


@pytest.fixture
def advise(codigest, tmp_path):
    shutil.copytree(ROOT / "examples/tutorial", tmp_path, dirs_exist_ok=True)
    (tmp_path / "job.toml").write_text(JOB)

    def ask(log, *sets, at="2025-07-05", more="", written=str, expect=None):
        lines = [",".join([written(time), *map(str, row)]) for time, row in log]
        (tmp_path / "farm.csv").write_text("\n".join([HEADER + more, *lines, ""]))
        options = [f"--set={one}" for one in sets]
        done = codigest(
            "advise", "job.toml", "--at", at, "--json", *options, cwd=tmp_path, expect=expect
        )
        return json.loads(done.stdout)

    return ask


def same_advice(one, other):
    assert one["trusted"] == other["trusted"]
    assert one["last_feed"] == pytest.approx(other["last_feed"])
    assert one["feed"] == pytest.approx(other["feed"], rel=1e-6)
    assert one["state"]["S2"]["value"] == pytest.approx(other["state"]["S2"]["value"], rel=1e-6)


def test_every_row_of_an_hourly_log_counts(advise):
    daily = advise(rows(), expect=0)

    def low_at_night(time):
        return 0.7 if time.hour < 6 else 1.1

    same_advice(advise(by_the_hour(rows(), low_at_night)), daily)

    def down_but_at_midnight(time):
        return 0.4 if time >= datetime.datetime(2025, 7, 2) and 0 < time.hour < 23 else 1

    fallen = advise(by_the_hour(rows(), down_but_at_midnight), expect=4)
    assert fallen["feed"]["whey"] <= fallen["last_feed"]["whey"] + 1e-6 < daily["feed"]["whey"]


def test_a_typing_error_is_a_doubt_that_names_its_row(advise):
    log = rows()
    log[-1][1][WHEY] *= 10
    said = advise(log, expect=4)
    assert any("whey" in doubt and "2025-07-04" in doubt for doubt in said["doubts"])
    usual = sorted(row[WHEY] for _, row in log)[len(log) // 2]
    assert said["feed"]["whey"] <= 1000 * usual


def test_an_old_finding_is_a_warning(advise):
    log = rows()
    log[5][1][WHEY] = 60
    said = advise(log)
    assert any("whey" in warning and "2025-05-29" in warning for warning in said["warnings"])
    assert not any("2025-05-29" in doubt for doubt in said["doubts"])


def test_dates_that_are_written_ahead_are_no_rows(advise):
    ahead = [(datetime.datetime(2025, 7, day), [""] * 6) for day in range(5, 20)]
    at = "2025-07-06 06:05"
    same_advice(advise(rows() + ahead, at=at), advise(rows(), at=at))


def test_a_last_feed_that_is_not_in_the_log_is_a_doubt(advise):
    log = rows()
    log[-1][1][WHEY] = "n/a"
    said = advise(log, expect=4)
    assert any("how much whey was fed since 2025-07-04" in doubt for doubt in said["doubts"])


@pytest.mark.parametrize("at", ["2025-04-01", "2025-04-01T06:05+02:00", "2025-04-01T04:05Z"])
def test_summer_time_moves_no_reading(advise, at):
    log = rows(datetime.datetime(2025, 2, 20))

    def with_offset(time):
        return time.isoformat() + (
            "+02:00" if time > datetime.datetime(2025, 3, 30, 2) else "+01:00"
        )

    said = advise(log, at=at, written=with_offset)
    same_advice(said, advise(log, at="2025-04-01"))
    assert (said["from"], said["last_feed"]["whey"]) == ("2025-04-01", pytest.approx(5200))


def test_the_hour_that_autumn_repeats_is_read(advise, codigest, tmp_path):
    log = by_the_hour(rows(datetime.datetime(2024, 9, 17)))
    twice = next(i for i, (time, _) in enumerate(log) if time == datetime.datetime(2024, 10, 27, 2))
    said = advise([*log[: twice + 1], *log[twice:]], at="2024-10-28")
    assert said["last_feed"]["whey"] == pytest.approx(25 * 1000 * log[twice][1][WHEY])

    # On any other day, it is an export that overlaps the one before.
    with pytest.raises(json.JSONDecodeError):
        advise([*log[: twice - 23], *log[twice - 24 :]], at="2024-10-28", expect=2)


def test_a_stronger_feed_is_given_more_sparingly_from_its_analysis_on(advise):
    def analysed(last):
        return [
            (time, [*row, last if time.day == 4 and time.month == 7 else 65])
            for time, row in rows()
        ]

    more = ",whey_COD [g/L]"
    same_advice(advise(analysed(65), more=more), advise(rows()))
    same_advice(advise(analysed(260), more=more, at="2025-07-04"), advise(rows(), at="2025-07-04"))
    assert advise(analysed(260), more=more)["feed"]["whey"] < 0.8 * advise(rows())["feed"]["whey"]


def test_a_column_of_acids_is_read_or_doubted(advise):
    log = [(time, [*row, 300, 320]) for time, row in rows()]
    named = "advise.log.columns.maize=maize"
    said = advise(log, named, more=",VFA [mg/L],Ash")
    assert said["past"][-2]["logged_S2"] == pytest.approx(300 / 60.05)

    unclear = {"more": ",VFA tank A,Fatty acids B"}
    (doubt,) = advise(log, named, expect=4, **unclear)["doubts"]
    assert "VFA tank A" in doubt and "Fatty acids B" in doubt and 'columns.S2 = ""' in doubt
    assert advise(log, named, 'advise.log.columns.S2=""', expect=0, **unclear)["doubts"] == []

    (doubt,) = advise(log, named, more=",Reaktor-pH,whey pH", expect=4)["doubts"]
    assert "Reaktor-pH" in doubt and "whey" not in doubt


def test_a_sample_of_today_counts_before_the_day_is_over(advise):
    log = [(time, [*row, ""]) for time, row in rows()]
    log.append((datetime.datetime(2025, 7, 5), [*[""] * 6, 4000]))
    said = advise(log, more=",VFA [mg/L]", at="2025-07-05 09:00", expect=4)
    assert said["feed"]["whey"] < said["last_feed"]["whey"] == pytest.approx(4900)


def test_a_range_of_dates_chooses_the_rows(advise):
    chosen = ("advise.log.from=2025-06-01", "advise.log.to=2025-07-02")
    same_advice(advise(rows(), *chosen, at="2025-07-03"), advise(rows()[8:40], at="2025-07-03"))


def test_a_filter_on_biogas_alone_does_not_stay_sour(advise, tmp_path):
    shutil.copy(TUTORIAL_AM2HN, tmp_path / "fitted.toml")
    log = rows()
    for _, row in log[12:19]:  # a week of whey that the model cannot bear, and that the gas belies
        row[WHEY] *= 12
    said = advise(log, 'advise.log.columns.ch4_share=""', "observer.estimate=[]")
    assert max(instant["S2"] for instant in said["past"]) > 100
    assert said["state"]["S2"]["value"] < 15 and said["state"]["X2"]["value"] > 0.5
