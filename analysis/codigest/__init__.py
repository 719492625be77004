"""Statistics and figures from the archives of codigest. docs/analysis.md is the manual.

```python
archive = codigest.Archive("paper.h5")
codigest.compare(archive["TEST1"], archive["TEST0"])
```

The plots are in `codigest.plot`.
"""

from codigest.accuracy import AccuracyWarning
from codigest.archive import Archive, ArchiveError, Case
from codigest.families import share_draws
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
    "Search",
    "compare",
    "drivers",
    "estimate",
    "failures",
    "metrics",
    "observer_errors",
    "sensitivities",
    "settling",
    "share_draws",
    "solver_health",
    "worst_runs",
]
