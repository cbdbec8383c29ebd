"""Echoes in the fit: each is an arrival at a microphone's mirror image, which a prior ties to the microphone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..fitting import DelayPrior, Fit, follow_events, refine, select_model
from ..visibility import PULSE_METRES, SKIRT_METRES, Echoes, Plane

# Metres from its predicted lag within which an echo is taken, in each round.
REACHES = (0.14, 0.07, 0.045, 0.03)
# The loss's scale over the noise. It is tight, so that a microphone's echoes can overrule its shadowed direct sound.
_TIGHT = 0.9
# The metres by which an image may stray from its microphone's reflection.
_EXACT = 1e-4
# The fit's time grows with the cube of its nodes, of which each plane adds one for every microphone.
_MOST_NODES = 84
# Metres within which an echo fits: far more closely than it was looked for.
CLOSE = 0.012


@dataclass(frozen=True)
class Mirror:
    """A prior which says that the `count` nodes from `first` on are the first `count`, mirrored in some plane."""

    first: int
    count: int

    @property
    def fixed_parameters(self) -> int:
        """The number of unknowns that it removes: the images' coordinates, less the plane's three."""
        return 3 * self.count - 3

    def savings(self, extent: float, finest: float) -> float:
        """Return the nats that the prior saves in describing the nodes, which is none."""
        return 0.0

    def plane(self, nodes: np.ndarray) -> Plane:
        """Fit the plane that lies midway between the microphones and their images."""
        real, images = nodes[: self.count, :3], nodes[self.first : self.first + self.count, :3]
        normal = (real - images).sum(0) / np.linalg.norm((real - images).sum(0))
        return Plane(normal, float((real + images).mean(0) @ normal / 2))

    def snapped(self, nodes: np.ndarray) -> np.ndarray:
        """Return the nodes with the images exactly where that plane mirrors the microphones."""
        snapped = nodes.copy()
        snapped[self.first : self.first + self.count, :3] = self.plane(nodes).mirrored(nodes[: self.count, :3])
        return snapped

    def linearise(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the residuals and their Jacobian by the nodes, with the plane's own parameters projected out."""
        plane, real, rows = self.plane(nodes), nodes[: self.count, :3], np.arange(self.count)
        jacobian = np.zeros((self.count, 3, *nodes.shape))
        jacobian[rows, :, rows, :3] = 2 * np.outer(plane.normal, plane.normal) - np.eye(3)
        jacobian[rows, :, self.first + rows, :3] = np.eye(3)
        tilts = np.linalg.svd(plane.normal[None])[2][1:]
        moves = [np.outer(real @ tilt, plane.normal) + np.outer(plane.heights(real), tilt) for tilt in tilts]
        plane_motions = np.linalg.qr(np.reshape([*moves, np.tile(plane.normal, (self.count, 1))], (3, -1)).T)[0]
        weights = (np.eye(len(plane_motions)) - plane_motions @ plane_motions.T) / _EXACT
        residuals = plane.mirrored(real) - nodes[self.first + rows, :3]
        return weights @ residuals.ravel(), (weights @ jacobian.reshape(len(plane_motions), -1)).reshape(
            -1, *nodes.shape
        )


def with_images(
    fit: Fit, echoes: Echoes, planes: Sequence[Plane], free_delays: bool, reaches: Sequence[float] = REACHES
) -> Fit:
    """Fit the echoes' events with a further block of columns and nodes for each plane.

    free_delays: give every channel a delay. Echoes come from all sides, and so tell a delay from a position.
    reaches: the metres from its prediction within which each path's peak is taken, in each round.
    """
    part, count, blocks = fit.on(echoes.rows), len(fit.nodes), len(planes) + 1
    model, arrivals, nodes = part.model, part.model.arrivals, fit.nodes
    priors = tuple(prior for prior in model.node_priors if not isinstance(prior, DelayPrior))
    # Small delays only stood in for errors that direct sound has and echoes average away.
    small = next((prior for prior in model.node_priors if isinstance(prior, DelayPrior)), None)
    delays = np.eye(count) if free_delays else small.patterns if small else model.delays
    columns = np.tile(np.arange(count), blocks)
    model = replace(
        replace(model, delays=delays if delays is not None and delays.size else None).with_patterns_of(columns),
        arrivals=replace(
            arrivals,
            values=np.tile(arrivals.values, blocks),
            devices=None if arrivals.devices is None else np.tile(arrivals.devices, blocks),
        ),
        node_priors=(*priors, *(Mirror(count * k, count) for k in range(1, blocks))),
        images=count * len(planes),
        front=None,
        late_scale=1.0,  # an echo is picked near its prediction, so its errors fall either way
    )
    nodes = np.vstack([nodes, *(np.hstack([plane.mirrored(nodes[:, :3]), nodes[:, 3:]]) for plane in planes)])
    nodes[:, 3:] *= model.node_size > 3
    events = part.events
    for reach in reaches:
        direct, *mirrored = model.predicted(nodes, events).reshape(len(events), -1, count).transpose(1, 0, 2)
        picked = [_direct_arrivals(arrivals.values, direct, echoes, reach)]
        picked += [_echo_arrivals(expected, direct, echoes, reach) for expected in mirrored]
        model = replace(model, arrivals=replace(model.arrivals, values=np.hstack(picked)))
        part = refine(follow_events(model, nodes, events, fit.scale), 4, 3e-3, max(_TIGHT * fit.noise, reach / 5))
        nodes, events = part.nodes, part.events
    return refine(part, 10, 3e-4, _TIGHT * part.noise)


