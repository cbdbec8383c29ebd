"""Systematic errors that the adjustment found: delays, biased distances, and assumptions that do not hold."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..bundle_adjustment import Adjustment, Assumption
from ..core import aligned_error


@dataclass(frozen=True)
class Biases:
    """Systematic errors that the adjustment found, in metres.

    delays: (microphones,) the channels' fitted delays, if they are unequal.
    range_biases: (microphones,) in place of those, the fitted biases of a table of distances.
    rejected: how far the microphones move without each assumption that the data reject.
    mean_range_bias: by how much the distances seem too long, if "unbiased distances" is among those.
    """

    delays: np.ndarray | None = None
    range_biases: np.ndarray | None = None
    rejected: Mapping[Assumption, float] = field(default_factory=dict)
    mean_range_bias: float = 0.0


def measure_biases(adjustment: Adjustment) -> Biases:
    """Measure the systematic errors that an adjustment allowed for, and those that it only detected."""
    microphones = adjustment.blind_fit.microphones
    biased_fit = adjustment.rejected.get("unbiased distances")
    return Biases(
        delays=adjustment.delays if adjustment.range_biases is None else None,
        range_biases=adjustment.range_biases,
        rejected={name: aligned_error(free.microphones, microphones) for name, free in adjustment.rejected.items()},
        mean_range_bias=float(biased_fit.nodes[:, 3].mean()) if biased_fit else 0.0,
    )
