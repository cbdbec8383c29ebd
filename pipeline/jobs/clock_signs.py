"""Signs that files which were given as one recording never shared a clock."""

import numpy as np

from ...stages.core import Finding, Status
from ...stages.matching import LONGEST_FRAME_SECONDS
from ...stages.signal_processing import align_tracks
from ...stages.verdict import STILL_SHARE
from ..settings import Config
from .measuring import Measured
from .roster import Roster

# Sound crosses 40 m in this time, so a longer lag between files is their clocks' doing.
_PLAIN_OFFSET_SECONDS = 0.12


def separate_clocks(measured: Measured, config: Config, status: Status) -> list[Finding]:
    """After a run of several files that did not go well: whether their clocks may be the cause."""
    roster = measured.roster
    if len(roster.tracks) < 2:
        return []
    if config.clocks.unsynchronized:
        advice = "A sound that repeats exactly can misalign recorders: start them all first, or add irregular claps."
        return [Finding("ok", advice)] * (status == "failed")
    starts = _starts(roster, config)
    if finding := _far_apart(starts, "failed" if status == "failed" else "weak"):
        return [finding]
    if status == "failed" and len(starts) > 1 and measured.fixed_share < STILL_SHARE:
        return [Finding("ok", "If these files come from separate recorders, run again with --unsynchronized.")]
    return []


def out_of_reach(roster: Roster, config: Config) -> Finding | None:
    """The refusal, if too few channels lie within the longest frame of each other for any search to succeed."""
    if config.clocks.unsynchronized or config.signal.frame_seconds or not roster.has_several_clocks:
        return None
    starts = _starts(roster, config)
    own = np.array([starts.get(roster.tracks[file].name, np.nan) for file in roster.files])
    together = (~(np.abs(own[:, None] - own) > LONGEST_FRAME_SECONDS)).sum(1).max()
    return _far_apart(starts, "failed") if together < roster.input.fewest else None


def _starts(roster: Roster, config: Config) -> dict[str, float]:
    """Seconds, for the files that have sound in common."""
    alignment = align_tracks(roster.tracks, config.clocks, presumed_within=_PLAIN_OFFSET_SECONDS)
    return {track.name: track.start for track in alignment.tracks if track.name not in alignment.strangers}


def _far_apart(starts: dict[str, float], gravity: Status) -> Finding | None:
    times = np.array(list(starts.values()))
    if not (late := [name for name, start in starts.items() if abs(start - np.median(times)) > _PLAIN_OFFSET_SECONDS]):
        return None
    message = (
        f"The files do not share a clock: their sound is up to {np.ptp(times):.2f} s apart "
        f"({', '.join(late[:3])}{', ...' * (len(late) > 3)})."
    )
    return Finding(gravity, message, "Run again with --unsynchronized.")
