"""How early `codigest advise` warns of an upset, against an alarm on CO2/CH4."""

import json
import os
import subprocess
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from .advise import write_log
from .program import Program
from .tables import heading, progress, table

SEED = int(os.environ.get("UPSETS_SEED", "1"))
PLANTS, DAYS, CALM_DAYS, STEPS_A_DAY = 50, 50, 14, 4
LIMIT = 20  # mmol/L of S2
CHANCES = (0.1, 0.5)  # of exceeding the limit within a week
RISES = (0.05, 0.1)  # of a day's mean CO2/CH4 over that of the calm days
NOT_RELIABLE = 4  # an exit code of advise

LAB_NOISE = 0.08  # relative, of the weekly VFA

# The log to which the model is fitted: 120 days without an upset, with another tomato every third.
LEVELS = np.r_[[1.0] * 3, np.random.default_rng(0).uniform(0.2, 1.8, 38)]
CALM_PLANT = f"""
seed = 0
digester = "pilot"
controller.kind = "open-loop"
plant.model = "acodm"
noise = {{ q_M = 0.05, co2_ch4 = 0.02 }}
scenario.days = 120

[scenario.diet]
between = "step"
day = {list(range(0, 3 * len(LEVELS), 3))}
maize = {[0.032] * len(LEVELS)}
slurry = {[0.243] * len(LEVELS)}
tomato = {(0.096 * LEVELS).tolist()}
"""
FIT = """
digester = "pilot"
predictor.model = "three-pool"
calibrate = { log = "calm.csv", hold_out_from_day = 121 }
"""
PLAN = """
metrics.S2_limit = {limit}
scenario.days = {days}

[scenario.diet]
day = [0, 21, 35, 90]
maize = [0.032, 0.032, 0.032, 0.032]
slurry = [0.243, 0.243, 0.243, 0.243]
tomato = [0.096, 0.096, {tomato}, {tomato}]
"""
PLANT = f"""
seed = {SEED}
digester = "pilot"
realizations = {PLANTS}
controller.kind = "open-loop"
plant.model = "acodm"
plant.drop = {{ parameter = "k_m_ac", start_day = 21, rise_days = 14, hold_days = 60 }}
noise = {{ q_M = 0.05, co2_ch4 = 0.02 }}
"""
ADVICE = """
digester = "../fitted.toml"
advise = { log = "log.csv", draws = 100 }
controller.manipulated = []
"""
# For each kind of upset: the tomato's last flow in L/d, and the deepest drop in acetate uptake.
UPSETS = {"an unseen inhibition": (0.096, 0.6), "more feed on an inhibited plant": (0.25, 0.4)}


@dataclass(frozen=True)
class Course:
    """Days from the start, and infinity for never."""

    exceeded: float
    alarms: Mapping[str, float]


def first_day(days: Sequence[float], is_on: Sequence[bool]) -> float:
    return next((day for day, on in zip(days, is_on, strict=True) if on), np.inf)


def weekly_acids(run: xr.Dataset, number: int) -> xr.DataArray:
    noise = np.random.default_rng([SEED, number]).normal(1, LAB_NOISE, run.sizes["time"])
    return (run["S2"] * noise).where(run["time"] % 7 == number % 7)


def fit_model(program: Program) -> None:
    progress("fitting the model to a calm log")
    run = program.with_job(CALM_PLANT).results("main").isel(realization=0)
    write_log(run, program.scratch / "calm.csv", weekly_acids(run, PLANTS))
    (program.scratch / "fit.toml").write_text(FIT)
    command = ["calibrate", "fit.toml", "--output=fitted.toml", "--overwrite"]
    subprocess.run(
        [program.build / "codigest", *command], cwd=program.scratch, capture_output=True, check=True
    )


def chance_at(program: Program, job: Path, day: int) -> float:
    command = [str(program.build / "codigest"), "advise", str(job), "--json", f"--at={day}"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != NOT_RELIABLE:
        done.check_returncode()
    chance = json.loads(done.stdout)["planned"]["chance"]
    return 1.0 if chance is None else float(chance)  # An alarm or a doubt is a warning too.


def follow(program: Program, job_text: str, run: xr.Dataset, number: int) -> Course:
    """Asks both kinds of alarm once a day, until the plant exceeds its limit."""
    folder = program.scratch / f"plant-{number}"
    folder.mkdir(exist_ok=True)
    write_log(run, folder / "log.csv", weekly_acids(run, number))
    (folder / "job.toml").write_text(job_text)
    exceeded = first_day(run["time"].to_numpy().tolist(), (run["S2"] > LIMIT).to_numpy().tolist())
    days = [day for day in range(CALM_DAYS + 1, DAYS + 1) if day < exceeded]
    chances = [chance_at(program, folder / "job.toml", day) for day in days]
    ratio = run["measured_co2_ch4"].to_numpy()[1:].reshape(DAYS, STEPS_A_DAY).mean(axis=1)
    rises = [ratio[day - 1] / ratio[:CALM_DAYS].mean() - 1 for day in days]
    alarms = {
        f"a chance of {100 * least:.0f} %": [c >= least for c in chances] for least in CHANCES
    } | {f"CO2/CH4 is up by {100 * least:.0f} %": [r >= least for r in rises] for least in RISES}
    return Course(exceeded, {name: first_day(days, is_on) for name, is_on in alarms.items()})


def score(courses: Sequence[Course], alarm: str) -> list[str]:
    upset = [course for course in courses if np.isfinite(course.exceeded)]
    calm = [course for course in courses if np.isinf(course.exceeded)]
    leads = [one.exceeded - one.alarms[alarm] for one in upset if np.isfinite(one.alarms[alarm])]
    false = sum(np.isfinite(course.alarms[alarm]) for course in calm)
    quartiles = "{1:.1f} ({0:.1f} to {2:.1f})"
    ahead = quartiles.format(*np.percentile(leads, [25, 50, 75])) if leads else "-"
    return [alarm, f"{len(leads)} of {len(upset)}", ahead, f"{false} of {len(calm)}"]


def report_upset(program: Program, name: str, tomato: float, deepest: float) -> None:
    progress(f"daily advice on {PLANTS} plants with {name}")
    plan = PLAN.format(limit=LIMIT, days=DAYS, tomato=tomato)
    depth = f'{{distribution="uniform", lower=0, upper={deepest}}}'
    runs = program.with_job(PLANT + plan).results("main", {'uncertainty."plant.drop.depth"': depth})

    def course(number: int) -> Course:
        return follow(program, ADVICE + plan, runs.isel(realization=number), number)

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        courses = list(pool.map(course, range(PLANTS)))
    heading(
        f"Warnings of {name}",
        f"{PLANTS} open loops of the agri-AcoDM, with weekly VFA. "
        "From day 21 to day 35, acetate uptake falls by 0 "
        f"to {100 * deepest:.0f} %, and the tomato goes from 0.096 to {tomato} L/d. An alarm is "
        f"false if its plant keeps S2 below {LIMIT} mmol/L for all {DAYS} days.",
    )
    table(
        ["alarm", "warned in time", "days ahead: median (quartiles)", "false alarms"],
        (score(courses, alarm) for alarm in courses[0].alarms),
    )


def report(program: Program, _repeats: int) -> None:
    fit_model(program)
    for name, (tomato, deepest) in UPSETS.items():
        report_upset(program, name, tomato, deepest)
