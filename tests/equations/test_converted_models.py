"""Models of CasADi and SymPy, written by `codigest.model_file` and run by the program."""

import tomllib

import casadi
import numpy as np
import pytest
import sympy
from codigest import model_file
from scipy.integrate import solve_ivp
from support.archives import results
from support.paths import ROOT

PILOT = tomllib.loads((ROOT / "digesters/pilot.toml").read_text())
FEEDS = list(PILOT["am2hn"]["feed"].values())
VALUES = {name: value for name, value in PILOT["am2hn"].items() if name != "feed"}
GUESSES = {"Xh_a": 1, "Xh_b": 1, "Xh_c": 1, "X1": 1.7, "X2": 1.4, "S1": 0.1, "S2": 10}
GUESSES |= {"C": 160, "Z": 155}
JOB = """
scenario.days = 16
scenario.reference_model = "am2hn"
scenario.doses = { day = [0.6, 2], maize = [0.06, 0.1] }
plant.tolerance = 1e-9
controller.kind = "open-loop"
"""


@pytest.fixture
def run(codigest, tmp_path):
    def do(*sets, expect=0):
        (tmp_path / "job.toml").write_text(JOB)
        options = ["-o", "out.h5", "--overwrite", *(f"--set={one}" for one in sets)]
        done = codigest("run", "job.toml", *options, cwd=tmp_path, expect=expect)
        if expect:
            return done.stderr
        return {k.removeprefix("main/"): v[0] for k, v in results(tmp_path / "out.h5").items()}

    return do


def am2hn(x, p, u):
    """The whole derivative, and the outputs, in plain arithmetic."""
    *solids, X1, X2, S1, S2, C, Z = (x[i] for i in range(len(GUESSES)))
    k = {name: p[i] for i, name in enumerate(VALUES)}
    shares = [u[i] / PILOT["reactor"]["volume"] for i in range(3)]

    def carried(name, value):
        return sum(s * (feed.get(name, 0) - value) for s, feed in zip(shares, FEEDS, strict=True))

    r1 = k["mu_max1"] * S1 / (S1 + k["Ks1"]) * X1
    r2 = k["mu_max2"] * S2 / (S2 + k["Ks2"] + S2**2 / k["KI2"]) * X2
    net1, net2 = r1 - k["kd1"] * X1, r2 - k["kd2"] * X2
    dissolved, pure = C + S2 - Z, k["KH"] * PILOT["reactor"]["pressure"]
    phi = dissolved + pure + k["k6"] / k["kLa"] * r2
    saturation = (phi - (phi**2 - 4 * pure * dissolved) ** 0.5) / 2
    pools = list(zip(shares, FEEDS, solids, strict=True))
    change = [s * feed["Xh"] - (sum(shares) + feed["k_h"]) * own for s, feed, own in pools]
    change += [
        carried("X1", X1) + net1,
        carried("X2", X2) + net2,
        carried("S1", S1) + sum(f["cod"] * f["k_h"] * own for _, f, own in pools) - k["k1"] * r1,
        carried("S2", S2) + k["k2"] * r1 - k["k3"] * r2,
        carried("C", C) + k["k4"] * r1 + k["k5"] * r2 - k["kLa"] * (dissolved - saturation),
        carried("Z", Z) + k["k1"] * k["N_S1"] * r1 - k["N_bac"] * (net1 + net2),
    ]
    return change, {"q_M": k["k6"] * r2, "co2_ch4": saturation / (pure - saturation)}


VECTORS = {
    "SX": casadi.SX.sym,
    "MX": casadi.MX.sym,
    "SymPy": lambda name, count: sympy.Matrix(sympy.symbols(f"{name}:{count}")),
}
SCALARS = {"CasADi": casadi.SX.sym, "SymPy": sympy.Symbol}


