"""From ranked minima to one adjusted geometry with its error bars."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..change_points import ChangePoint
from ..core import Arrivals, UndeterminedError, thinned
from ..fitting import DistancePrior, Fit, beats_chance, covariances, shift_between, sigmas, subsampled, widened
from ..geometry import Layout, Minimum
from ..matching import MatchingOptions
from ..range_differences import Peaks
from ..synchronisation import select_delays
from .assumptions import Assumption, rejected_assumptions
from .convergence import converged
from .models.ground import Ground, ground_of, select_heights
from .models.layout_prior import LayoutComparison, select_distances, select_layout, with_delay_prior
from .models.level_walk import select_level
from .models.range_biases import select_biases, shows_biases
from .models.sphere import select_sphere
from .models.wind import select_wind, shows_wind, wind_delays, wind_doubt, wind_of
from .options import AdjustmentOptions
from .rivals import inferred_plane_covariances, select_again, select_minimum, select_plane, select_side

# Another minimum within this many expected errors is the same answer.
RIVAL_SIGMAS = 3
# The share of a map's own error that is left where the sound has added next to nothing.
_UNIMPROVED = 0.8


@dataclass(frozen=True)
class Adjustment:
    """The adjusted geometry, and what else the data would allow.

    fit: the final one. blind: the same before re-matching. origin: the minimum that it grew from.
    local_covariance: (microphones, 5, 5) in square metres, within this minimum and under the model's assumptions.
    rivals: other minima that fit as well. rejected: the fit without each assumption that the data reject.
    delayed: whether channels were found to be late. doubt: (microphones, 3) a shift that the fit cannot see.
    level: the fit with the source at one height, if that fits as well. comparison: with a layout, if there is one.
    """

    origin: Minimum
    fit: Fit
    blind: Fit
    local_covariance: np.ndarray
    rivals: Sequence[Fit] = ()
    rejected: Mapping[Assumption, Fit] = field(default_factory=dict)
    given_planar: bool = False
    delayed: bool = False
    doubt: np.ndarray | None = None
    level: Fit | None = None
    comparison: LayoutComparison | None = None
    tapes: DistancePrior | None = None
    echoed: bool = False  # whether echoes settled the sides of a level walk
    unechoed: np.ndarray | None = None  # (microphones,) true where the others' echoes are not heard
    with_echoes: Fit | None = None  # the fit that has the microphones' images too, if echoes sharpened it
    borne_out: bool = False  # whether echoes alone vouch for every microphone's place
    shadowed: np.ndarray | None = None  # (microphones,) true for those that echoes alone place and bear out
    echo_hits: np.ndarray | None = None  # (events, microphones) the share of echoes on time; NaN if not looked for
    late_move: ChangePoint | None = None  # away from one of these places, as the last echoes show it

    @property
    def microphones(self) -> np.ndarray:
        """(microphones, 3) in metres. A plan's are at z = 0, since each may be above its sources or below them."""
        return self.fit.microphones * [1, 1, not self.fit.model.arrivals.flat]

    @property
    def sigmas(self) -> np.ndarray:
        """(microphones,) the expected 3-D errors in metres."""
        return sigmas(self.covariance)

    @property
    def late(self) -> np.ndarray | None:
        """(microphones,) the channels' delays in the final fit, in metres, if they are unequal."""
        return self.fit.nodes[:, 3] - wind_delays(self.fit) if self.delayed else None

    @property
    def range_biases(self) -> np.ndarray | None:
        """(microphones,) by how much each one's distances are too long, if those are what `late` holds."""
        arrivals = self.fit.model.arrivals
        return self.late if arrivals.kind == "toa" and arrivals.runs is None and arrivals.devices is None else None

    @property
    def wind(self) -> np.ndarray | None:
        """(3,) the air's velocity over the speed of sound, if the fit allows for it."""
        return None if self.fit.model.wind is None else wind_of(self.fit)

    @cached_property
    def ground(self) -> Ground | None:
        """The plane that microphones and sources all lie near, if there is one."""
        return ground_of(self.fit, self.level, heights_given=self.given_planar or self.echoed)

    @cached_property
    def unimproved(self) -> np.ndarray:
        """(microphones,) true for a sparse table's recorders, or for devices, that the layout places as surely."""
        comparison, ground, model = self.comparison, self.ground, self.fit.model
        errors = sigmas(ground.horizontal(self.covariance)) / 2**0.5 if ground else self.sigmas / 3**0.5
        if comparison and model.arrivals.is_sparse:
            return (errors > _UNIMPROVED * comparison.sigmas) & ~(comparison.moved | comparison.undrawn)
        if comparison and model.has_several_devices:
            stands = comparison.outweighs(self.microphones, errors, echoed=self.with_echoes is not None)
            return np.full(len(errors), stands) & np.logical_not(comparison.undrawn)
        return np.zeros(len(errors), bool)

    @cached_property
    def rival_shift(self) -> np.ndarray:
        """(microphones, 3) to the farthest rival; zeros if there is none."""
        shifts = [shift_between(self.fit, rival) for rival in self.rivals]
        return max(shifts, key=lambda shift: (shift**2).sum(), default=np.zeros_like(self.microphones))

    @cached_property
    def near_covariance(self) -> np.ndarray:
        """The local one, widened to allow for an unproven delay or wind, a layout's proportions, or unknown heights."""
        covariance = self.local_covariance if self.doubt is None else widened(self.local_covariance, self.doubt)
        return self.ground.with_unknown_heights(covariance) if self.ground else covariance

    def allows(self, shift: np.ndarray) -> bool:
        """Whether microphones that are shifted by (microphones, 3) metres are the same answer."""
        return bool((shift**2).sum() <= RIVAL_SIGMAS**2 * (sigmas(self.near_covariance) ** 2).sum())

    @cached_property
    def covariance(self) -> np.ndarray:
        """The near one, widened to allow for a rival and for rejected assumptions."""
        covariance = self.near_covariance
        if not self.allows(self.rival_shift):
            covariance = widened(covariance, np.sqrt(0.5) * self.rival_shift)
        for free in self.rejected.values():
            covariance = widened(covariance, shift_between(self.blind, free))
        return covariance


