"""Model files as predictors and as plants, in every command."""

import json
import shutil
import tomllib

import h5py
import numpy as np
import pytest
from support.archives import assert_same_results, results
from support.paths import ROOT

TEXT = ROOT / "tests/equations/pilot-text.toml"
AMMONIA = ROOT / "models/digesters/pilot-ammonia.toml"
R3 = ROOT / "models/digesters/lab-r3.toml"

DRAWN = """
realizations = 8
noise = { q_M = 0.05, co2_ch4 = 0.02 }
uncertainty."plant.parameters.mu_max2" = { distribution = "log-normal", relative_sd = 0.1 }
"""


def run(codigest, folder, job, digester, *options, name="out.h5", ranks=None):
    (folder / "job.toml").write_text(job)
    options = ("--set", f"digester={digester}", "-o", folder / name, *options)
    codigest("run", folder / "job.toml", *options, ranks=ranks)
    return results(folder / name)


CONTROLLERS = """
scenario.days = 16
controller.slack = true
[[case]]
name = "classical"
observer.kind = "state-and-gas"
[[case]]
name = "filter"
[[case]]
name = "doses"
scenario.doses = { day = [0.6, 2, 5.1, 9], maize = [0.06, 0.1, 0.1, 0.12] }
[[case]]
name = "offline tube"
controller.kind = "offline-tube"
[[case]]
name = "online tube"
controller.kind = "online-tube"
[[case]]
name = "multi-stage"
controller.kind = "multi-stage"
scenario.days = 3
[[case]]
name = "economic"
controller.objective = "economic"
prices.methane = 1
scenario.days = 3
[[case]]
name = "moving horizon"
observer.kind = "mhe"
scenario.days = 2
[[case]]
name = "Ipopt"
controller.solver = "ipopt"
realizations = 1
scenario.days = 1
[[case]]
name = "true state of a plant that mixes its solids"
observer.kind = "true-state"
plant.model = "acodm"
uncertainty = {}
scenario.days = 3
"""


def test_the_am2hn_as_a_file_gives_the_built_in_moves(codigest, tmp_path):
    built_in = run(codigest, tmp_path, DRAWN + CONTROLLERS, "pilot", name="built-in.h5")
    ours = run(codigest, tmp_path, DRAWN + CONTROLLERS, TEXT)
    flows = [name for name in ours if name.endswith("/flow")]
    assert len(flows) == 10
    apart = {name: np.abs(ours[name] - built_in[name])[:, :, :-1].max() for name in flows}
    assert {name: gap for name, gap in apart.items() if not 0 < gap < 1e-4} == {}


def test_the_am2hn_as_a_file_is_the_built_in_plant_also_when_it_sours(codigest, tmp_path):
    job = DRAWN + (
        'controller.kind = "open-loop"\nplant.tolerance = 1e-9\n'
        "scenario.doses = { day = [0.6, 2], maize = [0.06, 0.1] }\n"
        'plant.drop = { parameter = "mu_max2", start_day = 3, hold_days = 30 }\n'
        'sweep."plant.drop.depth" = [0.05, 0.95]\n'
    )
    built_in = run(codigest, tmp_path, job, TEXT, name="built-in.h5")
    ours = run(codigest, tmp_path, job, TEXT, "--set", "plant.model=am2hn-text")
    assert built_in["main/soured"][1].all() and not built_in["main/soured"][0].all()
    for name in ("q_M", "S2", "Z", "Xh_maize", "soured"):
        np.testing.assert_allclose(ours[f"main/{name}"], built_in[f"main/{name}"], rtol=1e-5)
    C, S2, Z = (built_in[f"main/{name}"][:, :, :8] for name in ("C", "S2", "Z"))
    np.testing.assert_allclose(
        ours["main/pH"][:, :, :8], 6.3 + np.log10((Z - S2) / (C + S2 - Z)), rtol=1e-6
    )


