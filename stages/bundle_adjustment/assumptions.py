"""Setting each of the model's assumptions free in turn, to see whether the data rule it out."""

from dataclasses import replace
from typing import Literal

import numpy as np

from ..fitting import Fit, degrees_of_freedom, refit_with, rules_out, select_model
from ..synchronisation import LEAST_DELAY_METRES, may_be_diffraction
from .models.range_biases import can_show_biases, with_shared_bias

Assumption = Literal["plane", "unbiased distances", "one clock"]


def rejected_assumptions(fit: Fit, given_planar: bool, files: np.ndarray | None) -> dict[Assumption, Fit]:
    """Refit without each assumption, and return the fits that rule the given one out.

    They are not adopted. They only widen the error bars, and bring a warning.

    given_planar: whether the user said that the microphones lie in a plane.
    files: (microphones,) the number of each one's file, if there are several files.
    """
    arrivals, count = fit.model.arrivals, len(fit.nodes)
    freed: dict[Assumption, Fit] = {}
    if given_planar:
        freed["plane"] = refit_with(fit, planar=False)
    if can_show_biases(fit):
        one_bias = with_shared_bias(fit)
        freed["unbiased distances"] = select_model(one_bias, refit_with(one_bias, delays=np.eye(count)))
    elif arrivals.devices is None and files is not None:
        own_clocks = refit_with(fit, arrivals=replace(arrivals, devices=files))
        clocks = own_clocks.nodes[:, 3:5]  # each one's delay and drift
        # Clocks that use up the spare values fit anything.
        differ = degrees_of_freedom(own_clocks) > 0 and clocks.std(0).max() > max(fit.noise, LEAST_DELAY_METRES)
        # To a small array a drift is much like a source that turns, so there it takes a delay as well.
        if differ and not may_be_diffraction(fit, clocks[:, 0]):
            freed["one clock"] = own_clocks
    return {name: free for name, free in freed.items() if rules_out(free, fit)}
