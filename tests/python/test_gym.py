"""The Gymnasium environment, against Gymnasium's own checks and against studies."""

import codigest as cg
import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from support.engine import PAPER, SMALL

gym = cg.gym  # This registers it.
NAME = "codigest/Digester-v0"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", [{}, {"job": SMALL | {"sampling": "latin-hypercube"}}])
def test_check_env(options):
    check_env(gymnasium.make(NAME, **options).unwrapped)


def policy(seen):
    return np.column_stack([seen[:, 11] - 3 * seen[:, 0], seen[:, 8], -seen[:, 8]])


@pytest.mark.filterwarnings("ignore::codigest.JobWarning")
def test_a_policy_meets_in_a_study_what_it_met_here_and_is_paid_the_papers_cost(tmp_path):
    keys = {"scenario.days": 12, "sensor.q_M.missing": 0.2, "metrics.S2_limit": 9}
    keys |= {"controller.least_dose": 0.5, "realizations": 10, "observer.kind": "none"}
    envs = gymnasium.make_vec(NAME, 10, job=PAPER, case="TEST4", set=keys)
    seen, _ = envs.reset(options={"realization": range(10)})
    acids, rewards = [], []
    for step in range(48):
        seen, reward, terminated, truncated, info = envs.step(policy(seen))
        assert seen in envs.observation_space
        assert not terminated.any() and np.all(truncated == (step == 47))
        acids.append(info["S2"])
        rewards.append(reward)

    keys["controller.kind"] = "policy"
    mine = {"policy": gym.controller(policy)}
    case = cg.run(PAPER, tmp_path / "a.h5", cases="TEST4", set=keys, controllers=mine)["TEST4"]
    S2 = case.of_runs("S2")[0]
    assert np.array_equal(np.transpose(acids), S2[:, 1:]) and S2.max() > 9
    cost = 2500 * (np.maximum(S2 - 9, 0) / 32) ** 2
    for name, scale in [("q_M", 30), ("co2_ch4", 0.86)]:  # of the pilot
        (reference,) = case.of_points(f"{name}_ref")
        cost += ((case.of_runs(name)[0] - reference) / scale) ** 2
    np.testing.assert_allclose(np.transpose(rewards), -cost[:, 1:], rtol=1e-9)


def played(mode, steps):
    envs = gymnasium.make_vec(NAME, 3, job=SMALL, autoreset_mode=mode)
    envs.reset(seed=4)
    return envs, [envs.step(np.zeros((3, 1))) for _ in range(steps)]


def test_the_three_ways_of_beginning_anew_agree():
    (_, late), (_, early), (envs, _) = (
        played("NextStep", 14),
        played("SameStep", 13),
        played("Disabled", 12),
    )
    assert np.array_equal(np.stack(early[11][4]["final_obs"]), late[11][0])
    assert np.array_equal(early[11][4]["final_info"]["S2"], late[11][4]["S2"])
    assert np.array_equal(early[11][0], late[12][0]) and not np.any(late[12][1:4])
    assert np.array_equal(early[12][1], late[13][1])
    assert len({*late[11][4]["realization"], *late[12][4]["realization"]}) == 6
    with pytest.raises(gymnasium.error.ResetNeeded):
        envs.step(np.zeros((3, 1)))
    seen, _ = envs.reset(options={"reset_mask": np.array([True, False, False])})
    assert np.array_equal(seen, [late[12][0][0], *late[11][0][1:]])


class Fragile:
    """Its model ends at a flow of over 0.5 L/d."""

    states = {"c": "1"}

    def __init__(self, reactor):
        pass

    def start(self, flows):
        return [1]

    def derivative(self, x, flows):
        return 1 - x if flows.sum() < 0.5 else [np.nan]

    def read(self, x):
        return {"q_M": x[0], "co2_ch4": 1, "S2": 1}


def test_a_plant_that_fails_ends_its_own_episode_and_gains_nothing_by_it():
    job = {"plant.model": "fragile", "scenario.days": 3, "controller.max_change.tomato": 1}
    own = {"reward": lambda now, truth: -truth["S2"], "observe": lambda now: now.last}
    envs = gymnasium.make_vec(NAME, 2, job=job, plants={"fragile": Fragile}, **own)
    assert envs.reset()[0].shape == (2, 1)
    envs.step([[-1], [-1]])
    _, rewards, terminated, _, _ = envs.step([[-1], [1]])
    assert (terminated.tolist(), rewards.tolist()) == ([False, True], [-1, -11])
    assert not envs.step([[-1], [-1]])[2].any()


def test_bad_input_is_refused():
    with pytest.raises(cg.InputError, match="one case"):
        gymnasium.make(NAME, job=PAPER)
    envs, _ = played("NextStep", 0)
    with pytest.raises(ValueError, match=r"shape \(3, 1\)"):
        envs.step(np.zeros(4))
