"""Run the command line, as `python -m micsurvey.pipeline`."""

import sys

from .cli import main

sys.exit(main())
