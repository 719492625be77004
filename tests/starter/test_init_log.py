"""`init --log`: what it is sure of is right, and all else is a question that stops the job."""

import datetime
import json
import math
import re
import shutil
import tomllib
from pathlib import Path

import pytest

LOGS = Path(__file__).parent / "logs"
PLANTS = Path(__file__).resolve().parents[3] / "shared/plants"
OPEN = "FILL IN"
TANK = {"volume": 1.2e6, "headspace": 2e5, "temperature": 37}
CALIBRATE = ("calibrate", "job.toml", "-o", "calibrated.toml", "--set=calibrate.starts=1")
DAYS = range(40)
SLUDGE = [round(40 + 6 * math.sin(d / 3) + d % 3, 1) for d in DAYS]
MAIZE = [round(6 + 2 * math.cos(d / 2), 2) for d in DAYS]
VS = [round(3.4 + 0.6 * math.sin(d * d), 2) for d in DAYS]
GAS = [
    round(20 * s + 190 * m + 60 * math.sin(7 * d))
    for d, s, m in zip(DAYS, SLUDGE, MAIZE, strict=True)
]


class Plant:
    def __init__(self, codigest, folder, log, *options):
        self.codigest, self.folder = codigest, folder
        self.printed = codigest("init", folder, "--log", log, *options)
        job, digester = (self.read(name) for name in ("job.toml", "digester.toml"))
        self.log = job["calibrate"]["log"]
        self.columns, self.units = self.log.get("columns", {}), self.log.get("units", {})
        self.reactor, self.feed = digester["reactor"], digester.get("acodm", {}).get("feed")

    def read(self, name):
        return tomllib.loads((self.folder / name).read_text(encoding="utf-8"))

    def row(self, header):
        (row,) = (r for r in self.printed.stdout.splitlines() if r.startswith(header + "  "))
        return row

    def answer(self, answers):
        """Changes only the lines that ask. None deletes one."""

        def replace(match):
            if match[1] not in answers:
                return match[0]
            value = answers[match[1]]
            text = json.dumps(value, separators=(",", "="), ensure_ascii=False)
            return "" if value is None else f"{match[1]} = {text}"

        for file in self.folder.glob("*.toml"):
            text = re.sub(rf'(?m)^(\S+) = "{OPEN}".*', replace, file.read_text(encoding="utf-8"))
            file.write_text(text, encoding="utf-8")

    def run(self, *command, **more):
        return self.codigest(*command, cwd=self.folder, **more)


@pytest.fixture
def init(codigest, tmp_path):
    """Of a file, or of daily columns by their headers."""

    def start(log, *options):
        if isinstance(log, dict):
            dates = [datetime.date(2024, 3, 1) + datetime.timedelta(d) for d in DAYS]
            rows = [["date", *log], *zip(dates, *log.values(), strict=True)]
            log = "".join(",".join(map(str, row)) + "\n" for row in rows)
        if isinstance(log, str):
            (tmp_path / "log.csv").write_text(log, encoding="utf-8")
            log = tmp_path / "log.csv"
        shutil.rmtree(tmp_path / "plant", ignore_errors=True)
        return Plant(codigest, tmp_path / "plant", log, *options)

    return start


def test_an_unknown_column_is_a_question_and_no_job_runs_before_its_answer(init):
    plant = init(LOGS / "compound.csv")
    assert plant.columns == {"maize": "maize", "cowmanure": OPEN, "biogas": "biogas [m3/d]"}
    assert plant.units == {"maize": OPEN, "cowmanure": OPEN}
    assert OPEN in plant.row("cowmanure")
    answers = TANK | {
        "feedstocks": ["maize", "cowmanure"],
        "cowmanure.like": "cattle-slurry",
        "columns.cowmanure": "cowmanure",
        "units.maize": "t/d",
        "units.cowmanure": "t/d",
    }
    for left in answers:
        plant = init(LOGS / "compound.csv")
        plant.answer({key: value for key, value in answers.items() if key != left})
        said = plant.run(*CALIBRATE, expect=2).stderr
        assert OPEN in said and left in said
    plant.answer(answers)
    plant.run(*CALIBRATE, "--set=calibrate.parameters=['strength']")


