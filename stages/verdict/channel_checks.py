"""Channels and recorders that do not behave as the model assumes."""

from collections.abc import Sequence

import numpy as np

from ..core import Finding, length
from ..synchronisation import LEAST_DELAY
from .evidence import Evidence

# Samples. Microphones of one type may differ by this much.
_WORTH_TELLING = 0.2
# Early arrivals for each one that fits, beyond the usual microphone's: twice what rightly placed ones reach.
_MANY_EARLY = 0.3


def misfitting(shares: np.ndarray, names: Sequence[str]) -> Finding | None:
    """Microphones with far fewer inliers than the others."""
    usual = np.median(shares)
    poor = [f"{share:.0%} of the arrivals at {name}" for name, share in zip(names, shares) if share < 0.55 * usual]
    if not poor:
        return None
    return Finding(
        "weak",
        f"Only {' and '.join(poor)} fit, against {usual:.0%} elsewhere.",
        "Check that it stayed in place, had a clear view of the source, and dropped no samples. "
        "Or leave it out with --channels.",
    )


def misfitting_microphone(evidence: Evidence) -> Finding | None:
    return misfitting(evidence.vouched_shares, evidence.labels.names)


def early_microphone(evidence: Evidence) -> Finding | None:
    """Nothing precedes the direct sound. A microphone that was placed at its image in a wall hears much that does."""
    if evidence.early is None:
        return None
    steps = (change for change in evidence.change_points if change.kind not in ("vanish", "appear"))
    told = {column for change in steps if change.confirmed for column in change.columns}
    columns = set(np.flatnonzero(evidence.early > np.median(evidence.early) + _MANY_EARLY).tolist())
    # One that echoes place and bear out has few direct arrivals that fit, so that any stray ones seem many.
    columns -= {*told, *evidence.shadowed}
    if not columns:
        return None
    names = ", ".join(evidence.labels.names[column] for column in sorted(columns))
    cause = f"Much sound reaches {names} sooner than its place allows. That place may come from an echo."
    return Finding("weak", cause, "Give it a clear view of the source, or check it with a tape.")


def shadowed_microphone(evidence: Evidence) -> Finding | None:
    if not evidence.shadowed:
        return None
    names = ", ".join(evidence.labels.names[column] for column in evidence.shadowed)
    cause = f"The direct sound was often blocked at {names}, which the room's echoes placed."
    return Finding("ok", cause, "For a sharper place, give it a clear view of the source.")


def biased_distances(evidence: Evidence) -> Finding | None:
    if (shift := evidence.rejected.get("unbiased distances")) is None:
        return None
    bias = f"{length(abs(evidence.range_bias))} too {'long' if evidence.range_bias > 0 else 'short'}"
    return Finding(
        "weak" if shift > evidence.limits.weak_share * evidence.radius else "ok",
        f"All distances seem about {bias}, and the error bars allow for that.",
        "Check the ranging's delay.",
    )


def biased_anchors(evidence: Evidence) -> Finding | None:
    if evidence.range_biases is None:
        return None
    biases = zip(evidence.labels.names, evidence.range_biases)
    listed = "; ".join(f"{name} {length(abs(bias))} too {'long' if bias > 0 else 'short'}" for name, bias in biases)
    cause = f"Each anchor's distances have a bias, which the fit allows for: {listed}."
    return Finding("ok", cause, "Take the same biases out of other logs from these anchors.")


def unshared_clock(evidence: Evidence) -> Finding | None:
    """One recorder delays its inputs in a few groups. A delay for almost every file means separate starts."""
    late, files = evidence.late, evidence.labels.recorders
    separate = late is not None and len(np.unique(_grouped(late))) > max(0.75 * len(files), 4) and len(files) > 4
    if "one clock" in evidence.rejected or separate:
        return Finding("weak", "The files do not seem to share a clock.", "Run again with --unsynchronized.")
    return None


def late_channels(evidence: Evidence) -> Finding | None:
    """In a geometry that is itself in doubt, a delay may only stand in for a position."""
    if evidence.late is None or evidence.sigma > 2 * evidence.limits.weak_share * evidence.radius:
        return None
    # Each group of equal delays is told once, against the earliest of the groups that hold several channels.
    sizes, groups, counts = np.unique(_grouped(evidence.late), return_inverse=True, return_counts=True)
    sizes, sample, parts = sizes - sizes[(counts >= 0.3 * len(groups)).argmax()], evidence.labels.sample, []
    for k in np.flatnonzero(sizes):
        names = np.array(evidence.labels.names)[groups == k]
        amount = f"{abs(sizes[k]) / sample:.1f} samples" if sample else length(abs(sizes[k]))
        parts.append(
            f"{', '.join(names)} {'is' if len(names) == 1 else 'are'} {amount} {'late' if sizes[k] > 0 else 'early'}"
        )
    if sample and np.ptp(sizes) < _WORTH_TELLING * sample:
        return None
    cause = f"The channels have unequal delays, which the fit allows for: {'; '.join(parts)}."
    return Finding("ok", cause, "Take the same delays out of other recordings from this recorder.")


def _grouped(delays: np.ndarray) -> np.ndarray:
    """The delays, with those that differ by no more than capsules do made equal."""
    order = np.argsort(delays)
    groups = np.cumsum(np.diff(delays[order], prepend=-np.inf) > LEAST_DELAY)[np.argsort(order)] - 1
    return (np.bincount(groups, delays) / np.bincount(groups))[groups]
