"""Trains PPO of stable-baselines3 on a case, and scores it beside that case's own controller.

python train_policy.py JOB CASE [--seconds 100]

Needs `pip install stable-baselines3`. The study's plants are none of those that it trained on.
"""

import argparse
import time

import codigest
import codigest.gym
import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnv, VecNormalize


class Plants(VecEnv):
    """Our vector environment in the form of stable-baselines3, which takes none of Gymnasium's."""

    def __init__(self, count, **options):
        self.plants = gymnasium.make_vec(
            "codigest/Digester-v0", count, autoreset_mode="SameStep", **options
        )
        spaces = self.plants.single_observation_space, self.plants.single_action_space
        super().__init__(count, *spaces)

    def reset(self):
        return self.plants.reset(seed=self._seeds[0])[0]

    def step_async(self, actions):
        self.actions = actions

    def step_wait(self):
        seen, rewards, terminated, truncated, info = self.plants.step(self.actions)
        infos = [{} for _ in seen]
        for k in np.flatnonzero(terminated | truncated):
            infos[k]["terminal_observation"] = info["final_obs"][k]
            infos[k]["TimeLimit.truncated"] = truncated[k]
        # A soured plant costs a million times what a calm one does.
        return seen, -np.log1p(-10 * rewards), terminated | truncated, infos

    def get_attr(self, name, indices=None):
        return [getattr(self.plants, name)] * self.num_envs

    def env_is_wrapped(self, wrapper_class, indices=None):
        return [False] * self.num_envs

    def close(self):
        self.plants.close()

    set_attr = env_method = None


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("job")
parser.add_argument("case")
parser.add_argument("--seconds", type=float, default=100, help="of processor time to train for")
options = parser.parse_args()

torch.set_num_threads(1)
plants = VecNormalize(Plants(128, job=options.job, case=options.case), gamma=0.97)
model = PPO(
    "MlpPolicy",
    plants,
    n_steps=64,
    batch_size=1024,
    n_epochs=5,
    gamma=0.97,
    seed=0,
    learning_rate=1e-3,
    policy_kwargs={"log_std_init": -1},
)
end = time.process_time() + options.seconds
model.learn(10**9, callback=lambda *_: time.process_time() < end)
print(f"Trained on {model.num_timesteps} steps.")


def policy(seen):
    return model.predict(plants.normalize_obs(seen), deterministic=True)[0]


job = codigest.Job(options.job)
job["case"] += [
    {"name": "PPO", "like": options.case, "controller.kind": "ppo", "observer.kind": "none"},
    {"name": "PLAN", "like": "PPO", "controller.kind": "open-loop"},
]
archive = codigest.run(
    job,
    "policy.h5",
    cases=[options.case, "PPO", "PLAN"],
    controllers={"ppo": codigest.gym.controller(policy)},
    processes=1,  # The policy refers to the environment, which cannot be copied.
    overwrite=True,
)
for case in archive.values():
    names = ["rmse_q_M", "S2_peak", "chance_above_S2_limit"]
    print(case.name, codigest.estimate(case, names), sep="\n")
archive.report("policy.html")
