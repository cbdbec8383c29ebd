"""The time and memory of a whole run of the command. For Linux."""

import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

from micsurvey.pipeline import load_result

# A child's ru_maxrss starts from its parent's, so the child reports its own high-water mark.
CHILD = """
import atexit, re, sys
from micsurvey.pipeline.cli import main
atexit.register(lambda: print("peak", re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
sys.exit(main())
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    status: str


def cost_of(*args: object, **environment: str) -> Cost:
    """Run `micsurvey calibrate` with these arguments, in a new process."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-c", CHILD, "calibrate", *map(str, args), "--out", out]
        start = time.perf_counter()
        done = subprocess.run(command, capture_output=True, encoding="utf-8", env=os.environ | environment)
        seconds = time.perf_counter() - start
        if done.returncode not in (0, 3):
            raise SystemExit(done.stdout + done.stderr)
        return Cost(seconds, int(done.stdout.split()[-1]) / 1024, load_result(out).status)
