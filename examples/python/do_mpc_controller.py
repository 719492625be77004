"""A linear MPC of do-mpc steers the paper's plants, and is reported beside our offline tube.

Needs `pip install do-mpc`. Arguments such as `realizations=4` set job keys.
"""

import sys
import tomllib
import warnings

import codigest
import numpy as np

with warnings.catch_warnings(action="ignore"):  # of features that we do not use
    import do_mpc


class DoMpc:
    """The methane's error follows the flow's distance from the plan with one lag. What that model
    does not explain is taken to last."""

    series = {"offset": "mmol/L/d"}

    def __init__(self, scenario, runs, gain=35.0, lag_days=1.5, move_weight=300.0):
        self.pole, self.gain = np.exp(-scenario.interval_days / lag_days), gain
        self.response, self.offset = np.zeros(runs), np.zeros(runs)
        self.solvers = [self.solver(scenario, move_weight) for _ in range(runs)]

    def solver(self, scenario, move_weight):
        model = do_mpc.model.Model("discrete")
        response, offset = (model.set_variable("_x", name) for name in ("response", "offset"))
        flow, planned = model.set_variable("_u", "flow"), model.set_variable("_tvp", "planned")
        model.set_rhs("response", self.follow(response, flow - planned))
        model.set_rhs("offset", offset)
        model.setup()

        mpc = do_mpc.controller.MPC(model)
        mpc.settings.n_horizon, mpc.settings.t_step = 8, 1
        mpc.settings.supress_ipopt_output()
        error = model.x["response"] + model.x["offset"]
        mpc.set_objective(lterm=error**2, mterm=error**2)
        mpc.set_rterm(flow=move_weight)
        mpc.bounds["lower", "_u", "flow"] = scenario.lower[0]
        mpc.bounds["upper", "_u", "flow"] = scenario.upper[0]
        ahead, plan = mpc.get_tvp_template(), scenario.plan[:, scenario.pumps[0]]

        def plan_ahead(time):
            for k in range(mpc.settings.n_horizon + 1):
                ahead["_tvp", k, "planned"] = plan[int(np.ravel(time)[0]) + k]
            return ahead

        mpc.set_tvp_fun(plan_ahead)
        mpc.setup()
        mpc.u0 = plan[:1]
        mpc.set_initial_guess()
        return mpc

    def follow(self, response, extra_flow):
        return self.pole * response + (1 - self.pole) * self.gain * extra_flow

    def decide(self, now):
        if now.step > 0:
            planned = now.scenario.plan[now.step - 1, now.scenario.pumps[0]]
            self.response = self.follow(self.response, now.last[:, 0] - planned)
        surprise = now.q_M - now.q_M_ref - self.response - self.offset
        self.offset = self.offset + 0.3 * np.nan_to_num(surprise)
        states = np.column_stack([self.response, self.offset])
        return [mpc.make_step(x)[0] for mpc, x in zip(self.solvers, states, strict=True)]


job = codigest.Job(codigest.example("paper"))
job["case"] += [
    {"name": "DO_MPC", "like": "TEST0", "controller.kind": "do-mpc", "observer.kind": "none"},
    {"name": "PLAN", "like": "DO_MPC", "controller.kind": "open-loop"},
]
archive = codigest.run(
    job,
    "do-mpc.h5",
    cases=["TEST1", "DO_MPC", "PLAN"],
    set=tomllib.loads("\n".join(sys.argv[1:])),
    controllers={"do-mpc": DoMpc},
    lanes=4,
    overwrite=True,
)
print(codigest.compare(archive["DO_MPC"], archive["TEST1"]))
archive.report("do-mpc.html")
