"""Channels and recorders that do not behave as the model assumes."""

import numpy as np

from ..core import Finding, Status
from ..synchronisation import LEAST_DELAY
from .evidence import Evidence
from .labels import Labels

# Samples. Microphones of one type may differ by this much.
_WORTH_TELLING = 0.2
# Early arrivals for each one that fits, beyond the usual microphone's: twice what rightly placed ones reach.
_MANY_EARLY = 0.3


def misfitting(shares: np.ndarray, labels: Labels) -> Finding | None:
    """Microphones with far fewer inliers than the others."""
    usual = float(np.median(shares))
    if not len(poor := np.flatnonzero(shares < 0.55 * usual)):
        return None
    values = {"inlier_shares": shares[poor].tolist(), "usual_share": usual}
    return Finding("misfitting_channels", "weak", labels.of(poor), values, ("check_misfit", "leave_out"))


def misfitting_microphone(evidence: Evidence) -> Finding | None:
    return misfitting(evidence.excused_inlier_shares, evidence.labels)


def early_microphone(evidence: Evidence) -> Finding | None:
    """Nothing precedes the direct sound. A microphone that was placed at its image in a wall hears much that does."""
    steps = (change for change in evidence.change_points if change.kind not in ("vanish", "appear"))
    told = {column for change in steps if change.confirmed for column in change.columns}
    columns = set(
        np.flatnonzero(evidence.fit.early_ratios > np.median(evidence.fit.early_ratios) + _MANY_EARLY).tolist()
    )
    # One that echoes place and bear out has few direct arrivals that fit, so that any stray ones seem many.
    columns -= {*told, *evidence.echoes.shadowed}
    if not columns:
        return None
    return Finding("early_sound", "weak", evidence.labels.of(sorted(columns)), remedies=("clear_view_or_tape",))


def shadowed_microphone(evidence: Evidence) -> Finding | None:
    if not evidence.echoes.shadowed:
        return None
    return Finding("placed_by_echoes", "ok", evidence.labels.of(evidence.echoes.shadowed), remedies=("clear_view",))


def biased_distances(evidence: Evidence) -> Finding | None:
    if (shift := evidence.biases.rejected.get("unbiased distances")) is None:
        return None
    severity: Status = "weak" if shift > evidence.limits.weak_share * evidence.array.radius else "ok"
    return Finding("range_bias", severity, (), {"bias": evidence.biases.mean_range_bias}, ("check_ranging_delay",))


def biased_anchors(evidence: Evidence) -> Finding | None:
    if evidence.biases.range_biases is None:
        return None
    channels = evidence.labels.of(range(len(evidence.biases.range_biases)))
    return Finding(
        "anchor_biases", "ok", channels, {"biases": evidence.biases.range_biases.tolist()}, ("correct_biases",)
    )


def unshared_clock(evidence: Evidence) -> Finding | None:
    """One recorder delays its inputs in a few groups. A delay for almost every file means separate starts."""
    late, files = evidence.biases.delays, evidence.labels.recorders
    separate = late is not None and len(np.unique(_grouped(late))) > max(0.75 * len(files), 4) and len(files) > 4
    if "one clock" in evidence.biases.rejected or separate:
        return Finding("unshared_clock", "weak", remedies=("unsynchronized",))
    return None


def late_channels(evidence: Evidence) -> Finding | None:
    """In a geometry that is itself in doubt, a delay may only stand in for a position."""
    if evidence.biases.delays is None or evidence.errors.sigma > 2 * evidence.limits.weak_share * evidence.array.radius:
        return None
    # Each group of equal delays is told once, against the earliest of the groups that hold several channels.
    sizes, groups, counts = np.unique(_grouped(evidence.biases.delays), return_inverse=True, return_counts=True)
    delays, sample = (sizes - sizes[(counts >= 0.3 * len(groups)).argmax()])[groups], evidence.labels.metres_per_sample
    if sample and np.ptp(sizes) < _WORTH_TELLING * sample:
        return None
    columns = np.flatnonzero(delays)
    values = {"samples": (delays[columns] / sample).tolist()} if sample else {"metres": delays[columns].tolist()}
    return Finding("channel_delays", "ok", evidence.labels.of(columns), values, ("correct_delays",))


def _grouped(delays: np.ndarray) -> np.ndarray:
    """The delays, with those that differ by no more than capsules do made equal."""
    order = np.argsort(delays)
    groups = np.cumsum(np.diff(delays[order], prepend=-np.inf) > LEAST_DELAY)[np.argsort(order)] - 1
    return (np.bincount(groups, delays) / np.bincount(groups))[groups]