@dataclass(frozen=True)
class Knowledge:
    """What is known of the microphones besides the sound.

    may_be_planar: whether a plane may be inferred. files: (microphones,) each one's file, if there are several.
    outdoors: whether there may be wind. given_planar: whether the user holds the microphones of a plan to its plane.
    """

    may_be_planar: bool = True
    files: np.ndarray | None = None
    layout: Layout | None = None
    tapes: DistancePrior | None = None
    outdoors: bool = False
    given_planar: bool = False


def bundle_adjust(
    minima: Sequence[Minimum],
    arrivals: Arrivals,
    rng: np.random.Generator,
    options: AdjustmentOptions | None = None,
    *,
    peaks: Peaks | None = None,
    matching: MatchingOptions | None = None,
    known: Knowledge | None = None,
) -> Adjustment:
    """Fit all of the arrivals, from the best of the minima.

    peaks: those that the arrivals were matched from, to be matched again with `matching` once the geometry is known.
    """
    if not minima:
        raise UndeterminedError("There is no minimum to adjust. Try another estimator.")
    options, known, planar = options or AdjustmentOptions(), known or Knowledge(), minima[0].fit.model.planar
    given_planar = known.given_planar if arrivals.flat else planar
    arrivals = arrivals if peaks else thinned(arrivals, options.max_events * arrivals.patches)
    if windy := known.outdoors and shows_wind(minima[0].fit) and beats_chance(minima[0].fit):
        minima = select_wind(minima, rng)
    if arrivals.flat and not (given_planar or arrivals.is_mutual):
        minima = select_heights(minima, rng)
    if shows_biases(minima[0].fit) and beats_chance(minima[0].fit):
        minima = select_biases(minima, rng)
    origin, rivals = select_minimum(minima, arrivals, rng)
    if known.may_be_planar and not planar and beats_chance(origin.fit):
        origin, rivals = select_plane(origin, rivals, minima, rng)
    blind, bending = select_sphere(origin.fit)
    blind, doubt = select_delays(blind, known.files)
    delayed, searched, comparison = blind.model.delays is not None, blind.nodes, None
    if known.layout or known.tapes:
        # Under priors every delay is free, so none is in doubt.
        blind, doubt = with_delay_prior(blind), np.zeros_like(doubt)
    if known.layout:
        blind, comparison = select_layout(blind, known.layout, searched, rng)
        doubt = comparison.doubt(blind.microphones)
    tapes = None
    if known.tapes:
        blind, tapes = select_distances(blind, known.tapes, rng)
    if (blind := select_side(blind, rng)) is not origin.fit:
        blind, rivals = select_again(blind, rivals, rng)
    fit = converged(blind, rng, options, peaks=peaks, matching=matching)
    doubt = doubt + bending + (wind_doubt(fit) if windy else 0)
    covariance = inferred_plane_covariances(fit, rng) if fit.model.planar and not planar else covariances(fit, rng)
    sample = subsampled(blind)
    rejected = rejected_assumptions(sample, planar and not arrivals.flat, known.files)
    level = None if planar else select_level(sample, rng)
    return Adjustment(
        origin, fit, blind, covariance, rivals, rejected, given_planar, delayed, doubt, level, comparison, tapes
    )
