"""The AM2HN of docs/models.md. Its states: the solids of each feedstock, then LUMPED."""

from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

from .symbolic import Expression, Function, ca, split, stack

LUMPED = ("X1", "X2", "S1", "S2", "C", "Z")


def runge_kutta(rates: Callable[[Expression, int], Expression], x: Expression, h: float) -> Any:
    """One classical step. `rates` also gets the number of half steps that have passed."""
    k1 = rates(x, 0)
    k2 = rates(x + h / 2 * k1, 1)
    k3 = rates(x + h / 2 * k2, 1)
    k4 = rates(x + h * k3, 2)
    return x + h / 6 * (k1 + k4 + 2 * (k2 + k3))


class Am2hn:
    def __init__(self, settings: Mapping[str, Any], drawn: tuple[str, ...] = ()) -> None:
        """The parameters named in `drawn` stay symbols, gathered in `self.drawn`."""
        feeds = settings["reactor.feedstocks"]

        def of_feeds(name: str) -> Any:
            return ca.DM([settings[f"am2hn.feed.{feed}.{name}"] for feed in feeds])

        self.feeds = len(feeds)
        self.states = [f"Xh_{feed}" for feed in feeds] + list(LUMPED)
        self.drawn = ca.SX.sym("drawn", len(drawn))
        nominal = {key[6:]: value for key, value in settings.items() if key.startswith("am2hn.")}
        self._p = SimpleNamespace(**nominal | {k: self.drawn[i] for i, k in enumerate(drawn)})
        self._volume, self._pressure = settings["reactor.volume"], settings["reactor.pressure"]
        self._k_h, self._cod, self._solids_in = of_feeds("k_h"), of_feeds("cod"), of_feeds("Xh")
        self._lumped_in = ca.sparsify(ca.horzcat(*map(of_feeds, LUMPED)).T)

    def outputs(self, x: Expression) -> Expression:
        """q_M and CO2/CH4."""
        _, q_M, p_C, _ = self._gas(x[self.feeds :])
        return ca.vertcat(q_M, p_C / (self._pressure - p_C))

    def rates(self, x: Expression, flows: Expression) -> Expression:
        solids, lumped = split(x, self.feeds, len(LUMPED))
        dilution, solids_in, lumped_in = self._transport(flows)
        return ca.vertcat(
            solids_in - (dilution + self._k_h) * solids,
            self._lumped_rates(lumped, solids, dilution, lumped_in),
        )

    def interval(self, days: float, steps: int) -> Function:
        """(x, flows) -> x after `days`, by Runge-Kutta on all states, as one expression."""
        start, flows = ca.SX.sym("x", len(self.states)), ca.SX.sym("flows", self.feeds)
        x = start
        for _ in range(steps):
            x = runge_kutta(lambda at, _: self.rates(at, flows), x, days / steps)
        return ca.Function("interval", [start, flows], [ca.cse(x)])

    def exact_solids_step(self, h: float) -> tuple[Function, Function]:
        """flows -> constants, and (x, constants, drawn) -> x after h.

        The solids are linear and solved exactly; Runge-Kutta takes the other six states.
        """
        flows = ca.SX.sym("flows", self.feeds)
        dilution, solids_in, lumped_in = self._transport(flows)
        loss = dilution + self._k_h
        values = stack(dilution, lumped_in, solids_in / loss, ca.exp(-loss * h / 2))

        x, constants = ca.SX.sym("x", len(self.states)), ca.SX.sym("c", values.numel())
        dilution, lumped_in, level, decay = split(constants, 1, len(LUMPED), self.feeds, self.feeds)
        start, lumped = split(x, self.feeds, len(LUMPED))
        excess = (start - level) * decay
        solids = [start, level + excess, level + excess * decay]
        lumped = runge_kutta(
            lambda at, half: self._lumped_rates(at, solids[half], dilution, lumped_in), lumped, h
        )
        return (
            ca.Function("constants", [flows], [ca.densify(values)]),
            ca.Function("step", [x, constants, self.drawn], [ca.cse(stack(solids[2], lumped))]),
        )

    def stepped_interval(self, days: float, steps: int) -> Function:
        """(x, flows, drawn) -> x after `days`, as calls of one step, which compiles quickly."""
        constants, step = self.exact_solids_step(days / steps)
        x, flows, drawn = inputs = [step.mx_in(0), constants.mx_in(0), step.mx_in(2)]
        held = constants(flows)
        for _ in range(steps):
            x = step(x, held, drawn)
        return ca.Function("interval", inputs, [x])

    def _transport(self, flows: Expression) -> tuple[Expression, Expression, Expression]:
        share = flows / self._volume
        return ca.sum1(share), self._solids_in * share, self._lumped_in @ share

    def _gas(self, lumped: Expression) -> tuple[Expression, ...]:
        """The growth r2 of methanogens, q_M, the pressure p_C of CO2 and its flow q_C."""
        p = self._p
        _, X2, _, S2, C, Z = ca.vertsplit(lumped)
        r2 = p.mu_max2 * S2 * X2 / (p.Ks2 + S2 * (1 + S2 / p.KI2))
        q_M = p.k6 * r2
        CO2 = C + S2 - Z
        phi = CO2 + p.KH * self._pressure + q_M / p.kLa
        p_C = (phi - ca.sqrt(phi**2 - 4 * p.KH * self._pressure * CO2)) / (2 * p.KH)
        return r2, q_M, p_C, p.kLa * (CO2 - p.KH * p_C)

    def _lumped_rates(
        self, lumped: Expression, solids: Expression, dilution: Expression, inflow: Expression
    ) -> Expression:
        p = self._p
        X1, X2, S1, *_ = ca.vertsplit(lumped)
        r1 = p.mu_max1 * S1 * X1 / (S1 + p.Ks1)
        r2, _, _, q_C = self._gas(lumped)
        net1, net2 = r1 - p.kd1 * X1, r2 - p.kd2 * X2
        reactions = ca.vertcat(
            net1,
            net2,
            ca.dot(self._cod * self._k_h, solids) - p.k1 * r1,
            p.k2 * r1 - p.k3 * r2,
            p.k4 * r1 + p.k5 * r2 - q_C,
            p.k1 * p.N_S1 * r1 - p.N_bac * (net1 + net2),
        )
        return inflow - dilution * lumped + reactions
