"""The report's figures. Each function draws on the axes that it is given, or on new ones, and
returns them. A case has the same colour and marker in all of them."""

from codigest.plot.distributions import differences, drivers, exceedance, health, scatter, settling
from codigest.plot.overview import shares, tracking_and_safety
from codigest.plot.searches import search, trade_off
from codigest.plot.style import STYLE, legend
from codigest.plot.sweeps import efficient, heat_map, pareto, sweep
from codigest.plot.trajectories import corridor, corridors, course, estimates, worst_run

__all__ = [
    "STYLE",
    "corridor",
    "corridors",
    "course",
    "differences",
    "drivers",
    "efficient",
    "estimates",
    "exceedance",
    "health",
    "heat_map",
    "legend",
    "pareto",
    "scatter",
    "search",
    "settling",
    "shares",
    "sweep",
    "tracking_and_safety",
    "trade_off",
    "worst_run",
]
