"""The paper's whole study on one rank and on two."""

from statistics import median

from .program import Program
from .tables import against, figure, heading, progress, table

TARGET = 1.85
GUIDE_SECONDS = 20


def report(program: Program, repeats: int) -> None:
    seconds: dict[int, list[float]] = {1: [], 2: []}
    in_runs: dict[int, list[float]] = {1: [], 2: []}
    for repeat in range(repeats):
        progress(f"the whole study, {repeat + 1} of {repeats}")
        for ranks, times in seconds.items():
            times.append(program.run(ranks=ranks))
            in_runs[ranks].append(program.seconds_in_runs())

    heading(
        "Two ranks against one",
        f"All of `jobs/paper.toml`, from the start of `mpirun` to its exit. Medians of {repeats} "
        "alternated repeats.",
    )
    one, two = map(median, seconds.values())
    verdict = "met" if two < GUIDE_SECONDS else "MISSED"
    table(
        ["", "target", "measured"],
        [
            ["1 rank, s", "", figure(one)],
            ["2 ranks, s", f"under {GUIDE_SECONDS}", f"{figure(two)} {verdict}"],
            ["times 2 ranks are as fast as 1", str(TARGET), against(one / two, TARGET)],
            # Cores that share a processor or a cache slow each other, whatever the dealer does.
            ["s inside runs, on 1 rank", "", figure(median(in_runs[1]))],
            ["s inside runs, on 2 ranks together", "", figure(median(in_runs[2]))],
        ],
    )
