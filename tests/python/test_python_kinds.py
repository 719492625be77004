"""Controllers and plants that are written in Python."""

import functools
import threading
import traceback

import codigest as cg
import numpy as np
import pytest
from support.engine import PAPER, SMALL, assert_same_bits

pytestmark = pytest.mark.filterwarnings("ignore::codigest.JobWarning")
MINE = SMALL | {"controller.kind": "mine"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Follower:
    series = {"seen": "mmol/L/d", "acids": "mmol/L", "day": "d"}

    def __init__(self, scenario, runs, gain=0.0):
        self.gain = gain

    def decide(self, now):
        self.seen, self.acids, self.day = now.q_M, now.estimate("S2"), now.day
        return now.planned + self.gain * np.nan_to_num(now.q_M_ref - now.q_M)[:, None]


def run(controller, output="a.h5", job=MINE, **options):
    return cg.run(job, output, controllers={"mine": controller}, **{"processes": 1} | options)


def test_a_controller_meets_the_plants_noise_and_observer_of_ours():
    keys = {"realizations": 11, "scenario.days": 9, "observer.kind": "ekf"}
    ours = cg.run(PAPER, "ours.h5", cases=["TEST4"], set=keys | {"controller.kind": "open-loop"})
    keys["controller.kind"] = "mine"
    case = run(Follower, job=PAPER, cases=["TEST4"], set=keys, processes=2, lanes=3)["TEST4"]
    assert_same_bits(ours["TEST4"], case)
    seen, measured = (case.of_runs(name)[..., :-1] for name in ("seen", "measured_q_M"))
    assert np.mean(seen == measured) > 0.9 and np.all(np.isnan(seen) | (seen == measured))
    assert np.array_equal(case.of_runs("acids")[..., :-1], case.of_runs("estimated_S2")[..., :-1])
    assert np.array_equal(case.of_runs("day")[0, 0, :-1], case.time[:-1])


def test_its_keys_are_swept_and_its_flows_reach_the_pump_within_its_limits():
    keys = {"sweep": {"controller.mine.gain": [0.002, 100]}, "controller.max_change.tomato": 1}
    case = run(Follower, set=keys)["main"]
    flows, reference = case.of_runs("flow")[..., :-1, 2], case.of_points("q_M_ref")[0, :-1]
    error = np.nan_to_num(reference - case.of_runs("seen")[..., :-1])
    np.testing.assert_allclose(flows[0], 0.096 + 0.002 * error[0], rtol=1e-12)
    assert [flows[1].min(), flows[1].max()] == case.settings["controller.flow_bounds.tomato"]


def test_it_may_cut_doses_as_far_as_the_job_allows():
    class Cutter(Follower):
        dose_shares = [0, 1, 1]

    def methane(controller, doses, least):
        keys = {"scenario.doses": [{"day": 1, "maize": doses}], "controller.least_dose": least}
        return run(controller, set=keys, overwrite=True)["main"].of_runs("methane_total")

    assert methane(Cutter, 0.2, 0.5) == pytest.approx(methane(Follower, 0.1, 0.5), rel=1e-4)
    assert np.array_equal(methane(Cutter, 0.2, 1), methane(Follower, 0.2, 1))


def test_a_run_that_fails_shows_the_controller_no_gap():
    class Strict(Follower):
        def decide(self, now):
            assert np.isfinite(now.state).all() and np.isfinite(now.last).all()
            return super().decide(now)

    archive = run(Strict, set={"uncertainty.plant.parameters.mu_max2.relative_sd": 1})
    assert 0 < archive["main"].done.sum() < 12
    assert "controllers={'mine': Strict}" in cg.failures(archive)["replay"][0]


def test_a_tuned_job_has_the_winners_result():
    search = {"controller.mine.gain": {"lower": 0, "upper": 0.1}}
    job = MINE | {"tune": {"minimize": "rmse_q_M", "search": search, "evaluations": 8}}
    best = cg.tune(job, "tuned.toml", controllers={"mine": Follower}, processes=2)
    tuned, start = run(Follower, job=best.path)["main"], run(Follower, "start.h5")["main"]
    assert tuned.settings["controller.mine.gain"] == best.values["controller.mine.gain"]
    assert tuned.of_runs("rmse_q_M").mean() < start.of_runs("rmse_q_M").mean()
    best.report("tuned.html")


class OwnError(Exception):
    pass


@pytest.mark.parametrize("processes", [1, 2])
def test_an_exception_arrives_with_its_traceback_and_fails_no_run(processes):
    class Faulty(Follower):
        def decide(self, now):
            if 0 in now.realization and now.step == 5:  # A worker gets the first batch.
                raise OwnError("at step 5")
            return super().decide(now)

    with pytest.raises(OwnError, match="at step 5") as caught:
        run(Faulty, processes=processes)
    told = "".join(traceback.format_exception(caught.value))
    assert 'raise OwnError("at step 5")' in told and ("in process 1" in told) == (processes == 2)
    assert run(Follower, overwrite=True)["main"].done.all()


@pytest.mark.parametrize("answer", [None, 0.1, np.zeros((12, 12))])
def test_a_wrong_shape_is_refused(answer):
    class Wrong(Follower):
        def decide(self, now):
            return answer

    with pytest.raises(ValueError, match=r"\(runs, pumps\), which is \(12, 1\)"):
        run(Wrong)


@pytest.mark.parametrize("name", ["classical", "pi", "solver", "a.b"])
def test_a_name_that_is_taken_is_refused(name):
    with pytest.raises(cg.InputError, match="name"):
        cg.run(SMALL, "a.h5", controllers={name: Follower}, processes=2)


def test_what_cannot_be_copied_runs_on_one_core():
    def maker(lock, scenario, runs):
        return Follower(scenario, runs)

    with pytest.warns(cg.JobWarning, match="runs on one core"):
        assert run(functools.partial(maker, threading.Lock()), processes=2)["main"].done.all()


OFFSET = 0.0


class Shifted(Follower):
    def decide(self, now):
        return super().decide(now) + OFFSET


def test_workers_resume_and_replay_heed_the_code_that_is_in_use(codigest, monkeypatch):
    first = run(Shifted)
    assert run(Shifted, resume=True, set={"realizations": 14})["main"].done.sum() == 14
    assert cg.replay(first, realization=3, controllers={"mine": Shifted}).attrs["matches"]
    assert "written in Python (Shifted" in codigest("replay", "a.h5", expect=2).stderr
    assert "main" in codigest("summary", "a.h5").stdout

    monkeypatch.setitem(globals(), "OFFSET", 0.01)
    with pytest.raises(cg.InputError, match="has changed: .*python.controller.mine"):
        run(Shifted, resume=True, set={"realizations": 20})
    with pytest.warns(cg.JobWarning, match="differs from the archive"):
        assert not cg.replay(first, controllers={"mine": Shifted}).attrs["matches"]
    flows = run(Shifted, "b.h5", processes=2)["main"].of_runs("flow")[..., 2]
    assert flows == pytest.approx(0.106)


def test_the_program_merges_shards_without_the_code(codigest):
    for k in (1, 2):
        run(Follower, f"{k}.h5", shard=(k, 2), set={"sweep": {"controller.mine.gain": [0, 0.01]}})
    codigest("merge", "1.h5", "2.h5", "-o", "merged.h5")
    whole = run(Follower, set={"sweep": {"controller.mine.gain": [0, 0.01]}})
    assert_same_bits(whole["main"], cg.Archive("merged.h5")["main"])


class Tank:
    """A tracer washes in, and is read as methane."""

    states = {"c": "mmol/L"}
    series = {"twice": "mmol/L"}

    def __init__(self, reactor, inlet=20.0):
        self.volume, self.inlet = reactor["volume"], inlet

    def start(self, flows):
        return [1]

    def derivative(self, x, flows):
        return flows.sum() / self.volume * (self.inlet - x)

    def read(self, x):
        return {"q_M": x[0], "co2_ch4": 1, "S2": 1, "twice": 2 * x[0]}


TANK = {
    "realizations": 5,
    "scenario.days": 10,
    "plant.model": "tank",
    "controller.kind": "open-loop",
    "uncertainty": {"plant.parameters.inlet": {"distribution": "uniform", "lower": 5, "upper": 9}},
}


def test_a_plant_follows_its_exact_solution_with_drawn_parameters():
    case = cg.run(TANK, "a.h5", plants={"tank": Tank}, processes=2)["main"]
    (inlet,) = case.of_runs(*case.names("draw"))[..., None]
    exact = inlet + (20 - inlet) * np.exp(-case.of_runs("flow")[0, 0, 0].sum() / 12 * case.time)
    np.testing.assert_allclose(case.of_runs("q_M")[0], exact, rtol=1e-5)
    np.testing.assert_allclose(case.of_runs("twice")[0], 2 * exact, rtol=1e-5)


@pytest.mark.parametrize(
    ("method", "wrong", "error", "words"),
    [
        ("derivative", lambda self, x, flows: [0, 0], ValueError, "each of the 1 states"),
        ("read", lambda self, x: {"qM": 1}, ValueError, "differs in .*'qM'"),
        (
            "derivative",
            lambda self, x, flows: [0 // int(x[0] > 19 or x[0] == 1)],
            ZeroDivisionError,
            "zero",
        ),
    ],
)
def test_a_plants_mistakes_arrive(method, wrong, error, words):
    job = TANK | {"plant.initial_factor.c": 0.5}
    with pytest.raises(error, match=words):
        cg.run(job, "a.h5", plants={"tank": type("Own", (Tank,), {method: wrong})}, processes=1)