def test_the_adm1_r3_rests_in_the_published_state(codigest, tmp_path):
    # JuliusFrontzek/ad_meal_prep_control on GitHub starts from this state, in main.py at commit
    # 07cedbf, and gives neither flow nor pressure with it. 4 L/d follows from its balance of
    # proteins, and 1.0313 bar from that of its headspace. The other twelve numbers are then a test.
    published = {
        "S_ac": 0.04946676,
        "S_ch4": 0.01165128,
        "S_IC": 4.975218,
        "S_IN": 0.9638564,
        "X_ch": 0.7404499 + 2.2213497,
        "X_pr": 0.9485753,
        "X_li": 0.4120405,
        "X_bac": 1.925586,
        "X_ac": 0.5215261,
        "S_ac_i": 0.04933426,
        "S_hco3": 4.545522,
        "S_nh3": 0.02239701,
        "G_ch4": 0.3582678,
        "G_co2": 0.6604941,
    }
    job = 'controller.kind = "open-loop"\nstore = "states"\nscenario.days = 1'
    job += "\nreactor.pressure = 1.0313"
    found = run(codigest, tmp_path, job, R3)
    ours = {name: found[f"main/state_{name}"][0, 0, -1] for name in published}
    assert ours == pytest.approx(published, rel=1e-4)


def test_a_stiff_model_is_controlled_better_than_it_runs_alone(codigest, tmp_path):
    job = (
        "scenario.days = 8\nplant.parameters.strength = 0.8\nmetrics.from_day = 4\n"
        'plant.start = "own"\nsweep."controller.kind" = ["open-loop", "classical"]'
    )
    alone, controlled = run(codigest, tmp_path, job, R3)["main/rmse_q_M"][:, 0]
    assert controlled < alone / 3


def test_ammonia_is_conserved_and_a_shock_of_it_inhibits(codigest, tmp_path):
    job = (
        'plant.model = "am2hn-ammonia"\ncontroller.kind = "open-loop"\nscenario.days = 10\n'
        'plant.drop = { parameter = "feed.slurry.N_in", start_day = 1, rise_days = 0, depth = -3 }'
    )
    found = run(codigest, tmp_path, job, AMMONIA)
    TAN, NH3, pH, S2 = (found[f"main/{name}"][0, 0] for name in ("TAN", "NH3", "pH", "S2"))
    # NH3_usual makes it the plain AM2HN on day 0.
    plain = run(codigest, tmp_path, 'controller.kind = "open-loop"', "pilot", name="plain.h5")
    assert S2[0] == pytest.approx(plain["main/S2"][0, 0, 0], rel=0.01)
    # The shock adds 3 times the slurry's ammonia for 7 days, less what flows out again.
    dilution, supply = 0.371 / 12, 3 * 83.7 * 0.243 / 12
    added = supply / dilution * -np.expm1(-7 * dilution)
    assert (TAN[32] - TAN[0]) / 14.007 == pytest.approx(added, rel=0.1)
    assert pH[32] > pH[0] and NH3[32] > 1.5 * NH3[0] and S2[32] > 1.5 * S2[0]


def test_disturbances_act_on_a_file_as_on_the_built_in_plant(codigest, tmp_path):
    job = (
        'realizations = 3\ncontroller.kind = "open-loop"\nscenario.days = 5\n[disturbance]\n'
        'a = { target = "feed.maize.strength", random = { sd = 0.2, correlation_days = 2 } }\n'
        'b = { target = "pressure", pulse = { start_day = 1, hold_days = 2, offset = 0.2 } }\n'
    )
    built_in = run(codigest, tmp_path, job, TEXT, name="built-in.h5")
    ours = run(codigest, tmp_path, job, TEXT, "--set", "plant.model=am2hn-text")
    # The built-in plant follows a strength in steps, and the file along its path.
    for name in ("q_M", "co2_ch4"):
        np.testing.assert_allclose(ours[f"main/{name}"], built_in[f"main/{name}"], rtol=2e-3)
        assert np.ptp(ours[f"main/{name}"]) > 0.03 * ours[f"main/{name}"].mean()


def test_without_degradable_cod_a_batch_test_finds_most_of_it(codigest, tmp_path):
    model = (ROOT / "models/am2hn-text.toml").read_text()
    (tmp_path / "am2hn-text.toml").write_text(model.replace("degradable_cod =", "# "))
    (tmp_path / "batch.toml").write_text(TEXT.read_text().replace("../../models/", ""))
    job = 'controller = { kind = "open-loop", max_organic_load = 2.5 }'

    def load_of_the_held_back_diet(digester, name):
        flows = run(codigest, tmp_path, job, digester, name=name)["main/flow"][0, 0, -2]
        return flows @ [253.2, 32.17, 62.43] / 12

    assert load_of_the_held_back_diet(TEXT, "given.h5") == pytest.approx(2.5, rel=1e-3)
    assert load_of_the_held_back_diet(tmp_path / "batch.toml", "batch.h5") == pytest.approx(
        2.5, rel=0.1
    )