def test_the_answers_lead_to_advice_from_the_log_s_end(init):
    log = {"Primary sludge [m3]": SLUDGE, "Maize [t]": MAIZE, "Gas": GAS, "Runtime": VS}
    plant = init(log, "--from=2024-03-03", "--to=2024-04-02")
    not_fed = dict.fromkeys(["columns.runtime", "units.runtime", "runtime.like"])
    plant.answer(TANK | not_fed | {"feedstocks": ["primary_sludge", "maize"]})
    plant.answer({"units.biogas": "m3/d"})
    plant.run(*CALIBRATE, "--set=calibrate.parameters=['strength']")
    fitted = (plant.folder / "calibrated-errors.csv").read_text().splitlines()
    assert 0 < sum("biogas" in row for row in fitted[1:]) <= 31
    advise = ("advise", "advise.toml", "--at=2024-04-10", "--json")
    assert "S2_limit" in plant.run(*advise, expect=2).stderr
    plant.answer({"S2_limit": 15, "manipulated": ["maize"], "flow_bounds": {"maize": [0, 9000]}})
    plant.answer({"max_change": {"maize": 500}})
    assert json.loads(plant.run(*advise).stdout)["doubts"] == []


def test_each_meter_counts_once(init):
    plant = init(LOGS / "gas-twice.csv")
    assert plant.columns["biogas"] == OPEN  # D2 follows D1 so closely that it may be the same gas
    assert re.search(r'left out.*0\.0417 x "D2_gas_m3d"', plant.row("D2_gas_m3h"))


def test_only_like_tanks_go_together(init):
    second = [g + 90 * (d % 3) for d, g in enumerate(GAS)]
    log = {"maize [t/d]": MAIZE, "D1_gas_m3d": GAS, "D2_gas_m3d": second, "pH 1": 40 * [7.4]}
    columns = init(log | {"D2_gas_m3h": [g / 24 for g in second], "pH 2": 40 * [7.6]}).columns
    assert (columns["biogas"], columns["pH"]) == (["D1_gas_m3d", "D2_gas_m3d"], ["pH 1", "pH 2"])
    assert init(log | {"pH 2": 40 * [5.5]}).columns["pH"] == OPEN


def test_columns_that_follow_from_others_are_left_out(init):
    flare = [10 * (d % 7) for d in DAYS]
    plant = init(
        {
            "Zufuhr [t/d]": [round(s + m, 2) for s, m in zip(SLUDGE, MAIZE, strict=True)],
            "sludge [t/d]": SLUDGE,
            "maize [t/d]": MAIZE,
            "sludge VS [%]": VS,
            "Fracht": [round(10 * s * v) for s, v in zip(SLUDGE, VS, strict=True)],
            "CHP [m3/d]": [g - f for g, f in zip(GAS, flare, strict=True)],
            "gas to flare [m3/d]": flare,
            "biogas [m3/d]": GAS,
            "methane [m3/d]": [round(0.55 * g, 1) for g in GAS],
        }
    )
    assert plant.reactor["feedstocks"] == ["sludge", "maize"]
    assert plant.columns == {
        "sludge": "sludge [t/d]",
        "maize": "maize [t/d]",
        "sludge_VS": "sludge VS [%]",
        "biogas": "biogas [m3/d]",
        "methane": "",
    }
    assert '"maize [t/d]" + "sludge [t/d]"' in plant.row("Zufuhr [t/d]")
    assert '10 x "sludge [t/d]" x "sludge VS [%]"' in plant.row("Fracht")


def test_a_fixed_recipe_or_a_steady_feed_drops_no_feed(init):
    log = {"slurry [t/d]": SLUDGE, "maize [t/d]": [s / 5 for s in SLUDGE], "gas [m3/d]": GAS}
    assert init(log).columns["maize"] == OPEN
    steady = log | {"slurry [t/d]": 40 * [40], "maize [t/d]": 40 * [8]}
    assert init(steady).reactor["feedstocks"] == ["slurry", "maize"]


@pytest.mark.parametrize(
    "feed, gas", [("maize [kg/d]", "biogas [m3/d]"), ("maize [t/d]", "biogas [m3/h]")]
)
def test_a_feed_that_cannot_make_the_gas_is_a_question(init, feed, gas):
    assert init({"maize [t/d]": MAIZE, "biogas [m3/d]": GAS}).units == {}
    plant = init({feed: MAIZE, gas: GAS})
    assert plant.units == {"biogas": OPEN}
    assert "a feed is missing" in plant.printed.stderr


def test_a_header_with_an_unknown_word_is_never_taken_unasked(init):
    plant = init(LOGS / "german.csv")
    assert {name: header for name, header in plant.columns.items() if header != OPEN} == {
        "rohschlamm": "Rohschlamm Durchsatz",
        "biogas": "Gasmenge",
    }
    assert plant.columns["pH"] == plant.columns["S2"] == plant.reactor["feedstocks"] == OPEN
    log = {"maize [t/d]": MAIZE, "Maize delivered [t]": SLUDGE, "Gas to CHP [m3/d]": GAS}
    plant = init(log | {"Outside [°C]": SLUDGE, "Digestate pH": 40 * [8]})
    assert {n for n, header in plant.columns.items() if header != OPEN} == {"maize"}


