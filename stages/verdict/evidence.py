"""What can be measured of a fit without a truth. The checks read nothing else."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..bundle_adjustment import Adjustment, Assumption, Ground, LayoutComparison, is_straight
from ..change_points import ChangePoint, find_change_points
from ..core import (
    ChannelLabel,
    Conic,
    aligned_error,
    conic_through,
    is_flat,
    movement,
    place_shares,
    places_heard,
    principal_frame,
    radius,
    ranges,
    typical,
)
from ..fitting import (
    POOR_SHARE,
    Fit,
    Model,
    inlier_shares,
    is_close,
    is_explained,
    measured,
    refine,
    rules_out,
    settle,
    shift_between,
    sigmas,
    source_covariances,
    spare_values,
    subsampled,
)
from .condition_checks import FOLLOWED
from .options import VerdictOptions
from .path_shape import PathShape, path_shape

# Metres. An error in a microphone's place or delay explains less.
_WELL_BEFORE = 0.1
# Shadows and echoes alone make the misfit exceed the noise by a quarter or so.
_LOOSE = 1.8
# A misfit under this share of the array's radius bends nothing.
HARMLESS_MISFIT = 0.003
# Of fewer arrivals, the share that fits means little.
_REACHED = 15


@dataclass(frozen=True)
class Labels:
    """names: (microphones,). recorders: the names of their files, in order, if there are several.

    sample: the metres that sound travels in one sample, for audio. clocks: (microphones,) indices into `recorders`.
    left: the columns that are places which a microphone has since left. timed: whether events have times.
    takes: whether each is a take of its own. doubted: the columns on either side of a move that may be a shadow.
    """

    names: Sequence[str]
    recorders: Sequence[str] = ()
    sample: float | None = None
    clocks: np.ndarray | None = None
    left: Sequence[int] = ()
    timed: bool = True
    takes: bool = False
    doubted: Sequence[int] = ()
    numbers: Sequence[int] = ()

    def of(self, columns: Iterable[int]) -> tuple[ChannelLabel, ...]:
        """Label these columns for a finding. Without `numbers`, the columns are channels 1, 2 and so on."""
        return tuple(ChannelLabel(self.numbers[k] if self.numbers else int(k) + 1, self.names[k]) for k in columns)

    @property
    def walked(self) -> bool:
        return bool(self.sample) and not self.takes


@dataclass(frozen=True)
class Evidence:
    """All lengths are in metres. Whatever tells how well arrivals fit is from before any re-matching.

    sigmas: (microphones,) the claimed errors. radius: the array's. size: that radius as the arrivals suggest it.
    inlier_shares: (microphones,). surplus: spare inliers, each place counted once, over the microphones' unknowns.
    places: (microphones,) from how many places each has inliers.
    chance_noise: the noise that a fit reaches once each microphone's arrivals are shuffled; inf if not in doubt.
    precision: the noise that shows between near frames of audio that share no sound; inf for other events.
    echo_noise: that of the fit with echoes; inf if there is none.
    movement: how much arrivals change along the table.
    halves: the distance between the geometries from the first and the second half; 0 if they agree.
    rival: the distance to the farthest other minimum that fits as well; 0 if there is none.
    planar, given_planar: whether the fit holds the microphones to a plane, and whether the user said so.
    rejected: how far the microphones move without each assumption that the data reject.
    range_bias: by how much distances seem too long on average. change_points: in channels over time.
    late: (microphones,) fitted delays. level, straight: whether the source may have kept to a height, a line.
    conic: what the microphones lie on. flat: whether that is a plane. far: whether they hear plane waves.
    solved_whole: whether it is a table of true distances that fit, and hardly larger than a minimal one.
    unechoed: (microphones,) true for those that do not hear the echoes that the rest do.
    early: (microphones,) arrivals that come well before the direct sound could, for each one that fits.
    borne_out: whether echoes alone vouch for every microphone's place.
    shadowed: the columns of those that echoes alone place and bear out.
    sides_known: whether more than direct sound says which side of a level walk each microphone is on.
    tapes: (n, 2) the pairs that were measured. comparison: with a layout. rigid: whether it has rigid devices.
    explained: whether the fit accounts for the arrivals. close: whether those that fit do so closely.
    followed: the share of the sound that has arrivals. seconds: for how long audio has them.
    ground: whether all lies near one plane. Only the plan is then judged: sigmas, halves and rival are horizontal.
    uneven: whether the heights may be too large for that.
    range_biases: (microphones,) fitted ones. spare_distances: inliers beyond the unknowns, if the table is mutual.
    sparse: whether each event reached only a few neighbours. unreached: the columns that then have next to none.
    """

    labels: Labels
    limits: VerdictOptions
    sigmas: np.ndarray
    radius: float
    size: float
    noise: float
    inlier_shares: np.ndarray
    surplus: float
    movement: float
    path: PathShape
    places: np.ndarray | None = None
    chance_noise: float = np.inf
    precision: float = np.inf
    echo_noise: float = np.inf
    halves: float = 0.0
    rival: float = 0.0
    planar: bool = False
    given_planar: bool = False
    rejected: Mapping[Assumption, float] = field(default_factory=dict)
    range_bias: float = 0.0
    change_points: Sequence[ChangePoint] = ()
    late: np.ndarray | None = None
    level: bool = False
    straight: bool = False
    conic: Conic | None = None
    flat: bool = False
    far: bool = False
    unechoed: np.ndarray | None = None
    solved_whole: bool = False
    early: np.ndarray | None = None
    borne_out: bool = False
    shadowed: Sequence[int] = ()
    sides_known: bool = False
    tapes: np.ndarray = field(default_factory=lambda: np.zeros((0, 2), int))
    comparison: LayoutComparison | None = None
    rigid: bool = False
    explained: bool = True
    close: bool = True
    followed: float = 1.0
    seconds: float = np.inf
    ground: bool = False
    uneven: bool = False
    sparse: bool = False
    range_biases: np.ndarray | None = None
    spare_distances: int | None = None
    unreached: Sequence[int] = ()

    @property
    def drawn(self) -> bool:
        return bool(self.comparison and self.comparison.agrees)

    @property
    def loose(self) -> bool:
        """Whatever the model lacks bends the geometry, and leaves residuals far smoother than noise.

        Detours loosen only the direct sound, so it is enough that the fit with echoes is tight.
        """
        return min(self.noise, self.echo_noise) > max(_LOOSE * self.precision, HARMLESS_MISFIT * self.radius)

    @property
    def shows_shapes(self) -> bool:
        """Whether the fit's path and array are the true ones: it explains most arrivals, of most of the sound."""
        fitting = self.far or (self.close and self.inlier_share > POOR_SHARE and not self.loose)
        return fitting and self.followed >= FOLLOWED

    @property
    def sigma(self) -> float:
        return float(np.sqrt(np.mean(self.sigmas**2)))

    @property
    def vouched_shares(self) -> np.ndarray:
        """The inlier shares, with the usual one for a place that is shadowed, or left, or held by a map."""
        vouched = [*self.shadowed, *self.labels.left, *(self.unreached if self.drawn else ())]
        return np.where(np.isin(np.arange(len(self.inlier_shares)), vouched), self.inlier_share, self.inlier_shares)

    @property
    def inlier_share(self) -> float:
        return float(np.median(self.inlier_shares))


