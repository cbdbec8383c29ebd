"""Checks for channels and recorders that do not behave as the model assumes."""

import numpy as np

from ..core import Finding, Status
from ..synchronisation import LEAST_DELAY_METRES
from .evidence import Evidence
from .labels import Labels

# Smaller delays are not reported, since microphones of one type may differ by this much.
_MIN_DELAY_SAMPLES = 0.2
# Early arrivals for each one that fits, beyond the median microphone's: twice what rightly placed ones reach.
_MANY_EARLY = 0.3


def find_misfitting(shares: np.ndarray, labels: Labels) -> Finding | None:
    """Find the microphones whose inlier shares (microphones,) are far below the median."""
    usual = float(np.median(shares))
    poor = np.flatnonzero(shares < 0.55 * usual)
    if not len(poor):
        return None
    values = {"inlier_shares": shares[poor].tolist(), "usual_share": usual}
    return Finding("misfitting_channels", "weak", labels.of(poor), values, ("check_misfit", "leave_out"))


def check_misfitting_microphone(evidence: Evidence) -> Finding | None:
    """Find microphones that have far fewer inliers than the others, for no known reason."""
    return find_misfitting(evidence.excused_inlier_shares, evidence.labels)


def check_early_microphone(evidence: Evidence) -> Finding | None:
    """Find microphones that hear much before the direct sound could arrive, as one at its image in a wall does."""
    if np.isfinite(evidence.echoes.noise):
        return None  # the fit with echoes has weighed every earlier place, on the unpicked profiles
    ratios = evidence.fit.early_ratios
    columns = set(np.flatnonzero(ratios > np.median(ratios) + _MANY_EARLY).tolist())
    for change in evidence.change_points:
        if change.confirmed and change.kind not in ("vanish", "appear"):
            columns -= set(change.columns)  # the step accounts for it
    if not columns:
        return None
    return Finding("early_sound", "weak", evidence.labels.of(sorted(columns)), remedies=("clear_view_or_tape",))


def check_shadowed_microphone(evidence: Evidence) -> Finding | None:
    """Report microphones whose direct sound is blocked. Echoes vouch for their places, so the result may be ok."""
    if not evidence.echoes.shadowed:
        return None
    return Finding("placed_by_echoes", "ok", evidence.labels.of(evidence.echoes.shadowed), remedies=("clear_view",))


def check_biased_distances(evidence: Evidence) -> Finding | None:
    """Report distances with a bias that the fit lacks. It is weak if allowing for it moves the microphones much."""
    shift = evidence.biases.rejected.get("unbiased distances")
    if shift is None:
        return None
    severity: Status = "weak" if shift > evidence.weak_error else "ok"
    return Finding("range_bias", severity, (), {"bias": evidence.biases.mean_range_bias}, ("check_ranging_delay",))


def check_biased_anchors(evidence: Evidence) -> Finding | None:
    """Report the bias that was fitted for each anchor of a range log."""
    biases = evidence.biases.range_biases
    if biases is None:
        return None
    channels = evidence.labels.of(range(len(biases)))
    return Finding("anchor_biases", "ok", channels, {"biases": biases.tolist()}, ("correct_biases",))


def check_unshared_clock(evidence: Evidence) -> Finding | None:
    """Find files that were taken to share a clock, and do not."""
    delays, files = evidence.biases.delays, len(evidence.labels.recorders)
    # One recorder delays its inputs in a few groups. A delay for almost every file means separate starts.
    separate_starts = delays is not None and files > 4 and len(np.unique(_merge_similar(delays))) > max(0.75 * files, 4)
    if "one clock" in evidence.biases.rejected or separate_starts:
        return Finding("unshared_clock", "weak", remedies=("unsynchronized",))
    return None


def check_late_channels(evidence: Evidence) -> Finding | None:
    """Report the delays that were fitted, in samples for audio and in metres for a table."""
    # In a geometry that is itself in doubt, a delay may only stand in for a position.
    if evidence.biases.delays is None or evidence.errors.sigma > 2 * evidence.weak_error:
        return None
    merged, sample = _merge_similar(evidence.biases.delays), evidence.labels.metres_per_sample
    if sample and np.ptp(merged) < _MIN_DELAY_SAMPLES * sample:
        return None
    # Delays count from the earliest group that holds 30% of the channels, or failing that from the earliest of all.
    group_delays, counts = np.unique(merged, return_counts=True)
    delays = merged - group_delays[(counts >= 0.3 * len(merged)).argmax()]
    columns = np.flatnonzero(delays)
    values = {"samples": (delays[columns] / sample).tolist()} if sample else {"metres": delays[columns].tolist()}
    return Finding("channel_delays", "ok", evidence.labels.of(columns), values, ("correct_delays",))


def _merge_similar(delays: np.ndarray) -> np.ndarray:
    """Group the delays that differ by no more than capsules do, and replace each by its group's mean."""
    order = np.argsort(delays)
    groups = np.cumsum(np.diff(delays[order], prepend=-np.inf) > LEAST_DELAY_METRES)[np.argsort(order)] - 1
    return (np.bincount(groups, delays) / np.bincount(groups))[groups]
