"""Where the checkout and the built program are. Not in conftest.py, of which there are two."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("CODIGEST_BUILD", ROOT / "build")) / "codigest"