def _direct_arrivals(matched: np.ndarray, expected: np.ndarray, echoes: Echoes, reach: float) -> np.ndarray:
    """Pick the direct sound (events, microphones) near where it is expected, unless it has come by a detour.

    Detours are all late, so even a robust loss would let them pull a microphone away from the source.
    """
    unmatched = echoes.origins + echoes.peak_near(expected - echoes.origins, reach)
    picked = np.where(np.abs(matched - expected) < reach, matched, unmatched)
    return np.where(picked < expected + reach / 3, picked, np.nan)


def _echo_arrivals(expected: np.ndarray, direct: np.ndarray, echoes: Echoes, reach: float) -> np.ndarray:
    """Pick one plane's echoes (events, microphones) near where they are expected, and apart from the direct sound."""
    picked = echoes.origins + echoes.peak_near(expected - echoes.origins, reach)
    return np.where(np.minimum(expected - reach, picked - reach) > direct + PULSE_METRES, picked, np.nan)


def with_chosen_delays(echoed: Fit) -> Fit:
    """Choose by the criterion among the fit as it is, one with one late channel, and one with a delay for each.

    To direct sound, a late microphone outside the walk is just farther away. Echoes come from all sides.
    """
    count = len(echoed.nodes) - echoed.model.images
    each = np.tile(np.eye(count), (len(echoed.nodes) // count, 1))  # images share their microphone's delay
    free = _with_delays(echoed, each, echoed.nodes)
    added = free.nodes[:, 3] - echoed.nodes[:, 3]
    excess = added - np.median(added)
    latest, nodes = each[:, [np.abs(excess[:count]).argmax()]], free.nodes.copy()
    nodes[:, 3] -= excess * (1 - latest[:, 0])
    return select_model(echoed, _with_delays(free, latest, nodes), free)


def _with_delays(echoed: Fit, patterns: np.ndarray, nodes: np.ndarray) -> Fit:
    model = replace(echoed.model, delays=patterns)
    return refine(replace(echoed, model=model, nodes=model.nodes_like(nodes)), 10, 3e-4, _TIGHT * echoed.noise)


def echo_hits(fit: Fit, echoes: Echoes, planes: Sequence[Plane]) -> np.ndarray:
    """Measure (events, microphones) the share of the planes whose echo is on time; NaN where none was looked for."""
    part, hits = fit.on(echoes.rows), np.full(fit.residuals.shape, np.nan)
    images = (np.hstack([plane.mirrored(fit.microphones), fit.nodes[:, 3:]]) for plane in planes)
    lags = [part.model.predicted(nodes, part.events) - echoes.origins for nodes in images]
    on_time = [(np.abs(echoes.peak_near(lag, REACHES[-1]) - lag) < CLOSE) & (lag > SKIRT_METRES) for lag in lags]
    hits[echoes.rows] = np.where(echoes.recorded, np.mean(on_time, axis=0), np.nan)
    return hits


def planes_of(echoed: Fit) -> list[Plane]:
    """Return the planes of a fit with images."""
    return [prior.plane(echoed.nodes) for prior in echoed.model.node_priors if isinstance(prior, Mirror)]


def planes_to_fit(microphones: int) -> int:
    """Choose how many planes join the fit."""
    return int(np.clip(_MOST_NODES // microphones - 1, 2, 8))
