"""What the fit knew besides the sound: a plane, tape distances, a layout or rigid devices."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..bundle_adjustment import Adjustment, LayoutComparison
from ..core import principal_frame


@dataclass(frozen=True)
class Priors:
    """What the fit knew besides the sound.

    given_planar: whether the user said that the microphones lie in a plane.
    taped_pairs: (pairs, 2) the columns whose distance was measured with a tape, and used.
    layout: how a layout compares with the sound, if there is one.
    rigid_devices: whether groups of microphones were held to their devices' shapes.
    layout_settles_sides: whether the layout says on which side of a level walk each microphone is.
    """

    given_planar: bool = False
    taped_pairs: np.ndarray = field(default_factory=lambda: np.zeros((0, 2), int))
    layout: LayoutComparison | None = None
    rigid_devices: bool = False
    layout_settles_sides: bool = False

    @property
    def uses_layout(self) -> bool:
        """Whether the fit is held to a layout."""
        return bool(self.layout and self.layout.agrees)


def summarise_priors(adjustment: Adjustment) -> Priors:
    """Summarise what an adjustment knew besides the sound."""
    layout = adjustment.layout_comparison
    if layout:
        # Where the sound is no surer than the layout, it cannot show that a microphone has moved.
        layout = replace(layout, moved=layout.moved & ~adjustment.unimproved)
    return Priors(
        given_planar=adjustment.given_planar,
        taped_pairs=adjustment.distance_prior.pairs if adjustment.distance_prior else np.zeros((0, 2), int),
        layout=layout,
        rigid_devices=adjustment.fit.model.has_rigid_devices,
        layout_settles_sides=_layout_settles_sides(adjustment),
    )


def _layout_settles_sides(adjustment: Adjustment) -> bool:
    layout, fit = adjustment.layout_comparison, adjustment.blind_fit
    if not (layout and layout.agrees) or layout.moved.any() or len(fit.sources) < 4:
        return False
    heights = np.abs(principal_frame(fit.sources)(fit.microphones)[:, 2])
    side_is_clear = heights > 2 * layout.sigmas
    side_is_moot = (heights < adjustment.sigmas) | (layout.sigmas < 3 * adjustment.sigmas)
    return bool((side_is_clear | side_is_moot).all())
