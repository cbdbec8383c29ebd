"""A thread pool for the stages' numerical work."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

Part = TypeVar("Part")
Done = TypeVar("Done")

# The cores that this process may use, and at most eight.
WORKERS = min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, 8)


def in_threads(work: Callable[[Part], Done], parts: Iterable[Part]) -> list[Done]:
    """Apply `work` to each part in a pool of threads, and return the results in order.

    This only gains for work that releases the GIL, as kernels and NumPy's loops do.
    """
    with ThreadPoolExecutor(WORKERS) as pool:
        # A thread would otherwise lose NumPy's settings for floating-point errors.
        futures = [pool.submit(copy_context().run, work, part) for part in parts]
        return [future.result() for future in futures]
