"""The estimator protocol, and running an estimator under it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

import numpy as np

from ..core import Arrivals, EstimatorError
from ..offsets import Distances
from .minimal import RawSolution


@dataclass(frozen=True)
class Needs:
    """What an estimator requires of a problem.

    microphones, events: the fewest it works with.
    distances: whether the offsets stage must run first.
    planar: whether it assumes that the microphones lie in one plane.
    """

    microphones: int = 6
    events: int = 6
    distances: bool = True
    planar: bool = False


@dataclass(frozen=True)
class Problem:
    """What an estimator is given.

    arrivals: a spread-out choice of events.
    distances: alternative tables for the same events, the most plausible first; empty unless the estimator needs them.
    planar: whether the microphones are known to lie in one plane.
    distant: whether the sources are so far from the array that their wavefronts seem flat.
    """

    arrivals: Arrivals
    distances: Sequence[Distances] = ()
    planar: bool = False
    distant: bool = False


@dataclass(frozen=True)
class Hypothesis:
    """A geometry that an estimator proposes.

    microphones: (microphones, 3) in metres, in any frame.
    clocks: (microphones, 2) the delay at mid-recording and the drift from there to its end, in metres, relative to
        the first device; only for arrivals with `devices`.
    raw: what the minimal solver gave, if the estimator is `Ransac`.
    """

    microphones: np.ndarray
    clocks: np.ndarray | None = None
    raw: RawSolution | None = None


@runtime_checkable
class Estimator(Protocol):
    """A method for the geometry stage. Its hypotheses need only be near enough for bundle adjustment."""

    @property
    def name(self) -> str:
        """The name under which results and messages show the estimator."""

    @property
    def needs(self) -> Needs:
        """What it requires of a problem."""

    def estimate(self, problem: Problem, rng: np.random.Generator) -> Sequence[Hypothesis]:
        """Propose hypotheses, best first, or none if the problem cannot be solved."""


def unmet_need(estimator: Estimator, arrivals: Arrivals) -> str | None:
    """Say that the table has too few events or microphones for the estimator, or return None if it has enough."""
    for what, count in zip(("events", "microphones"), arrivals.values.shape):
        if count < (needed := getattr(estimator.needs, what)):
            return f"estimator '{estimator.name}' needs {needed} {what}, and there are {count}"
    return None


def checked_hypotheses(problem: Problem, estimator: Estimator, rng: np.random.Generator) -> list[Hypothesis]:
    """Run an estimator and check its hypotheses. Whatever it does wrong becomes an `EstimatorError` that names it."""
    count = problem.arrivals.values.shape[1]
    # An estimator that writes into its input must not spoil it for the next one.
    private = replace(
        problem,
        arrivals=problem.arrivals.events(np.arange(len(problem.arrivals.values))),
        distances=[Distances(table.values.copy(), table.offsets.copy()) for table in problem.distances],
    )
    try:
        hypotheses = [
            replace(
                h,
                microphones=np.array(h.microphones, float),
                clocks=None if h.clocks is None else np.array(h.clocks, float),
            )
            for h in estimator.estimate(private, rng)
        ]
    except (Exception, SystemExit) as error:
        raise EstimatorError(f"estimator '{estimator.name}' failed: {type(error).__name__}: {error}") from error
    for hypothesis in hypotheses:
        for name, width in (("microphones", 3), ("clocks", 2)):
            array = getattr(hypothesis, name)
            if array is not None and array.shape != (count, width):
                raise EstimatorError(
                    f"estimator '{estimator.name}' returned {name} of shape {array.shape}, not {(count, width)}"
                )
            if array is not None and not (np.abs(array) < 1e12).all():
                raise EstimatorError(f"estimator '{estimator.name}' returned {name} that are not finite")
    return hypotheses
