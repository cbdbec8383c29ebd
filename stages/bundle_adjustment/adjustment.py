"""From ranked minima to one adjusted geometry with its error bars."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..core import CAUCHY_SIGMAS, Arrivals, UndeterminedError, thinned
from ..fitting import (
    Fit,
    Information,
    Shape,
    Tapes,
    covariances,
    refine,
    released,
    shift_between,
    sigmas,
    trial_fit,
    widened,
)
from ..geometry import Drawing, Minimum
from ..matching import MatchingOptions
from ..range_differences import Peaks
from .assumptions import Assumption, rejected_assumptions
from .channel_delays import with_channel_delays
from .contest import best_minimum, contest_again
from .convergence import converged, extend
from .level_walk import as_level
from .options import AdjustmentOptions
from .reconciling import Comparison, held_to_drawing, held_to_tapes, ready_for_priors

# Another minimum within this many expected errors is the same answer.
RIVAL_SIGMAS = 3


@dataclass(frozen=True)
class Adjustment:
    """The adjusted geometry, and what else the data would allow.

    fit: the final one. blind: the same before re-matching. origin: the minimum that it grew from.
    local_covariance: (microphones, 5, 5) in square metres, within this minimum and under the model's assumptions.
    rivals: other minima that fit as well. rejected: the fit without each assumption that the data reject.
    late: (microphones,) the channels' fitted delays. doubt: (microphones, 3) a shift that the fit cannot see.
    level: the fit with the source at one height, if that fits as well. comparison: with a drawing, if there is one.
    """

    origin: Minimum
    fit: Fit
    blind: Fit
    local_covariance: np.ndarray
    rivals: Sequence[Fit] = ()
    rejected: Mapping[Assumption, Fit] = field(default_factory=dict)
    given_planar: bool = False
    late: np.ndarray | None = None
    doubt: np.ndarray | None = None
    level: Fit | None = None
    comparison: Comparison | None = None
    tapes: Tapes | None = None
    echoed: bool = False  # whether echoes settled the sides of a level walk
    unechoed: np.ndarray | None = None  # (microphones,) true where the others' echoes are not heard

    @property
    def microphones(self) -> np.ndarray:
        """(microphones, 3) in metres."""
        return self.fit.microphones

    @property
    def sigmas(self) -> np.ndarray:
        """(microphones,) the expected 3-D errors in metres."""
        return sigmas(self.covariance)

    @cached_property
    def rival_shift(self) -> np.ndarray:
        """(microphones, 3) to the farthest rival; zeros if there is none."""
        shifts = [shift_between(self.fit, rival) for rival in self.rivals]
        return max(shifts, key=lambda shift: (shift**2).sum(), default=np.zeros_like(self.microphones))

    @property
    def near_covariance(self) -> np.ndarray:
        """The local one, widened to allow for an unproven delay or a drawing's proportions."""
        return self.local_covariance if self.doubt is None else widened(self.local_covariance, self.doubt)

    @cached_property
    def covariance(self) -> np.ndarray:
        """That, widened to allow for a rival and for rejected assumptions."""
        covariance = self.near_covariance
        if (self.rival_shift**2).sum() > RIVAL_SIGMAS**2 * (sigmas(covariance) ** 2).sum():
            covariance = widened(covariance, np.sqrt(0.5) * self.rival_shift)
        for free in self.rejected.values():
            covariance = widened(covariance, shift_between(self.blind, free))
        return covariance


@dataclass(frozen=True)
class Known:
    """What is known of the microphones besides the sound.

    may_be_planar: whether a plane may be inferred. files: (microphones,) each one's file, if there are several.
    """

    may_be_planar: bool = True
    files: np.ndarray | None = None
    drawing: Drawing | None = None
    tapes: Tapes | None = None

    @property
    def rigid(self) -> tuple[Shape, ...]:
        return self.drawing.devices if self.drawing else ()


def bundle_adjust(
    minima: Sequence[Minimum],
    arrivals: Arrivals,
    rng: np.random.Generator,
    options: AdjustmentOptions | None = None,
    *,
    peaks: Peaks | None = None,
    matching: MatchingOptions | None = None,
    known: Known | None = None,
) -> Adjustment:
    """Fit all of the arrivals, from the best of the minima.

    peaks: those that the arrivals were matched from, to be matched again with `matching` once the geometry is known.
    """
    if not minima:
        raise UndeterminedError("There is no minimum to adjust. Try another estimator.")
    options, known, given_planar = options or AdjustmentOptions(), known or Known(), minima[0].fit.model.planar
    origin, rivals = best_minimum(minima, arrivals, known.may_be_planar, rng)
    lateness = with_channel_delays(origin.fit, known.files)
    winner, comparison = lateness.fit, None
    late = None if winner.model.delays is None else winner.nodes[:, 3]
    if known.drawing or known.tapes:
        winner = ready_for_priors(winner)
    if known.drawing:
        winner, comparison = held_to_drawing(winner, known.drawing, lateness.fit.nodes, rng)
    if known.tapes:
        winner = held_to_tapes(winner, known.tapes, rng)
    if winner is not origin.fit:
        winner, rivals = contest_again(winner, rivals, rng)
    arrivals = replace(arrivals, devices=winner.model.arrivals.devices)
    blind = extend(winner, arrivals if peaks else thinned(arrivals, options.max_events), rng)
    if blind.model.node_priors:
        blind = replace(blind, model=replace(blind.model, sharing=Information.of(blind).sharing))
    fit = converged(blind, rng, options, peaks=peaks, matching=matching)
    # Flatness that was only inferred is no better known than the free fit knows it.
    covariance = covariances(released(fit, planar=False) if fit.model.planar and not given_planar else fit, rng)
    # Under priors every delay is free, so none is in doubt.
    doubt = comparison.doubt(fit.microphones) if comparison else None if known.tapes else lateness.doubt
    sample = trial_fit(blind)
    if known.rigid and doubt is None:
        # Devices are placed by small bearings, so how much the wide tail of errors moves them shows how safe they are.
        doubt = shift_between(sample, refine(sample, 25, 1e-4, 2 * CAUCHY_SIGMAS * sample.noise))
    rejected = rejected_assumptions(sample, given_planar, known.files)
    found = (given_planar, late, doubt, None if given_planar else as_level(sample, rng), comparison, known.tapes)
    return Adjustment(origin, fit, blind, covariance, rivals, rejected, *found)