@pytest.mark.parametrize("vector", VECTORS.values(), ids=VECTORS)
def test_the_converted_am2hn_is_the_built_in_plant(run, tmp_path, vector):
    x, p, u = vector("x", len(GUESSES)), vector("p", len(VALUES)), vector("u", 3)
    change, outputs = am2hn(x, p, u)
    tables = {"states": GUESSES, "parameters": VALUES, "change": change, "outputs": outputs}
    model_file(tmp_path / "mine.toml", **tables, x=x, p=p, u=u)
    slow = "plant.parameters.mu_max2=0.15"
    built_in, ours = run("plant.model=am2hn", slow), run("plant.model=mine.toml", slow)
    assert np.ptp(built_in["S2"]) > 5
    for name in ("q_M", "co2_ch4", "S2", "Z"):
        np.testing.assert_allclose(ours[name], built_in[name], rtol=1e-5)


def test_a_converted_am2hn_as_predictor_gives_the_built_in_moves(run, tmp_path):
    x, p, u = (
        casadi.SX.sym("x", len(GUESSES)),
        casadi.SX.sym("p", len(VALUES)),
        casadi.SX.sym("u", 3),
    )
    change, outputs = am2hn(x, p, u)
    states = GUESSES | {"Z": {"guess": 155, "filter_as": x[7] + x[6] - x[8]}}
    tables = {"states": states, "parameters": VALUES, "change": casadi.vertcat(*change)}
    model_file(tmp_path / "mine.toml", **tables, outputs=outputs, x=x, p=p, u=u)
    sets = ["plant.model=am2hn", "plant.parameters.mu_max2=0.14", "controller.kind=classical"]
    sets += ["observer.estimate=['mu_max2']", "controller.slack=true", "scenario.doses={}"]
    built_in, ours = run(*sets)["flow"], run(*sets, "predictor.model=mine.toml")["flow"]
    assert np.nanstd(built_in[..., 2]) > 0.01
    np.testing.assert_allclose(ours, built_in, atol=1e-4)


def chemostat(tmp_path, symbol, outputs=lambda S2: {}, **more):
    """Reactions alone, on symbols that have their own names."""
    X, S2, mu = map(symbol, ("X", "S2", "mu"))
    growth = mu * S2 / (S2 + 20) * X
    return model_file(
        tmp_path / "mine.toml",
        states={"X": 1, "S2": {"guess": 5, "inlet": symbol("acids"), "bounds": (0, np.inf)}},
        parameters={"mu": {"value": np.float64(0.2), "about": 'the "fastest" growth'}},
        feed={"acids": 500},
        change={"X": growth, "S2": -200 * growth},
        outputs={"q_M": 300 * growth, "co2_ch4": 0.8, **outputs(S2)},
        **more,
    )


@pytest.mark.parametrize("symbol", SCALARS.values(), ids=SCALARS)
def test_the_program_adds_the_transport_to_reactions(run, tmp_path, symbol):
    chemostat(tmp_path, symbol)
    diet = "scenario.diet={day=[0, 20], maize=[0, 0], slurry=[0.2, 1.2], tomato=[0.2, 0.2]}"
    ours = run("plant.model=mine.toml", "scenario.doses={}", "controller.manipulated=[]", diet)

    def change(_, state, dilution):
        growth = 0.2 * state[1] / (state[1] + 20) * state[0]
        return [growth - dilution * state[0], dilution * (500 - state[1]) - 200 * growth]

    dilutions = ours["flow"][0, :-1].sum(axis=1) / 12
    acids = 20 * (0.4 / 12) / (0.2 - 0.4 / 12)  # at rest under the diet of day 0
    path = [[(500 - acids) / 200, acids]]
    for dilution in dilutions:
        path.append(solve_ivp(change, (0, 0.25), path[-1], args=(dilution,), rtol=1e-10).y[:, -1])
    assert path[-1][1] > 2 * acids
    np.testing.assert_allclose(ours["S2"][0], np.array(path)[:, 1], rtol=1e-5)


