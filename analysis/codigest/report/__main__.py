"""`python -m codigest.report` is `codigest-report`."""

import sys

from codigest.report.command import main

sys.exit(main())
