"""This program against the last release, both on that release's jobs and on one core."""

import json
import os
import shutil
import subprocess
import sys
import time
import tomllib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import median
from typing import Any

import h5py
import numpy as np

from .program import ROOT, Program, Settings, processor_seconds
from .tables import Failure, figure, heading, paragraph, progress, spread, table

COMMIT = "21b830a"
# Each program may be 1e-4 from the truth. At a bound, a closed loop amplifies that.
MEDIAN_LIMIT, WORST_LIMIT = 2e-4, 1e-2
OUTPUTS = ("q_M", "co2_ch4", "S2")
PILOT_LITRES = 12
LONG_SECONDS = 3  # A row that takes longer gets a third of the repeats.
NOT_SHOWN = 4  # The exit code of a result that fails its check, which takes just as long.

# What the release did where a job says nothing, and this program does not. See CHANGELOG.md.
FORMER_DEFAULTS = {
    "observer.kind": "true-state",
    "observer.estimate": ["mu_max2"],
    "observer.walk.parameters": 0.04,
    "controller.tight": False,
    "controller.tight_ancillary": False,
    "controller.keep_S2_limit": False,
    "controller.pi.methane_gain": 0.02785,
    "controller.pi.methane_reset_days": 0.2689,
    "controller.pi.ratio_gain": 5.6,
    "controller.pi.ratio_reset_days": 0.5708,
}
FREE_PUMP = {"controller.max_change.tomato": 0.396}  # The release's PI had no limit on its rate.
DRY_GAS = {"reactor.gas_meter": "dry"}  # The release priced all of the AM2HN's gas.

LONG = {"controller.prediction_horizon": 40, "controller.control_horizon": 10}
ONE_RUN = {"realizations": 1}
MOVE_WEIGHTS = {'sweep."controller.move_weight"': [i / 4000 for i in range(400)]}


@dataclass(frozen=True)
class Study:
    label: str
    job: str
    case: str | None  # None for all
    #: Those whose time counts, beyond a first batch. With 0, the study counts from start to exit.
    runs: int = 0
    settings: Settings = field(default_factory=dict)
    lanes: int | None = None


STUDIES = (
    *(Study(f"TEST{i}", "paper", f"TEST{i}", 1024) for i in range(3)),
    Study("TEST2 with the EKF", "observer", "TEST2_EKF", 512),
    Study("TEST3", "paper", "TEST3", 192),
    *(Study(case, "paper", case, 128) for case in ("TEST4", "TEST5", "PI")),
    Study("TEST6", "paper", "TEST6", 64),
    Study(
        "strengths", "observer", "TEST2_EKF", 256, {"observer.estimate": ["mu_max2", "strength"]}
    ),
    Study("MHE", "observer", "TEST2_MHE", 128),
    Study("economic", "full-scale", "ECONOMIC", 128),
    Study("multi-stage", "robust", "MULTI_STAGE", 512),
    Study("ADM1", "bsm2-nmpc", "classical", 384),
    Study("TEST2, horizons 40 and 10", "paper", "TEST2", 96, LONG),
    Study("TEST3, horizons 40 and 10", "paper", "TEST3", 16, LONG),
    Study("TEST2, a run at a time", "paper", "TEST2", 128, lanes=1),
    Study("TEST4, a run at a time", "paper", "TEST4", 32, lanes=1),
    Study("TEST6, drop of 60 %", "paper", "TEST6", 0, {"plant.drop.depth": 0.6, "realizations": 8}),
    Study("the whole paper", "paper", None),
    Study("400 points of one run", "paper", "TEST2", 0, MOVE_WEIGHTS | ONE_RUN),
    Study("one run of TEST2", "paper", "TEST2", 0, ONE_RUN),
    Study("one run of TEST4", "paper", "TEST4", 0, ONE_RUN),
)


def built(folder: Path) -> Path:
    """Puts the release's program into `folder` unless it is there, and returns its sources."""
    source = folder / "source"
    if not source.exists():
        tree = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
        draft = folder / "draft"
        draft.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x", "-C", draft], input=tree, check=True)
        draft.rename(source)
    if not (folder / "codigest").exists():
        progress(f"building commit {COMMIT}, which takes some minutes")
        options = ["-DCMAKE_BUILD_TYPE=Release", "-DCMAKE_UNITY_BUILD=ON"]
        options += ["-G", "Ninja"] if shutil.which("ninja") else []
        target = ["--parallel", str(os.cpu_count()), "--target", "codigest_program"]
        configure = ["-S", str(source), "-B", str(folder), "--log-level=WARNING", *options]
        for arguments in (configure, ["--build", str(folder), *target]):
            subprocess.run(["cmake", *arguments], stdout=sys.stderr, check=True)
    return source


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{json.dumps(k)} = {_toml(v)}' for k, v in value.items())}}}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def _set_defaults(keys: dict[str, Any], defaults: Settings) -> None:
    for key, value in defaults.items():
        *sections, name = key.split(".")
        section = keys
        for part in sections:
            section = section.setdefault(part, {})
        section.setdefault(name, value)


