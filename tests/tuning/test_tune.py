"""`codigest tune` on real closed loops, checked against `codigest run`."""

import csv
import shlex
import signal
import subprocess
import tomllib

import h5py
import numpy as np
import pytest
from scipy import stats
from support.archives import FAILING, JOB, names_in, wait_for
from support.paths import ROOT
from support.results import kept_result

GAIN = "controller.pi.methane_gain"
PI_JOB = (
    JOB.replace("open-loop", "override-pi").replace(
        "realizations = 6", f"realizations = 20\n{GAIN} = 0.02785"
    )
    + f"""
[tune]
minimize = "rmse_q_M"
search."{GAIN}" = {{ lower = 0.001, upper = 0.1, scale = "log" }}
search."controller.pi.override_band.upper" = {{ lower = 0.88, upper = 1 }}
limits.S2_peak = {{ above = 30, chance = 0.2 }}
limits.rmse_co2_ch4 = {{ mean = 10 }}
evaluations = 16
fresh_plants = 100
"""
)
FILES = ("tuned.toml", "tuned.candidates.csv", "tuned.toml.json")


@pytest.fixture
def tune(codigest, tmp_path):
    def run(*options, job=PI_JOB, **how):
        (tmp_path / "job.toml").write_text(job)
        return codigest("tune", "job.toml", "-o", "tuned.toml", *options, cwd=tmp_path, **how)

    return run


@pytest.fixture
def metrics_of(codigest, tmp_path):
    """The runs of a job's only case, as `run` makes them."""

    def run(job, *options, expect=0):
        codigest("run", job, "-o", "out.h5", "--overwrite", *options, cwd=tmp_path, expect=expect)
        with h5py.File(tmp_path / "out.h5") as archive:
            (case,) = archive.values()
            return {name: case[name][0] for name in ("rmse_q_M", "rmse_co2_ch4", "S2_peak")}

    return run


def candidates(folder):
    with (folder / "tuned.candidates.csv").open() as file:
        return [{k: float(v or "nan") for k, v in row.items()} for row in csv.DictReader(file)]


def verdict(folder):
    return kept_result(folder / "tuned.toml")


def winner(folder):
    return candidates(folder)[verdict(folder)["winner"]]


def written(folder):
    return [(folder / name).read_bytes() for name in FILES]


def test_the_files_and_the_verdict_are_what_run_gives(tune, metrics_of, tmp_path):
    done = tune("--set=tune.limits.S2_peak.above=15", expect=None)
    start, best = candidates(tmp_path)[0], winner(tmp_path)
    assert len(candidates(tmp_path)) == 16
    assert best[GAIN] != start[GAIN]
    for job, row in (("job.toml", start), ("tuned.toml", best)):
        assert metrics_of(job)["rmse_q_M"].mean() == pytest.approx(row["rmse_q_M"], rel=1e-12)

    seed = verdict(tmp_path)["check"]["seed"]
    fresh = metrics_of("tuned.toml", f"--set=seed={seed}", "--set=realizations=100")
    assert not np.isin(fresh["rmse_q_M"], metrics_of("tuned.toml")["rmse_q_M"]).any()
    events = int(np.sum(fresh["S2_peak"] > 15))
    assert events > 0
    exact = stats.binomtest(events, 100, alternative="less").proportion_ci(0.95).high
    (limit,) = (one for one in verdict(tmp_path)["limits"] if one["is_chance"])
    assert (limit["fresh"], limit["bound"]) == pytest.approx((events / 100, exact), rel=1e-9)
    assert (limit["is_shown"], done.returncode) == ((True, 0) if exact <= 0.2 else (False, 4))
    assert verdict(tmp_path)["objective"]["fresh"] == pytest.approx(fresh["rmse_q_M"].mean())
    assert "and not the real plant" in done.stdout


