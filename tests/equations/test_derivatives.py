"""Rollouts of model files against CasADi, which gets the same text by way of Python's parser."""

import json
import subprocess
import tomllib

import casadi as ca
import numpy as np
import pytest
from support.paths import PROGRAM, ROOT

FUNCTIONS = {name: getattr(ca, name) for name in ("sqrt", "exp", "log", "log10")}
FUNCTIONS |= {"min": ca.fmin, "max": ca.fmax}


class Names(dict):
    """What an expression sees, for one feedstock or for none."""

    def __init__(self, model, values, feed=None):
        super().__init__(FUNCTIONS | values[None] | values[feed])
        self.model, self.values = model, values

    def __missing__(self, name):
        return self.value(self.model["let"].get(name) or self.model["outputs"][name]["is"])

    def value(self, text):
        # The shipped files have no brackets within a sum.
        while "sum(" in text:
            before, rest = text.split("sum(", 1)
            inner, after = rest.split(")", 1)
            feeds = [Names(self.model, self.values, feed) for feed in self.values if feed]
            self["total"] = sum(names.value(inner) for names in feeds)
            text = f"{before}total{after}"
        return eval(text.replace("^", "**"), {"__builtins__": {}}, self)


def by_casadi(model, probe):
    """The signals at the end, and their derivatives as the probe scales them."""
    feeds, parameters = probe["feeds"], probe["parameters"]
    states = [
        (name, feed)
        for name, state in model["states"].items()
        for feed in (feeds if state.get("per_feed") else [None])
    ]
    x, u = ca.SX.sym("x", len(states)), ca.SX.sym("u", len(feeds))
    p = ca.SX.sym("p", len(feeds) + 1 + len(parameters))
    values = {None: probe["given"] | {"methane_share": 1}} | {feed: {} for feed in feeds}
    for k, (key, value) in enumerate(parameters, len(feeds) + 1):
        *where, name = key.split(".")
        values[where[1] if where else None][name] = value * p[k]
    strength = values[None]["strength"]
    for k, feed in enumerate([*feeds, None]):
        values[feed]["strength"] = strength * p[k]
    for k, (name, feed) in enumerate(states):
        values[feed][name] = x[k]

    rates = []
    for k, (name, own) in enumerate(states):
        state = model["states"][name]
        rate = Names(model, values, own).value(model["change"][name])
        for i, feed in enumerate(feeds if state.get("diluted", True) else []):
            inlet = Names(model, values, feed).value(state.get("inlet", "0"))
            rate += u[i] / values[None]["volume"] * (inlet * (own in (None, feed)) - x[k])
        rates.append(rate)
    outputs = [Names(model, values)[name] for name in probe["signals"][len(states) :]]
    signals = ca.Function("signals", [x, p], [ca.vertcat(x, *outputs)])

    inputs = ca.MX.sym("inputs", len(probe["inputs"]))
    state, factors, flows = ca.vertsplit(
        inputs, [0, x.numel(), x.numel() + p.numel(), inputs.numel()]
    )
    equations = {"x": x, "p": ca.vertcat(p, u), "ode": ca.vertcat(*rates)}
    for interval, days, dosing in probe["segments"]:
        options = {"reltol": 1e-9, "abstol": 1e-11, "enable_reverse": False}
        segment = ca.integrator("segment", "cvodes", equations, 0, days, options)
        pumped, dose_shares = ca.vertsplit(flows, len(feeds))[2 * interval : 2 * interval + 2]
        fed = pumped + dose_shares * ca.DM(dosing)
        state = segment(x0=state, p=ca.vertcat(factors, fed))["xf"]
    last = signals(state, factors)
    value, slopes = ca.Function("rollout", [inputs], [last, ca.jacobian(last, inputs)])(
        probe["inputs"]
    )
    return np.hstack([value.full(), slopes.full() * probe["inputs"]])


GAS_LAG = [
    f"predictor.model={ROOT}/tests/equations/gas-lag.toml",
    "gas-lag.feed.maize={k_h=0.59, Xh_in=217, S2_in=173}",
    "gas-lag.feed.slurry={k_h=0.43, Xh_in=26, C_in=193, Z_in=215}",
    "gas-lag.feed.tomato={k_h=0.4, Xh_in=24, S1_in=33}",
]


@pytest.mark.parametrize(
    ("file", "sets"),
    [
        ("models/am2hn-text.toml", [f"digester={ROOT}/tests/equations/pilot-text.toml"]),
        ("models/am2hn-ammonia.toml", [f"digester={ROOT}/models/digesters/pilot-ammonia.toml"]),
        ("models/adm1-r3.toml", [f"digester={ROOT}/models/digesters/lab-r3.toml"]),
        ("tests/equations/gas-lag.toml", GAS_LAG),
    ],
)
def test_values_and_derivatives_agree_with_casadi(tmp_path, file, sets):
    (tmp_path / "job.toml").touch()

    def probe(*more):
        command = [PROGRAM.parent / "tests/rollout_probe", tmp_path / "job.toml", *sets, *more]
        return json.loads(subprocess.check_output(command))

    fine = probe("predictor.tolerance=1e-8")
    expected = by_casadi(tomllib.loads((ROOT / file).read_text()), fine)
    # Each signal's errors are relative to the largest of its value and its derivatives.
    sizes = np.abs(expected).max(axis=1, keepdims=True)
    assert (np.abs(fine["last"] - expected) / sizes).max() < 1e-6
    # The default tolerance holds for the mean square over the states, and a quarter of a direction.
    allowed = 3e-4 * 4 * np.sqrt(len(expected))
    assert (np.abs(probe()["last"] - expected) / sizes).max() < allowed
