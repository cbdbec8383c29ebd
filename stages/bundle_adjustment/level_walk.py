"""Testing whether the source may have stayed at one height or on one line, even where the fit has bent its path."""

from dataclasses import replace

import numpy as np

from ..core import principal_frame, ranges, row_medians
from ..fitting import (
    DECISIVE,
    Fit,
    Level,
    Model,
    advantage,
    covariances,
    place_events,
    refine,
    select_model,
    shift_between,
    widen_covariances,
)
from .adjustment import Adjustment
from .sides import Sides

# A path may lack a dimension if its size in that one is under this share of its size in the one before.
_THIN_SHARE = 0.35


def fit_level_walk(fit: Fit, rng: np.random.Generator) -> Fit | None:
    """Refit with the sources held near z = 0. Return None if they are clearly not, or if the free fit rules it out."""
    if not _has_path(fit):
        return None
    sources = _without_strays(fit.sources)
    unbent = _microphones_over_plane(ranges(sources, fit.microphones))
    if unbent is None:
        return None
    model = replace(fit.model, planar=False, level=Level(), stiffness=0.0)
    starts = (np.hstack([points, fit.nodes[:, 3:]]) for points in (unbent, principal_frame(sources)(fit.microphones)))
    from_unbent, from_free = (_fit_on_level(model, nodes, fit.scale, rng) for nodes in starts)
    level = select_model(from_unbent, from_free)
    lead = advantage(fit, level)
    # Shadows can give a bent path a small lead, but only together with other microphones. If levelling the path leaves
    # them where they are, the lead comes from a real rise of the source.
    return None if lead.decisive or (lead.nats > 0 and from_free.resembles(fit)) else level


def is_straight(fit: Fit, rng: np.random.Generator) -> bool:
    """Tell whether sources on one line fit as well.

    The fitted path does not show that: microphones turn freely round a line, and a fit bends it to suit shadows.
    """
    if not _has_path(fit):
        return False
    sources = _without_strays(fit.sources)
    frame = principal_frame(sources)
    length, width, _ = frame(sources).std(0)
    if width > _THIN_SHARE * length:
        return False
    # From a source at x on the line, d^2 - x^2 is linear in x. That gives a microphone's place along it and off it.
    x, squared = frame(sources)[:, :1], ranges(sources, fit.microphones) ** 2
    along, constant = np.linalg.lstsq(np.hstack([-2 * x, np.ones_like(x)]), squared - x**2)[0]
    off_line = np.sqrt(np.maximum(constant - along**2, 0.01))
    across = frame(fit.microphones)[:, 1:]
    across *= (off_line / (np.linalg.norm(across, axis=1) + 1e-12))[:, None]
    model = replace(fit.model, planar=False, level=Level(straight=True), stiffness=0.0)
    on_line = _fit_on_level(model, np.column_stack([along, across, fit.nodes[:, 3:]]), fit.scale, rng)
    return advantage(fit, on_line).nats <= 0


def place_events_on_level(model: Model, nodes: np.ndarray, scale: float, rng: np.random.Generator) -> Fit:
    """Locate the events for fixed nodes, starting each on the model's level or line.

    scale: that of the robust loss, in metres.
    """
    assert model.level
    placed = place_events(model, nodes, rng, scale)
    events = placed.events.copy()
    events[:, model.level.held] *= 0  # an event that is unplaced stays NaN
    if model.arrivals.kind == "tdoa":
        events[:, 3] += row_medians(model.linearise(placed.nodes, events).residuals)
    held = refine(replace(placed, model=replace(model, fixed=True, node_priors=()), events=events), 8, 1e-3, scale)
    return replace(held, model=model)


def place_at_sides(level: Fit, sides: Sides, rng: np.random.Generator) -> Fit:
    """Move the microphones of a level fit to these heights, and note in its model which sides are settled."""
    known = np.where(sides.nats > DECISIVE, np.sign(sides.heights), 0).astype(int)
    model = replace(level.model, level=Level(sides=tuple(known.tolist())))
    nodes = np.column_stack([level.nodes[:, :2], sides.heights, level.nodes[:, 3:]])
    rough = place_events_on_level(model, nodes, 2 * level.scale, rng)
    # A planar model leaves the heights as they are, while the rest of the geometry adapts to them.
    held = refine(replace(rough, model=replace(model, planar=True)), 8, 3e-3, level.scale)
    return place_events_on_level(model, held.nodes, level.scale, rng)


def with_level_fit(adjustment: Adjustment, level: Fit, rng: np.random.Generator) -> Adjustment:
    """Give an adjustment the microphones of a level fit whose heights come from the walker's bobbing.

    Shadows pull a plain fit of the arrivals away from those heights, so the error bars are made to reach that fit too.
    """
    blind = adjustment.blind_fit
    plain = refine(level, 20)
    return replace(
        adjustment,
        fit=level,
        blind_fit=place_events(replace(blind.model, planar=False), level.nodes, rng, blind.scale, level.events),
        local_covariance=widen_covariances(covariances(plain, rng), shift_between(level, plain)),
        rivals=(),
        rejected={},
        unmodelled_shift=None,
    )


def _has_path(fit: Fit) -> bool:
    return not (fit.model.distant or fit.model.arrivals.is_mutual) and len(fit.sources) >= 8


def _without_strays(sources: np.ndarray) -> np.ndarray:
    """Leave out the tenth of the sources that lies farthest from their median."""
    from_middle = np.linalg.norm(sources - np.median(sources, axis=0), axis=1)
    return sources[from_middle <= np.quantile(from_middle, 0.9)]


def _microphones_over_plane(distances: np.ndarray) -> np.ndarray | None:
    """Solve in closed form for microphones (n, 3) at z > 0, if distances (events, n) may be from sources at z = 0.

    A bent path with other microphones can give the very same distances (Ivory's theorem), so only those are used.
    """
    squared = distances**2
    # Doubly centred, the squared distances have as many dimensions as the sources.
    centred = squared - squared.mean(0) - squared.mean(1)[:, None] + squared.mean()
    affine, singular_values, _ = np.linalg.svd(centred, full_matrices=False)
    if not singular_values[2] < _THIN_SHARE * singular_values[1]:
        return None
    # A source's mean squared distance is a quadric in its two coordinates, whose form is the identity in true ones.
    u, v = affine[:, :2].T
    ones = np.ones(len(affine))
    a, b, c = np.linalg.lstsq(np.column_stack([u * u, 2 * u * v, v * v, u, v, ones]), squared.mean(1))[0][:3]
    stretches, axes = np.linalg.eigh([[a, b], [b, c]])
    sources = affine[:, :2] @ axes * np.sqrt(np.abs(stretches))
    x, y, constant = np.linalg.lstsq(np.column_stack([-2 * sources, ones]), squared - (sources**2).sum(1)[:, None])[0]
    return np.column_stack([x, y, np.sqrt(np.maximum(constant - (x**2 + y**2), 0.01))])


def _fit_on_level(model: Model, nodes: np.ndarray, scale: float, rng: np.random.Generator) -> Fit:
    """Fit from rough nodes, first with a wide loss and then with the usual one."""
    rough = refine(place_events_on_level(model, nodes, 4 * scale, rng), 10, 3e-3, 4 * scale)
    return refine(place_events_on_level(model, rough.nodes, scale, rng), 20, 1e-3, scale)
