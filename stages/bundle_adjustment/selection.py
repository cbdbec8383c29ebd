"""The state of model selection, which each candidate model receives and hands on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..core import Arrivals
from ..fitting import DistancePrior, Fit
from ..geometry import Layout, Minimum
from .layout_comparison import LayoutComparison

# How many of the best minima are fitted again under another model.
MINIMA_REFITTED = 3


@dataclass(frozen=True)
class Knowledge:
    """What is known of the microphones besides the sound.

    may_be_planar: whether the fit may infer that they lie in a plane.
    files: (microphones,) the number of each one's file, if there are several files.
    layout: their positions in a drawing or on a map.
    tapes: distances between them that were measured with a tape.
    may_have_wind: whether the microphones are in the open air.
    given_planar: whether the user holds the microphones of a 2-D problem to the sources' plane.
    """

    may_be_planar: bool = True
    files: np.ndarray | None = None
    layout: Layout | None = None
    tapes: DistancePrior | None = None
    may_have_wind: bool = False
    given_planar: bool = False


@dataclass(frozen=True)
class Selection:
    """The problem, and the best model of it so far.

    arrivals: all that are to be fitted.
    known: what else is known of the microphones.
    searched_planar: whether the search for minima held the microphones to a plane.
    minima: the search's minima, best first. They fit only a sample of the events.
    minimum: the one that `fit` grew from.
    fit: the best fit so far.
    rivals: fits in other minima that `fit` does not rule out.
    unmodelled_shifts: for each effect that is unproven, the shift (microphones, 3) in metres that it may have caused.
    wind_tested: whether a model with wind was tried.
    has_delays: whether some channels were found to be late.
    nodes_before_priors: the fit's nodes before any layout or tape had a say.
    layout_comparison: how the layout compares with the sound.
    distance_prior: the tape distances, if the fit is held to them.
    """

    arrivals: Arrivals
    known: Knowledge
    searched_planar: bool
    minima: Sequence[Minimum]
    minimum: Minimum
    fit: Fit
    rivals: Sequence[Fit] = ()
    unmodelled_shifts: Mapping[str, np.ndarray] = field(default_factory=dict)
    wind_tested: bool = False
    has_delays: bool = False
    nodes_before_priors: np.ndarray | None = None
    layout_comparison: LayoutComparison | None = None
    distance_prior: DistancePrior | None = None

    @property
    def given_planar(self) -> bool:
        """Whether the user said that the microphones lie in a plane. A 2-D problem's search assumes so unasked."""
        return self.known.given_planar if self.arrivals.flat else self.searched_planar

    def with_minima(self, minima: Sequence[Minimum]) -> Selection:
        """Replace the minima by those of another model, best first."""
        return replace(self, minima=minima, minimum=minima[0], fit=minima[0].fit)

    def with_shift(self, effect: str, shift: np.ndarray) -> Selection:
        """Record the shift (microphones, 3) that an unproven effect may have caused. It widens the error bars."""
        return replace(self, unmodelled_shifts={**self.unmodelled_shifts, effect: shift})
