"""Where the checkout and the built program are. Not in conftest.py, of which there are two."""

import os
import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("CODIGEST_BUILD", ROOT / "build")) / "codigest"
#: Whether the mpirun on the PATH is MPICH's, and not Open MPI's.
IS_MPICH = Path(shutil.which("mpirun") or "").resolve().name.endswith(".hydra")