def formulas(s, library):
    """Each needs brackets somewhere, or an operation that the file must spell otherwise."""
    a, b = s / 7, s - 30
    is_sympy = library is sympy
    low, high = (sympy.Min, sympy.Max) if is_sympy else (library.fmin, library.fmax)
    absolute = abs if is_sympy else library.fabs
    chain = a
    for _ in range(60):  # Written out, this would have 2^60 terms.
        chain = library.sqrt(chain + 1) + 1 / (chain + 2)
    return {
        "signs": -(a - (b - a * s)) * -b - (-a) ** 2 - b**3,
        "quotients": a / (b / (s + 1)) / (a * b) + 1 / b**2,
        "powers": (a + 1) ** (a / 3) + (a**1.5) ** -0.25 + 2**-a + a**-2.5,
        "functions": library.exp(-a) * library.log(s + 1e-7) / library.sqrt(2 * s),
        "corners": absolute(b + a) - low(a, s - 9) * high(-b, 3),
        "switches": 3 * library.tanh(a - 1) - library.tanh(1000 * s) + 2 * library.tanh(99 * b),
        "chain": chain,
    }


@pytest.mark.parametrize(("symbol", "library"), [(casadi.SX.sym, casadi), (sympy.Symbol, sympy)])
def test_formulas_keep_their_values_and_stay_short(run, tmp_path, symbol, library):
    assert chemostat(tmp_path, symbol, lambda s: formulas(s, library)).stat().st_size < 8000
    ours = run("plant.model=mine.toml")
    for name, values in formulas(ours["S2"], np).items():
        np.testing.assert_allclose(ours[name], values, rtol=1e-11, err_msg=name)


@pytest.mark.parametrize(
    ("symbol", "formula", "cause"),
    [
        (casadi.SX.sym, casadi.sin, "outputs.y: it uses `sin`"),
        (casadi.SX.sym, lambda s: casadi.if_else(s > 1, s, 0), "Write a switch with"),
        (casadi.SX.sym, lambda s: s * casadi.SX.sym("D"), "the symbol D is no state"),
        (casadi.SX.sym, lambda s: casadi.vertcat(s, s), "has 2 entries"),
        (casadi.MX.sym, casadi.interpolant("i", "linear", [[0, 1]], [0, 1]), "outputs.y: "),
        (sympy.Symbol, sympy.sin, "outputs.y: it uses `sin`"),
        (sympy.Symbol, lambda s: sympy.Piecewise((s, s > 1), (0, True)), "`Piecewise`"),
        (sympy.Symbol, sympy.Function("exp"), "model files lack"),
        (sympy.Symbol, lambda s: s * sympy.oo, "finite"),
        (sympy.Symbol, lambda s: s * sympy.Symbol("D"), "the symbol D is no state"),
    ],
)
def test_what_a_file_cannot_hold_is_refused(tmp_path, symbol, formula, cause):
    with pytest.raises(ValueError, match=cause):
        chemostat(tmp_path, symbol, lambda s: {"y": formula(s)})
    assert not list(tmp_path.iterdir())


def test_a_feedstock_without_a_flow_is_refused(run, tmp_path):
    s, u = sympy.Symbol("S2"), sympy.symbols("a b")
    tables = {"states": {"S2": 5}, "outputs": {"q_M": s, "co2_ch4": 0.8}}
    model_file(tmp_path / "mine.toml", **tables, change=[u[0] + u[1] - s], u=u)
    assert "needs_a_flow_for_each_feedstock" in run("plant.model=mine.toml", expect=2)


def test_it_replaces_only_its_own_file(tmp_path):
    chemostat(tmp_path, sympy.Symbol)
    path = chemostat(tmp_path, sympy.Symbol)
    path.write_text("format = 1")
    with pytest.raises(FileExistsError):
        chemostat(tmp_path, sympy.Symbol)
    assert path.read_text() == "format = 1"
