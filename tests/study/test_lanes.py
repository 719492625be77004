"""Runs that advance together give the bits that each gives alone."""

import time

import h5py
import pytest
from support.archives import (
    DONE,
    FAILED,
    FAILING,
    assert_same_results,
    results,
    same_bits,
    status,
    write_job,
)

CASES = """
[[case]]
name = "classical with doses"
controller.kind = "classical"
scenario.doses = { day = [0.6, 2], maize = [0.06, 0.1] }
observer.kind = "state-and-gas"

[[case]]
name = "offline tube"
controller.kind = "offline-tube"
sweep."controller.prediction_horizon" = [4, 10]

[[case]]
name = "online tube with a filter"
controller.kind = "online-tube"
observer = { kind = "ekf", estimate = ["mu_max2", "Ks1"] }

[[case]]
name = "stiff branch with a moving horizon"
controller = { kind = "multi-stage", branches.Ks1 = [0.15, 1] }
observer.kind = "mhe"
scenario.days = 1

[[case]]
name = "Ipopt beside a filter"
controller = { kind = "classical", solver = "ipopt" }
observer.kind = "ekf"
scenario.days = 0.5
"""


def test_lanes_ranks_and_vector_width_change_no_bit(codigest, tmp_path, monkeypatch):
    run = ("run", write_job(tmp_path, CASES), "--set", "realizations=11", "-o")
    codigest(*run, tmp_path / "alone.h5", "--lanes", 1)
    for name, options, ranks, width in [
        ("2", ("--lanes", 2), None, "4"),
        ("16", ("--lanes", 16), None, "2"),
        ("8", ("--lanes", 8), None, "4"),
        ("own", (), 2, "8"),
    ]:
        monkeypatch.setenv("CODIGEST_VECTOR_WIDTH", width)
        codigest(*run, tmp_path / f"{name}.h5", *options, ranks=ranks)
        assert_same_results(tmp_path / f"{name}.h5", tmp_path / "alone.h5")


PLANTS = """
controller.kind = "open-loop"
scenario.doses = { day = [0.6, 2], maize = [0.06, 0.1] }
plant.drop = { parameter = "kLa", start_day = 0.3, depth = 0.3, rise_days = 1 }
uncertainty."plant.drop.depth" = { distribution = "uniform", lower = 0.1, upper = 0.6 }
case = [{ name = "explicit", plant.model = "am2hn" }, { name = "stiff", plant.model = "acodm" }]
realizations = 7
scenario.days = 3
"""


def test_the_width_of_the_vectors_changes_no_bit_of_a_plant(codigest, tmp_path, monkeypatch):
    job = tmp_path / "job.toml"
    job.write_text(PLANTS)
    codigest("run", job, "-o", tmp_path / "widest.h5")
    for width in "24":
        monkeypatch.setenv("CODIGEST_VECTOR_WIDTH", width)
        codigest("run", job, "-o", tmp_path / f"{width}.h5")
        assert_same_results(tmp_path / f"{width}.h5", tmp_path / "widest.h5")


WEIGHTS = [0.5, 0.1, 9, 0.1, 0, 3, 0.2, 0.3, 0.4, 0.6, 0.7]  # a twin, a 0, and more than a batch
SOFT = "controller.slack = true\ncontroller.bounds.S2 = [0, 10]"
CAREFUL = "controller.back_off = 2\ncontroller.bounds.S2 = [0, 10]"
RAMP = "scenario.diet = { day = [0, 9], maize = [0, 0], slurry = [0.3, 0.3], tomato = [0.1, 0.2] }"
# The controller, other keys, the swept key, its values, and whether their runs share a batch.
SWEEPS = [
    ("classical", "", "controller.move_weight", WEIGHTS, True),
    ("classical", SOFT, "controller.slack_weight", [1, 100, 1e4], True),
    ("multi-stage", "", "controller.output_weights", [[1, 1], [1, 3], [0, 1], [0, 2]], True),
    ("offline-tube", "", "controller.output_weights", [[1, 1], [1, 3], [1, 3], [2, 1]], True),
    ("offline-tube", "", "controller.input_weight", WEIGHTS, True),
    ("online-tube", "", "controller.state_weight", [1, 5, 0.2], True),
    ("classical", "", "plant.parameters.Ks2", [20, 10, 25], True),
    ("classical", "", "noise.q_M", [0.05, 0, 0.1], True),
    ("classical", "", "seed", [1, 2, 3], True),
    ("classical", "", "observer.walk.parameters", [0.01, 0.1, 0.2], True),
    ("classical", CAREFUL, "observer.initial_sd.parameters", [0.01, 0.3], True),
    ("classical", "", "sensor.q_M.bias", [0, 0.1, -0.1], True),
    ("linear-adaptive", "", "plant.parameters.Ks2", [20, 10, 25], True),
    ("linear-adaptive", "", "controller.linear.methane_gain", [1, 2, 3], True),
    ("linear-adaptive", "", "controller.prediction_horizon", [10, 5], False),
    ("classical", "", "controller.max_change.tomato", [0.1, 0.001, 0.01], True),
    ("open-loop", RAMP, "controller.max_change.tomato", [0.1, 0.001], True),
    ("classical", "", "sensor.alkalinity.every_days", [0, 0.5], True),
    ("classical", "", "am2hn.Ks2", [20, 25], False),
]


