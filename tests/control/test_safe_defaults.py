"""A job that sets nothing gets a controller that could be built, and limits hold under all."""

import h5py
import numpy as np
import pytest
from support.paths import ROOT

DRAWN = """
noise = { q_M = 0.05, co2_ch4 = 0.02 }
[uncertainty]
"plant.parameters.mu_max2" = { distribution = "normal", relative_sd = 0.2, truncate_sd = 2 }
"""
LARGE = "digester = 'full-scale'\n"
STEADY_DIET = """
scenario.diet.day = [0, 60]
scenario.diet.maize = [0.032, 0.032]
scenario.diet.slurry = [0.243, 0.243]
scenario.diet.tomato = [0.096, 0.096]
"""
LONG_DIET = """
scenario.diet.day = [0, 14, 28, 600]
scenario.diet.maize = [0.032, 0.032, 0.0474, 0.0474]
scenario.diet.slurry = [0.243, 0.243, 0.164, 0.164]
scenario.diet.tomato = [0.096, 0.096, 0.23, 0.23]
"""


@pytest.fixture
def study(codigest, tmp_path):
    """Runs a job with these cases, and returns the variables of each."""

    def run(top, **cases):
        text = top + "".join(f'\n[[case]]\nname = "{name}"\n{own}' for name, own in cases.items())
        (tmp_path / "job.toml").write_text(text)
        codigest("run", "job.toml", "-o", "out.h5", "--overwrite", cwd=tmp_path)
        with h5py.File(tmp_path / "out.h5") as archive:
            return [{key: values[()] for key, values in archive[name].items()} for name in cases]

    return run


@pytest.mark.whole_study
def test_the_default_nmpc_beats_no_control_on_every_sort_of_plant(codigest, tmp_path):
    out = tmp_path / "out.h5"
    codigest("run", ROOT / "jobs/defaults.toml", "-o", out)
    with h5py.File(out) as archive:
        assert len(archive) >= 12
        for name, case in archive.items():
            plan, nmpc = case["rmse_q_M"][()].mean(axis=1)
            days_by_plan, days_by_nmpc = case["days_above_S2_limit"][()].mean(axis=1)
            assert days_by_nmpc <= days_by_plan + 0.5, name
            assert case["soured"][1].sum() <= case["soured"][0].sum(), name
            if name == "SLUDGE_INHIBITED":  # Its limit can only be kept by making less methane.
                assert days_by_nmpc < days_by_plan / 10
            else:
                assert nmpc < plan, name


def test_the_default_controller_reads_its_meters(study):
    plan, default, broken = study(
        "realizations = 200\nstore = 'metrics'" + DRAWN,
        plan="controller.kind = 'open-loop'",
        default="",
        broken="sensor.q_M.bias = -0.5",
    )
    assert default["rmse_q_M"].mean() < plan["rmse_q_M"].mean()
    assert broken["rmse_q_M"].mean() > 3 * default["rmse_q_M"].mean()


def test_both_observers_follow_a_weak_feed(study):
    top = "realizations = 4\nscenario.days = 44\nnoise = { q_M = 0.02, co2_ch4 = 0.02 }\n"
    plan, *controlled = study(
        top + "plant.parameters.strength = 0.7",
        plan="controller.kind = 'open-loop'",
        default="",
        mhe="observer.kind = 'mhe'",
    )
    assert "estimated_strength" not in plan  # A controller without a model pays for no filter.
    assert plan["rmse_q_M"].mean() == pytest.approx(29.5, abs=0.5)
    for case in controlled:
        assert case["rmse_q_M"].mean() < 10
        assert case["estimated_strength"][0, :, -1].mean() == pytest.approx(0.7, rel=0.03)


def test_a_search_shows_its_limit_for_the_controller_that_will_run(codigest, tmp_path):
    (tmp_path / "job.toml").write_text(
        "realizations = 100\ncontroller = { slack = true, tight = true }"
        + DRAWN
        + """
        "plant.parameters.strength" = { distribution = "log-normal", relative_sd = 0.15 }
        [tune]
        minimize = "rmse_q_M"
        search."controller.tight_bounds.S2.upper" = { lower = 12, upper = 25 }
        limits.S2_peak = { above = 20, chance = 0.05 }
        evaluations = 13
        """
    )
    codigest("tune", "job.toml", "-o", "tuned.toml", cwd=tmp_path)
    fresh = ("--set", "observer.kind=ekf", "--set", "realizations=400", "--set", "seed=7")
    codigest("run", "tuned.toml", "-o", "out.h5", *fresh, "--set", "store=metrics", cwd=tmp_path)
    with h5py.File(tmp_path / "out.h5") as archive:
        assert np.mean(archive["main/S2_peak"][()] > 20) <= 0.05


@pytest.mark.parametrize(
    "limit",
    ["controller.tight_bounds.S2 = [0, 15]", "metrics.S2_limit = 15"],
    ids=["tight", "limit"],
)
def test_every_nmpc_holds_the_real_state_to_a_limit_that_the_job_sets(study, limit):
    kinds = ("classical", "offline-tube", "online-tube", "multi-stage")
    free, classical, *others = study(
        f"realizations = 24\nstore = 'metrics'\n{limit}" + DRAWN,
        free="controller.tight_bounds = {}\nmetrics = {}",
        **{kind: f"controller.kind = '{kind}'" for kind in kinds},
    )
    assert free["S2_peak"].max() > 24
    assert np.quantile(classical["S2_peak"], 0.75) < 16.5
    for case in others:
        assert case["S2_peak"].max() < classical["S2_peak"].max() + 0.5


