"""Proposers. Each looks at an outcome and offers other set-ups, and the search decides whether they are better.

To add one, write its function, list it in `PROPOSERS`, and word its reason in `trials.WORDING`.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...stages.bundle_adjustment import FEWEST_HELD
from ...stages.core import FEWEST_MICROPHONES, classify_wavefronts, search_events
from ...stages.fitting import is_close
from ...stages.matching import find_static_segments
from ...stages.signal_processing import find_sounds, may_share_latency, measure_crosstalk
from ..front_end import FrontEnd, Given
from .change_proposals import allow_for_changes
from .outcome import Outcome
from .proposal import Proposal, Proposer, Reason, segmentation_is_open

# Chance matches hardly ever span all channels, so if this share of the events do, the channels hear a common sound.
_COMMON_SOUND_SHARE = 0.15


def static_segments(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    """Propose one event for each place, if the source rested in several."""
    measured = outcome.measured
    if segmentation_is_open(outcome, front_end) and measured.peaks and not measured.peaks.separate:
        segments = find_static_segments(measured.arrivals, front_end.config.matching.tolerance)
        if segments is not None:
            setup = replace(outcome.setup, static_segments=tuple(map(tuple, segments.tolist())))
            yield Proposal(setup, Reason("static_segments", values={"places": len(segments)}), favoured=True)


def one_latency(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    """Propose that all takes share one latency, which turns their arrivals into distances."""
    frames = outcome.measured.frames
    if front_end.source.takes and frames and frames.runs is None and may_share_latency(frames):
        yield Proposal(replace(outcome.setup, one_latency=True), Reason("one_latency"), favoured=True)


def other_segmentation(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    """Propose to treat separate sounds as a continuous one, or the reverse, if the outcome is poor."""
    peaks = outcome.measured.peaks
    if not (peaks and _may_improve(outcome) and segmentation_is_open(outcome, front_end)):
        return
    if peaks.separate:
        yield Proposal(replace(outcome.setup, segmentation="continuous"), Reason("continuous_sound"))
    elif peaks.runs is None:
        yield from _separate_sounds(outcome, front_end)


def separate_sounds_outdoors(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    """Propose separate sounds for a wide array. A clap takes so long to cross it that it does not look like one."""
    peaks = outcome.measured.peaks
    wide = front_end.config.is_outdoors(outcome.measured.arrivals.size)
    if wide and segmentation_is_open(outcome, front_end) and peaks and not peaks.separate:
        yield from _separate_sounds(outcome, front_end)


def without_crosstalk(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    """Propose to remove crosstalk, if it is measured. It looks like a fixed source at no lag, or spoils the fit."""
    from_audio = outcome.measured.peaks and front_end.source.recording
    suspected = from_audio and (outcome.measured.fixed_share or _may_improve(outcome))
    if suspected and (coherence := measure_crosstalk(front_end.audio(outcome.setup).excerpts)):
        reason = Reason("crosstalk", values={"coherence": round(coherence, 2)})
        yield Proposal(replace(outcome.setup, crosstalk=True), reason, favoured=True)


def without_misfits(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    """Propose to leave out the channels that fit nowhere, if enough others remain."""
    if not outcome.verdict:
        return
    channels = outcome.measured.channels
    moved = np.isin(channels.live, [move.channel for move in outcome.setup.moves])
    misfits = np.flatnonzero(outcome.verdict.unfitted & ~moved)
    if 0 < len(misfits) <= len(channels.live) - channels.input.fewest:
        setup = replace(outcome.setup, excluded=outcome.setup.excluded | set(channels.live[misfits].tolist()))
        yield Proposal(setup, Reason("without_misfits", channels.labels_of(misfits)), favoured=True)


def channel_delays(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    """Propose a delay for each channel of one file, if all hear the same sound and yet no geometry fits.

    Separate files get the verdict's advice instead, since a free clock can follow an echo.
    """
    measured, verdict = outcome.measured, outcome.verdict
    if not (measured.peaks and verdict):
        return
    if measured.channels.has_several_clocks or measured.arrivals.devices is not None:
        return
    # Delays of metres can pass for an array that is explained, but far too large to be determined.
    unexplained = _may_improve(outcome) and not (verdict.explained and outcome.status == "weak")
    # A drift bends the geometry differently at each time, however many arrivals then fit.
    bent = any(finding.code in ("loose_fit", "halves_disagree") for finding in outcome.findings)
    if (unexplained or bent) and np.isfinite(measured.arrivals.values).all(1).mean() > _COMMON_SOUND_SHARE:
        yield Proposal(replace(outcome.setup, own_clocks=True), Reason("channel_delays"))


def other_wavefronts(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    """Propose distant sources for a small array that was fitted with near ones, or the reverse if that fit is poor."""
    arrivals = outcome.measured.arrivals
    if not outcome.adjustment or front_end.config.geometry.distant != "auto" or outcome.setup.far_field is not None:
        return
    if arrivals.flat or arrivals.is_sparse:
        return
    distant = outcome.adjustment.fit.model.distant
    # A flat array is degenerate only under plane waves, so near sources may mend even that.
    if (outcome.status != "ok" or not distant) and classify_wavefronts(search_events(arrivals)).small:
        reason = Reason("near_sources" if distant else "distant_sources")
        yield Proposal(replace(outcome.setup, far_field=not distant), reason, favoured=not distant)


def other_dimensions(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    """Propose a 2-D model where all may lie near the ground, or a 3-D one where the 2-D model fits loosely."""
    arrivals, adjustment = outcome.measured.arrivals, outcome.adjustment
    if not _dimensions_are_open(outcome, front_end):
        return
    if arrivals.flat:
        if not (outcome.direct and is_close(outcome.direct)):
            yield Proposal(replace(outcome.setup, flat=False), Reason("three_dimensions"))
        return
    # A 2-D model would throw away heights that the sound has fixed.
    if outcome.status == "ok" and adjustment and adjustment.measures_heights:
        return
    near_ground = adjustment and adjustment.ground and not outcome.echoes.sides_settled
    if front_end.config.is_outdoors(arrivals.size) or near_ground:
        yield Proposal(replace(outcome.setup, flat=True), Reason("two_dimensions"), favoured=True)


def table_in_two_dimensions(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    """Propose a 2-D model for a table that fixes too little in three dimensions."""
    unsolved = front_end.source.table and _may_improve(outcome) and not outcome.measured.arrivals.flat
    if unsolved and _dimensions_are_open(outcome, front_end):
        # It is not favoured: nothing suggests a plane, and a table that fits nothing well would tie.
        yield Proposal(replace(outcome.setup, flat=True), Reason("two_dimensions"))


def without_knowledge(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    """Propose to do without the played sound, the layout or the tapes, each in turn, if the outcome is poor."""
    if not _may_improve(outcome):
        return
    source = front_end.source
    if source.played and len(source.channels) - (source.cabled_index is not None) >= FEWEST_MICROPHONES:
        yield _without("played", outcome)
    # Stage 6 has already weighed a layout or a tape against the sound, but from a start that they may have spoilt.
    if outcome.verdict and outcome.verdict.explained:
        return
    if source.layout_prior:
        yield _without("layout", outcome)
    if outcome.adjustment and outcome.adjustment.distance_prior:
        yield _without("tapes", outcome)


def locate_without_played(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    """Propose to do without the played sound, if a held array fails with it and is large enough for differences."""
    enough = front_end.held and front_end.held.known.sum() >= FEWEST_HELD
    if front_end.source.played and outcome.status == "failed" and enough:
        yield _without("played", outcome)


def locate_with_channel_clocks(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    """Propose a clock for each channel of one file, if a held array does not explain the sound that they share."""
    measured = outcome.measured
    on_one_clock = not measured.channels.has_several_clocks and measured.arrivals.devices is None
    if outcome.status == "failed" and measured.peaks and on_one_clock and len(measured.channels.live) >= FEWEST_HELD:
        yield Proposal(replace(outcome.setup, own_clocks=True), Reason("channel_delays"))


def _may_improve(outcome: Outcome) -> bool:
    """Tell whether the outcome is poor in a way that another set-up could mend. None mends a degenerate array."""
    verdict = outcome.verdict
    return outcome.status != "ok" and not (verdict and verdict.explained and verdict.degenerate)


def _dimensions_are_open(outcome: Outcome, front_end: FrontEnd) -> bool:
    """Tell whether there are arrivals, and neither the user nor an earlier proposal has chosen 2-D or 3-D."""
    geometry = front_end.config.geometry
    left_open = geometry.flat == "auto" and geometry.planar is not False and outcome.setup.flat is None
    return left_open and outcome.measured.arrivals.values.size > 0


def _separate_sounds(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    if find_sounds(front_end.audio(outcome.setup).excerpts, front_end.config.signal).doubtful:
        yield Proposal(replace(outcome.setup, segmentation="separate"), Reason("separate_sounds"))


def _without(given: Given, outcome: Outcome) -> Proposal:
    setup = replace(outcome.setup, ignored=outcome.setup.ignored | {given})
    return Proposal(setup, Reason(f"without_{given}"))


# Those that measure a definite cause come before those that only try something else.
PROPOSERS: tuple[Proposer, ...] = (
    static_segments,
    one_latency,
    without_crosstalk,
    allow_for_changes,
    separate_sounds_outdoors,
    other_dimensions,
    without_knowledge,
    other_segmentation,
    other_wavefronts,
    channel_delays,
    without_misfits,
    table_in_two_dimensions,
)
# The proposers above look for a better geometry, which a held array does not need.
HELD_PROPOSERS: tuple[Proposer, ...] = (locate_without_played, locate_with_channel_clocks)
