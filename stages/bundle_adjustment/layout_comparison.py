"""How a layout, which is a drawing or a map of the microphones, compares with the positions that the sound gives."""

from dataclasses import dataclass, replace

import numpy as np

from ..core import aligned_error, best_motion, radius
from ..geometry import Layout

# A layout that is off by more than this share of the array's radius does not show this array.
ROUGHEST_SHARE = 0.25
# The sound's error may be this many times its claim.
_CLAIM_MARGIN = 3.0
# Four devices lie this many standard errors (RMS) from a true layout once in ten thousand times.
_CREDIBLE_SIGMAS = 1.5


@dataclass(frozen=True)
class LayoutComparison:
    """How a layout compares with the sound.

    layout: the layout, with one row for each channel as it is really wired.
    order: (n,) the number that each of those rows had in the given layout.
    twin: (n,) another such order, if one fits as well.
    sigmas: (n,) the error of the layout's coordinates in metres, as stated or estimated.
    moved: (n,) true for microphones that are not where the layout has them.
    agrees: whether the layout was used as a prior.
    ratio: its size over the sound's, if only the size differs.
    learnt: the share of the array's shape that the sound decided, and not the layout.
    degenerate: whether the layout alone gave the array its length and width.
    undrawn: (n,) true for the rows that it lacks, which are filled in from the sound.
    """

    layout: Layout
    order: np.ndarray
    twin: np.ndarray | None
    sigmas: np.ndarray
    moved: np.ndarray
    agrees: bool
    ratio: float | None
    learnt: float
    degenerate: bool = False
    undrawn: np.ndarray | bool = False

    def doubt(self, microphones: np.ndarray) -> np.ndarray:
        """Estimate the error (n, 3) of the size and the three proportions that were taken from the layout, if any."""
        from_centre = microphones - microphones.mean(0)
        if not (self.degenerate and self.agrees):
            return np.zeros_like(from_centre)
        proportions_error = np.median(self.sigmas) * np.sqrt(3 / (from_centre**2).sum())
        return from_centre * np.hypot(proportions_error, self.layout.scale_sigma or 0)

    def outweighs(self, microphones: np.ndarray, errors: np.ndarray, *, echoed: bool) -> bool:
        """Tell whether a layout of devices that states its error is a safer answer than the sound's.

        A device that hears mostly one echo is placed at its image, and takes the others along. So the sound must be
        several times sharper. Without echoes to bear it out, it must also lie within the layout's error.

        errors: (n,) the sound's error in each coordinate, in metres.
        echoed: whether echoes joined the fit.
        """
        if self.layout.sigmas is None:
            return False
        shifts = self.layout.shifts_to(microphones, self.weights) / self.sigmas[:, None]
        strayed = not echoed and np.sqrt(np.mean(shifts**2)) > _CREDIBLE_SIGMAS
        return bool(strayed or _CLAIM_MARGIN * np.sqrt(np.mean((errors / self.sigmas) ** 2)) > 1)

    @property
    def weights(self) -> np.ndarray:
        """The weights (n,) for aligning the layout with the microphones. Moved and undrawn ones have next to none."""
        return (~(self.moved | self.undrawn) + 1e-9) / self.sigmas**2


def fill_undrawn(layout: Layout, microphones: np.ndarray) -> tuple[Layout, np.ndarray]:
    """Fill in the rows that a layout lacks from fitted microphones (n, 3). Return it, and a mask (n,) of those rows."""
    undrawn = np.isnan(layout.points).any(1)
    aligned = best_motion(microphones, layout.points)(microphones)
    return replace(layout, points=np.where(undrawn[:, None], aligned, layout.points)), undrawn


def unused_layout(layout: Layout, microphones: np.ndarray) -> LayoutComparison:
    """Compare microphones (n, 3) with a layout that had no part in their fit, so that it can still give the frame."""
    layout, undrawn = fill_undrawn(layout, microphones)
    count = len(microphones)
    return LayoutComparison(
        layout,
        order=np.arange(count),
        twin=None,
        sigmas=np.full(count, ROUGHEST_SHARE * radius(layout.points)) if layout.sigmas is None else layout.sigmas,
        moved=np.zeros(count, bool),
        agrees=False,
        ratio=None,
        learnt=1.0,
        undrawn=undrawn,
    )


def size_ratio(drawn: np.ndarray, microphones: np.ndarray) -> float | None:
    """Find how many times larger the drawn points (n, 3) are than the microphones; None if their shape differs too.

    Rows of NaN in `drawn` are left out.
    """
    is_drawn = np.isfinite(drawn).all(1)
    drawn, microphones = drawn[is_drawn], microphones[is_drawn]
    size = radius(microphones)
    ratio = radius(drawn) / size
    same_shape = aligned_error(drawn / ratio, microphones) < ROUGHEST_SHARE * size * min(abs(ratio - 1), 1)
    return ratio if same_shape else None
