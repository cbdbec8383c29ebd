"""The numerical setting in which every job runs."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from threadpoolctl import threadpool_limits


@contextmanager
def numerics() -> Iterator[None]:
    """One BLAS thread, since more only slow small matrices; and no warnings, since hopeless fits are expected."""
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        yield
