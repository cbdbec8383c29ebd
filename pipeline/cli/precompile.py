"""Compiling on a second core during the first run.

While the command compiles the kernels of its first stages, a second process compiles those of the later ones. It
leaves them in Numba's cache, where the command finds them. If it is late or fails, the command compiles them itself.
"""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

import numpy as np

from ...stages.core import WORKERS, Arrivals, ranges
from ...stages.fitting import Model, as_nodes, place_events, score_fit
from ...stages.visibility import PlaceLikelihood


@contextmanager
def second_compiler() -> Iterator[Callable[[], None]]:
    """Give a function that starts the second process, if there is a core for it. The process ends with the context."""
    with ExitStack() as stack:

        def start() -> None:
            if WORKERS > 1:
                with suppress(OSError):
                    # -P keeps the working folder's files from passing for modules.
                    command = [sys.executable, "-P", "-m", __name__]
                    none = subprocess.DEVNULL
                    process = stack.enter_context(subprocess.Popen(command, stdin=none, stdout=none, stderr=none))
                    stack.callback(process.kill)

        yield start


def compile_later_stages() -> None:
    """Call the kernels of the geometric stages on a tiny problem, the slowest to compile first."""
    rng = np.random.default_rng(0)
    microphones, sources = rng.random((6, 3)), rng.random((12, 3))
    score_fit(place_events(Model.of(Arrivals(ranges(sources, microphones))), as_nodes(microphones), rng, 0.01))
    levels = np.zeros((len(sources), 8), np.float32)
    PlaceLikelihood.of(sources[:, None], np.zeros(len(sources)), levels, 0.01).scores(microphones)


if __name__ == "__main__":
    compile_later_stages()