def gather_evidence(
    adjustment: Adjustment, labels: Labels, limits: VerdictOptions, rng: np.random.Generator, followed: float = 1.0
) -> Evidence:
    """From the arrivals that were matched blindly: re-matched ones would bear out any geometry."""
    fit, rejected, comparison = adjustment.blind, adjustment.rejected, adjustment.comparison
    arrivals, sample = fit.model.arrivals, subsampled(fit)
    used, moved = fit.inliers.any(1), movement(sample.model.arrivals)
    ground, covariance, rival_shift = adjustment.ground, adjustment.near_covariance, adjustment.rival_shift
    if ground:
        shifts = [ground.along(shift_between(adjustment.fit, rival)) for rival in adjustment.rivals]
        covariance = ground.horizontal(covariance)
        rival_shift = max(shifts, key=lambda shift: (shift**2).sum(), default=rival_shift)
    errors, places = sigmas(covariance), places_heard(fit.events[:, :3], fit.microphones, fit.inliers)
    # How well a place is known that a microphone has left is of no concern.
    present = ~np.isin(np.arange(len(errors)), labels.left)
    errors[~present], places[~present] = np.median(errors), np.inf
    unechoed, shadowed = (
        present & (False if mask is None else mask) for mask in (adjustment.unechoed, adjustment.shadowed)
    )
    return Evidence(
        labels=labels,
        limits=limits,
        sigmas=errors,
        radius=radius(adjustment.microphones),
        size=arrivals.size,
        noise=fit.noise,
        inlier_shares=inlier_shares(fit),
        unreached=np.flatnonzero((np.isfinite(arrivals.values).sum(0) < _REACHED) & arrivals.is_sparse).tolist(),
        surplus=_surplus(sample),
        movement=moved,
        path=path_shape(fit.sources, source_covariances(fit)[used], fit.microphones.mean(0)),
        places=places,
        chance_noise=chance_noise(sample, rng) if fit.noise > 0.02 * moved else np.inf,
        precision=_precision(fit) if labels.sample else np.inf,
        echo_noise=adjustment.with_echoes.noise if adjustment.with_echoes else np.inf,
        halves=_halves(sample, ground),
        rival=float(np.sqrt((rival_shift**2).sum(1).mean())),
        planar=fit.model.planar,
        given_planar=adjustment.given_planar,
        rejected={name: aligned_error(free.microphones, fit.microphones) for name, free in rejected.items()},
        range_bias=float(rejected["unbiased distances"].nodes[:, 3].mean())
        if "unbiased distances" in rejected
        else 0.0,
        change_points=find_change_points(fit, labels.clocks, rng, adjustment.echo_hits, adjustment.late_move),
        late=adjustment.late if adjustment.range_biases is None else None,
        range_biases=adjustment.range_biases,
        spare_distances=int(fit.inliers.sum()) - fit.model.shared_unknowns if arrivals.is_mutual else None,
        level=adjustment.level is not None,
        straight=is_straight(sample, rng),
        conic=_sliding_conic(adjustment),
        flat=is_flat(adjustment.microphones),
        far=bool(fit.model.distant),
        unechoed=unechoed if unechoed.any() else None,
        solved_whole=_is_solved_whole(fit),
        early=early_ratios(fit),
        borne_out=adjustment.borne_out,
        shadowed=np.flatnonzero(shadowed).tolist(),
        sides_known=adjustment.echoed or _sides_known(adjustment),
        tapes=adjustment.tapes.pairs if adjustment.tapes else np.zeros((0, 2), int),
        comparison=comparison and replace(comparison, moved=comparison.moved & ~adjustment.unimproved),
        rigid=adjustment.fit.model.has_rigid_devices,
        explained=is_explained(fit),
        close=is_close(fit),
        followed=followed,
        seconds=float(np.ptp(arrivals.times)) if labels.walked and arrivals.times is not None else np.inf,
        ground=ground is not None,
        uneven=bool(ground and ground.uneven),
        sparse=arrivals.is_sparse,
    )


