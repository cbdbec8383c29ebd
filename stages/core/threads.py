"""Sharing a stage's work among threads."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Part = TypeVar("Part")
Done = TypeVar("Done")

WORKERS = min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, 8)


def in_threads(work: Callable[[Part], Done], parts: Iterable[Part]) -> list[Done]:
    """For work that spends its time in kernels or in NumPy's loops, which let other threads run."""
    with ThreadPoolExecutor(WORKERS) as pool:
        return list(pool.map(work, parts))
