"""Monte-Carlo studies of the control of digesters: run them, and read their results.

```python
archive = codigest.run(codigest.example("paper"), "paper.h5")  # or codigest.Archive("paper.h5")
codigest.compare(archive["TEST1"], archive["TEST0"])
```

docs/python.md and docs/analysis.md are the manual. The plots are in `codigest.plot`, and the
Gymnasium environment is in `codigest.gym`.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from codigest.accuracy import AccuracyWarning
    from codigest.archive import Archive, ArchiveError, Case
    from codigest.engine import InputError, JobWarning
    from codigest.engine.commands import (
        advise,
        calibrate,
        check,
        merge,
        optimize_diet,
        replay,
        run,
        tune,
    )
    from codigest.engine.jobs import Job, example
    from codigest.engine.launch import rank
    from codigest.engine.results import Result
    from codigest.engine.signals import Now, Scenario
    from codigest.families import share_draws
    from codigest.model_writer import model_file
    from codigest.runs import drivers, failures, observer_errors, solver_health, worst_runs
    from codigest.search import Search
    from codigest.sensitivity import sensitivities
    from codigest.statistics import compare, estimate, metrics, settling

__version__ = "1.0.0"
__all__ = [
    "AccuracyWarning",
    "Archive",
    "ArchiveError",
    "Case",
    "InputError",
    "Job",
    "JobWarning",
    "Now",
    "Result",
    "Scenario",
    "Search",
    "advise",
    "calibrate",
    "check",
    "compare",
    "drivers",
    "estimate",
    "example",
    "failures",
    "merge",
    "metrics",
    "model_file",
    "observer_errors",
    "optimize_diet",
    "rank",
    "replay",
    "run",
    "sensitivities",
    "settling",
    "share_draws",
    "solver_health",
    "tune",
    "worst_runs",
]

# A name is imported at its first use, since pandas and SciPy take over a second.
_MODULES = {
    "accuracy": ["AccuracyWarning"],
    "archive": ["Archive", "ArchiveError", "Case"],
    "engine": ["InputError", "JobWarning"],
    "engine.commands": [
        "advise",
        "calibrate",
        "check",
        "merge",
        "optimize_diet",
        "replay",
        "run",
        "tune",
    ],
    "engine.jobs": ["Job", "example"],
    "engine.launch": ["rank"],
    "engine.results": ["Result"],
    "engine.signals": ["Now", "Scenario"],
    "families": ["share_draws"],
    "model_writer": ["model_file"],
    "runs": ["drivers", "failures", "observer_errors", "solver_health", "worst_runs"],
    "search": ["Search"],
    "sensitivity": ["sensitivities"],
    "statistics": ["compare", "estimate", "metrics", "settling"],
}

if not TYPE_CHECKING:

    def __getattr__(name):
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"codigest.{module}"), name)
                return globals()[name]
        try:
            return importlib.import_module(f"codigest.{name}")
        except ModuleNotFoundError as error:
            if error.name != f"codigest.{name}":
                raise
        raise AttributeError(f"module 'codigest' has no attribute {name!r}")

    def __dir__():
        return __all__
