"""`calibrate` on logs: synthetic ones from an AM2HN written here anew, and the real pilot's."""

import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.integrate import odeint
from support.results import kept_result, percent_errors, result

ROOT = Path(__file__).resolve().parents[2]
PILOT = tomllib.loads((ROOT / "digesters/pilot.toml").read_text())
FEEDS = PILOT["reactor"]["feedstocks"]
TRUTH = {"mu_max2": 0.22, "k6": 300.0, "k5": 310.0, "feed.maize.k_h": 0.35}
DAYS = 120
JOB = f"""
[calibrate]
log = "log.csv"
parameters = {list(TRUTH)}
starts = 1
"""


def simulate(flows):
    """q_M, CO2/CH4 and S2 hour by hour, of the true AM2HN under one diet a day."""
    p = PILOT["am2hn"] | TRUTH
    feeds = [PILOT["am2hn"]["feed"][name] for name in FEEDS]
    k_h = np.array([TRUTH["feed.maize.k_h"], feeds[1]["k_h"], feeds[2]["k_h"]])
    cod = np.array([feed["cod"] for feed in feeds])
    lumped = [[feed.get(s, 0) for s in ("X1", "X2", "S1", "S2", "C", "Z")] for feed in feeds]
    influent = np.hstack([np.diag([feed["Xh"] for feed in feeds]), lumped])

    def gas(x):
        X2, S2, C, Z = x[4], x[6], x[7], x[8]
        r2 = p["mu_max2"] * S2 / (S2 + p["Ks2"] + S2**2 / p["KI2"]) * X2
        co2 = C + S2 - Z
        phi = co2 + p["KH"] * 1.035 + p["k6"] * r2 / p["kLa"]
        p_C = (phi - np.sqrt(phi**2 - 4 * p["KH"] * 1.035 * co2)) / (2 * p["KH"])
        return r2, p["kLa"] * (co2 - p["KH"] * p_C)

    def rates(x, _, u):
        r1 = p["mu_max1"] * x[5] / (x[5] + p["Ks1"]) * x[3]
        r2, q_C = gas(x)
        net1, net2 = r1 - p["kd1"] * x[3], r2 - p["kd2"] * x[4]
        made = [
            *(-k_h * x[:3]),
            net1,
            net2,
            cod * k_h @ x[:3] - p["k1"] * r1,
            p["k2"] * r1 - p["k3"] * r2,
            p["k4"] * r1 + p["k5"] * r2 - q_C,
            p["k1"] * p["N_S1"] * r1 - p["N_bac"] * (net1 + net2),
        ]
        return u @ (influent - x) / 12 + made

    start = [1, 1, 0.3, 1.7, 1.4, 0.07, 10, 175, 172]
    states = [odeint(rates, start, [0, 2000], args=(flows[0],), mxstep=10**5)[-1]]
    for u in flows:
        states.extend(odeint(rates, states[-1], np.arange(25) / 24, args=(u,))[1:])
    x = np.array(states[:-1]).T
    r2, q_C = gas(x)
    return {"q_M": p["k6"] * r2, "co2_ch4": q_C / (p["k6"] * r2), "S2": x[6]}


