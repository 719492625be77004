"""What the tests of the engine in Python share. Importing it skips them if that is not built."""

import os
import subprocess
import sys

import numpy as np
import pytest
from support.paths import PROGRAM, ROOT

pytest.importorskip("codigest._engine", reason="scripts/bootstrap --tests builds the extension")
if PROGRAM.parent.resolve() != (ROOT / "build").resolve():
    pytest.skip("the extension is not of this build", allow_module_level=True)

ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT / "analysis"), "MPLBACKEND": "agg"}
PAPER = ROOT / "jobs/paper.toml"
#: Twelve steps of drawn plants, with noise.
SMALL = {
    "realizations": 12,
    "scenario.days": 3,
    "noise.q_M": 0.03,
    "uncertainty": {"plant.parameters.mu_max2": {"distribution": "normal", "relative_sd": 0.1}},
}
PRELUDE = f"import codigest, os, sys, time\nimport numpy as np\nSMALL = {SMALL!r}\n"


def python(*arguments, cwd, ranks=None, expect=0, **environment):
    launcher = ["mpirun", "-n", str(ranks)] if ranks else []
    done = subprocess.run(
        [*launcher, sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=ENVIRONMENT | environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert expect is None or done.returncode == expect, done.stdout + done.stderr
    return done


def script(text, cwd, **options):
    (cwd / "script.py").write_text(PRELUDE + text)
    return python("script.py", cwd=cwd, **options)


def assert_same_bits(one, other):
    """Of two cases, in all that the first holds of its runs but their times."""
    names = [name for role in ("figure", "draw", "trajectory") for name in one.names(role)]
    assert one.done.all() and other.done.all() and "q_M" in names
    for name in names:
        if not name.endswith("_seconds"):
            np.testing.assert_array_equal(one.of_runs(name), other.of_runs(name), err_msg=name)
