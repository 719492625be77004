"""The 43-state plant against CVODE as it comes, by plant.cpp."""

from .program import Program
from .tables import against, heading, table, verbatim

TARGET = 2
PEER = "stock CVODE"


def report(program: Program, repeats: int) -> None:
    repeats *= 5  # A run is short.
    text = program.output_of(program.build / "bench/bench_plant", str(repeats))
    heading(
        "The 43-state plant",
        f"One pulsed run of 44 days. CPU time, medians of {repeats} alternated repeats.",
    )
    verbatim(text)
    row = next(line for line in text.splitlines() if line.startswith(PEER))
    _, ratio, *_ = row.removeprefix(PEER).split()
    table(
        ["times the plant is as fast as", "target", "measured"],
        [
            [
                "CVODE with its difference-quotient Jacobian",
                str(TARGET),
                against(float(ratio), TARGET),
            ]
        ],
    )
