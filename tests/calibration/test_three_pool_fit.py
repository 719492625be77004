"""The three-pool model, fitted to made-up plants of another structure whose truth is known."""

import json
import shutil
import tomllib

import h5py
import numpy as np
import pytest
from support.paths import ROOT
from support.results import percent_errors, result

VOLUME, DAYS = 10_000, 420  # m3, d
FEEDS = {"maize": "maize-silage", "litter": "poultry-litter", "whey": "whey"}
RATION = np.array([60.0, 25.0, 50.0])  # t/d
POTENTIALS = np.array([200.0, 180.0, 50.0])  # Nm3 of biogas a tonne
RATES = np.array([1.2, 0.2, 0.03])  # 1/d
DIGESTER = f"""
like = "standard"
reactor = {{ feedstocks = {list(FEEDS)}, volume = {VOLUME}e3, headspace = 1e6, temperature = 40 }}
""" + "".join(f'acodm.feed.{feed}.like = "{like}"\n' for feed, like in FEEDS.items())
JOB = """
digester = "digester.toml"
predictor.model = "three-pool"
calibrate = { log = "log.csv", log_rows = "periods" }
"""


def plant(seed, has_operator=False, noise=0.02, drift=0.08, whey_from_day=0):
    """Daily feeds and gas of three first-order pools, and the true response to more feed. The
    feeds' strength drifts, and an operator feeds to hold the gas."""
    rng = np.random.default_rng(seed)
    yields = (POTENTIALS * rng.lognormal(0, 0.2, 3))[:, None] * rng.dirichlet([4, 5, 3], 3)

    def settled(feed):
        return feed @ yields / (RATES + feed.sum() / VOLUME)

    pools = settled(RATION * [1, 1, whey_from_day == 0])
    aim = seen = RATES @ pools
    strength, wander, dial, rows = rng.normal(0, drift), np.zeros(3), 1.0, []
    for day in range(DAYS):
        strength = 0.975 * strength + rng.normal(0, drift * np.sqrt(1 - 0.975**2))
        wander = 0.9 * wander + rng.normal(0, 0.02, 3)
        if has_operator:
            dial = np.clip(dial + 0.15 * (1 - seen / aim), 0.6, 1.5)
        feed = RATION * dial * (1 + wander) * rng.normal(1, 0.08, 3)
        feed[2] *= day >= whey_from_day
        loss, goal = RATES + feed.sum() / VOLUME, (1 + strength) * settled(feed)
        gas = RATES @ (goal + (pools - goal) * -np.expm1(-loss) / loss)
        pools = goal + (pools - goal) * np.exp(-loss)
        seen += 0.4 * (gas - seen)
        rows.append([day, *feed, gas * rng.normal(1, noise)])
    return np.array(rows), (RATES @ settled(1.1 * RATION) / aim - 1) / 0.1


@pytest.fixture
def fit(codigest, tmp_path):
    def run(rows, *sets, expect=None):
        header = ",".join(["day", *(f"{feed} [t/d]" for feed in FEEDS), "biogas [Nm3/d]"])
        np.savetxt(tmp_path / "log.csv", rows, "%.6g", ",", header=header, comments="")
        (tmp_path / "digester.toml").write_text(DIGESTER)
        (tmp_path / "job.toml").write_text(JOB)
        options = ["--overwrite", "--json", *(f"--set={one}" for one in sets)]
        return result(
            codigest("calibrate", "job.toml", "-o", "c.toml", *options, cwd=tmp_path, expect=expect)
        )

    return run


@pytest.mark.whole_study
def test_an_operator_who_holds_the_gas_does_not_hide_the_response(fit):
    truths, found, covered = [], [], []
    for seed in range(20):
        rows, truth = plant(seed, has_operator=True)
        own = fit(rows)
        truths.append(truth)
        found.append([own["response"][end] for end in ("lower", "fitted", "upper")])
        covered.append(own["band_coverage"])
    lower, fitted, upper = np.transpose(found)
    held = np.sum((lower <= truths) & (truths <= upper))
    print(f"response {np.median(fitted):.2f}, truth {np.median(truths):.2f}, in range {held}")
    print(f"the draws' band holds {np.mean(covered):.0%} of the held-out days")
    assert np.median(fitted) == pytest.approx(np.median(truths), abs=0.1)
    assert held >= 18
    assert np.mean(covered) > 0.8  # This mean has a standard error of about 0.04.


@pytest.mark.parametrize("noise", [0.02, 0.1])
def test_the_noise_is_learned_and_the_forecasts_bands_hold(fit, codigest, tmp_path, noise):
    found = fit(plant(1, noise=noise)[0])
    assert found["noise"]["noise.q_M"] == pytest.approx(noise, rel=0.25)
    assert not found["fitted_acids"]
    words = ["advise", "job.toml", "--set=digester=c.toml", "--backtest=b.csv"]
    codigest(*words, "--set=advise.draws=100", cwd=tmp_path, expect=None)
    made = np.genfromtxt(tmp_path / "b.csv", delimiter=",", names=True)
    inside = (made["lower"] <= made["measured"]) & (made["measured"] <= made["upper"])
    assert 0.82 < inside.mean() < 0.97


