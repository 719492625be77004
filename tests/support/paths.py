"""Where the checkout and the built program are. Not in conftest.py, of which there are two."""

import os
import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("CODIGEST_BUILD", ROOT / "build")) / "codigest"
#: Whether the mpirun on the PATH is MPICH's, and not Open MPI's.
IS_MPICH = Path(shutil.which("mpirun") or "").resolve().name.endswith(".hydra")
#: The tutorial's digester with a fitted AM2HN. It works as a copy beside the tutorial's files.
TUTORIAL_AM2HN = ROOT / "tests/support/tutorial-am2hn.toml"
