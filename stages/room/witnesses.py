"""The likelihood of each microphone's place, given the sources as the other microphones locate them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..change_points import located_without
from ..fitting import Fit
from ..visibility import Echoes, PlaceLikelihood, Plane


class Witnesses(NamedTuple):
    """What one microphone heard, and the rows (events,) of the echoes that it comes from."""

    likelihood: PlaceLikelihood
    rows: np.ndarray


def witnesses_at(column: int, echoed: Fit, echoes: Echoes, planes: Sequence[Plane]) -> Witnesses:
    """Collect what one microphone heard, with the sources located from the others' direct sound and echoes alone.

    A microphone in a wrong place draws the sources along, until they vouch for that place.

    echoed: a fit of the echoes' events, with or without images.
    """
    count = len(echoed.nodes) - echoed.model.images
    # The microphones of a rigid device hear the same false peaks, so they are left out together.
    left_out = next((device.members for device in echoed.model.rigid_devices if column in device.members), [column])
    events = located_without(echoed, np.isin(np.arange(len(echoed.nodes)) % count, left_out)).events
    starts = echoes.origins[:, column] - echoes.zero * echoes.step
    starts = starts - events[:, 3] - echoed.model.clock_terms @ echoed.nodes[column, 3:]
    rows = np.flatnonzero(echoed.inliers.any(1) & echoes.recorded[:, column] & np.isfinite(starts))
    sources = events[rows, :3]
    images = np.stack([sources, *(plane.mirrored(sources) for plane in planes)], 1)
    levels, ratios = echoes.levels[rows, column], echoes.ratios[:, rows, column]
    return Witnesses(PlaceLikelihood.of(images, starts[rows], levels, echoes.step, ratios), rows)
