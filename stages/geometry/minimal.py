"""The protocol for minimal solvers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np


@dataclass(frozen=True)
class Solution:
    """senders: (m, 3). receivers: (n, 3). In the unit of their distances, and in any one frame."""

    senders: np.ndarray
    receivers: np.ndarray


@runtime_checkable
class MinimalSolver(Protocol):
    """A method for the smallest table of distances that it can solve. `Ransac` makes an estimator of it."""

    @property
    def name(self) -> str: ...

    @property
    def shape(self) -> tuple[int, int]:
        """Of a sample: its senders, and its receivers."""

    def solve(self, distances: np.ndarray) -> Sequence[Solution]:
        """All real geometries that fit these (senders, receivers) distances, which have noise and no gaps."""