def test_an_ending_that_is_no_unit_is_asked_for(init):
    plant = init(LOGS / "ph-su.csv")
    plant.answer(TANK | {"columns.pH": "pH_su", "sludge.like": "primary-sludge"})
    plant.run(*CALIBRATE, "--set=calibrate.parameters=['strength']")
    assert init({"slurry_bbl": SLUDGE, "biogas [m3/d]": GAS}).units == {"slurry_bbl": OPEN}


def test_a_logger_s_tags_are_listed_and_options_name_them(init):
    plant = init(LOGS / "tags.csv")
    assert plant.columns["biogas"] == plant.columns["temperature"] == OPEN
    assert all(OPEN in plant.row(tag) for tag in ("1F2.1 [m3/h]", "1F2.2 [m3]", "1T3 [°C]"))
    options = ["--column=biogas=1F2.2 [m3]", "--column=temperature=1T3*"]
    options += ["--column=sludge=1F2.1*", "--unit=sludge=m3/d", "--set=reactor.volume=1.2e6"]
    plant = init(LOGS / "tags.csv", *options)
    assert plant.columns == {
        "sludge": "1F2.1 [m3/h]",
        "biogas": "1F2.2 [m3]",
        "temperature": "1T3 [°C]",
    }
    assert plant.units == {"sludge": "m3/d"}
    assert plant.reactor == TANK | {
        "feedstocks": ["sludge"],
        "temperature": 37.5,
        "headspace": OPEN,
    }
    assert "left out" in init(LOGS / "tags.csv", "--leave-out=1F*").row("1F2.2 [m3]")


@pytest.mark.parametrize(
    "option", ["--column=biogas=Gaz", "--column=biogas", "--leave-out=x*", "--set=seed=1"]
)
def test_a_wrong_option_writes_nothing(codigest, tmp_path, option):
    said = codigest("init", tmp_path / "p", "--log", LOGS / "tags.csv", option, expect=2).stderr
    assert option.split("=")[0] in said and not (tmp_path / "p").exists()


def test_a_log_that_is_too_long_asks_for_a_range(init):
    assert init(LOGS / "twelve-years.csv").log["from"] == OPEN
    plant = init(LOGS / "twelve-years.csv", "--from=2021-01-01")
    assert plant.log["from"] == datetime.date(2021, 1, 1) and not plant.printed.stderr


@pytest.mark.parametrize(
    "log, setting",
    [
        ("date,maize [t],gas [m3]\n1/2/2024,5,900\n1/3/2024,6,990\n", "date_order"),
        ("date;maize [t];gas [m3]\n2024-01-01;5;1,234\n2024-01-02;6;1,345\n", "decimal"),
        ("time,maize [t/d],gas [m3/d]\n1,5,900\n2,6,990\n", "units"),
        ("2024-01-01,5,900\n2024-01-02,6,990\n", "columns"),
    ],
)
def test_what_stops_the_reader_becomes_a_question(init, log, setting):
    assert init(log).log[setting] in (OPEN, {"day": OPEN})


def test_the_public_logs_get_no_wrong_guess(init):
    if not PLANTS.exists():
        pytest.skip("the public plants' logs are not beside this checkout")
    plant = init(PLANTS / "muscatine/LABS-raw.csv")
    feeds = {name: plant.columns[name] for name in plant.feed}
    assert [name for name, header in feeds.items() if header != OPEN] == ["twas", "ps", "hsw"]
    assert feeds["fog"] == plant.units["biogas"] == OPEN and "srt" not in feeds
    assert plant.reactor["temperature"] == pytest.approx(35.3, abs=0.3)
    assert plant.columns["S2"] == ["Dig1-VFA_mgL", "Dig2-VFA_mgL"]
    assert list(init(PLANTS / "openad/sample_industrial_data.csv").units.values()) == 7 * [OPEN]
    assert init(PLANTS / "openad/Biogas_Plant_Outputs.csv").columns["methane"] == ""


def test_a_feed_is_asked_about_even_if_its_header_has_a_word_of_the_operation(init):
    pumped = "Slurry pressure pump [m3/d]"
    plant = init({pumped: SLUDGE, "maize [t/d]": MAIZE, "HRT": VS, "biogas [m3/d]": GAS})
    assert OPEN in plant.row(pumped)
    assert "(left out)" in plant.row("HRT")
