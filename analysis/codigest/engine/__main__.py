"""The command `codigest` of the wheel."""

import os
import sys

from codigest.engine import native
from codigest.engine.launch import launched_ranks


def main() -> int:
    # `advise --plot` looks for codigest-report on the PATH, and cron's is short.
    beside = os.path.dirname(os.path.abspath(sys.argv[0]))
    os.environ["PATH"] = os.environ.get("PATH", os.defpath) + os.pathsep + beside
    return native.main([os.fsencode(word) for word in sys.argv], launched_ranks)


if __name__ == "__main__":
    sys.exit(main())