def test_a_sweep_over_models_and_their_values_equals_single_runs(codigest, tmp_path):
    job = 'scenario.days = 2\nplant.model = "am2hn-ammonia"\nplant.parameters.Ks2 = 20\n'
    sweeps = (
        'sweep."predictor.model" = ["am2hn", "am2hn-ammonia"]\n'
        'sweep."am2hn-ammonia.K_NH3" = [1, 3]\nsweep."plant.parameters.Ks2" = [25, 20]'
    )
    swept = run(codigest, tmp_path, job + sweeps, AMMONIA, name="swept.h5")["main/flow"]
    alone = run(codigest, tmp_path, job + "am2hn-ammonia.K_NH3 = 3", AMMONIA)["main/flow"]
    np.testing.assert_array_equal(swept[-1], alone[0])
    assert len({flows.tobytes() for flows in swept}) == 8


def test_an_output_can_be_bounded_and_the_files_own_bounds_apply(codigest, tmp_path):
    job = (
        'plant.model = "am2hn-ammonia"\ncontroller.slack = true\n'
        'sweep."controller.bounds.pH" = [[0, 14], [7.35, 7.6]]'
    )
    free, bounded = run(codigest, tmp_path, job, AMMONIA)["main/pH"][:, 0].min(axis=1)
    assert free < 7.33 and bounded > 7.345
    with h5py.File(tmp_path / "out.h5") as archive:
        assert tomllib.loads(archive["main"].attrs["settings"])["controller.bounds.N"] == [0, 400]


def test_lanes_widths_and_ranks_change_no_bit(codigest, tmp_path, monkeypatch):
    job = DRAWN.replace("= 8", "= 11") + (
        'scenario.days = 2\n[[case]]\nname = "ammonia"\nplant.model = "am2hn-ammonia"\n'
        'plant.drop = { parameter = "feed.slurry.N_in", start_day = 0.3, depth = -9 }\n'
        "scenario.doses = { day = [0.6], maize = [0.1] }\n"
        f'[[case]]\nname = "stiff"\ndigester = "{R3}"\nuncertainty = {{}}\n'
    )
    (tmp_path / "job.toml").write_text(f'digester = "{AMMONIA}"' + job)
    command = ("run", tmp_path / "job.toml", "-o")
    codigest(*command, tmp_path / "alone.h5", "--lanes", 1)
    for width, ranks in [("8", 2), ("4", None), ("2", None)]:
        monkeypatch.setenv("CODIGEST_VECTOR_WIDTH", width)
        codigest(*command, tmp_path / f"{width}.h5", ranks=ranks)
        assert_same_results(tmp_path / f"{width}.h5", tmp_path / "alone.h5")


@pytest.fixture
def starter(codigest, tmp_path):
    """What `init` writes, with shorter runs."""
    codigest("init", tmp_path, "--model")
    job = tmp_path / "job.toml"
    job.write_text("scenario.days = 2\n" + job.read_text().replace("= 10", "= 2"))
    return tmp_path


def test_the_archive_keeps_the_text(codigest, starter):
    model, archive = starter / "model.toml", starter / "out.h5"
    command = ("run", starter / "job.toml", "--set", "realizations=3", "-o")
    codigest(*command, starter / "whole.h5")
    codigest("run", starter / "job.toml", "-o", archive)
    model.write_text(model.read_text().replace("k6 * r2", "k6 * r2 * 1.1"))
    refusal = codigest(*command, archive, "--resume", expect=2).stderr
    assert "model_file.model.text has changed" in refusal
    model.unlink()
    codigest("replay", archive, "--case", "mine", "--realization", 1)
    codigest(*command, archive, "--resume")
    assert_same_results(archive, starter / "whole.h5")


def test_check_warns_of_a_tolerance_that_changes_the_moves(codigest, tmp_path):
    (tmp_path / "job.toml").write_text(
        f'digester = "{R3}"\nscenario.days = 3' + DRAWN.replace("mu_max2", "k_m_ac")
    )
    assert "which is negligible" in codigest("check", tmp_path / "job.toml").stderr
    coarse = codigest("check", tmp_path / "job.toml", "--set", "predictor.tolerance=0.1").stderr
    assert "warning" in coarse and "try predictor.tolerance = 0.01" in coarse


