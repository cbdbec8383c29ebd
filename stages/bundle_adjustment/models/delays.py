"""Channels that are late: the few delays that the data prove, or a small free one for each where priors are given."""

from dataclasses import replace

import numpy as np

from ...core import CAUCHY_SIGMAS, place_shares
from ...fitting import DelayPrior, Fit, Information, refit_with
from ...synchronisation import select_delays
from ..selection import Selection


def try_delays(selection: Selection, _rng: np.random.Generator) -> Selection:
    """Give a delay to the channels that are proven to be late."""
    fit, shift = select_delays(selection.fit, selection.known.files)
    return replace(selection, fit=fit, has_delays=fit.model.delays is not None).with_shift("delays", shift)


def free_delays_for_priors(selection: Selection, _rng: np.random.Generator) -> Selection:
    """Prepare the fit to be weighed against a layout or a tape, if there is one.

    The model must then know how far its arrivals can be trusted. Errors that events share make them count for less,
    and errors that a channel always has become small free delays.
    """
    if not (selection.known.layout or selection.known.tapes):
        return selection
    fit = selection.fit
    information, count = Information.of(fit), len(fit.nodes)
    clock_patterns = np.hstack([np.zeros((count, 0)), *fit.model.clock_patterns[:1]])
    small_delays = DelayPrior(max(information.delays.spread, 0.2 * fit.noise), clock_patterns)
    # A sparse table's fit takes up the errors that its events share, so its residuals do not show them.
    sharing = max(information.sharing, _events_per_place(fit) ** 0.5 if fit.model.arrivals.is_sparse else 1)
    # One device is set free, to check its shape. Several hold each other in place by their shapes alone.
    devices = fit.model.rigid_devices if fit.model.has_several_devices else []
    if devices:
        # A prior is weighed by the loss's scale, which for devices is far tighter than the noise calls for.
        sharing *= CAUCHY_SIGMAS * fit.noise / fit.scale
    freed = refit_with(fit, delays=np.eye(count), node_priors=(*devices, small_delays), sharing=sharing)
    # Now that every delay is fitted, none is left unmodelled.
    return replace(selection, fit=freed, nodes_before_priors=fit.nodes).with_shift("delays", np.zeros((count, 3)))


def _events_per_place(fit: Fit) -> float:
    return len(fit.sources) / max(float(place_shares(fit.sources, fit.microphones).sum()), 1)
