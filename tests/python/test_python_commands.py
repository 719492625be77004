"""Each function gives what its command gives."""

import json
import shutil
import subprocess
import tomllib
import warnings

import codigest as cg
import numpy as np
import pandas as pd
import pytest
from support.engine import PAPER, SMALL, assert_same_bits, python
from support.paths import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::codigest.JobWarning")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_study_has_the_bits_of_the_command(codigest, tmp_path):
    cases, keys = ["TEST2", "TEST4", "TEST0_WY"], {"realizations": 9, "scenario.days": 8}
    words = [*(f"--case={c}" for c in cases), *(f"--set={k}={v}" for k, v in keys.items())]
    codigest("run", PAPER, "-o", "program.h5", *words)
    python("-m", "codigest.engine", "run", PAPER, "-o", "script.h5", *words, cwd=tmp_path, ranks=2)
    others = [
        cg.Archive("script.h5"),
        cg.run(PAPER, "alone.h5", cases=cases, set=keys, processes=1),
        cg.run(cg.Job(PAPER), "dict.h5", cases=cases, set=keys, processes=3),
    ]
    for name, case in cg.Archive("program.h5").items():
        for other in others:
            assert_same_bits(case, other[name])
    assert "TEST4" in others[0]._repr_html_()


def test_a_dict_keeps_its_values_and_the_order_of_its_sweeps():
    diet = pd.DataFrame({"maize": [0.1 / 3] * 2, "slurry": 0.243, "tomato [mL/d]": [96, 125]})
    job = SMALL | {
        "scenario.diet": diet.set_index(pd.Index([0, 3], name="day")),
        "seed": np.int64(7),
        "sweep": {"noise.co2_ch4": np.array([0, 0.01]), "controller.move_weight": range(3)},
        "case": [{"name": 'ä "b"'}],
    }
    (case,) = cg.run(job, "a.h5", processes=1).values()
    assert (case.name, case.settings["seed"]) == ('ä "b"', 7)
    assert case.swept("controller.move_weight") == [0, 1, 2] * 2
    assert case.settings["scenario.diet"]["maize"] == [0.1 / 3] * 2
    assert case.settings["scenario.diet"]["tomato"] == pytest.approx([0.096, 0.125])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"set": {"noise.qM": 1}}, 'did you mean "noise.q_M"'),
        ({"set": {"seed": None}}, "seed: a job cannot hold None"),
        ({"cases": ["absent"]}, "absent"),
        ({"overwrite": True, "resume": True}, "give one of them"),
        ({"processes": 0}, "at least 1"),
        ({"lanes": 1000}, "from 1 to 256"),
        ({"shard": (3, 2)}, "from 1 to N"),
    ],
)
def test_bad_input_raises_and_writes_nothing(tmp_path, options, words):
    with pytest.raises(cg.InputError, match=words):
        cg.run(SMALL, "a.h5", **{"processes": 2} | options)
    assert not list(tmp_path.iterdir())


def test_an_open_archive_is_kept_resumed_and_replaced():
    few = cg.run(SMALL, "a.h5", processes=1)
    with pytest.raises(cg.InputError, match="resume=True to go on with it, or overwrite=True"):
        cg.run(SMALL, "a.h5")
    more = cg.run(SMALL, "a.h5", set={"realizations": 20}, resume=True, processes=1)
    anew = cg.run(SMALL, "a.h5", set={"realizations": 20}, overwrite=True, processes=1)
    assert_same_bits(more["main"], anew["main"])
    assert few["main"].of_runs("q_M").shape[1] == 12


def test_check_merge_and_replay():
    assert cg.check(PAPER, cases=["TEST0_WY"]).loc["TEST0_WY", "points"] == 7
    for k in (1, 2):
        cg.run(SMALL, f"{k}.h5", shard=(k, 2), processes=1)
    merged = cg.merge(["1.h5", "2.h5"], "merged.h5")
    assert_same_bits(merged["main"], cg.run(SMALL, "whole.h5", processes=1)["main"])
    run = cg.replay(merged, realization=9)
    assert run.attrs["matches"]
    assert np.array_equal(run["S2"], merged["main"].of_runs("S2")[0, 9])


