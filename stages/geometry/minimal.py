"""The protocol for minimal solvers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np


@dataclass(frozen=True)
class Solution:
    """One geometry from a minimal solver: senders (m, 3) and receivers (n, 3), in the distances' unit and any frame."""

    senders: np.ndarray
    receivers: np.ndarray


@dataclass(frozen=True)
class RawSolution:
    """The best solution of any minimal sample, before all optimisation. The rest is trilaterated from the sample.

    solver: its name.
    microphones, sources: (microphones, 3) and (events, 3) in metres, in any frame. An unplaced source is NaN.
    times: (events,) in seconds, if known.
    """

    solver: str
    microphones: np.ndarray
    sources: np.ndarray
    times: np.ndarray | None = None


@runtime_checkable
class MinimalSolver(Protocol):
    """A method for the smallest table of distances that it can solve. `Ransac` makes an estimator of it."""

    @property
    def name(self) -> str:
        """The name under which results and messages show the solver."""

    @property
    def shape(self) -> tuple[int, int]:
        """The number of senders and of receivers in a sample."""

    def solve(self, distances: np.ndarray) -> Sequence[Solution]:
        """Find all real geometries that fit these (senders, receivers) distances, which have noise and no gaps."""
