"""What `optimize-diet` promises of drawn plants, against `codigest run` on other seeds."""

import re
import shutil

import h5py
import numpy as np
import pytest
from support.paths import ROOT
from support.results import result


def written_diet(folder):
    return np.loadtxt(folder / "diet.csv", delimiter=",", skiprows=1)[-1, 1:]


def share_above(codigest, folder, limit, study):
    (folder / "study.toml").write_text(f"""
        seed = 77
        store = "metrics"
        scenario = {{ days = 88, diet = "diet.csv" }}
        controller.kind = "open-loop"
        {study}""")
    codigest("run", "study.toml", "-o", "study.h5", "--overwrite", cwd=folder)
    with h5py.File(folder / "study.h5") as archive:
        return np.mean(archive["main/S2_peak"][:] > limit)


def test_the_tutorials_best_diet_keeps_its_digesters_bound(codigest, tmp_path):
    folder = shutil.copytree(ROOT / "examples/tutorial", tmp_path / "farm")
    digester = 'digester = "fitted.toml"\n'
    (folder / "job.toml").write_text(digester + "optimize.flow_bounds.maize = [0, 30000]")
    found = result(codigest("optimize-diet", "job.toml", "-o", "diet.csv", "--json", cwd=folder))
    assert found["verdict"] == "shown"
    assert max(group["bound"] for group in found["proof"]["groups"]) <= 0.05
    assert found["objective"]["value"] > found["objective"]["today"]
    limit = float(
        re.search(r"\nbounds.S2 = \[0.0, (.*)\]", (folder / "fitted.toml").read_text())[1]
    )
    for plants in (
        """realizations = 400
        plant.model = "three-pool"
        uncertainty."plant.parameters" = { distribution = "calibrated" }""",
        """realizations = 100
        uncertainty."plant.parameters.k_m_ac" = { distribution = "log-normal", relative_sd = 0.15 }""",  # noqa: E501
    ):
        assert share_above(codigest, folder, limit, digester + plants) <= 0.05


def test_without_an_alkalinity_the_acids_may_double(codigest, tmp_path):
    folder = shutil.copytree(ROOT / "examples/tutorial", tmp_path / "farm")
    (folder / "job.toml").write_text("""
        digester = "fitted.toml"
        plant.model = "three-pool"
        controller = { bounds.S2 = [0, inf], tight_bounds.S2 = [0, inf] }
        optimize = { flow_bounds.maize = [0, 1e5], chance = 1, starts = 1 }""")
    command = ("optimize-diet", "job.toml", "-o", "diet.csv", "--overwrite")
    said = codigest(*command, cwd=folder, expect=None).stdout
    assert "vfa_alkalinity" not in said
    today, new = map(float, re.search(r"\nS2 +mmol/L +(\S+) +(\S+)", said).groups())
    assert today < new <= 2.01 * today and "optimize.bounds.S2" in said
    own = "--set=optimize.bounds.vfa_alkalinity=[0, 0.3]"
    assert "no such quantity" in codigest(*command, own, cwd=folder, expect=2).stderr


WEAK = """
    metrics.S2_limit = 20
    uncertainty."plant.parameters.mu_max2" = { distribution = "uniform", lower = 0.15, upper = 0.22 }
"""  # noqa: E501


def test_the_jobs_own_uncertainty_sets_the_margin_on_any_number_of_ranks(codigest, tmp_path):
    (tmp_path / "job.toml").write_text(WEAK)
    command = ("optimize-diet", "job.toml", "-o", "diet.csv", "--overwrite", "--json")
    codigest(*command, "--set=optimize.chance=1", cwd=tmp_path)
    assert share_above(codigest, tmp_path, 20, "realizations = 400" + WEAK) > 0.2
    alone = codigest(*command, cwd=tmp_path).stdout, (tmp_path / "diet.csv").read_text()
    assert share_above(codigest, tmp_path, 20, "realizations = 400" + WEAK) <= 0.05
    shared = codigest(*command, cwd=tmp_path, ranks=2).stdout, (tmp_path / "diet.csv").read_text()
    assert shared == alone


@pytest.mark.parametrize(
    ("setting", "code", "words"),
    [
        ("optimize.flow_bounds.tomato=[0.2, 0.21]", 2, "no diet was shown"),
        ("uncertainty.plant.parameters.mu_max2.lower=0.128", 4, "on day 0's diet already"),
    ],
)
def test_it_says_what_it_could_not_show(codigest, tmp_path, setting, code, words):
    (tmp_path / "job.toml").write_text(WEAK)
    command = ("optimize-diet", "job.toml", "-o", "diet.csv", "--set", setting)
    assert words in codigest(*command, cwd=tmp_path, expect=code).stderr
    assert (tmp_path / "diet.csv").exists() == (code == 4)


def test_a_diet_far_from_the_fitted_log_is_written_with_its_doubt(codigest, tmp_path):
    folder = shutil.copytree(ROOT / "examples/openad", tmp_path / "plant")
    # As `calibrate` wrote it before it recorded the log's flows.
    fitted = folder / "fitted.toml"
    fitted.write_text(re.sub(r"logged_flows.*\n", "", fitted.read_text()))
    (folder / "dear.toml").write_text("""
        digester = "fitted.toml"
        plant.model = "three-pool"
        prices = { methane = 0.5, feed = { maize = 60, wholecrop = 80, bran = 200 } }
        optimize.objective = "profit"
        optimize.flow_bounds = { maize = [0, 5e4], wholecrop = [0, 4e4], bran = [0, 2e3] }""")
    command = ("optimize-diet", "dear.toml", "-o", "diet.csv", "--overwrite")
    done = codigest(*command, cwd=folder, expect=4)
    assert "far outside the feeds of the log" in done.stderr and "base_load" in done.stderr
    assert written_diet(folder)[:2] == pytest.approx([0, 0], abs=1)
    near = "--set=optimize.flow_bounds={maize=[38e3, 45e3], wholecrop=[27e3, 32e3]}"
    assert "far outside" not in codigest(*command, near, cwd=folder, expect=None).stderr
    assert written_diet(folder)[0] >= 38e3
