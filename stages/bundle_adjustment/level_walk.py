"""Noticing that the source may have stayed at one height or on one line, even where the fit has bent its path."""

from dataclasses import replace

import numpy as np

from ..core import principal_frame, ranges, row_medians
from ..fitting import Fit, Level, Model, advantage, place_events, refine, select_model

# Of the squared distances' third dimension beside their second, below which the sources may lie in a plane.
_THIN = 0.35


def fit_level_walk(fit: Fit, rng: np.random.Generator) -> Fit | None:
    """The fit with its sources held near z = 0, unless the free fit rules that out."""
    sources = fit.sources
    if fit.model.distant or fit.model.arrivals.is_mutual or len(sources) < 8:
        return None
    sources = _without_strays(sources)
    model = replace(fit.model, planar=False, level=Level(), stiffness=0.0)
    if (unbent := _unbent(ranges(sources, fit.microphones))) is None:
        return None
    starts = (np.hstack([points, fit.nodes[:, 3:]]) for points in (unbent, principal_frame(sources)(fit.microphones)))
    level = select_model(*(_adjusted(model, nodes, fit.scale, rng) for nodes in starts))
    return None if advantage(fit, level).nats > 0 else level


def is_straight(fit: Fit, rng: np.random.Generator) -> bool:
    """Whether sources on one line do as well. Microphones turn freely round it, and a fit bends it to suit shadows."""
    if fit.model.distant or fit.model.arrivals.is_mutual or len(fit.sources) < 8:
        return False
    frame = principal_frame(sources := _without_strays(fit.sources))
    if (spreads := frame(sources).std(0))[1] > _THIN * spreads[0]:
        return False
    # Each microphone keeps its place along the line and its distance from it: d^2 - x^2 is linear in x.
    along, squared = frame(sources)[:, :1], ranges(sources, fit.microphones) ** 2
    places, constant = np.linalg.lstsq(np.hstack([-2 * along, np.ones_like(along)]), squared - along**2)[0]
    across = frame(fit.microphones)[:, 1:]
    across *= (np.sqrt(np.maximum(constant - places**2, 0.01)) / (np.linalg.norm(across, axis=1) + 1e-12))[:, None]
    model = replace(fit.model, planar=False, level=Level(straight=True), stiffness=0.0)
    line = _adjusted(model, np.column_stack([places, across, fit.nodes[:, 3:]]), fit.scale, rng)
    return advantage(fit, line).nats <= 0


def _without_strays(sources: np.ndarray) -> np.ndarray:
    away = np.linalg.norm(sources - np.median(sources, axis=0), axis=1)
    return sources[away <= np.quantile(away, 0.9)]


def _unbent(distances: np.ndarray) -> np.ndarray | None:
    """The microphones (n, 3), all at z > 0, if these distances (events, n) may be from sources at z = 0.

    A bent path with other microphones can give the very same distances (Ivory's theorem), so only those are used.
    """
    squared = distances**2
    left, sizes, _ = np.linalg.svd(
        squared - squared.mean(0) - squared.mean(1)[:, None] + squared.mean(), full_matrices=False
    )
    if not sizes[2] < _THIN * sizes[1]:
        return None
    # The mean squared distance of a source is a quadric in its two coordinates, whose form is the identity.
    (u, v), one = left[:, :2].T, np.ones(len(left))
    a, b, c = np.linalg.lstsq(np.column_stack([u * u, 2 * u * v, v * v, u, v, one]), squared.mean(1))[0][:3]
    stretches, axes = np.linalg.eigh([[a, b], [b, c]])
    flat = left[:, :2] @ axes * np.sqrt(np.abs(stretches))
    *places, constant = np.linalg.lstsq(np.column_stack([-2 * flat, one]), squared - (flat**2).sum(1)[:, None])[0]
    return np.column_stack([*places, np.sqrt(np.maximum(constant - np.sum(np.square(places), axis=0), 0.01))])


def place_events_on_level(model: Model, nodes: np.ndarray, scale: float, rng: np.random.Generator) -> Fit:
    """The events for nodes that stay where they are, each started on the level."""
    placed = place_events(model, nodes, rng, scale)
    assert model.level
    flat = placed.events.copy()
    flat[:, model.level.held] *= 0
    flat[:, 3] += row_medians(model.linearise(placed.nodes, flat).residuals) * (model.arrivals.kind == "tdoa")
    held = refine(replace(placed, model=replace(model, fixed=True, node_priors=()), events=flat), 8, 1e-3, scale)
    return replace(held, model=model)


def _adjusted(model: Model, nodes: np.ndarray, scale: float, rng: np.random.Generator) -> Fit:
    fit = refine(place_events_on_level(model, nodes, 4 * scale, rng), 10, 3e-3, 4 * scale)
    return refine(place_events_on_level(model, fit.nodes, scale, rng), 20, 1e-3, scale)
