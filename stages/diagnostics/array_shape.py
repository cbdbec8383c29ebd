"""The array's size and shape, some kinds of which no sound can fix."""

from dataclasses import dataclass

from ..bundle_adjustment import Adjustment
from ..core import Conic, conic_through, is_flat, radius


@dataclass(frozen=True)
class ArrayShape:
    """The array's size and shape.

    radius: the microphones' RMS distance from their centre, in metres.
    conic: the line, ring or two rows that they lie on, if that leaves the array's proportions open.
    flat: whether they lie in a plane.
    held_planar: whether the fit holds them to one.
    far_field: whether the sources are so distant that the fit takes their sound for plane waves.
    on_ground: whether microphones and sources all lie near one plane. Only positions along it are then judged.
    uneven: whether the heights may be too large for that.
    """

    radius: float
    conic: Conic | None = None
    flat: bool = False
    held_planar: bool = False
    far_field: bool = False
    on_ground: bool = False
    uneven: bool = False


def measure_array(adjustment: Adjustment) -> ArrayShape:
    """Measure the size and shape of an adjustment's array."""
    microphones, model, ground = adjustment.microphones, adjustment.blind_fit.model, adjustment.ground
    conic = conic_through(microphones, adjustment.blind_fit.noise)
    if conic and conic.kind != "line" and model.arrivals.flat:
        conic = None  # a ring or two rows can change their proportions only if the sources may leave their plane
    return ArrayShape(
        radius=radius(microphones),
        conic=conic,
        flat=is_flat(microphones),
        held_planar=model.planar,
        far_field=bool(model.distant),
        on_ground=ground is not None,
        uneven=bool(ground and ground.uneven),
    )
