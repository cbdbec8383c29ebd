"""From hypotheses to ranked minima: a short adjustment of each, then moves that escape mirror images."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..core import Motion, UndeterminedError, principal_frame, radius, ranges
from ..fitting import (
    Fit,
    Model,
    NodePrior,
    anneal,
    as_nodes,
    distinct,
    fit_clocks,
    fits_poorly,
    ranked,
    settle,
    trilaterate,
)
from ..offsets import Distances
from .protocol import Estimator, Hypothesis, Needs, Problem, checked_hypotheses

# The most single microphones that are tried at their mirror positions, in one round.
_MOST_MIRRORED = 8


@dataclass(frozen=True)
class Minimum:
    """A local minimum of the measurement model.

    fit: the best fit in it.
    hypothesis, estimator: the first hypothesis that led to it, and the name of its estimator.
    found: how many hypotheses led to it.
    distances: the tables that its estimator was given, or those of another that found it too.
    """

    fit: Fit
    hypothesis: Hypothesis
    estimator: str
    found: int = 1
    distances: Sequence[Distances] = ()

    @property
    def microphones(self) -> np.ndarray:
        """The microphones' positions (n, 3), in metres."""
        return self.fit.microphones


@dataclass(frozen=True)
class WarmStart:
    """The estimator that offers a geometry found earlier, under the name of the one that found it.

    Separate clocks that the hypothesis lacks are fitted first.
    """

    name: str
    hypothesis: Hypothesis
    needs = Needs(microphones=1, events=1, distances=False)

    def estimate(self, problem: Problem, rng: np.random.Generator) -> list[Hypothesis]:
        """Offer the earlier geometry. Return nothing if it needs clocks that cannot be fitted."""
        if problem.arrivals.devices is None or self.hypothesis.clocks is not None:
            return [self.hypothesis]
        with suppress(UndeterminedError):
            model = replace(Model.of(problem.arrivals), fixed=True)
            return as_hypotheses([fit_clocks(model, as_nodes(self.hypothesis.microphones), rng)])
        return []


def as_hypotheses(fits: list[Fit]) -> list[Hypothesis]:
    """Turn the distinct minima among the fits into hypotheses, best first."""
    return [
        Hypothesis(fit.microphones, None if fit.model.node_size == 3 else fit.nodes[:, 3:5]) for fit in distinct(fits)
    ]


def merge_minima(minima: Sequence[Minimum]) -> list[Minimum]:
    """Merge the entries that are the same minimum, and sort them best first."""
    merged = []
    for fit in distinct([minimum.fit for minimum in minima]):
        same = [minimum for minimum in minima if minimum.fit is fit or fit.resembles(minimum.fit)]
        distances = next((minimum.distances for minimum in same if minimum.distances), ())
        merged.append(replace(same[0], fit=fit, found=sum(minimum.found for minimum in same), distances=distances))
    return merged


def estimate_geometry(
    problem: Problem,
    estimator: Estimator,
    rng: np.random.Generator,
    *,
    hypotheses: int = 6,
    planar: bool | None = None,
    rigid: Sequence[NodePrior] = (),
) -> list[Minimum]:
    """Run an estimator, and return the minima that its hypotheses lead to, best first.

    hypotheses: how many of its best hypotheses are adjusted.
    planar: whether the microphones are held to a plane; by default, if the problem says so.
    rigid: the priors from a layout, such as its rigid devices.
    """
    proposed = checked_hypotheses(problem, estimator, rng)[:hypotheses]
    model = Model.of(problem.arrivals, planar=problem.planar if planar is None else planar, distant=problem.distant)
    minima = explore_minima(replace(model, node_priors=tuple(rigid)), proposed, estimator.name, rng)
    return [replace(minimum, distances=problem.distances) for minimum in minima]


def explore_minima(
    model: Model, hypotheses: Sequence[Hypothesis], estimator: str, rng: np.random.Generator
) -> list[Minimum]:
    """Adjust each hypothesis, and search the neighbours of the best minimum. Return all minima, best first."""
    minima = []
    for hypothesis in hypotheses:
        nodes = as_nodes(hypothesis.microphones, planar=model.planar)
        if hypothesis.clocks is not None and model.node_size > 3 and hypothesis.clocks.shape[1] > model.runs:
            nodes = np.hstack([nodes[:, :3], hypothesis.clocks])
        if radius(nodes[:, :3]) > 0:
            minima.append(Minimum(settle(model, nodes, rng), hypothesis, estimator))
    minima = merge_minima(minima)
    if model.distant or model.node_priors:
        return minima  # neither plane waves nor a rigid device let one microphone have a mirror image of its own
    if not minima:
        return []
    minima = merge_minima(minima + [replace(m, fit=anneal(model, m.fit.nodes, rng), found=0) for m in minima[:2]])
    for _ in range(6):
        leader = minima[0]
        for nodes in _neighbouring_starts(leader.fit, rng):
            fit = settle(model, nodes, rng, rounds=3)
            minima.append(replace(leader, fit=fit, found=0))
            if ranked([leader.fit, fit])[0] is fit and not fit.resembles(leader.fit):
                minima[-1] = replace(leader, fit=settle(model, fit.nodes, rng), found=1)
                break
        minima = merge_minima(minima)
        if minima[0].fit.resembles(leader.fit):
            break
    return minima