def test_a_swept_point_has_the_bits_of_the_same_point_alone(codigest, tmp_path):
    swept = alone = ""
    for i, (kind, more, key, values, _) in enumerate(SWEEPS):
        case = f'[[case]]\nrealizations = 1\ncontroller.kind = "{kind}"\n{more}\n'
        swept += f'{case}name = "{i}"\nsweep."{key}" = {values}\n'
        alone += "".join(f'{case}name = "{i}_{k}"\n{key} = {v}\n' for k, v in enumerate(values))
    codigest("run", write_job(tmp_path, swept), "-o", tmp_path / "swept.h5")
    codigest("run", write_job(tmp_path, alone), "-o", tmp_path / "alone.h5", "--lanes", 1)
    ours, theirs = results(tmp_path / "swept.h5"), results(tmp_path / "alone.h5")
    for i, (_, _, key, values, shares) in enumerate(SWEEPS):
        for k in range(len(values)):
            for name in ("flow", "S2", "measured_q_M", "iterations", "rmse_q_M", "q_M_ref"):
                assert same_bits(ours[f"{i}/{name}"][k], theirs[f"{i}_{k}/{name}"][0]), (key, k)
        assert not same_bits(*ours[f"{i}/flow"][:2]), key
        with h5py.File(tmp_path / "swept.h5") as archive:
            seconds = archive[f"{i}/run_seconds"][()].ravel()  # The runs of a batch have the same.
        assert (len(set(seconds)) < len(values)) == shares, key


def test_a_run_that_fails_does_not_disturb_those_beside_it(codigest, tmp_path):
    job = write_job(tmp_path)
    run = ("run", job, *FAILING, "--set", "controller.kind=classical", "--set", "realizations=20")
    codigest(*run, "-o", tmp_path / "alone.h5", "--lanes", 1, expect=3)
    codigest(*run, "-o", tmp_path / "together.h5", "--lanes", 8, expect=3)
    assert set(status(tmp_path / "together.h5")) == {DONE, FAILED}
    assert_same_results(tmp_path / "together.h5", tmp_path / "alone.h5")


def test_the_times_of_runs_in_lanes_add_up_to_no_more_than_the_whole(codigest, tmp_path):
    run = ("run", write_job(tmp_path), "--set", "controller.kind=online-tube", "--lanes", 16)
    started = time.monotonic()
    codigest(*run, "--set", "realizations=160", "-o", tmp_path / "out.h5")
    whole = time.monotonic() - started
    with h5py.File(tmp_path / "out.h5") as archive:
        runs, control = archive["main/run_seconds"][()], archive["main/control_seconds"][()]
    assert (control > 0).all() and (control < runs).all() and runs.sum() < whole


@pytest.mark.parametrize("lanes", ["0", "257", "many"])
def test_a_bad_number_of_lanes_is_refused(codigest, tmp_path, lanes):
    run = ("run", write_job(tmp_path), "-o", tmp_path / "out.h5", "--lanes", lanes)
    assert f"--lanes {lanes}: must be" in codigest(*run, expect=2).stderr


def test_a_large_sweep_is_checked_at_its_ends(codigest, tmp_path):
    def job(depths):
        path = tmp_path / "job.toml"
        path.write_text(f"""
            store = "metrics"
            controller.kind = "offline-tube"
            plant.drop.parameter = "Ks2"
            sweep."controller.terminal_weight" = {list(range(1, 301))}
            sweep."plant.drop.depth" = {depths}
            """)
        return path

    depths = [i / 300 for i in range(300)]
    assert "90000 runs" in codigest("check", job(depths), timeout=60).stdout
    depths[150] = 1
    assert "must be below 1" in codigest("check", job(depths), expect=2, timeout=60).stderr
