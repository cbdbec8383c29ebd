"""The measurement model: arrival = |source - microphone| + event offset + channel delay + device drift * time.

To first order, wind adds -w . (microphone - source) / c. The source's part goes into the event's offset, and the rest
is a channel delay. A hard sphere adds the detour round it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core import CAUCHY_SIGMAS, Arrivals, kernel, principal_frame, ranges
from .confinement import Confinement
from .distant import Distant
from .level import Level
from .node_priors import ShapePrior
from .normal_equations import Linearisation
from .priors import EventPrior, NodePrior, node_terms
from .smoothness import Smoothness
from .solver import stepped
from .sphere import Sphere
from .trilateration import trilaterate

# With no random draws, trilateration only refines its start.
_NO_DRAWS = np.empty((0, 4))
# Rounds of locating events and updating their detours round a sphere. Each leaves about a fifth of the last's error.
_DETOUR_ROUNDS = 3
# The Jacobians of so many arrivals take about 60 MB.
_BLOCK_VALUES = 1_000_000


@dataclass(frozen=True)
class Model:
    """Arrivals, which parameters are free to explain them, and what is known of those.

    Nodes are (microphones, 5 or more): x, y, z, and a factor for each of `clock_terms`. Events are (events, 4): x, y,
    z and offset. All are in metres.
    """

    arrivals: Arrivals
    span: tuple[float, float] = (0.0, 1.0)  # middle and half-length of the recording, in seconds
    planar: bool = False  # microphones stay at z = 0
    fixed: bool = False  # microphones stay where they are
    delays: np.ndarray | None = None  # (microphones, k): each column is a pattern of delay whose size is free
    runs: int = 0  # the number of a played sound's unbroken runs, each with a latency of its own
    wander: int = 0  # the number of polynomials in time, after the straight line, that the player's delay follows
    images: int = 0  # how many of the last nodes are mirror images of the others
    stiffness: float = 0.0  # the weight of the prior that the path is smooth; 0 leaves events independent
    level: Level | None = None  # the prior that the source stays at one height
    confinement: Confinement | None = None  # the prior that sources stay near the array, for searches only
    distant: Distant | None = None  # holds sources as a direction and an inverse range
    event_weights: np.ndarray | None = None  # (events,) how much each counts; None counts all alike
    late_scale: float = 1.0  # the factor on the loss's scale for late arrivals, below 1 where detours are common
    node_priors: tuple[NodePrior, ...] = ()
    sharing: float = 3.0  # how many times larger errors are than if arrivals were independent; it weighs node priors
    steps: tuple[tuple[float, np.ndarray], ...] = ()  # from each time on, these (microphones,) have one more delay
    wind: np.ndarray | None = None  # (microphones, 2) their places on the ground, in which wind's delay is linear
    front: np.ndarray | None = None  # (3,) points to the side of a nearly flat array on which all sources are
    sphere: Sphere | None = None  # a hard sphere on which the microphones lie

    @classmethod
    def of(cls, arrivals: Arrivals, *, planar: bool = False, fixed: bool = False, distant: bool = False) -> Model:
        """Build the plainest model of these arrivals.

        planar: hold the microphones at z = 0.
        fixed: hold the microphones where they are.
        distant: treat the sources as far from a small array, if the arrivals are time differences in space.
        """
        times = arrivals.times if arrivals.times is not None and len(arrivals.times) else np.zeros(1)
        span = float(times.max() + times.min()) / 2, float(np.ptp(times)) / 2 or 1.0
        runs = 0 if arrivals.runs is None else int(arrivals.runs.max(initial=0)) + 1
        far = Distant(arrivals.size) if distant and arrivals.kind == "tdoa" and not arrivals.flat else None
        return cls(arrivals, span, planar or arrivals.flat, fixed, runs=runs, distant=far)

    def with_patterns_of(self, columns: np.ndarray) -> Model:
        """Return the model for nodes that have the delay patterns of these of the present columns."""
        delays, wind = (None if patterns is None else patterns[columns] for patterns in (self.delays, self.wind))
        return replace(self, delays=delays, wind=wind)

    def on(self, chosen: np.ndarray | slice) -> Model:
        """Return the model of only the chosen events."""
        return replace(self, arrivals=self.arrivals.events(chosen), event_weights=self.weights[chosen])

    def blocks(self) -> list[slice]:
        """Divide the events into blocks whose Jacobians take little memory. There is always at least one."""
        events, microphones = self.arrivals.values.shape
        size = max(_BLOCK_VALUES // max(microphones, 1), 1)
        return [slice(start, start + size) for start in range(0, max(events, 1), size)]

    @cached_property
    def phases(self) -> np.ndarray:
        """Event times, from -1 to 1 over the span."""
        times = self.arrivals.times
        return np.zeros(len(self.arrivals.values)) if times is None else (times - self.span[0]) / self.span[1]

    @cached_property
    def clock_terms(self) -> np.ndarray:
        """The regressors (events, 2 or more) of a microphone's clock.

        The columns are 1 for a delay, the phase for a drift, an indicator of each later run, the Legendre polynomials
        of the wander from the second degree on, and an indicator of each step.
        """
        runs = np.zeros(len(self.phases)) if self.arrivals.runs is None else self.arrivals.runs
        later = [self.phases > (time - self.span[0]) / self.span[1] for time, _ in self.steps]
        polynomials = np.polynomial.legendre.legvander(self.phases, 1 + self.wander)
        return np.column_stack(
            [polynomials[:, :2], runs[:, None] == np.arange(1, self.runs), polynomials[:, 2:], *later]
        )

    def wander_of(self, nodes: np.ndarray) -> np.ndarray:
        """Compute by how many metres the player's delay strays from a steady clock's, as (events,)."""
        first = 1 + max(self.runs, 1)
        return self.clock_terms[:, first : first + self.wander] @ nodes[0, 3 + first : 3 + first + self.wander]

    @cached_property
    def weights(self) -> np.ndarray:
        """How much each event counts, as (events,)."""
        return np.ones(len(self.arrivals.values)) if self.event_weights is None else self.event_weights

    @cached_property
    def clock_patterns(self) -> list[np.ndarray]:
        """For each of the leading clock terms that are used, the patterns (microphones, k) in which it is free."""
        count = self.arrivals.values.shape[1]
        devices = self.arrivals.devices
        # The first device's clock is the reference; a played sound's clock is one more.
        recorders = np.zeros((count, 0)) if devices is None else devices[:, None] == np.arange(1, devices.max() + 1)
        player = np.ones((count, min(self.runs, 1)))
        delays = np.hstack([recorders, player])
        if others := [patterns for patterns in (self.delays, self.wind) if patterns is not None]:
            delays = _orthonormal_basis(np.hstack([delays, *others]))
        drifts = np.hstack([recorders, player]) if self.arrivals.drifting else recorders.astype(float)
        if self.arrivals.times is None:
            drifts = drifts[:, :0]
        patterns = [delays, drifts]
        patterns += [np.ones((count, 1)) for _ in range(1, self.runs)]
        patterns += [np.ones((count, 1)) for _ in range(self.wander)]
        patterns += [members[:, None].astype(float) for _, members in self.steps]
        while patterns and not patterns[-1].size:
            patterns.pop()
        return patterns

    @property
    def is_one_sided(self) -> bool:
        """Whether the sources are held to one side of a flat array."""
        return (self.planar or self.front is not None) and not (self.arrivals.flat or self.arrivals.is_mutual)

    @property
    def rigid_devices(self) -> list[ShapePrior]:
        """The priors of the devices whose shape is known exactly."""
        return [prior for prior in self.node_priors if isinstance(prior, ShapePrior) and prior.exact]

    @property
    def has_rigid_devices(self) -> bool:
        """Whether there is any rigid device."""
        return bool(self.rigid_devices)

    @property
    def has_several_devices(self) -> bool:
        """Whether there is more than one rigid device."""
        return len(self.rigid_devices) > 1

    @property
    def node_size(self) -> int:
        """How many of a node's leading columns are in use: x, y, z and the clock terms."""
        return 3 + len(self.clock_patterns)

    @cached_property
    def basis(self) -> np.ndarray:
        """The directions in which the nodes may move, as (microphones * node_size, free)."""
        unit = np.eye(self.node_size)
        axes = 2 if self.planar else 3
        positions = np.kron(np.eye(self.arrivals.values.shape[1]), unit[:, : 0 if self.fixed else axes])
        clocks = [np.kron(pattern, unit[:, 3 + k, None]) for k, pattern in enumerate(self.clock_patterns)]
        return np.hstack([positions, *clocks])

    @cached_property
    def shared_unknowns(self) -> int:
        """The number of the nodes' free parameters, less the shifts and turns that change no arrival."""
        count = self.arrivals.values.shape[1]
        if self.fixed:
            shape = 0
        elif self.planar:
            shape = 2 * count - 3
        else:
            shape = 3 * count - (3 if self.arrivals.flat else 6)
        if self.sphere and not self.fixed:
            shape += 4  # its centre and its band
        shape -= sum(prior.fixed_parameters for prior in self.node_priors)
        return max(shape, 0) + sum(pattern.shape[1] for pattern in self.clock_patterns)

    @cached_property
    def smoothness(self) -> Smoothness | None:
        """The prior that the path is smooth, if the model has a stiffness and at least three events."""
        times = self.arrivals.times
        count = len(self.arrivals.values)
        if not self.stiffness or count < 3:
            return None
        return Smoothness.along(np.arange(count, dtype=float) if times is None else times, self.stiffness)

    @property
    def event_priors(self) -> list[EventPrior]:
        """The priors on the events. That of distant sources excludes the others."""
        if self.distant:
            return [self.distant]
        return [prior for prior in (self.smoothness, self.level, self.confinement) if prior]

    def node_prior(self, nodes: np.ndarray, scale: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the node priors' residuals and Jacobian, weighted against arrivals whose loss has this scale."""
        residuals, jacobian = node_terms(self.node_priors, nodes, self.node_size)
        weight = self.sharing * scale / CAUCHY_SIGMAS
        return weight * residuals, weight * jacobian

    def nodes_like(self, nodes: np.ndarray) -> np.ndarray:
        """Adapt nodes to this model: give them a column for each clock term, and make them meet exact priors."""
        if (width := 3 + self.clock_terms.shape[1]) != nodes.shape[1]:
            nodes = np.pad(nodes, ((0, 0), (0, width)))[:, :width].copy()
        for prior in self.node_priors:
            nodes = prior.snapped(nodes)
        if self.arrivals.flat:  # above and below sound the same
            nodes = np.column_stack([nodes[:, :2], np.abs(nodes[:, 2]), nodes[:, 3:]])
        return nodes

    def corrected(self, nodes: np.ndarray) -> np.ndarray:
        """Return the arrivals as one perfect clock would have measured them."""
        if self.node_size == 3:
            return self.arrivals.values
        return self.arrivals.values - self.clock_terms @ nodes[:, 3:].T

    def _straightened(self, nodes: np.ndarray, events: np.ndarray | None) -> np.ndarray:
        """Return the corrected arrivals, less any detours round a sphere from these events."""
        values = self.corrected(nodes)
        return values - self.sphere.detours(nodes, events) if self.sphere and events is not None else values

    def predicted(self, nodes: np.ndarray, events: np.ndarray) -> np.ndarray:
        """Predict the arrivals (events, microphones) from these parameters."""
        straight = ranges(events[:, :3], nodes[:, :3]) + events[:, 3:] + self.clock_terms @ nodes[:, 3:].T
        return straight + self.sphere.detours(nodes, events) if self.sphere else straight

    def residuals(self, nodes: np.ndarray, events: np.ndarray) -> np.ndarray:
        """Compute the residuals (events, microphones), without holding the Jacobians of all events at once."""
        if len(blocks := self.blocks()) == 1:
            return self.linearise(nodes, events).residuals
        return np.concatenate([self.on(block).linearise(nodes, events[block]).residuals for block in blocks])

    def linearise(self, nodes: np.ndarray, events: np.ndarray) -> Linearisation:
        """Compute the residuals and their Jacobians. A distant source's Jacobian is by the steps of `Distant`."""
        shape = self.arrivals.values.shape
        terms = Linearisation(
            np.empty(shape),
            np.empty((*shape, self.arrivals.event_size)),
            np.empty((*shape, self.node_size)),
            self.weights,
            self.arrivals.senders,
            self.late_scale,
        )
        nodes, events = np.ascontiguousarray(nodes), np.ascontiguousarray(events)
        values = self._straightened(nodes, events)
        _linearise(values, self.clock_terms, nodes, events, terms.residuals, terms.by_event, terms.by_node)
        if self.sphere:
            by_source, by_microphone = self.sphere.jacobians(nodes, events)
            terms.by_event[..., :3] += by_source
            terms.by_node[..., :3] += by_microphone
        if self.arrivals.flat:
            terms.by_event[..., 2] = 0
        return replace(terms, by_event=self.distant.jacobian(nodes, events, terms.by_event)) if self.distant else terms

    def moved(
        self, nodes: np.ndarray, events: np.ndarray, node_step: np.ndarray, event_step: np.ndarray, scale: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the nodes and events after a step, as `Objective` describes."""
        events = self.distant.moved(nodes, events, event_step) if self.distant else stepped(events, event_step)
        nodes = self.nodes_like(stepped(nodes, node_step))
        if self.smoothness or self.level or self.confinement or self.sphere:
            return nodes, events  # these tie an event to more than its straight paths, so it takes no step alone
        return nodes, self.locate(nodes, scale, _NO_DRAWS, events, steps=2)

    def locate(
        self, nodes: np.ndarray, scale: float, draws: np.ndarray, start: np.ndarray | None = None, steps: int = 4
    ) -> np.ndarray:
        """Locate each event (events, 4) on its own, for these nodes. The other arguments are `trilaterate`'s."""
        if self.arrivals.senders is not None:
            return np.pad(nodes[self.arrivals.senders, :3], ((0, 0), (0, 1)))
        points = nodes[:, :3]

        def solve(values: np.ndarray, draws: np.ndarray, start: np.ndarray | None) -> np.ndarray:
            if self.distant:
                return self.distant.locate(values, points, scale, draws, start, steps)
            offsets, flat = self.arrivals.kind == "tdoa", self.arrivals.flat
            return trilaterate(
                values,
                points,
                offsets=offsets,
                scale=scale,
                draws=draws,
                start=start,
                steps=steps,
                flat=flat,
                late_scale=self.late_scale,
            )

        events = solve(self._straightened(nodes, start), draws, start)
        if self.sphere:
            for _ in range(_DETOUR_ROUNDS):
                events = solve(self._straightened(nodes, events), _NO_DRAWS, events)
        if self.planar:
            events[:, 2] = np.abs(events[:, 2])
        elif self.front is not None:
            behind = _bring_to_front(events, points, self.front)
            events[behind] = solve(self.corrected(nodes)[behind], _NO_DRAWS, events[behind])
            _bring_to_front(events, points, self.front)
        return events


def _bring_to_front(events: np.ndarray, points: np.ndarray, front: np.ndarray) -> np.ndarray:
    """Mirror in place the events that lie behind the plane of the points. Returns a mask (events,) of those."""
    normal = principal_frame(points).rotation[:, 2]
    normal = normal * np.sign(normal @ front)
    heights = (events[:, :3] - points.mean(0)) @ normal
    behind = heights < 0
    events[behind, :3] -= 2 * heights[behind, None] * normal
    return behind


def _orthonormal_basis(columns: np.ndarray) -> np.ndarray:
    """Return an orthonormal basis of the space that the columns span."""
    left, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return left[:, sizes > 1e-12 * sizes.max(initial=0)]


@kernel
def _linearise(
    values: np.ndarray,
    clock_terms: np.ndarray,
    nodes: np.ndarray,
    events: np.ndarray,
    residuals: np.ndarray,
    by_event: np.ndarray,
    by_node: np.ndarray,
) -> None:
    """Fill in the residuals of straight paths, and their Jacobians by the events and by the nodes."""
    for e in range(len(events)):
        for i in range(len(nodes)):
            x, y, z = events[e, 0] - nodes[i, 0], events[e, 1] - nodes[i, 1], events[e, 2] - nodes[i, 2]
            distance = math.sqrt(x * x + y * y + z * z) + 1e-15
            residuals[e, i] = values[e, i] - events[e, 3] - distance
            for a in range(3):
                by_event[e, i, a] = (events[e, a] - nodes[i, a]) / distance
                by_node[e, i, a] = -by_event[e, i, a]
            if by_event.shape[2] > 3:
                by_event[e, i, 3] = 1.0
            for a in range(3, by_node.shape[2]):
                by_node[e, i, a] = clock_terms[e, a - 3]