def _sliding_conic(adjustment: Adjustment) -> Conic | None:
    """A ring or two rows change their proportions only as the sources leave their plane."""
    conic = conic_through(adjustment.microphones, adjustment.blind.noise)
    return None if conic and conic.kind != "line" and adjustment.blind.model.arrivals.flat else conic


def _halves(fit: Fit, ground: Ground | None) -> float:
    middle = len(fit.events) // 2
    if middle < 4:
        return 0.0
    joint = [
        measured(h.model, h.nodes, h.events, h.residuals) for h in map(fit.on, (slice(middle), slice(middle, None)))
    ]
    early, late = (refine(half, 12) for half in joint)
    # Half of a path fixes the geometry poorly, so distance alone proves nothing: a half must also fit better there.
    if not any(
        rules_out(alone, replace(half, model=replace(half.model, fixed=True)))
        for alone, half in zip((early, late), joint)
    ):
        return 0.0
    # A microphone that one half did not hear has nothing to say.
    in_both = (early.inliers.sum(0) > middle / 10) & (late.inliers.sum(0) > middle / 10)
    plans = [half.microphones[in_both] for half in (early, late)]
    return aligned_error(*(map(ground.along, plans) if ground else plans)) if in_both.sum() > 3 else 0.0


def chance_noise(fit: Fit, rng: np.random.Generator) -> float:
    arrivals = fit.model.arrivals
    values = np.array(arrivals.centred if arrivals.kind == "tdoa" else arrivals.values)
    for column in values.T:
        column[np.isfinite(column)] = rng.permutation(column[np.isfinite(column)])
    return settle(replace(fit.model, arrivals=replace(arrivals, values=values)), fit.nodes, rng).noise


