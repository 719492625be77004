"""Tables that look into the runs: the worst, the failed, their causes, solvers and observers."""

import math
import shlex

import numpy as np
import pandas as pd

from codigest import intervals
from codigest.archive import FAILED, Archive, Case, Floats
from codigest.old_archives import peak_metric, warn_of_old_totals
from codigest.statistics import cases_of

STEP_COUNTS = ("relaxed", "fallback", "handed_over", "slack", "saturated")


def _python_kinds(case: Case, position: int) -> str:
    """The arguments that name a point's controller and plant, if those are written in Python."""
    arguments = []
    for role, key in [("controller", "controller.kind"), ("plant", "plant.model")]:
        name = case.swept(key)[position] if key in case.sweeps else case.settings.get(key)
        if mark := case.settings.get(f"python.{role}.{name}"):
            arguments.append(f"{role}s={{{name!r}: {mark.partition(',')[0]}}}")
    return ", ".join(arguments)


def most_trajectories(case: Case) -> int:
    """From how many first runs corridors and observer errors are taken. Long runs fill memory."""
    return min(max(2_000_000 // len(case.time), 200), 2000)


def _run(case: Case, position: int, realization_position: int) -> dict[str, object]:
    point, realization = case.points[position], case.realizations[realization_position]
    path = str(case.archive.path)
    words = ["codigest", "replay", f"./{path}" if path.startswith("-") else path]
    words += [f"--case={case.name}"] if case.name.startswith("-") else ["--case", case.name]
    words += ["--point", str(point)] if case.sweeps else []
    replay = shlex.join([*words, "--realization", str(realization)])
    if kinds := _python_kinds(case, position):
        place = f"{path!r}, {case.name!r}, point={point}, realization={realization}"
        replay = f"codigest.replay({place}, {kinds})"
    return {"case": case.name, "point": point, "realization": realization, "replay": replay}


def worst_runs(source: Archive | Case, by: str | None = None, count: int = 3) -> pd.DataFrame:
    """Each case's runs with the largest value of a metric, with their draws and replay commands.

    Without `by`, that is the S2 peak.
    """
    by = by or peak_metric(*cases_of(source))
    rows = []
    for case in cases_of(source):
        values = case.of_runs(by)
        warn_of_old_totals(case, by)
        worst = np.argsort(-values, axis=None, kind="stable")[:count]  # NaN comes last
        shown = (by, "S2_max", "rmse_q_M", *case.names("draw"))
        others = {name: case.of_runs(name) for name in shown}
        for p, r in zip(*np.unravel_index(worst, values.shape), strict=True):
            if not np.isnan(values[p, r]):
                rows.append(_run(case, int(p), int(r)) | {k: v[p, r] for k, v in others.items()})
    return pd.DataFrame(rows)


def worst_stored_run(case: Case) -> int:
    """The position of the run with the highest S2 peak, among those that have trajectories."""
    case.require_one_point()
    return int(np.nanargmax(case.of_runs(peak_metric(case))[0, : case.stored_realizations]))


def failures(source: Archive | Case, count: int | None = None) -> pd.DataFrame:
    """Each case's failed runs, or the first `count`, with their reasons and replay commands."""
    rows = [
        _run(case, p, r) | {"reason": case.reason(p, r)}
        for case in cases_of(source)
        for p, r in np.argwhere(case.status == FAILED)[:count]
    ]
    return pd.DataFrame(rows, columns=["case", "point", "realization", "reason", "replay"])


def drivers(case: Case, metric: str | None = None, *, level: float = 0.95) -> pd.DataFrame:
    """Spearman's correlation of a metric with each drawn key, strongest first, with intervals."""
    case.require_one_point()
    metric, names = metric or peak_metric(case), case.names("draw")
    ranks = pd.DataFrame({name: case.of_runs(name)[0] for name in (metric, *names)}).dropna().rank()
    correlations = ranks.corr()[metric]
    rows = [
        (name.removeprefix("drawn_"), r, *intervals.rank_correlation(r, len(ranks), level))
        for name in names
        if not math.isnan(r := correlations[name])
    ]
    rows.sort(key=lambda row: -abs(row[1]))
    return pd.DataFrame(rows, columns=["key", "correlation", "low", "high"]).set_index("key")


def solver_health(source: Archive | Case) -> pd.DataFrame:
    """Each case's number of control steps, how many had each outcome, and the cost of a step."""
    rows = []
    for case in cases_of(source):
        steps = sum(
            int((np.sum(~np.isnan(part.of_points("q_M_ref")), axis=1) - 1) @ part.done.sum(axis=1))
            for part in case.parts()
        )
        if steps == 0:
            continue
        counts = [int(np.nansum(case.of_runs(f"{kind}_steps"))) for kind in STEP_COUNTS]
        iterations = np.nansum(case.of_runs("iterations_total")) / steps
        seconds = np.nansum(case.of_runs("control_seconds")) / steps
        rows.append((case.name, steps, *counts, iterations, seconds))
    columns = ["case", "steps", *STEP_COUNTS, "iterations_per_step", "seconds_per_step"]
    return pd.DataFrame(rows, columns=columns).set_index("case")


def estimated(case: Case) -> list[str]:
    """What the case's observer estimates: each `name` of a trajectory `estimated_<name>`."""
    stored = case.names("trajectory") if case.stored.any() or not case.done.any() else []
    return [
        name.removeprefix("estimated_")
        for name in stored
        if name.startswith("estimated_") and not (name.endswith("_sd") and name[:-3] in stored)
    ]


def true_values(case: Case, name: str, runs: int) -> Floats | None:
    """The true value of `estimated_<name>`, as (run, time), if the archive has it."""
    if name in case.names("trajectory"):
        return case.first_runs(name, runs)
    drawn = f"drawn_plant.parameters.{name}"
    is_steady = name not in [
        case.section("plant.drop").get("parameter"),
        *case.section("disturbance").values(),
    ]
    if drawn in case and is_steady and case.unit(drawn) == case.unit(f"estimated_{name}"):
        values = case.of_runs(drawn, slice(case.stored_realizations))[case.stored][:runs]
        return np.broadcast_to(values[:, None], (len(values), len(case.time)))
    return None


def observer_errors(case: Case) -> pd.DataFrame:
    """Each estimate's rms error over runs and time, and how well the observer knows that error.

    The columns give the rms of its standard deviation, and the % of true values within two of them.
    """
    rows = []
    for name in estimated(case):
        values = case.first_runs(f"estimated_{name}", most_trajectories(case))
        sd_name, unknown = f"estimated_{name}_sd", np.full(values.shape, np.nan)
        sd = case.first_runs(sd_name, most_trajectories(case)) if sd_name in case else unknown
        truth = true_values(case, name, most_trajectories(case))
        error = unknown if truth is None else values - truth
        within = np.where(np.isnan(error + sd), np.nan, np.abs(error) <= 2 * sd)
        means = [pd.Series(x.ravel(), copy=False).mean() for x in (error**2, sd**2, 100 * within)]
        unit = case.unit(f"estimated_{name}")
        rows.append((name, math.sqrt(means[0]), math.sqrt(means[1]), means[2], unit))
    columns = ["name", "rms_error", "rms_sd", "within_2_sd", "unit"]
    return pd.DataFrame(rows, columns=columns).set_index("name")
