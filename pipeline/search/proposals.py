"""Remedies. Each looks at an outcome and proposes other set-ups; the criterion decides whether they are better."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...stages.core import FEWEST_MICROPHONES, search_events, wavefronts
from ...stages.fitting import is_close
from ...stages.matching import find_static_segments
from ...stages.signal_processing import crosstalk_in, find_sounds, may_share_latency
from ..front_end import FrontEnd, Given
from .change_proposals import change_allowed_for
from .outcome import Outcome
from .proposal import Proposal, Proposer, segmentation_is_open

# Chance matches hardly ever span all channels, so this share of events that do shows a common sound.
_HEARD_BY_ALL = 0.15


def _in_doubt(outcome: Outcome) -> bool:
    """Whether another look at the sound could help. No sound fixes a degenerate array."""
    verdict = outcome.verdict
    return outcome.status != "ok" and not (verdict and verdict.explained and verdict.degenerate)


def static_segments(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    measured = outcome.measured
    if segmentation_is_open(outcome, front_end) and measured.peaks and not measured.peaks.separate:
        segments = find_static_segments(measured.arrivals, front_end.config.matching.tolerance)
        if segments is not None:
            setup = replace(outcome.setup, static_segments=tuple(map(tuple, segments.tolist())))
            yield Proposal(setup, "one event for each place", f"the source rested in {len(segments)} places", True)


def one_latency(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    frames = outcome.measured.frames
    if front_end.source.takes and frames and frames.runs is None and may_share_latency(frames):
        reason = "the sound begins at about the same time in every take"
        yield Proposal(replace(outcome.setup, one_latency=True), "one latency for all takes", reason, True)


def other_segmentation(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    peaks, setup = outcome.measured.peaks, outcome.setup
    if not (peaks and _in_doubt(outcome) and segmentation_is_open(outcome, front_end)):
        return
    if peaks.separate:
        yield Proposal(
            replace(setup, segmentation="continuous"), "continuous sound", "there may be more between the sounds"
        )
    elif peaks.runs is None:
        yield from _separate_sounds(outcome, front_end)


def sounds_across_a_field(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    """A clap takes so long to cross a wide array that it does not look like one sound."""
    peaks = outcome.measured.peaks
    wide = front_end.config.is_outdoors(outcome.measured.arrivals.size) and segmentation_is_open(outcome, front_end)
    if wide and peaks and not peaks.separate:
        yield from _separate_sounds(outcome, front_end)


def _separate_sounds(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    if find_sounds(front_end.audio(outcome.setup).excerpts, front_end.config.signal).doubtful:
        setup = replace(outcome.setup, segmentation="separate")
        yield Proposal(setup, "separate sounds", "short sounds hold most of the power")


def unmixed_crosstalk(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    # Crosstalk looks like a fixed source at no lag, or spoils the fit.
    suspect = outcome.measured.peaks and (outcome.measured.fixed_share or _in_doubt(outcome))
    if suspect and (coherence := crosstalk_in(front_end.audio(outcome.setup).excerpts)):
        reason = f"channels are {coherence:.0%} coherent at no lag, in every band"
        yield Proposal(replace(outcome.setup, crosstalk=True), "crosstalk taken out", reason, True)


def more_starts(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    if outcome.verdict and _in_doubt(outcome) and not outcome.verdict.explained and not outcome.setup.restarts:
        yield Proposal(replace(outcome.setup, restarts=1), "more starts", "the fit leaves much unexplained")


def without_misfits(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    channels, moved = outcome.measured.channels, [move.channel for move in outcome.setup.moves]
    if (
        outcome.verdict
        and 0
        < (lost := outcome.verdict.unfitted & ~np.isin(channels.live, moved)).sum()
        <= len(lost) - channels.input.fewest
    ):
        names = ", ".join(np.array(channels.names)[lost])
        setup = replace(outcome.setup, excluded=outcome.setup.excluded | set(channels.live[lost].tolist()))
        yield Proposal(setup, f"without {names}", f"{names} fits nowhere", True)


def own_clocks(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    """For the channels of one file. Separate files get the verdict's advice, since a free clock can follow an echo."""
    measured, verdict = outcome.measured, outcome.verdict
    if (
        not (measured.peaks and verdict)
        or measured.channels.has_several_clocks
        or measured.arrivals.devices is not None
    ):
        return
    # Delays of metres can pass for an array that is explained, but far too large to be determined.
    unexplained = _in_doubt(outcome) and not (verdict.explained and outcome.status == "weak")
    if unexplained and np.isfinite(measured.arrivals.values).all(1).mean() > _HEARD_BY_ALL:
        reason = "all channels hear the same sound, yet no geometry fits"
        yield Proposal(replace(outcome.setup, own_clocks=True), "a delay for each channel", reason)