def test_a_feed_that_the_fit_has_not_seen_widens_the_band(fit, codigest, tmp_path):
    fit(plant(1, drift=0, whey_from_day=350)[0])

    def widths(*sets):
        """Before the whey and with it, in the backtest and then in an advice."""
        words = ["advise", "job.toml", "--set=digester=c.toml", "--set=advise.draws=48", *sets]
        codigest(*words, "--backtest=b.csv", "--overwrite", cwd=tmp_path, expect=None)
        made = np.genfromtxt(tmp_path / "b.csv", delimiter=",", names=True)
        week = made[made["days_ahead"] == 7]
        found = [(week["upper"] - week["lower"])[week["issued"] == day][0] for day in (320, 349)]
        diet = "--set=scenario.diet={day=[0,999], maize=[6e4,6e4], litter=[2.5e4,2.5e4], whey=[5e4,5e4]}"  # noqa: E501
        said = codigest(*words, diet, "--at=349", "--json", cwd=tmp_path, expect=None).stdout
        gas = json.loads(said)["planned"]["days"][6]["gas"]
        return np.array([*found, gas["upper"] - gas["lower"]])

    before, *with_whey = widths() / widths("--set=calibration.fit_errors=[]")
    assert before < 1.2 and min(with_whey) > 1.5


@pytest.mark.parametrize("flaw", ["weekly", "gaps", "spike", "never fed", "short"])
def test_a_flawed_log_is_fitted_to_near_its_noise(fit, flaw):
    rows = plant(2, drift=0)[0]
    if flaw == "weekly":
        rows[:, -1] = np.repeat(rows[:, -1].reshape(-1, 7).mean(axis=1), 7)
    elif flaw == "gaps":
        rows = np.delete(rows, np.r_[50:90, 200:203], axis=0)
    elif flaw == "spike":
        rows[100, -1] *= 10
    elif flaw == "never fed":
        rows[:, 3] = 0
    else:
        rows = rows[:30]
    assert percent_errors(fit(rows), "daily means", "calibrated")[0] < 3


def test_the_highest_load_is_that_of_the_heaviest_four_weeks(fit):
    rows = plant(3)[0]
    rows[:, 1:4] = RATION
    rows[100:114, 1:] *= 1.4
    load = fit(rows)["load"]
    assert load["highest"] / load["mean"] == pytest.approx(1.2 / (1 + 0.4 * 14 / 280), rel=1e-3)


@pytest.fixture
def farm(tmp_path):
    return shutil.copytree(ROOT / "examples/tutorial", tmp_path / "farm")


def test_a_fitted_model_follows_later_analyses_as_the_detailed_plant_does(fit, codigest, tmp_path):
    fit(plant(1, drift=0)[0])

    def methane(model, *sets):
        (tmp_path / "run.toml").write_text(f"""
            digester = "c.toml"
            plant.model = "{model}"
            scenario = {{ days = 300, control_interval_days = 5 }}
            controller.kind = "open-loop"
            """)
        options = [f"--set={one}" for one in sets]
        codigest("run", "run.toml", "-o", "r.h5", "--overwrite", *options, cwd=tmp_path)
        with h5py.File(tmp_path / "r.h5") as archive:
            return archive["main/q_M"][0, 0, -1]

    (tmp_path / "lab.csv").write_text("feedstock,day,TS [g/kg]\nmaize,0,330\nmaize,5,250\n")
    edited = methane("three-pool", "acodm.feed.maize.TS=250")
    assert edited < 0.93 * methane("three-pool")
    assert edited == pytest.approx(methane("acodm", "acodm.feed.maize.TS=250"), rel=0.03)
    assert methane("three-pool", "acodm.analyses=lab.csv") == pytest.approx(edited, rel=0.005)


def test_simulated_runs_fit_it_too(codigest, tmp_path):
    (tmp_path / "job.toml").write_text("""
        digester = "pilot"
        plant.model = "acodm"
        predictor.model = "three-pool"
        calibrate.starts = 1""")
    found = result(codigest("calibrate", "job.toml", "-o", "c.toml", "--json", cwd=tmp_path))
    q_M, co2_ch4, acids = percent_errors(found, "random", "calibrated")
    assert max(q_M, co2_ch4) < 6 and acids < percent_errors(found, "random", "uncalibrated")[2] / 2
    assert "mu" in tomllib.loads((tmp_path / "c.toml").read_text())["three-pool"]


def test_advice_cuts_a_dose_only_if_the_acids_were_fitted(codigest, farm):
    def advice(*sets, as_json=True):
        doses = "scenario.doses={day=[180.25], maize=[60000]}"  # six hours after the log's end
        options = [f"--set={one}" for one in (doses, "advise.draws=20", *sets)]
        words = ["advise", "advise.toml", "--at=2025-07-05", *options, *["--json"] * as_json]
        said = codigest(*words, cwd=farm, expect=None).stdout
        return json.loads(said) if as_json else said

    whole, cut = advice(), advice("controller.least_dose=0.1")
    assert whole["doses"]["maize"] == cut["planned_doses"]["maize"] == pytest.approx(60_000)
    assert 5999 < cut["doses"]["maize"] < 30_000
    peaks = [max(day["S2_peak"]["mean"] for day in one["advised"]["days"]) for one in (whole, cut)]
    assert peaks[1] < 0.7 * peaks[0]
    assert "above the highest" in whole["assumptions"][0]
    assert "not the planned" in advice("controller.least_dose=0.1", as_json=False)
    unfitted = advice("controller.least_dose=0.1", "calibration.fitted_acids=false")
    assert unfitted["doses"]["maize"] == pytest.approx(60_000)