@pytest.fixture(scope="module")
def hourly():
    """A level week, and then a new diet every third day."""
    factors = np.repeat(np.random.default_rng(0).uniform(0.4, 1.7, (DAYS // 3, 3)), 3, axis=0)
    factors[:9] = 1
    flows = factors * [0.032, 0.243, 0.096]
    fed = dict(zip(FEEDS, np.repeat(flows, 24, axis=0).T, strict=True))
    return {"day": np.arange(24 * DAYS) / 24} | fed | simulate(flows)


def measured(hourly, seed):
    """Every 6 h, with errors of 5 % that last about a day, and VFA twice a week."""
    log = {name: column[::6].copy() for name, column in hourly.items()}
    rng = np.random.default_rng(seed)
    memory = np.exp(-0.25)
    for name in ("q_M", "co2_ch4", "S2"):
        error = rng.normal(size=len(log["day"]))
        for k in range(1, len(error)):
            error[k] = memory * error[k - 1] + np.sqrt(1 - memory**2) * error[k]
        log[name] *= np.exp(0.05 * error)
    log["S2"][np.arange(len(error)) % 14 != 0] = np.nan
    return log


@pytest.fixture
def calibrate(codigest, tmp_path):
    """Calibrates on these columns into tmp_path/out.toml."""

    def run(log, *sets, job=JOB, overwrite=True, **options):
        table = np.column_stack(list(log.values()))
        np.savetxt(tmp_path / "log.csv", table, "%.10e", ",", header=",".join(log), comments="")
        (tmp_path / "job.toml").write_text(job)
        arguments = [f"--set={s}" for s in sets] + ["--json"] + ["--overwrite"] * overwrite
        return codigest(
            "calibrate", "job.toml", "-o", "out.toml", *arguments, cwd=tmp_path, **options
        )

    return run


def fitted(done, name):
    """Value, and the ends of its interval."""
    parameter = result(done)["parameters"][name]
    return [parameter[key] for key in ("value", "lower", "upper")]


def test_an_exact_log_gives_back_the_truth_within_the_intervals(calibrate, hourly):
    done = calibrate(hourly, "calibrate.average_hours=1")
    for name, truth in TRUTH.items():
        value, lower, upper = fitted(done, name)
        assert value == pytest.approx(truth, rel=1e-3)
        assert lower <= truth <= upper
    assert percent_errors(result(done), "log", "calibrated") == pytest.approx([0, 0, 0], abs=0.05)
    assert min(percent_errors(result(done), "log", "uncalibrated")) > 10


@pytest.mark.whole_study
def test_intervals_cover_the_truth_when_errors_are_correlated(calibrate, hourly):
    scores = []
    for seed in range(30):
        done = calibrate(measured(hourly, seed))
        for name, truth in TRUTH.items():
            value, lower, upper = fitted(done, name)
            scores.append(np.log(value / truth) / (np.log(upper / lower) / 3.92))
    covered, spread = np.mean(np.abs(scores) < 1.96), np.sqrt(np.mean(np.square(scores)))
    print(f"{covered:.0%} covered; errors are {spread:.2f} stated standard deviations")
    # Taking the errors as independent would make the intervals 2.8 times too narrow.
    assert covered >= 0.85
    assert 0.7 < spread < 1.4


def test_what_the_data_cannot_tell_is_called_weak(calibrate, hourly):
    names = [*TRUTH, "mu_max1", "Ks1"]
    done = calibrate(measured(hourly, 0), f"calibrate.parameters={names}")
    # S1 is far below Ks1, so only their quotient acts.
    pair = [result(done)["parameters"][name] for name in ("mu_max1", "Ks1")]
    assert [one["verdict"] for one in pair] == ["weakly determined"] * 2
    assert all(one["upper"] > 3 * one["lower"] for one in pair)
    assert fitted(done, "k6")[0] == pytest.approx(TRUTH["k6"], rel=0.05)


def test_held_out_and_ignored_readings_do_not_reach_the_fit(calibrate, hourly, tmp_path):
    sets = ("calibrate.hold_out_from_day=70", "calibrate.ignored_days=[[20, 30]]")
    log = measured(hourly, 0)
    honest = calibrate(log, *sets)
    digester = (tmp_path / "out.toml").read_text()
    log["q_M"][(log["day"] >= 70) | ((log["day"] >= 20) & (log["day"] < 30))] *= 2
    spoiled = calibrate(log, *sets)
    assert (tmp_path / "out.toml").read_text() == digester
    assert percent_errors(result(honest), "log", "calibrated")[0] < 8
    assert percent_errors(result(spoiled), "log", "calibrated")[0] == pytest.approx(50, abs=3)


def test_a_daily_sheet_of_tonnes_and_biogas_gives_the_same_plant(calibrate, hourly):
    def daily(column):
        return column.reshape(-1, 24).mean(axis=1)

    share = 1 / (1 + hourly["co2_ch4"])
    biogas = hourly["q_M"] * 12 * 22.414e-6 / share
    sheet = {"day": np.arange(DAYS)} | {f"{feed} [t]": daily(hourly[feed]) / 1000 for feed in FEEDS}
    sheet |= {"biogas [Nm3/d]": daily(biogas), "CH4 share [%]": 100 * daily(share)}
    done = calibrate(sheet, "calibrate.log_rows=periods")
    for name, truth in TRUTH.items():
        assert fitted(done, name)[0] == pytest.approx(truth, rel=0.02)


def test_a_gap_in_a_flow_is_no_zero(calibrate, hourly):
    log = {name: column.copy() for name, column in hourly.items()}
    log["slurry"][np.arange(24 * DAYS) % 24 != 0] = np.nan
    done = calibrate(log, "calibrate.average_hours=1")
    assert "give no flow of slurry" in done.stderr
    assert fitted(done, "k6")[0] == pytest.approx(TRUTH["k6"], rel=1e-3)


@pytest.mark.parametrize("job", [JOB, 'calibrate.log = "log.csv"'], ids=["named", "default"])
def test_any_number_of_ranks_gives_the_same_files(calibrate, hourly, tmp_path, job):
    outputs = []
    for ranks in (None, 3):
        done = calibrate(measured(hourly, 0), "calibrate.starts=4", job=job, ranks=ranks)
        outputs.append(
            [done.stdout, *(path.read_bytes() for path in sorted(tmp_path.glob("out*")))]
        )
    assert "on 3 ranks" in done.stderr
    assert len(outputs[0]) == 4
    assert outputs[0] == outputs[1]


def test_a_job_draws_from_the_covariance(codigest, calibrate, hourly, tmp_path):
    calibrate(measured(hourly, 0))
    (tmp_path / "draws.toml").write_text("""
        digester = "out.toml"
        realizations = 1000
        scenario.days = 0.25
        controller.kind = "open-loop"
        uncertainty."plant.parameters" = { distribution = "calibrated" }""")
    codigest("run", "draws.toml", "-o", "draws.h5", cwd=tmp_path)
    stated = tomllib.loads((tmp_path / "out.toml").read_text())["calibration"]
    with h5py.File(tmp_path / "draws.h5") as archive:
        group = archive["main"]
        names = [next(n for n in group if n.endswith(name)) for name in stated["parameters"]]
        drawn = np.cov([np.log(group[name][0]) for name in names])
    covariance = np.array(stated["log_covariance"])
    sd = np.sqrt(np.diag(covariance))
    assert np.max(np.abs(np.triu(covariance / np.outer(sd, sd), 1))) > 0.3
    assert np.max(np.abs(drawn - covariance) / np.outer(sd, sd)) < 4 * np.sqrt(2 / 1000)


def test_the_file_works_from_another_folder_and_never_replaces_its_source(
    codigest, calibrate, hourly, tmp_path
):
    own = 'like = "pilot"\ncontroller.flow_bounds.tomato = [0, 0.1]\n'
    (tmp_path / "own.toml").write_text(own)
    (tmp_path / "far").mkdir()
    calibrate(hourly)
    command = ("calibrate", "job.toml", "--set=digester=own.toml", "--set=reactor.headspace=4.5")
    codigest(*command, "-o", "far/new.toml", cwd=tmp_path)
    written = tomllib.loads((tmp_path / "far/new.toml").read_text())
    assert written["like"] == "../own.toml"
    assert written["reactor"] == {"headspace": 4.5, "gas_meter": "wet"}
    (tmp_path / "far/use.toml").write_text('digester = "new.toml"')
    assert "outside controller.flow_bounds" in codigest("check", tmp_path / "far/use.toml").stderr

    refused = codigest(*command, "-o", "own.toml", "--overwrite", cwd=tmp_path, expect=2)
    assert "also an input" in refused.stderr
    assert (tmp_path / "own.toml").read_text() == own
    assert "--overwrite" in calibrate(hourly, overwrite=False, expect=2).stderr


@pytest.mark.parametrize(
    ("without", "setting", "words"),
    [
        (["slurry"], "seed=1", "slurry_dose"),
        (["q_M", "co2_ch4", "S2"], "seed=1", "nothing to fit"),
        ([], "calibrate.hold_out_from_day=5", "leaves nothing to fit"),
        ([], 'calibrate.parameters=["mu_max3"]', "mu_max"),
        ([], 'calibrate.parameters=["feed.maize.X1"]', "above 0"),
        ([], "calibrate.ignored_days=[[9, 8]]", "[from, to]"),
        ([], "am2hn.kLa=1e6", "too fast"),
        ([], "reactor.volume=0.01", "a unit is probably wrong"),
        (["q_M"], "reactor.volume=0.01", "from no start"),
        ([], "digester=bsm2", "sludge"),
        ([], "sweep.seed=[1, 2]", "no sweep"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(
    calibrate, hourly, tmp_path, without, setting, words
):
    log = {name: column[::6] for name, column in hourly.items() if name not in without}
    assert words in calibrate(log, setting, expect=2).stderr
    assert not list(tmp_path.glob("out*"))


def test_what_a_log_lacks_is_said(calibrate, hourly):
    log = {name.replace("q_M", "methan"): column[::6] for name, column in hourly.items()}
    said = calibrate(log, "calibrate.ignored_days=[[80, 121]]").stderr
    assert 'leaves out "methan"' in said
    assert "the methane flow is not fitted" in said
    assert "nothing tests the fit" in said


def test_repeated_rows_may_not_double_a_dose(calibrate, hourly):
    log = {name: np.tile(column[::24], 2) for name, column in hourly.items()}
    log["maize_dose"] = log.pop("maize")
    assert "the same dose of maize twice on day 0" in calibrate(log, expect=2).stderr


def test_the_real_pilots_log(codigest, tmp_path):
    """Reactor R2 in Cremona, measured by Davide Carecci and colleagues."""
    log = ROOT.parent / "shared/science/pilot-data/pilot-hourly.csv"
    if not log.exists():
        pytest.skip("the pilot's log may not be redistributed, and is not beside this checkout")
    job = ROOT / "jobs/calibrate-pilot-log.toml"
    codigest("calibrate", job, "-o", tmp_path / "out.toml", f"--set=calibrate.log.file={log}")
    before, after = (
        percent_errors(kept_result(tmp_path / "out.toml"), "daily means", model)[0]
        for model in ("uncalibrated", "calibrated")
    )
    print(f"daily methane from 2024-02-05: {before} % rms uncalibrated, {after} % calibrated")
    assert after < 9.5
    # Its analyser stood still for nine days, which must not be taken for a precise one.
    assert kept_result(tmp_path / "out.toml")["noise"]["noise.co2_ch4"] > 0.03

    # The data's authors get mmol/L/d from L/h with 78.998, and give 0.440 L/h for these weeks.
    series = np.genfromtxt(
        tmp_path / "out-errors.csv", delimiter=",", names=True, dtype=None, encoding=None
    )
    q_M = series[series["signal"] == "q_M"]
    weeks = (q_M["day"] > 103) & (q_M["day"] < 124)
    dry = 1 - 0.0821 / 1.035  # Their figure counts the water vapour at 42 degrees.
    assert q_M["data"][weeks].mean() == pytest.approx(dry * 0.440 * 78.998, rel=0.005)
    assert q_M["day"][q_M["held_out"] == 1].min() == pytest.approx(82.1, abs=0.01)
