"""The benchmark of jobs/wrong-model.toml: its command, its shipped fits, and its findings."""

import os
import subprocess
import sys
import tomllib

import h5py
import numpy as np
import pandas as pd
import pytest
from support.paths import PROGRAM, ROOT

JOB = ROOT / "jobs/wrong-model.toml"


def flat(table, head=""):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from flat(value, f"{head}{key}.")
        elif isinstance(value, float):
            yield head + key, value


@pytest.mark.whole_study
def test_one_command_fits_the_shipped_models_again_and_runs_every_case(tmp_path):
    done = subprocess.run(
        [ROOT / "scripts/wrong-model", "--output", tmp_path, "--ranks=2", "--set=realizations=2"],
        env=os.environ | {"CODIGEST_BUILD": str(PROGRAM.parent), "PYTHON": sys.executable},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "Failed runs, which these figures leave out: 0" in done.stdout
    rows = [line for line in done.stdout.splitlines() if line.startswith("| ")]
    assert len(rows) == 2 * (2 + 9)
    assert (tmp_path / "wrong-model.png").stat().st_size > 10_000

    shipped, anew = (root / "jobs/wrong-model" for root in (ROOT, tmp_path))
    for digester in ("pilot", "sludge"):
        logs = (pd.read_csv(folder / f"{digester}-log.csv") for folder in (shipped, anew))
        pd.testing.assert_frame_equal(*logs, rtol=1e-3)
        for model in ("three-pool", "am2hn"):
            name = f"{digester}-{model}.toml"
            then, now = (tomllib.loads((f / name).read_text())[model] for f in (shipped, anew))
            assert dict(flat(now)) == pytest.approx(dict(flat(then)), rel=0.05, abs=0.01), name


@pytest.mark.whole_study
def test_the_three_pool_controller_keeps_the_acids_far_lower_than_the_papers(codigest, tmp_path):
    cases = ["DROP_CLASSICAL", "DROP_PUMP", "DROP_DOSES", "WRONG_DOSES", "SLUDGE_PUMP"]
    chosen = [f"--case={case}" for case in cases]
    codigest("run", JOB, *chosen, "--set=store=metrics", "-o", tmp_path / "a.h5", ranks=2)
    with h5py.File(tmp_path / "a.h5") as archive:
        peak, rmse = (
            {case: archive[case][name][0] for case in cases} for name in ("S2_peak", "rmse_q_M")
        )
        assert not any(archive[case]["soured"][()].any() for case in cases)
    assert (peak["DROP_DOSES"] < peak["DROP_PUMP"]).mean() > 0.95
    assert (peak["DROP_PUMP"] < peak["DROP_CLASSICAL"]).all()

    page = (ROOT / "docs/choosing-a-controller.md").read_text().splitlines()
    for case in cases:
        plants, controller = case.split("_")
        column = {"CLASSICAL": 4, "PUMP": 7, "DOSES": 8}[controller]
        rows = [line.split("|") for line in page if line.startswith(f"| {plants} |")]
        printed = [float(row[column].split()[0]) for row in rows[-2:]]
        assert printed == pytest.approx([np.mean(peak[case]), np.mean(rmse[case])], abs=0.15)


def test_a_digester_s_own_branches_replace_the_default_ones(codigest, tmp_path):
    def flows(of_digester, of_job):
        fitted = ROOT / "jobs/wrong-model/pilot-three-pool.toml"
        (tmp_path / "own.toml").write_text(f'like = "{fitted}"\n{of_digester}')
        (tmp_path / "job.toml").write_text(
            'digester = "own.toml"\nrealizations = 1\nscenario.days = 2\n'
            f'controller.kind = "multi-stage"\n{of_job}'
        )
        codigest("run", "job.toml", "-o", "a.h5", "--overwrite", cwd=tmp_path)
        with h5py.File(tmp_path / "a.h5") as archive:
            return archive["main/flow"][()].tobytes()

    branches = "controller.branches.mu = [0.8, 1.3]"
    assert flows(branches, "") == flows("", branches)
    assert flows("", "") != flows("", branches)
