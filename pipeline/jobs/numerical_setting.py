"""The numerical setting in which every job runs."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from threadpoolctl import threadpool_limits


@contextmanager
def numerics() -> Iterator[None]:
    """Limit BLAS to one thread, and silence floating-point warnings.

    More threads only slow small matrices down, and a search is expected to meet hopeless fits.
    """
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        yield