def test_it_finds_the_plant_that_made_the_reference(tune, tmp_path):
    job = """
        scenario = { days = 20, reference_model = "am2hn" }
        plant = { model = "am2hn", parameters = { k6 = 250 } }
        controller.kind = "open-loop"
        tune.minimize = "rmse_q_M"
        tune.search."plant.parameters.k6" = { lower = 100, upper = 1000, scale = "log" }
        tune.evaluations = 100"""
    tune(job=job)
    assert verdict(tmp_path)["check"]["is_exact"]
    tuned = tomllib.loads((tmp_path / "tuned.toml").read_text())
    pilot = tomllib.loads((ROOT / "digesters/pilot.toml").read_text())
    assert tuned["plant"]["parameters"]["k6"] == pytest.approx(pilot["am2hn"]["k6"], rel=0.005)


def test_any_ranks_and_lanes_give_the_same_bytes(tune, tmp_path):
    said, alone = tune().stdout, written(tmp_path)
    assert tune("--overwrite", "--lanes=3", ranks=3).stdout == said
    assert written(tmp_path) == alone


def test_a_stopped_search_goes_on_to_the_same_bytes(tune, codigest, command, tmp_path):
    longer = ["--set=tune.evaluations=40", "--set=realizations=40", "--set=scenario.days=20"]
    code = tune(*longer, expect=None).returncode
    whole, rows = written(tmp_path), tmp_path / "tuned.candidates.csv"
    for name in FILES:
        (tmp_path / name).unlink()

    words = command("tune", "job.toml", "-o", "tuned.toml", "--overwrite", *longer)
    with subprocess.Popen(words, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        wait_for(lambda: rows.exists() and rows.read_text().count("\n") > 3)
        process.send_signal(signal.SIGTERM)
        said = process.communicate()[1]
    assert process.returncode == 75
    assert not (tmp_path / "tuned.toml").exists()
    rows.write_bytes(rows.read_bytes()[:-20])  # as a kill in the middle of a row leaves it

    _, *resume = shlex.split(said.split("ranks: ")[1])
    codigest(*resume, cwd=tmp_path, ranks=2, expect=code)
    assert written(tmp_path) == whole


def test_it_goes_on_only_with_its_own_search(tune, tmp_path):
    tune("--resume")
    before = written(tmp_path)
    assert "--resume to go on" in tune(expect=2).stderr
    assert "noise.q_M" in tune("--resume", "--set=noise.q_M=0.1", expect=2).stderr
    assert "realizations was 20" in tune("--resume", "--set=realizations=9", expect=2).stderr
    assert written(tmp_path) == before
    rows = tmp_path / "tuned.candidates.csv"
    rows.write_text(rows.read_text().replace("\n0,0,0.02785,", "\n0,0,0.03,"))
    assert "candidate 0 is not the one" in tune("--resume", expect=2).stderr


def test_going_on_keeps_a_user_s_file_under_the_result_s_name(tune, tmp_path):
    tune()
    (tmp_path / "tuned.toml.json").write_text('{"mine": 1}')
    assert "tuned.toml.json exists" in tune("--resume", expect=2).stderr
    assert verdict(tmp_path) == {"mine": 1}


def test_a_limit_out_of_reach_ends_with_the_nearest_candidate(tune, metrics_of, tmp_path):
    done = tune("--set=tune.limits.rmse_co2_ch4.mean=0.01", expect=4)
    assert "no candidate meets the limits" in done.stderr
    shown = {limit["key"]: limit["is_shown"] for limit in verdict(tmp_path)["limits"]}
    assert not shown["tune.limits.rmse_co2_ch4.mean"] and not verdict(tmp_path)["meets_limits"]
    least = min(row["rmse_co2_ch4"] for row in candidates(tmp_path))
    assert metrics_of("tuned.toml", expect=4)["rmse_co2_ch4"].mean() == pytest.approx(
        least, rel=1e-12
    )


def test_a_limit_that_the_search_meets_by_luck_is_not_shown(tune, metrics_of, tmp_path):
    (tmp_path / "job.toml").write_text(PI_JOB)
    one_plant = metrics_of("job.toml", "--set=realizations=1")["S2_peak"][0]
    limit = f"--set=tune.limits.S2_peak={{below={one_plant - 0.01}, chance=0.2}}"
    only_the_start = ["--set=tune.evaluations=1", "--set=tune.limits={}"]
    done = tune("--set=realizations=1", *only_the_start, limit, expect=4)
    assert "is not shown" in done.stderr
    assert "no candidate meets" not in done.stderr
    assert "not shown" in (tmp_path / "tuned.toml").read_text()


def test_failed_runs_count_as_passing_the_limit(tune, metrics_of, tmp_path):
    done = tune(*FAILING, expect=4)
    assert "drew plant.parameters.Ks2" in done.stderr
    peaks = metrics_of("tuned.toml", expect=3)["S2_peak"]
    best = winner(tmp_path)
    assert best["failed_runs"] == np.isnan(peaks).sum() > 0
    assert best["limits.S2_peak.above"] == np.mean(~(peaks <= 30))


def test_the_yardstick_does_not_follow_a_searched_bound(tune, codigest, tmp_path):
    job = JOB.replace(
        'controller.kind = "open-loop"', "controller = { tight = true, slack = true }"
    )
    job += """[tune]
        minimize = "days_above_S2_limit"
        search."controller.tight_bounds.S2.upper" = { lower = 2, upper = 8 }
        evaluations = 4
        fresh_plants = 2"""
    tune("--set=realizations=1", "--set=uncertainty={}", job=job)
    # S2 stays near 13 here, which is above every searched bound and under the job's own.
    assert all(8 < row["S2_peak"] < 20 for row in candidates(tmp_path))
    assert all(row["days_above_S2_limit"] == 0 for row in candidates(tmp_path))
    assert tomllib.loads((tmp_path / "tuned.toml").read_text())["metrics"]["S2_limit"] == 20


def test_a_calibrated_digester_is_the_plant_and_its_warnings_are_passed_on(
    codigest, metrics_of, tmp_path
):
    # In the form that `calibrate` writes. The tuned job lies in another folder.
    (tmp_path / "site").mkdir()
    (tmp_path / "site/calibrated.toml").write_text("""
        like = "pilot"
        am2hn.mu_max2 = 0.15
        [calibration]
        parameters = ["mu_max2"]
        log_covariance = [[0.01]]
        sours = true
        plants = ["am2hn"]""")
    (tmp_path / "site/job.toml").write_text(f"""
        digester = "calibrated.toml"
        realizations = 10
        scenario.days = 4
        controller.kind = "override-pi"
        uncertainty."plant.parameters" = {{ distribution = "calibrated" }}
        tune.minimize = "S2_peak"
        tune.search."{GAIN}" = {{ lower = 0.001, upper = 0.1 }}
        tune.evaluations = 3""")
    done = codigest("tune", "site/job.toml", "-o", "tuned.toml", cwd=tmp_path, expect=4)
    warnings = codigest("check", "site/job.toml", cwd=tmp_path, expect=4).stderr.splitlines()
    assert any("a calibration that soured" in line for line in warnings)
    assert set(warnings) <= set(done.stderr.splitlines())
    peak = winner(tmp_path)["S2_peak"]
    assert metrics_of("tuned.toml", expect=4)["S2_peak"].mean() == pytest.approx(peak, rel=1e-12)
    uncalibrated = metrics_of("tuned.toml", "--set=am2hn.mu_max2=0.1858", expect=4)
    assert uncalibrated["S2_peak"].mean() < 0.9 * peak


@pytest.mark.parametrize(
    ("job", "case"),
    [("retune", f"{name}_TO_TUNE") for name in ("PI", "NMPC")]
    + [("contest", name) for name in ("LINEAR", "CLASSICAL", "ONLINE_TUBE", "MULTI_STAGE")],
)
def test_the_shipped_searches_run(codigest, tmp_path, job, case):
    short = ["realizations=1", "scenario.days=1", "tune.evaluations=3", "tune.fresh_plants=59"]
    options = [f"--case={case}", *(f"--set={one}" for one in short)]
    done = codigest(
        "tune", ROOT / f"jobs/{job}.toml", "-o", "tuned.toml", *options, cwd=tmp_path, expect=None
    )
    assert done.returncode in (0, 4), done.stderr
    assert [row["failed_runs"] for row in candidates(tmp_path)] == [0, 0, 0]


LEAST = 'minimize = "rmse_q_M"\n'
SEARCH = 'search."controller.move_weight" = { lower = 0, upper = 1 }\n'


def searching(key, ends="lower = 1, upper = 2"):
    return f'{LEAST}search."{key}" = {{ {ends} }}'


def limiting(limit):
    return f"{LEAST}{SEARCH}limits.{limit}"


@pytest.mark.parametrize(
    ("table", "key", "cause"),
    [
        (SEARCH, "tune.minimize", "needs this or tune.maximize"),
        (LEAST, "tune.search", "names no key"),
        (LEAST + SEARCH + 'maximize = "profit"', "tune.maximize", "not both"),
        (SEARCH + 'minimize = "rmse_qM"', "tune.minimize", "rmse_q_M"),
        (SEARCH + 'minimise = "rmse_q_M"', "tune.minimise", "minimize"),
        (SEARCH + 'minimize = "control_seconds"', "tune.minimize", "a wall time"),
        (LEAST + SEARCH + "confidence = 95", "tune.confidence", "0.5"),
        (LEAST + SEARCH + "evaluations = 0", "tune.evaluations", "from 1"),
        (searching("controller.move_wieght"), "move_wieght", "move_weight"),
        (searching("controller.kind"), "controller.kind", "is no number"),
        (searching("seed"), "seed", "judged alike"),
        (searching("metrics.S2_limit"), "metrics.S2_limit", "judged alike"),
        (searching(GAIN), GAIN, "no effect"),
        (searching("controller.bounds.S2"), "controller.bounds.S2", "name an end"),
        (searching("controller.output_weights"), "output_weights", "name an entry"),
        (searching("controller.output_weights.2"), "output_weights.2", "no such entry"),
        (searching("controller.bounds.X2.lower", "lower = 1, upper = 11"), "X2", "lower end above"),
        (searching("controller.move_weight", "lower = 2, upper = 1"), "move_weight", "below upper"),
        (searching("controller.move_weight", "lower = 1"), "move_weight", "both lower and upper"),
        (searching("controller.move_weight", "lower = -1, upper = 1"), "lower", "at least 0"),
        (searching("controller.control_horizon", "lower = 1, upper = 2.5"), "upper", "whole"),
        (LEAST + SEARCH.replace("}", ', scale = "log" }'), "move_weight", "on a log scale"),
        (LEAST + 'search."controller.move_weight" = [0, 1]', "move_weight", "lower, scale, upper"),
        (SEARCH + 'minimize = "sigma_mean_S2"', "tune.minimize", "no metric of one run"),
        (limiting("S2_peak = 20"), "tune.limits.S2_peak", "above, below, chance, mean"),
        (limiting("S2_peek = { mean = 20 }"), "S2_peek", "S2_peak"),
        (limiting("S2_peak = { above = 20 }"), "S2_peak.above", "needs chance"),
        (limiting("S2_peak = { chance = 0.1 }"), "S2_peak.chance", "needs above or below"),
        (limiting("S2_peak = { above = 20, chance = 5 }"), "S2_peak.chance", "0.99"),
        (limiting("S2_peak = { above = 20, chance = 1e-9 }"), "S2_peak", "fresh plants"),
        (limiting("S2_peak = { above = 20, chance = 0.05 }\nfresh_plants = 58"), "fresh_", "59"),
    ],
)
def test_a_bad_table_is_refused_with_its_key_and_cause(tune, tmp_path, table, key, cause):
    job = JOB.replace("open-loop", "classical") + "[tune]\n" + table
    said = tune(job=job, expect=2).stderr
    assert key in said
    assert cause in said
    assert names_in(tmp_path) == ["job.toml"]


@pytest.mark.parametrize(
    ("controller", "observer", "is_said"),
    [
        ("classical", "true-state", True),
        ("classical", "state-and-gas", True),
        ("classical", "ekf", False),
        ("override-pi", "true-state", False),
    ],
)
def test_the_verdict_says_that_no_plant_gives_the_true_state(
    tune, tmp_path, controller, observer, is_said
):
    key = GAIN if controller == "override-pi" else "controller.move_weight"
    job = f"""
        scenario.days = 2
        controller.kind = "{controller}"
        observer.kind = "{observer}"
        tune = {{ minimize = "rmse_q_M", evaluations = 2 }}
    """.replace("evaluations", f'search."{key}" = {{ lower = 0.01, upper = 1 }}, evaluations')
    words = "the true state, which no plant can give"
    assert (words in tune(job=job).stdout) == is_said
    assert (words in (tmp_path / "tuned.toml").read_text()) == is_said


# In SICK the methanogens lose half of their speed, and so its acids are higher.
TWO_CASES = PI_JOB.replace("limits.rmse_co2_ch4 = { mean = 10 }\n", "") + (
    '[[case]]\nname = "WELL"\n'
    '[[case]]\nname = "SICK"\nrealizations = 12\nnoise.q_M = 0.02\n'
    'plant.drop = { parameter = "mu_max2", depth = 0.5, start_day = 0, rise_days = 1, '
    "hold_days = 2 }\n"
)


def test_each_of_several_cases_and_its_open_loop_are_what_run_gives(tune, metrics_of, tmp_path):
    limit = "--set=tune.limits.S2_peak.above=17"
    done = tune(limit, job=TWO_CASES, expect=None)
    result, best = verdict(tmp_path), winner(tmp_path)
    assert [case["name"] for case in result["cases"]] == ["WELL", "SICK"]
    means = []
    for case, limit in zip(result["cases"], result["limits"], strict=True):
        own = ["tuned.toml", f"--case={case['name']}"]
        means.append(metrics_of(*own, expect=done.returncode)["rmse_q_M"].mean())
        assert best[f"{case['name']}/rmse_q_M"] == pytest.approx(means[-1], rel=1e-12)
        own += [f"--set=seed={case['seed']}", "--set=realizations=100"]
        events = {}
        for column, kind in (("fresh", "override-pi"), ("open_loop", "open-loop")):
            runs = metrics_of(*own, f"--set=controller.kind={kind}", expect=done.returncode)
            assert case["objective"][column] == pytest.approx(runs["rmse_q_M"].mean(), rel=1e-12)
            events[column] = int(np.sum(runs["S2_peak"] > 17))
            assert limit[column] == events[column] / 100
        # Two cases share the risk of 5 %.
        exact = stats.binomtest(events["fresh"], 100, alternative="less").proportion_ci(0.975).high
        assert limit["bound"] == pytest.approx(exact, rel=1e-9)
    assert best["rmse_q_M"] == pytest.approx(np.mean(means), rel=1e-12)
    assert "open loop" in done.stdout

    whole, rows = written(tmp_path), tmp_path / "tuned.candidates.csv"
    rows.write_text("".join(rows.read_text().splitlines(keepends=True)[:6]))
    again = ["--set=tune.limits.S2_peak.above=17", "--resume"]
    tune(*again, job=TWO_CASES, ranks=2, expect=done.returncode)
    assert written(tmp_path) == whole


def test_a_setting_that_holds_on_one_case_and_fails_on_another_is_refused(tune, tmp_path):
    limit = "--set=tune.limits.S2_peak={mean=15}"
    tune(limit, "--case=WELL", job=TWO_CASES)
    done = tune(limit, "--overwrite", job=TWO_CASES, expect=4)
    limits = [one for one in verdict(tmp_path)["limits"] if not one["is_chance"]]
    assert {one["case"]: one["is_shown"] for one in limits} == {"WELL": True, "SICK": False}
    assert "SICK: mean S2_peak: at most 15 is not shown" in done.stderr
    assert "SICK" in " ".join(
        tomllib.loads((tmp_path / "tuned.toml").read_text())["tuning"]["faults"]
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("tune.evaluations = 9", "differs between the cases WELL and SICK"),
        ('controller.kind = "classical"', "SICK: job.toml"),
        ("sweep.seed = [1, 2]", "no sweep"),
    ],
)
def test_cases_that_cannot_share_a_search_are_refused(tune, tmp_path, line, cause):
    assert cause in tune(job=TWO_CASES + line, expect=2).stderr
    assert names_in(tmp_path) == ["job.toml"]