def _with_former_defaults(job: Path) -> Path:
    """A copy of the job beside it. `--set` would override what the job and its cases say."""
    keys = tomllib.loads(job.read_text())
    _set_defaults(keys, FORMER_DEFAULTS | (DRY_GAS if job.stem == "full-scale" else {}))
    for case in keys.get("case", []):
        if case.get("controller", {}).get("kind") == "override-pi":
            _set_defaults(case, FREE_PUMP)
    copy = job.with_stem(f"{job.stem}-now")
    copy.write_text("".join(f"{json.dumps(k)} = {_toml(v)}\n" for k, v in keys.items()))
    return copy


def _differences(old: Path, new: Path) -> Iterator[tuple[str, list[tuple[float, float]]]]:
    """By case: the largest in the moves and in the outputs, in the median and the worst run."""
    with h5py.File(old) as before, h5py.File(new) as after:
        for name, then in before.items():
            apart = {y: np.abs(after[name][y][()] - then[y][()]) for y in ("flow", *OUTPUTS)}
            size = tomllib.loads(then.attrs["settings"])["reactor.volume"] / PILOT_LITRES
            moves = apart["flow"][:, :, :-1].max(axis=(2, 3)) / size  # The last instant has none.
            outputs = np.max([apart[y] / np.max(then[y]) for y in OUTPUTS], axis=(0, 3))
            # On methane alone the cost can have two minima, and rounding may pick either.
            weights = then.get("controller.output_weights")
            unique = slice(None) if weights is None else weights[:, 1] > 0
            yield name, [(float(np.median(x)), float(x[unique].max())) for x in (moves, outputs)]


def race(
    label: str, seconds: Callable[[Program], float], old: Program, new: Program, repeats: int
) -> list[str]:
    progress(f"{label} on both programs")
    started = time.monotonic()
    pairs = [(seconds(old), seconds(new))]
    count = max(1, repeats // 3) if time.monotonic() - started > LONG_SECONDS else repeats
    pairs += [(seconds(old), seconds(new)) for _ in range(count - 1)]
    times = (figure(1000 * median(each)) for each in zip(*pairs, strict=True))
    return [label, *times, spread([then / now for then, now in pairs])]


def _race_study(study: Study, old: Program, new: Program, repeats: int) -> list[str]:
    def seconds(program: Program) -> float:
        if study.case and study.runs:
            return program.seconds_a_run(study.case, study.runs, study.settings)
        return program.processor_seconds([study.case] if study.case else [], study.settings)

    job = old.job.with_stem(study.job)
    old = replace(old, job=job, lanes=study.lanes)
    new = replace(new, job=_with_former_defaults(job), lanes=study.lanes)
    return race(study.label, seconds, old, new, repeats)


def _race_command(
    label: str, job: Path, words: list[str], old: Program, new: Program, repeats: int
) -> list[str]:
    """`words` are the command and its options, of which the last takes the output."""

    def seconds(program: Program) -> float:
        output = program.scratch / "command" / "output"
        shutil.rmtree(output.parent, ignore_errors=True)
        output.parent.mkdir()
        command = [program.build / "codigest", words[0], program.job, *words[1:], output]
        return processor_seconds(list(map(str, command)), also_done=NOT_SHOWN)

    new = replace(new, job=_with_former_defaults(job))
    return race(label, seconds, replace(old, job=job), new, repeats)


def report(program: Program, repeats: int) -> None:
    folder = program.build / f"release-{COMMIT}"
    source = built(folder)
    old = replace(program, build=folder, job=source / "jobs/paper.toml", archive_name="then.h5")
    by_run: list[list[str]] = []
    whole: list[list[str]] = []
    differences, disagreeing = [], []
    for study in STUDIES:
        (by_run if study.runs else whole).append(_race_study(study, old, program, repeats))
        by_case = dict(_differences(old.archive, program.archive))
        pairs = np.max(list(by_case.values()), axis=0)
        differences.append([study.label, *(f"{a:.1e}, {b:.1e}" for a, b in pairs)])
        disagreeing += [
            f"{study.label} (case {case})"
            for case, own in by_case.items()
            if not np.all(np.less_equal(own, (MEDIAN_LIMIT, WORST_LIMIT)))
        ]
    tutorial = source / "examples/tutorial"
    for label, job, words in (
        ("`tune`", "control.toml", ["tune", f"--set=digester={tutorial / 'fitted.toml'}", "-o"]),
        ("the backtest", "advise.toml", ["advise", "--backtest"]),
    ):
        whole.append(_race_command(label, tutorial / job, words, old, program, repeats))

    heading(
        "Against the last release",
        f"Commit {COMMIT} (then) and this program (now), on that commit's jobs and defaults. Times "
        "are processor time on one core, with draws, metrics and archive. Medians of "
        f"{repeats} alternated repeats, with the range of their ratios. Long rows have fewer.",
    )
    table(["a run", "ms then", "ms now", "times as fast"], by_run)
    table(["from start to exit", "ms then", "ms now", "times as fast"], whole)
    paragraph(
        "The largest difference between the programs, in the median run and in the worst. The "
        f"limits are {MEDIAN_LIMIT:.0e} and {WORST_LIMIT:.0e}."
    )
    outputs = f"{', '.join(OUTPUTS)}, as shares of their peaks"
    table(["", f"moves, L/d for {PILOT_LITRES} L", outputs], differences)
    if disagreeing:
        raise Failure(f"the two programs' results differ in {'; '.join(disagreeing)}")
