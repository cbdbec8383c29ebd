"""Setting each of the model's assumptions free in turn, to see whether the data rule it out."""

from dataclasses import replace
from typing import Literal

import numpy as np

from ..fitting import Fit, released, rules_out, select_model, spare_values
from ..synchronisation import LEAST_DELAY, may_be_bending
from .models.range_biases import can_show_biases

Assumption = Literal["plane", "unbiased distances", "one clock"]


def rejected_assumptions(fit: Fit, given_planar: bool, files: np.ndarray | None) -> dict[Assumption, Fit]:
    """The fit without each assumption that the data rule out. `files` (microphones,) numbers each one's file."""
    arrivals, freed = fit.model.arrivals, dict[Assumption, Fit]()
    if given_planar:
        freed["plane"] = released(fit, planar=False)
    if arrivals.kind == "toa" and fit.model.node_size == 3 and can_show_biases(fit):
        common = released(fit, delays=np.ones((len(fit.nodes), 1)))
        freed["unbiased distances"] = select_model(common, released(common, delays=np.eye(len(fit.nodes))))
    elif arrivals.devices is None and files is not None:
        free = released(fit, arrivals=replace(arrivals, devices=files))
        clocks = free.nodes[:, 3:5]
        # Clocks that use up the spare values fit anything.
        differ = spare_values(free) > 0 and clocks.std(0).max() > max(fit.noise, LEAST_DELAY)
        # To a small array a drift is much like a source that turns, so there it takes a delay as well.
        if differ and not may_be_bending(fit, clocks[:, 0]):
            freed["one clock"] = free
    return {name: free for name, free in freed.items() if rules_out(free, fit)}
