"""The models answer for what they are asked: dry methane, the temperature and the feedstocks."""

import math
import shutil
from pathlib import Path

import pytest
import xarray
from pytest import approx

TUTORIAL = Path(__file__).parents[2] / "examples" / "tutorial"
FARM = """
like = "standard"
reactor = { feedstocks = ["maize", "slurry"], volume = 1.5e6, headspace = 3e5 }
acodm.feed = { maize.like = "maize-silage", slurry.like = "cattle-slurry" }
scenario.diet = { units = "t/d", day = [0, 365], maize = [10, 10], slurry = [30, 30] }
"""
SHOCK = "day,sample,TAN [mg N/L]\n0,slurry,1172\n10,slurry,12000\n20,slurry,1172\n"


@pytest.fixture
def command(codigest, tmp_path):
    (tmp_path / "job.toml").write_text('controller.kind = "open-loop"\n')
    (tmp_path / "farm.toml").write_text(FARM)

    def run(*sets, expect=0):
        options = [word for key in sets for word in ("--set", key)]
        arguments = ["run", "job.toml", "-o", "out.h5", "--overwrite", *options]
        return codigest(*arguments, cwd=tmp_path, expect=expect)

    return run


@pytest.fixture
def run(command, tmp_path):
    def results(*sets):
        command(*sets)
        return xarray.load_dataset(tmp_path / "out.h5", group="main", decode_timedelta=False)

    return results


@pytest.fixture
def methane(run):
    return lambda *sets: run(*sets)["methane_total"].item()


@pytest.fixture
def started(codigest, tmp_path):
    codigest("init", tmp_path / "d")
    return tmp_path / "d" / "digester.toml"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_both_models_of_the_pilot_give_dry_methane(methane):
    assert methane() == approx(methane("plant.model=acodm"), rel=0.01)


@pytest.mark.parametrize("names_its_meter", [True, False])
def test_both_models_give_the_dry_methane_of_a_log(run, methane, tmp_path, names_its_meter):
    shutil.copytree(TUTORIAL, tmp_path / "t")
    if not names_its_meter:
        shutil.copy(Path(__file__).with_name("matched-on-wet-gas.toml"), tmp_path / "t/fitted.toml")
    model = "three-pool" if names_its_meter else "am2hn"
    fitted = run("digester=t/fitted.toml", f"plant.model={model}")
    logged = fitted["q_M"].integrate("time").item() * 1.5e6 * 22.414e-6
    assert fitted["methane_total"].item() == approx(logged, rel=1e-4)
    assert methane("digester=t/fitted.toml", "plant.model=acodm") == approx(logged, rel=0.01)


@pytest.mark.parametrize("sets", [["digester=farm.toml"], ["digester=bsm2"], []])
def test_a_failed_heater_raises_the_acids(run, sets):
    warm, cold = run(*sets), run(*sets, "plant.parameters.temperature=20")
    assert cold["S2"].max() > 2 * warm["S2"].max()
    assert cold["methane_total"].item() < 0.97 * warm["methane_total"].item()


def test_the_am2hn_follows_the_exponential_law(run):
    """At steady state the acidogens grow as fast as they are lost, which gives S1."""
    for key in ("reactor.temperature", "plant.parameters.temperature"):
        diet = "{day=[0,400], maize=[0.032,0.032], slurry=[0.243,0.243], tomato=[0.096,0.096]}"
        case = run(f"{key}=38", "scenario.days=300", f"scenario.diet={diet}")
        factor = math.exp(0.069 * (38 - 42))
        lost = 0.371 / 12 + 0.02151 * factor
        expected = 2.838 * factor * lost / (2.217 * factor - lost)
        assert case["S1"].values.ravel()[-1] == approx(expected, rel=1e-4)


@pytest.mark.parametrize("digester", ["farm.toml", "bsm2", "pilot"])
@pytest.mark.parametrize("setting", ["reactor.temperature=55", "plant.parameters.temperature=5"])
def test_a_temperature_without_kinetics_is_refused(command, digester, setting):
    refusal = command(f"digester={digester}", setting, expect=2).stderr
    assert "no kinetics for a temperature" in refusal


