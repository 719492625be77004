"""Whether a job gives a statistic any meaning. The report shows none that has none."""

from collections.abc import Iterable, Sequence

import numpy as np

from codigest.archive import Case


def has_prices(case: Case) -> bool:
    """At the default prices, the profit is only the methane under another name."""
    return (
        case.settings["controller.objective"] == "economic"
        or case.settings["prices.methane"] != 1
        or any(case.section("prices.feed").values())
        or any(key.startswith(("prices", "controller.objective")) for key in case.sweeps)
    )


def has_meaning(case: Case, name: str) -> bool:
    if name == "profit":
        return has_prices(case)
    if name.endswith("above_S2_limit"):
        return bool(np.isfinite(case.of_points("S2_limit")).any())
    if name.endswith("_p95"):
        return bool(case.done.sum() > 1)
    return True


def meaningful(names: Iterable[str], cases: Sequence[Case]) -> list[str]:
    """Those of the statistics that have a meaning in any of the cases."""
    return [name for name in names if any(has_meaning(case, name) for case in cases)]
