"""The candidate models that bundle adjustment chooses among.

A candidate is a function `(selection, rng) -> selection`. It fits its model if that suits the input, and adopts the fit
if the data support it. Otherwise it keeps the fit that it was given. To add one, write a file here, and list its
function in `CANDIDATES`.
"""

from collections.abc import Callable

import numpy as np

from ..rivals import choose_minimum, choose_minimum_again
from ..selection import Selection
from .delays import free_delays_for_priors, try_delays
from .distance_prior import try_distance_prior
from .heights import try_heights
from .layout_prior import try_layout_prior
from .one_side import try_one_side
from .plane import try_plane
from .range_biases import try_range_biases
from .sphere import try_sphere
from .wander import try_wander
from .wind import try_wind

# The order matters: each starts from what those before it chose.
CANDIDATES: tuple[Callable[[Selection, np.random.Generator], Selection], ...] = (
    # These can change which minimum is best, so they replace `minima`, on the search's sample of the events.
    try_wander,
    try_wind,
    try_heights,
    try_range_biases,
    choose_minimum,
    # These replace `fit`, on all of the events.
    try_plane,
    try_sphere,
    try_delays,
    free_delays_for_priors,
    try_layout_prior,
    try_distance_prior,
    try_one_side,
    choose_minimum_again,
)