def test_the_am2hn_follows_an_edit_of_its_digester(methane, started):
    before = methane("digester=d/digester.toml", "plant.model=am2hn")
    by_set = methane(
        "digester=d/digester.toml", "plant.model=am2hn", "acodm.feed.maize.like=cattle-slurry"
    )
    edit(started, '"maize-silage"', '"cattle-slurry"')
    after = methane("digester=d/digester.toml", "plant.model=am2hn")
    assert after == by_set < 0.6 * before
    assert after == approx(methane("digester=d/digester.toml", "plant.model=acodm"), rel=0.05)


def test_an_am2hn_with_no_record_of_its_fit_is_refused_on_another_feedstock(command, started):
    lines = started.read_text().splitlines()
    started.write_text("\n".join(line for line in lines if not line.startswith("fitted_for")))
    command("digester=d/digester.toml")
    edit(started, '"maize-silage"', '"cattle-slurry"')
    assert "fit it again" in command("digester=d/digester.toml", expect=2).stderr


@pytest.mark.parametrize(
    "change",
    [
        'acodm.feed.maize.like = "cattle-slurry"',
        "acodm.feed.maize.TS = 150",
        'acodm.analyses = "lab.csv"',
    ],
)
def test_the_pilots_am2hn_follows_other_feedstocks(methane, tmp_path, change):
    (tmp_path / "lab.csv").write_text("day,sample,TS [%]\n0,maize,26.57\n5,maize,13\n")
    (tmp_path / "mine.toml").write_text(f'like = "pilot"\n{change}\n')
    small = methane("digester=mine.toml")
    assert small < 0.9 * methane()
    assert small == approx(methane("digester=mine.toml", "plant.model=acodm"), rel=0.04)


@pytest.mark.parametrize("integrator", ["auto", "cvode"])
def test_an_upset_of_a_feed_shows_under_constant_flows(run, integrator):
    drop = 'plant.drop={parameter="feed.tomato.S1", depth=-2, start_day=1, rise_days=0}'
    case = run(drop, "scenario.days=8", f"plant.integrator={integrator}")
    assert case["rmse_q_M"].item() == approx(24.10, abs=0.005)


def test_a_shock_does_not_move_the_reference(run, tmp_path):
    (tmp_path / "shock.csv").write_text(SHOCK)
    calm, shocked = run("plant.model=acodm"), run("plant.model=acodm", "acodm.analyses=shock.csv")
    assert (shocked["q_M_ref"] == calm["q_M_ref"]).all()
    assert shocked["rmse_q_M"].item() > 5


@pytest.mark.parametrize(
    ("setting", "table"),
    [
        ("acodm.analyses=t.csv", "sample,TS,VS\nmaize,33,95\nslurry,8,79\n"),
        ("acodm.analyses=t.csv", "sample,TAN\nslurry,1.8\n"),
        ("acodm.analyses=t.csv", "sample,BMP\nmaize,0.34\n"),
        ("acodm.feed.maize.TS=33", ""),
        ("acodm.feed.maize.VS=0.95", ""),
        ("scenario.diet=t.csv", "day,maize,slurry\n0,10,30\n40,10,30\n"),
        ("scenario.diet=t.csv", "day,maize [t/d],slurry\n0,10,30\n40,10,30\n"),
        ("scenario.doses=t.csv", "day,maize\n1,5\n2,5\n"),
        ("reactor.volume=1500", ""),
        ("reactor.headspace=300", ""),
        ("reactor.pressure=1013", ""),
        ('controller={manipulated=["maize"], flow_bounds.maize=[0,25]}', ""),
        ('controller={manipulated=["maize"], flow_bounds.maize=[0,25e3], max_change.maize=2}', ""),
        ("metrics.S2_limit=3000", ""),
        ("metrics.S2_limit=900", ""),
        ("metrics.S2_limit=150", ""),
        ("controller.bounds.S2=[0,500]", ""),
    ],
)
def test_numbers_that_only_another_unit_explains_are_refused(command, tmp_path, setting, table):
    (tmp_path / "t.csv").write_text(table)
    assert "unit" in command("digester=farm.toml", setting, expect=2).stderr
    assert not (tmp_path / "out.h5").exists()


def test_a_thin_feedstock_is_taken_with_its_unit(methane, tmp_path):
    (tmp_path / "t.csv").write_text("sample,TS [g/kg],VS [% TS]\nmaize,33,95\nslurry,8,79\n")
    assert methane("digester=farm.toml", "acodm.analyses=t.csv") == approx(5511, rel=1e-3)
