"""Telling the caller which stage is running, and timing each."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Progress:
    def __init__(self, show: Callable[[str], None] | None = None) -> None:
        self.show = show or (lambda text: None)
        self.seconds: dict[str, float] = defaultdict(float)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self.show(name)
        start = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[name] += time.perf_counter() - start