def test_warnings_point_at_the_caller():
    keys = {"controller.pi.methane_gain": 1, "uncertainty.plant.parameters.mu_max2.relative_sd": 5}
    with warnings.catch_warnings(record=True, action="always") as caught:
        cg.run(SMALL, "a.h5", set=keys, processes=1)
    assert {warning.filename for warning in caught} == {__file__}
    told = " ".join(str(warning.message) for warning in caught)
    assert "has no effect" in told and "runs failed" in told


def printed_json(codigest, *words):
    result = json.loads(codigest(*words, "--json", expect=None).stdout)
    return {name: value for name, value in result.items() if name != "files"}


def test_advice_and_calibration_from_a_frame_are_those_from_its_file(codigest, tmp_path):
    shutil.copytree(ROOT / "tests/tables/saved", tmp_path, dirs_exist_ok=True)
    log = pd.read_csv("clean.csv", index_col=0, parse_dates=True)
    at = log.index[-1]
    expected = printed_json(
        codigest, "advise", "advise.toml", "--set=advise.log=clean.csv", f"--at={at}"
    )
    advice = cg.advise("advise.toml", set={"advise.log": log}, at=at)
    assert (advice.values, advice["state"]) == (expected["feed"], expected["state"])
    advice.report("advice.html")
    assert "<img" in (tmp_path / "advice.html").read_text()

    job = {"digester": "digester.toml", "calibrate": {"log": log, "starts": 2}}
    (tmp_path / "job.toml").write_text(
        'digester = "digester.toml"\ncalibrate = {log = "clean.csv", starts = 2}'
    )
    expected = printed_json(codigest, "calibrate", "job.toml", "-o", "program.toml")
    fit = cg.calibrate(job, "fit.toml", processes=2)
    assert fit["parameters"] == expected["parameters"]
    assert fit.values and all(name in fit._repr_html_() for name in fit.values)


def test_a_diet_is_that_of_the_command(codigest, tmp_path):
    job = cg.example("optimize-pilot")
    keys = {"optimize.starts": 2, "optimize.chance": 0.3, "optimize.days_after_ramp": 5}
    words = [f"--set={key}={value}" for key, value in keys.items()]
    expected = printed_json(codigest, "optimize-diet", job, "-o", "program.csv", *words)
    diet = cg.optimize_diet(job, "diet.csv", set=keys, processes=2)
    assert diet.values == {name: feed["value"] for name, feed in expected["feeds"].items()}
    assert diet.path.read_text() == (tmp_path / "program.csv").read_text()


def test_a_result_shows_its_doubts_as_text():
    alarms = {"alarms": [{"text": "<sour>"}], "doubts": ["stale"]}
    result = cg.Result("advise", {"<b>": 1.0}, alarms)
    assert result.doubts == ["<sour>", "stale"] and "stale" in repr(result)
    assert "&lt;sour&gt;" in result._repr_html_() and "&lt;b&gt;" in result._repr_html_()


def test_the_import_is_light_and_the_analysis_needs_no_engine(tmp_path):
    heavy = "{'numpy', 'pandas', 'h5py', 'mpi4py'}"
    light = f"import sys, codigest; codigest.run; assert not {heavy} & set(sys.modules)"
    python("-c", light, cwd=tmp_path)
    absent = "import sys; sys.modules['codigest._engine'] = None; from codigest import *\n"
    done = python("-c", absent + "assert rank() == 0; run({}, 'a.h5')", cwd=tmp_path, expect=1)
    assert "Install the wheel codigest-engine" in done.stderr


def test_the_wheel_asks_for_all_that_the_analysis_needs_and_links_no_mpi():
    wheel, analysis = (
        tomllib.loads((ROOT / folder / "pyproject.toml").read_text())["project"]
        for folder in (".", "analysis")
    )
    assert set(analysis["dependencies"]) < set(wheel["dependencies"])
    assert analysis["scripts"].items() < wheel["scripts"].items()
    linked = subprocess.check_output(["readelf", "-d", cg.engine.native.__file__], text=True)
    assert "libipopt" in linked and "mpi" not in linked
