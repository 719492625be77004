"""The candidates that `codigest tune` tried."""

import io
import os
import tomllib
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from codigest.text_file import read_text


class Limit(NamedTuple):
    column: str  #: of `Search.candidates`: a mean, or the share of plants that lie beyond a value
    title: str
    value: float  #: what that column may reach
    is_upper: bool
    is_chance: bool
    metric: str


class Search:
    """A search, finished or not, from the files beside the tuned job of this path."""

    def __init__(self, tuned_job: str | os.PathLike[str]) -> None:
        stem = os.fspath(tuned_job).removesuffix(".toml")
        resolved = tomllib.loads(read_text(Path(stem + ".search")))
        own = {case["name"]: case["settings"] for case in resolved["case"]}
        #: Every key of each case, by its name.
        self.cases = {name: resolved["digester"][x["digester"]] | x for name, x in own.items()}
        self.name: str = ", ".join(self.cases)
        #: Every key of the first case.
        self.settings = next(iter(self.cases.values()))
        self.maximizes = "tune.maximize" in self.settings
        self.objective: str = self.settings["tune.maximize" if self.maximizes else "tune.minimize"]

        text = read_text(Path(stem + ".candidates.csv"))
        whole_rows = text.count("\n") - 1  # a kill can leave half a row
        #: One row for each, by its number. docs/tuning.md describes the columns.
        self.candidates = pd.read_csv(io.StringIO(text), index_col=0, nrows=whole_rows)
        columns = list(self.candidates.columns)
        #: The searched keys.
        self.keys: list[str] = columns[1 : columns.index("violation")]
        own_names = {name: name.rpartition("/")[2] for name in columns}
        self.limits = [self._limit(x) for x in columns if own_names[x].startswith("limits.")]

    def _limit(self, column: str) -> Limit:
        case, _, key = column.rpartition("/")
        settings, where = (self.cases[case], f"{case}: ") if case else (self.settings, "")
        _, metric, kind = key.split(".")
        value = settings[f"tune.{key}"]
        if kind.startswith("mean"):
            return Limit(column, f"{where}Mean {metric}", value, kind == "mean", False, metric)
        chance = settings[f"tune.limits.{metric}.chance"]
        title = f"{where}Plants with {metric} {kind} {value:g}"
        return Limit(column, title, chance, True, True, metric)

    def best_so_far(self) -> list[int]:
        """After each candidate, the number of the one that `tune` would choose."""
        table = self.candidates
        cost = (table[self.objective] * (-1 if self.maximizes else 1)).fillna(np.inf)
        order = zip(table["violation"], table["failed_runs"], table["shortfall"], cost, strict=True)
        ranks = [(*rank, number) for number, rank in enumerate(order)]
        return [best[-1] for best in accumulate(ranks, min)]

    @property
    def winner(self) -> pd.Series:
        """The best candidate's row."""
        if self.candidates.empty:
            raise ValueError(f"the search of {self.name} has no candidate yet")
        return self.candidates.loc[self.best_so_far()[-1]]
