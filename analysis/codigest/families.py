"""Which cases of an archive belong in one comparison, decided from what the archive holds."""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

import numpy as np

from codigest.archive import Archive, Case

#: More corridors than this hide each other.
MOST_IN_A_PANEL = 3
#: The keys that say what a controller meets, beside its draws and disturbances.
_SURROUNDINGS = ("plant.drop.", "plant.parameters.", "sensor.", "noise.", "scenario.delivery.")


def share_draws(first: Case, second: Case) -> bool:
    """Whether two points meet the same plants and noise in the realizations that both have done.

    An equal seed is not enough: sampling, distributions and nominal values decide the draws too.
    A plant under other disturbances is another plant.
    """
    first.require_one_point()
    second.require_one_point()
    draws = first.names("draw")
    if _seed(first) != _seed(second) or set(draws) != set(second.names("draw")):
        return False
    _, here, there = np.intersect1d(first.realizations, second.realizations, return_indices=True)
    both = first.done[0, here] & second.done[0, there]
    same_values = (
        np.array_equal(first.of_runs(name)[0, here[both]], second.of_runs(name)[0, there[both]])
        for name in draws
    )
    return bool(both.any()) and all(same_values) and _same_disturbances(first, second)


def _same_disturbances(first: Case, second: Case) -> bool:
    return first.section("disturbance") == second.section("disturbance")


def _seed(case: Case) -> object:
    return case.swept("seed")[0] if "seed" in case.sweeps else case.settings["seed"]


def _same_task(first: Case, second: Case) -> bool:
    """Whether two cases have the same plant model, feedstocks, time grid and reference."""
    return (
        first.settings["plant.model"] == second.settings["plant.model"]
        and first.feeds == second.feeds
        and np.array_equal(first.time, second.time)
        and all(
            np.allclose(first.of_points(name), second.of_points(name), rtol=1e-9, equal_nan=True)
            for name in first.names("reference")
        )
    )


def grouped(cases: Iterable[Case], belong: Callable[[Case, Case], bool]) -> list[list[Case]]:
    """The cases in groups. Each joins the first group with whose first case it belongs."""
    groups: list[list[Case]] = []
    for case in cases:
        home = next((group for group in groups if belong(group[0], case)), None)
        if home is None:
            groups.append([case])
        else:
            home.append(case)
    return groups


def _by_surroundings(cases: list[Case]) -> list[list[Case]]:
    """Splits cases that try several controllers in each of several surroundings.

    Where the surroundings are what the cases vary, they stay together to be compared.
    """
    parts: dict[str, list[Case]] = {}
    for case in cases:
        own = {key: x for key, x in case.settings.items() if key.startswith(_SURROUNDINGS)}
        parts.setdefault(repr(own), []).append(case)
    return list(parts.values()) if sum(len(x) > 1 for x in parts.values()) > 1 else [cases]


@lru_cache(maxsize=1)
def families(archive: Archive) -> list[list[Case]]:
    """The cases without a sweep that have runs done, by the set of plants that they meet."""
    single = (case for case in archive.values() if not case.sweeps and case.done.any())
    alike = grouped(single, lambda a, b: share_draws(a, b) and _same_task(a, b))
    return [part for cases in alike for part in _by_surroundings(cases)]


def set_name(family: Sequence[Case]) -> str:
    """What the names of several cases begin with, up to an underscore: DROP for DROP_PI."""
    parts = [case.name.split("_") for case in family]
    shared = 0
    while all(len(x) > shared + 1 and x[shared] == parts[0][shared] and x[-1] for x in parts):
        shared += 1
    return "_".join(parts[0][:shared]) if len({case.name for case in family}) > 1 else ""


def short_names(family: Sequence[Case]) -> dict[str, str]:
    """Each case's name without that of its set: PI for DROP_PI."""
    start = len(name) + 1 if (name := set_name(family)) else 0
    return {case.name: case.name[start:] for case in family}


@lru_cache(maxsize=1)
def sweep_families(archive: Archive) -> list[list[Case]]:
    """The swept cases that have runs done, by plant, length and sweep."""

    def belong(a: Case, b: Case) -> bool:
        return (
            a.sweeps == b.sweeps
            and a.point_labels == b.point_labels
            and _same_disturbances(a, b)
            and all(a.settings[key] == b.settings[key] for key in ("plant.model", "scenario.days"))
        )

    return grouped((case for case in archive.values() if case.sweeps and case.done.any()), belong)


def _by_limit(cases: Iterable[Case]) -> list[list[Case]]:
    return grouped(cases, lambda a, b: a.of_points("S2_limit")[0] == b.of_points("S2_limit")[0])


def pairs(family: list[Case]) -> list[tuple[Case, Case]]:
    """The pairs (case, baseline) to compare.

    A case's baseline is the first case with its S2 limit. That one's is the first of the family.
    """
    found = []
    for lead, *others in _by_limit(family):
        if lead is not family[0]:
            found.append((lead, family[0]))
        found += [(case, lead) for case in others]
    return found


def panels(cases: list[Case], most: int = MOST_IN_A_PANEL) -> list[list[Case]]:
    """The cases in sets that stay legible, each with the first as its baseline."""
    step = most - 1
    return [[cases[0], *cases[i : i + step]] for i in range(1, max(len(cases), 2), step)]


def _follows_the_plan(case: Case) -> bool:
    """Whether the first run's flows are stored and are the planned ones, as in an open loop."""
    if "flow" not in case or not case.stored.any():
        return False
    return np.allclose(
        case.first_runs("flow", 1)[0, :-1], case.of_points("planned_flow")[0, :-1], atol=0
    )


def comparisons(family: list[Case]) -> list[tuple[str, list[Case]]]:
    """The titles and cases of the corridor figures that show every case of a family.

    Several open loops get figures of their own, since one that sours would flatten the others.
    """
    open_loops = [case for case in family if _follows_the_plan(case)]
    apart = [open_loops] if len(open_loops) > 1 else []
    together = _by_limit(case for case in family if not (apart and case in open_loops))
    return [
        ("Closed loop" if set(cases) - set(open_loops) else "Open loop", cases)
        for alike in together + apart
        for cases in panels(alike)
    ]


def has_drop(case: Case) -> bool:
    drop = case.section("plant.drop")
    return bool(drop.get("parameter") and drop.get("depth"))
