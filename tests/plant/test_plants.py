"""The high-fidelity plants in whole studies."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

JOBS = Path(__file__).resolve().parents[2] / "jobs"
NMPC_CASES = ["TEST4", "TEST5", "TEST6"]
METRICS = ["rmse_q_M", "rmse_co2_ch4", "sigma_mean_S2", "sigma_max_S2", "S2_max", "co2_ch4_max"]

# The pilot's diet change and drop, at 283,333 times its size.
FARM_JOB = """
realizations = 3
reactor = { volume = 3.4e6, headspace = 3e5 }
plant = { model = "acodm", drop = { parameter = "k_m_ac", depth = 0.3 } }
uncertainty."plant.drop.depth" = { distribution = "normal", relative_sd = 0.1 }

[scenario]
days = 44
doses = { day = [7, 16.1, 25], maize = [18000, 18000, 36000] }

[scenario.diet]
day = [0, 14, 28, 48]
maize = [9067, 9067, 13430, 13430]
slurry = [68850, 68850, 46467, 46467]
tomato = [27200, 27200, 65167, 65167]

[controller]
flow_bounds.tomato = [280, 112000]
max_change.tomato = 57000

[[case]]
name = "open"
controller.kind = "open-loop"

[[case]]
name = "nmpc"
controller = { kind = "classical", slack = true, tight = true }
"""


def run(codigest, job, archive, cases=(), sets=(), expect=0):
    options = [f"--case={case}" for case in cases] + [f"--set={text}" for text in sets]
    codigest("run", job, "-o", archive, "--quiet", *options, expect=expect, ranks=2)
    return archive


def load(archive, case):
    return xr.load_dataset(archive, group=case, engine="h5netcdf").isel(point=0)


def summary(codigest, archive):
    text = codigest("summary", archive, "--csv", expect=None).stdout
    return {row["case"]: row for row in csv.DictReader(io.StringIO(text))}


@pytest.mark.parametrize("study", ["pilot", "farm", "bsm2"])
@pytest.mark.whole_study
def test_a_100_times_tighter_tolerance_moves_no_metric(codigest, tmp_path, study):
    (tmp_path / "farm.toml").write_text(FARM_JOB)
    job, cases = {
        "pilot": (JOBS / "paper.toml", ["TEST0", *NMPC_CASES, "PI", "OPEN_LOOP_DROP"]),
        "farm": (tmp_path / "farm.toml", []),
        "bsm2": (JOBS / "bsm2.toml", []),
    }[study]
    usual, tight = (
        summary(codigest, run(codigest, job, tmp_path / name, cases, ["realizations=3", *sets]))
        for name, sets in [("usual.h5", []), ("tight.h5", ["plant.tolerance=1e-8"])]
    )
    assert usual != tight
    for case, row in usual.items():
        assert row["done"] == "3"
        for metric in METRICS:
            expected = pytest.approx(float(tight[case][metric]), rel=1e-3)
            assert float(row[metric]) == expected, (case, metric)


def test_the_open_loop_sours_with_the_drop_and_not_without(codigest, tmp_path):
    cases = ["OPEN_LOOP", "OPEN_LOOP_DROP"]
    archive = run(codigest, JOBS / "paper.toml", tmp_path / "out.h5", cases, ['store="states"'])
    healthy, sour = (load(archive, case).isel(realization=0) for case in cases)
    # From a second implementation of the plant, in SciPy.
    assert (healthy.soured, sour.soured) == (0, 1)
    assert float(healthy.S2_max) == pytest.approx(22.8, abs=0.05)
    assert float(sour.S2_final) == pytest.approx(319, abs=0.5)
    assert float(sour.pH[-1]) == pytest.approx(4.78, abs=0.005)
    np.testing.assert_allclose(
        sour.valerate + sour.butyrate + sour.propionate + sour.acetate, sour.S2
    )
    np.testing.assert_allclose(14000 * sour.state_S_in, sour.TAN)
    assert float(healthy.q_M[0] / healthy.methane_flow[0]) == pytest.approx(1.085, abs=0.001)


def test_every_nmpc_keeps_every_reactor_alive(codigest, tmp_path):
    archive = run(codigest, JOBS / "paper.toml", tmp_path / "out.h5", NMPC_CASES)
    for case in NMPC_CASES:
        runs = load(archive, case)
        assert runs.status.values.tolist() == [1] * 30
        assert runs.pH.min() > 6.8
        assert runs.X2.min() > 1
        assert runs.S2_final.max() < 20


def test_a_draw_that_cannot_be_integrated_fails_alone(codigest, tmp_path):
    job = tmp_path / "job.toml"
    job.write_text("""
        realizations = 12
        scenario.days = 2
        plant.model = "acodm"
        controller.kind = "open-loop"
        # No pH balances the charges of the saltier of these slurries.
        [uncertainty."plant.parameters.feed.slurry.anions"]
        distribution = "log-normal"
        mean = 1e10
        sd = 1e17
    """)
    archive = run(codigest, job, tmp_path / "out.h5", expect=3)
    runs = load(archive, "main")
    failed = int((runs.status == 2).sum())
    assert 0 < failed < 12
    assert np.isfinite(runs.q_M.where(runs.status == 1, drop=True)).all()
    row = summary(codigest, archive)["main"]
    assert (int(row["done"]), int(row["failed"])) == (12 - failed, failed)
    shown = codigest("summary", archive, expect=None).stdout
    assert "the plant could not be integrated past day" in shown


def test_the_pi_improves_on_the_open_loop_of_standard_adm1(codigest, tmp_path):
    archive = run(codigest, JOBS / "bsm2.toml", tmp_path / "out.h5", sets=["realizations=10"])
    plain, pi, plain_drop, pi_drop = (
        load(archive, case) for case in ["OPEN_LOOP", "PI", "OPEN_LOOP_DROP", "PI_DROP"]
    )
    np.testing.assert_allclose(plain.pH.isel(time=0), 7.465537769904638, rtol=1e-9)
    assert pi.rmse_q_M.mean() < 0.5 * plain.rmse_q_M.mean()
    assert pi_drop.override.any()
    assert pi_drop.S2_max.mean() < plain_drop.S2_max.mean()


def test_a_misspelt_drop_is_refused_with_the_nearest_name(codigest):
    done = codigest("check", JOBS / "bsm2.toml", "--set=plant.drop.parameter=km_ac", expect=2)
    assert 'did you mean "k_m_ac"' in done.stderr


def test_volatile_solids_in_percent_of_the_fresh_mass_are_refused(codigest):
    done = codigest("check", JOBS / "paper.toml", "--set=acodm.feed.maize.VS=25.8", expect=2)
    assert "acodm.feed.maize.VS = 25.8: its organic constituents add up to" in done.stderr