def test_a_bound_of_the_jobs_own_outranks_the_limit_of_the_metrics(study):
    limited, own, freed = study(
        "metrics.S2_limit = 14\nscenario.days = 40",
        limited="",
        own="controller.bounds.S2 = [0, 32]",
        freed="controller.keep_S2_limit = false",
    )
    assert limited["S2_peak"].item() == pytest.approx(14, abs=0.2)
    assert own["S2_peak"].item() == freed["S2_peak"].item() > 16


@pytest.mark.parametrize("kind", ["open-loop", "override-pi", "linear-adaptive", "classical"])
def test_every_controller_meets_the_same_pump(study, kind):
    (case,) = study(
        f"""
        realizations = 4
        noise.q_M = 0.05
        scenario.delivery.maize = 0.7
        controller = {{ kind = "{kind}", max_change.tomato = 0.002, max_total_flow = 0.4 }}
        """,
        main="",
    )
    flows = case["flow"][0, :, :-1]
    assert np.abs(np.diff(flows[..., 2])).max() == pytest.approx(0.002, rel=1e-9)
    assert flows.sum(axis=-1).max() == pytest.approx(0.4, rel=2e-6)


def test_the_default_pi_steers_a_digester_of_any_size_alike(study):
    scale = 250_000
    diet = {"maize": 0.032, "slurry": 0.243, "tomato": 0.096}
    pump = "controller = {{ flow_bounds.tomato = [0, {0}], max_change.tomato = {0} }}\n"

    def sized(factor):
        flows = ", ".join(f"{feed} = {[factor * flow] * 2}" for feed, flow in diet.items())
        own = f"reactor.volume = {12.0 * factor}\nscenario.diet = {{ day = [0, 60], {flows} }}\n"
        return own + pump.format(0.4 * factor)

    pilot, large = study(
        "controller.kind = 'override-pi'\nscenario.delivery.maize = 0.7",
        pilot=sized(1),
        large=sized(scale),
    )
    assert pilot["rmse_q_M"].item() < 0.5
    np.testing.assert_allclose(
        large["flow"][0, 0, :-1] / scale, pilot["flow"][0, 0, :-1], rtol=1e-4
    )


@pytest.mark.parametrize(
    "plant",
    [
        LARGE + "controller.manipulated = ['tomato']\nscenario.delivery.maize = 0.7",
        LARGE + "controller.manipulated = ['maize']\nscenario.delivery.tomato = 0.7",
        "scenario = { control_interval_days = 1, delivery.maize = 0.7 }",
        "digester = 'bsm2'\nscenario.delivery.sludge = 0.85",
    ],
    ids=["large", "rich feed", "daily", "sludge"],
)
def test_the_default_pi_beats_no_control_away_from_the_pilot(study, plant):
    plan, pi = study(
        plant, plan="controller.kind = 'open-loop'", pi="controller.kind = 'override-pi'"
    )
    assert pi["rmse_q_M"].item() < 0.6 * plan["rmse_q_M"].item()


def test_no_shipped_job_but_the_papers_names_the_true_state():
    jobs = [
        *ROOT.glob("jobs/*.toml"),
        *ROOT.glob("examples/*/*.toml"),
        *ROOT.glob("digesters/*.toml"),
    ]
    naming = [
        job.name
        for job in jobs
        if any(f'"{kind}"' in job.read_text() for kind in ("true-state", "state-and-gas"))
    ]
    assert naming == ["paper.toml"]


def test_a_plant_can_start_in_its_own_steady_state(study):
    nominal, own, later, dead = study(
        f"controller.kind = 'open-loop'\nplant.parameters.mu_max2 = 0.16{STEADY_DIET}",
        nominal="",
        own="plant.start = 'own'",
        later="metrics.from_day = 2",
        dead="plant = { start = 'own', parameters.mu_max2 = 0.1 }",
    )
    assert nominal["q_M"][0, 0, 0] / nominal["q_M_ref"][0, 0] == pytest.approx(0.16 / 0.1858)
    assert np.ptp(own["S2"]) < 1e-4 and own["S2"][0, 0, 0] > 1.2 * nominal["S2"][0, 0, 0]
    errors = nominal["q_M"][0, 0, 8:] / nominal["q_M_ref"][0, 8:] - 1
    assert later["rmse_q_M"].item() == pytest.approx(100 * np.sqrt(np.mean(errors**2)))
    assert (own["no_steady_state"].item(), dead["no_steady_state"].item()) == (0, 1)
    assert dead["S2"][0, 0, 0] == nominal["S2"][0, 0, 0]


def test_an_upset_plant_counts_as_soured_if_it_would_not_recover(study):
    short, long = study(
        f"realizations = 60\nstore = 'metrics'\ncontroller.kind = 'open-loop'{LONG_DIET}" + DRAWN,
        short="",
        long="scenario.days = 540",
    )
    upset = short["S2_final"] > 100 / 3
    assert np.any(short["soured"][short["S2_final"] < 100])
    np.testing.assert_array_equal(short["soured"], upset & (long["S2_peak"] > 100))
