"""Setting each of the model's assumptions free in turn, to see whether the data reject it."""

from dataclasses import replace
from typing import Literal

import numpy as np

from ..fitting import REFUTED, Fit, clearly_better, refutes, released
from .channel_delays import LEAST_DELAY

Assumption = Literal["plane", "unbiased distances", "one clock"]


def rejected_assumptions(fit: Fit, given_planar: bool, files: np.ndarray | None) -> dict[Assumption, Fit]:
    """The fit without each assumption that the data reject. `files` (microphones,) numbers each one's file."""
    arrivals, count = fit.model.arrivals, len(fit.nodes)
    rejected: dict[Assumption, Fit] = {}
    if len(fit.events) < 10:
        return rejected
    if given_planar and refutes(free := released(fit, planar=False), fit, count - 3, REFUTED):
        rejected["plane"] = free
    if arrivals.kind == "toa" and fit.model.node_size == 3:
        if clearly_better(free := released(fit, delays=np.ones((count, 1))), fit, 1):
            rejected["unbiased distances"] = free
    elif arrivals.devices is None and files is not None:
        free = released(fit, arrivals=replace(arrivals, devices=files))
        if refutes(free, fit, 2 * count, REFUTED) and free.nodes[:, 3:5].std(0).max() > max(fit.noise, LEAST_DELAY):
            rejected["one clock"] = free
    return rejected