def resect_microphones(fit: Fit, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield nodes with the microphones located anew from the fit's sources, by resection.

    First all go where their own arrivals put them, if that moves any. Then each that fits poorly goes where its
    outliers alone put it, since those may be the direct sound.
    """
    if len(fit.sources) < 4:
        return
    used = fit.inliers.any(1)
    microphones = fit.microphones
    distances = (fit.model.corrected(fit.nodes) - fit.events[:, 3:])[used].T

    def resect(values: np.ndarray) -> np.ndarray:
        draws = rng.random((40, 4))
        flat = fit.model.arrivals.flat and fit.model.planar
        points = trilaterate(values, fit.sources, offsets=False, scale=2 * fit.scale, draws=draws, flat=flat)[:, :3]
        return np.where(np.isfinite(points), points, microphones)

    elsewhere = resect(distances)
    if np.linalg.norm(elsewhere - microphones, axis=1).max() > 0.03 * radius(microphones):
        yield _nodes_at(fit, elsewhere)
    if (poor := fits_poorly(fit)).any():
        yield _nodes_at(fit, resect(np.where(poor[:, None] & ~fit.inliers[used].T, distances, np.nan)))


def _neighbouring_starts(fit: Fit, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield nodes near which another minimum is likely: with microphones resected, or mirrored alone or in groups."""
    sources, microphones = fit.sources, fit.microphones
    if len(sources) < 4:
        return
    yield from resect_microphones(fit, rng)
    if fit.model.arrivals.is_sparse:
        return  # each microphone has sources of its own, so no one mirror serves
    # A flat path hears a microphone and its mirror image alike; for a planar array, so does a straight one.
    planar = fit.model.planar or fit.model.arrivals.flat
    dimensions = 2 if planar else 3
    frame = principal_frame(sources * [1, 1, 0] if planar else sources)
    mirrored = _mirror(microphones, frame, dimensions - 1)
    change = ranges(sources, mirrored) - ranges(sources, microphones)
    misfit = 1 - fit.inliers.sum(0) / np.maximum(np.isfinite(fit.residuals).sum(0), 1)
    shift = np.linalg.norm(mirrored - microphones, axis=1)
    # Most suspect is a microphone that fits badly, and whose large move would be heard little.
    suspicion = (misfit + 0.1) * shift / (change.std(0) + fit.noise)
    groups = [np.arange(len(microphones)) == k for k in np.argsort(-suspicion)[:_MOST_MIRRORED]]
    for group in [*groups, *_clusters(microphones)]:
        yield _nodes_at(fit, np.where(group[:, None], mirrored, microphones))
    # A compact cluster can also be mirrored within itself.
    for group in _clusters(microphones):
        if group.sum() > 2:
            cluster_frame = principal_frame(microphones[group])
            for axis in range(dimensions):
                flipped = _mirror(microphones, cluster_frame, axis)
                yield _nodes_at(fit, np.where(group[:, None], flipped, microphones))


def _mirror(points: np.ndarray, frame: Motion, axis: int) -> np.ndarray:
    """Reflect points (n, 3) in the plane where this coordinate of the frame is zero."""
    return points - 2 * frame(points)[:, axis, None] * frame.rotation[:, axis]


def _nodes_at(fit: Fit, microphones: np.ndarray) -> np.ndarray:
    """Return the fit's nodes with the microphones at these positions, flattened if the model is planar."""
    return np.column_stack([microphones * [1, 1, 0] if fit.model.planar else microphones, fit.nodes[:, 3:]])


def _clusters(microphones: np.ndarray) -> list[np.ndarray]:
    """Find up to three groups that stand well apart from the other microphones, as masks, the largest first."""
    linked = ranges(microphones, microphones) < 0.6 * radius(microphones)
    for _ in range(len(microphones).bit_length()):
        linked = linked @ linked
    groups = [group for group in np.unique(linked, axis=0) if 1 < group.sum() < len(microphones) - 1]
    return sorted(groups, key=lambda group: -group.sum())[:3]