def test_a_tuned_job_finds_its_model_from_another_folder(codigest, starter):
    (starter / "tuned").mkdir()
    sets = [
        "plant.model=am2hn",
        "uncertainty={}",
        'tune.search={"model.Ks2"={lower=15, upper=30}}',
        "tune={evaluations=8, fresh_plants=2, minimize='rmse_q_M'}",
    ]
    options = [word for each in sets for word in ("--set", each)]
    tuned = starter / "tuned/job.toml"
    done = codigest(
        "tune", starter / "job.toml", "--case", "mine", *options, "-o", tuned, expect=None
    )
    assert done.returncode in (0, 4), done.stderr
    assert tomllib.loads(tuned.read_text())["predictor"]["model"] == "../model.toml"
    codigest("check", tuned)


def test_calibrate_finds_the_parameters_that_have_a_prior(codigest, tmp_path):
    model = (ROOT / "models/am2hn-text.toml").read_text()
    for prior in ("0.2", "0.3", "0.5", "0.7"):
        model = model.replace(f" prior = {prior},", "")
    model = model.replace("value = 0.1858,", "value = 0.25, prior = 0.7,")
    (tmp_path / "am2hn-text.toml").write_text(
        model.replace("value = 343.7,", "value = 300, prior = 0.3,")
    )
    (tmp_path / "digester.toml").write_text(TEXT.read_text().replace("../../models/", ""))
    (tmp_path / "job.toml").write_text('digester = "digester.toml"\ncalibrate.starts = 1')
    (tmp_path / "fit").mkdir()
    fitted = tmp_path / "fit/fitted.toml"
    fit = json.loads(codigest("calibrate", tmp_path / "job.toml", "-o", fitted, "--json").stdout)
    values = {name: one["value"] for name, one in fit["parameters"].items()}
    assert values == pytest.approx({"mu_max2": 0.1858, "k6": 343.7}, rel=1e-3)
    job = 'plant.model = "am2hn-text"\nuncertainty."plant.parameters".distribution = "calibrated"'
    drawn = run(codigest, tmp_path, job, fitted)["main/drawn_plant.parameters.k6"]
    assert drawn == pytest.approx(343.7, rel=0.02)


def test_optimize_diet_finds_the_built_in_diet(codigest, tmp_path):
    def diet(model):
        sets = [f"digester={TEXT}", f"plant.model={model}", "optimize.chance=1"]
        options = [word for each in sets for word in ("--set", each)]
        (tmp_path / "job.toml").write_text("optimize.bounds.S2 = [0, 20]")
        output = ("-o", tmp_path / f"{model}.csv", "--json")
        return json.loads(
            codigest("optimize-diet", tmp_path / "job.toml", *options, *output).stdout
        )

    ours, built_in = (diet(model)["objective"] for model in ("am2hn-text", "am2hn"))
    assert ours["value"] > 1.1 * ours["today"]
    assert ours["value"] == pytest.approx(built_in["value"], rel=1e-4)


def test_advise_gives_the_built_in_advice(codigest, tmp_path):
    folder = shutil.copytree(ROOT / "examples/tutorial", tmp_path / "tutorial")
    shutil.copy(ROOT / "tests/support/tutorial-am2hn.toml", folder / "fitted.toml")
    fitted = tomllib.loads((folder / "fitted.toml").read_text())["am2hn"]
    sets = [f"predictor.model={ROOT}/models/am2hn-text.toml"]
    for feed, values in fitted.pop("feed").items():
        for name, value in values.items():
            own = name if name in ("k_h", "cod") else f"{name}_in"
            sets.append(f"am2hn-text.feed.{feed}.{own}={value}")
    for name in fitted.keys() - {"fitted_for", "kinetics_temperature"}:
        sets.append(f"am2hn-text.{name}={fitted[name]}")

    def advice(*sets):
        options = [word for each in sets for word in ("--set", each)]
        return json.loads(
            codigest("advise", folder / "advise.toml", "--json", *options, expect=4).stdout
        )  # The log is old.

    ours, built_in = advice(*sets), advice()
    assert ours["feed"] == pytest.approx(built_in["feed"], rel=1e-3)