def early_ratios(fit: Fit) -> np.ndarray:
    """(microphones,) early outliers over inliers, in the events that the microphones agree on."""
    agreed = fit.inliers.sum(1) > fit.model.arrivals.unknowns
    lead, distances = -fit.residuals[agreed], ranges(fit.events[agreed, :3], fit.microphones)
    # An echo with twice the path is too faint to pass for the direct sound, so what leads by more is only a stray peak.
    early = (lead > max(_WELL_BEFORE, 5 * fit.noise)) & (lead < distances / 2)
    return early.sum(0) / np.maximum(fit.inliers[agreed].sum(0), 1)


def _surplus(fit: Fit) -> float:
    spare = fit.inliers[fit.inliers.any(1)].sum(1) - fit.model.arrivals.unknowns
    # Delays that a prior keeps small are hardly unknown.
    unknowns = fit.model.shared_unknowns - len(fit.nodes) * bool(fit.model.node_priors)
    return float(spare @ place_shares(fit.sources, fit.microphones)) / max(unknowns, 1)


def _is_solved_whole(fit: Fit) -> bool:
    arrivals = fit.model.arrivals
    spare = spare_values(replace(fit, model=Model.of(arrivals)))
    return arrivals.kind == "toa" and arrivals.runs is None and 0 < spare <= 3 and bool(fit.inliers.mean() > 0.9)


def _sides_known(adjustment: Adjustment) -> bool:
    """Plane waves mirror no single microphone. A layout tells, if each side is well beyond its errors or moot."""
    comparison, fit = adjustment.comparison, adjustment.blind
    if fit.model.distant or not (comparison and comparison.agrees) or len(fit.sources) < 4:
        return bool(fit.model.distant)
    heights = np.abs(principal_frame(fit.sources)(fit.microphones)[:, 2])
    clear = (
        (heights > 2 * comparison.sigmas) | (heights < adjustment.sigmas) | (comparison.sigmas < 3 * adjustment.sigmas)
    )
    return bool(clear.all() and not comparison.moved.any())


def _precision(fit: Fit) -> float:
    """The noise from one frame to the next that shares no sound with it, in metres; infinite if that is unknown."""
    times, residuals = fit.model.arrivals.times, np.where(fit.inliers, fit.residuals, np.nan)
    if times is None or len(times) < 100:
        return np.inf
    apart, seconds = (6, 0.25) if np.median(np.diff(times)) < 0.1 else (2, 0.3)  # the receiver's frames are long
    if (close := times[apart:] - times[:-apart] < seconds).sum() < 100:
        return np.inf
    steps = (residuals[apart:] - residuals[:-apart])[close]
    return fit.noise * typical(steps) / (np.sqrt(2) * typical(residuals)) if np.isfinite(steps).sum() > 300 else np.inf