def unsteady_player(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    arrivals = outcome.measured.arrivals
    timed = arrivals.runs is not None and arrivals.drifting
    if timed and arrivals.values.shape[1] >= FEWEST_MICROPHONES and outcome.verdict and _in_doubt(outcome):
        setup = replace(outcome.setup, unsteady_player=True)
        yield Proposal(setup, "an emission time for each event", "the player's clock may jump")


def other_wavefronts(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    if not outcome.adjustment or front_end.config.geometry.distant != "auto" or outcome.setup.far_field is not None:
        return
    if outcome.measured.arrivals.flat or outcome.measured.arrivals.is_sparse:
        return
    arrivals, far = outcome.measured.arrivals, bool(outcome.adjustment.fit.model.distant)
    if (_in_doubt(outcome) or not far) and wavefronts(search_events(arrivals)).small:
        change = "near sources" if far else "distant sources"
        yield Proposal(replace(outcome.setup, far_field=not far), change, "the wavefronts are nearly flat", not far)


def other_dimensions(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    arrivals, adjustment = outcome.measured.arrivals, outcome.adjustment
    if not _dimensions_are_open(outcome, front_end):
        return
    if arrivals.flat:
        if not (outcome.direct and is_close(outcome.direct)):
            yield Proposal(replace(outcome.setup, flat=False), "heights too", "a plan fits only loosely")
    elif front_end.config.is_outdoors(arrivals.size) or (
        adjustment and adjustment.ground and not outcome.echoes.sides_settled
    ):
        yield _plan(outcome, favoured=True)


def table_as_plan(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    """A table that fixes too little in three dimensions may well do in two."""
    unsolved = front_end.source.table and _in_doubt(outcome) and not outcome.measured.arrivals.flat
    if unsolved and _dimensions_are_open(outcome, front_end):
        yield _plan(outcome, favoured=False)  # nothing suggests one, and a table that fits nothing well would tie


def _dimensions_are_open(outcome: Outcome, front_end: FrontEnd) -> bool:
    geometry, heard = front_end.config.geometry, outcome.measured.arrivals.values.size
    return bool(heard and geometry.flat == "auto" and geometry.planar is not False and outcome.setup.flat is None)


def _plan(outcome: Outcome, *, favoured: bool) -> Proposal:
    return Proposal(replace(outcome.setup, flat=True), "a plan", "all may lie near one plane", favoured)


def without_knowledge(outcome: Outcome, front_end: FrontEnd) -> Iterator[Proposal]:
    source, adjustment = front_end.source, outcome.adjustment
    enough = len(source.channels) - (source.cabled is not None) >= FEWEST_MICROPHONES
    # Stage 6 has already weighed a layout or a tape against the sound, but from a start that they may have spoilt.
    explained = outcome.verdict and outcome.verdict.explained
    used: dict[Given, object] = {
        "played": source.played and enough,
        "layout": source.layout_prior and not explained,
        "tapes": adjustment and adjustment.distance_prior and not explained,
    }
    for name in (name for name in used if used[name] and _in_doubt(outcome)):
        setup = replace(outcome.setup, ignored=outcome.setup.ignored | {name}, unsteady_player=False)
        yield Proposal(setup, f"without the {_KNOWLEDGE[name]}", f"the data may overrule the {_KNOWLEDGE[name]}")


_KNOWLEDGE = {"played": "played sound", "layout": "layout", "tapes": "tape distances"}

# Those that measure a definite cause come before those that only try something else.
PROPOSERS: tuple[Proposer, ...] = (
    static_segments,
    one_latency,
    unmixed_crosstalk,
    change_allowed_for,
    unsteady_player,
    sounds_across_a_field,
    other_dimensions,
    without_knowledge,
    other_segmentation,
    other_wavefronts,
    own_clocks,
    without_misfits,
    table_as_plan,
    more_starts,
)
