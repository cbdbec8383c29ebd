"""The measurement model: arrival = |source - microphone| + event offset + delay + drift * time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core import Arrivals, kernel, ranges
from .normal_equations import Linearisation
from .priors import EventPrior, NodePrior, node_terms
from .smoothness import Smoothness
from .trilateration import trilaterate

_NO_DRAWS = np.empty((0, 4))


@dataclass(frozen=True)
class Model:
    """Arrivals, and which parameters are free to explain them.

    Nodes are (microphones, 5): x, y, z, delay, and drift over half the time span. Events are (events, 4): x, y, z
    and offset. All are in metres.
    """

    arrivals: Arrivals
    span: tuple[float, float] = (0.0, 1.0)  # middle and half-length of the recording, in seconds
    planar: bool = False  # microphones stay at z = 0
    fixed: bool = False  # microphones stay where they are
    shared_delay: bool = False  # all distances are too long by one unknown amount
    stiffness: float = 0.0  # of the path; 0 leaves events independent
    event_weights: np.ndarray | None = None  # (events,) how much each counts; None counts all alike
    node_priors: tuple[NodePrior, ...] = ()
    prior_weight: float = 0.0  # the error of an arrival, in metres, against which node priors are weighed

    @classmethod
    def of(cls, arrivals: Arrivals, *, planar: bool = False, fixed: bool = False) -> Model:
        """The model that these arrivals call for. `planar` holds the microphones at z = 0."""
        times = arrivals.times if arrivals.times is not None and len(arrivals.times) else np.zeros(1)
        span = float(times.max() + times.min()) / 2, float(np.ptp(times)) / 2 or 1.0
        return cls(arrivals, span, planar, fixed)

    def on(self, chosen: np.ndarray | slice) -> Model:
        return replace(self, arrivals=self.arrivals.events(chosen), event_weights=self.weights[chosen])

    @cached_property
    def phases(self) -> np.ndarray:
        """Event times, from -1 to 1 over the span."""
        times = self.arrivals.times
        return np.zeros(len(self.arrivals.values)) if times is None else (times - self.span[0]) / self.span[1]

    @cached_property
    def weights(self) -> np.ndarray:
        return np.ones(len(self.arrivals.values)) if self.event_weights is None else self.event_weights

    @property
    def node_size(self) -> int:
        return 5 if self.arrivals.devices is not None else 4 if self.shared_delay else 3

    @cached_property
    def basis(self) -> np.ndarray:
        count, devices = self.arrivals.values.shape[1], self.arrivals.devices
        unit = np.eye(self.node_size)
        free = [np.kron(np.eye(count), unit[:, : 0 if self.fixed else 2 if self.planar else 3])]
        if devices is not None:
            # The first device's clock is the reference.
            free.append(np.kron(devices[:, None] == np.arange(1, devices.max() + 1), unit[:, 3:]))
        elif self.shared_delay:
            free.append(np.kron(np.ones((count, 1)), unit[:, 3:]))
        return np.hstack(free)

    @property
    def shared_unknowns(self) -> int:
        """The number of the nodes' free parameters, less the shifts and turns that change no arrival."""
        count, devices = self.arrivals.values.shape[1], self.arrivals.devices
        shape = 0 if self.fixed else 2 * count - 3 if self.planar else 3 * count - 6
        return shape + (int(self.shared_delay) if devices is None else 2 * int(devices.max()))

    @cached_property
    def smoothness(self) -> Smoothness | None:
        times, count = self.arrivals.times, len(self.arrivals.values)
        if not self.stiffness or count < 3:
            return None
        return Smoothness.along(np.arange(count, dtype=float) if times is None else times, self.stiffness)

    @property
    def event_priors(self) -> list[EventPrior]:
        return [self.smoothness] if self.smoothness else []

    def node_prior(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        residuals, slopes = node_terms(self.node_priors, nodes, self.node_size)
        return self.prior_weight * residuals, self.prior_weight * slopes

    def corrected(self, nodes: np.ndarray) -> np.ndarray:
        """The arrivals as one perfect clock would have measured them."""
        if self.node_size == 3:
            return self.arrivals.values
        return self.arrivals.values - nodes[:, 3] - self.phases[:, None] * nodes[:, 4]

    def predicted(self, nodes: np.ndarray, events: np.ndarray) -> np.ndarray:
        """The arrivals (events, microphones) that these parameters imply."""
        return ranges(events[:, :3], nodes[:, :3]) + events[:, 3:] + nodes[:, 3] + self.phases[:, None] * nodes[:, 4]

    def linearise(self, nodes: np.ndarray, events: np.ndarray) -> Linearisation:
        shape = self.arrivals.values.shape
        terms = Linearisation(
            np.empty(shape),
            np.empty((*shape, self.arrivals.unknowns)),
            np.empty((*shape, self.node_size)),
            self.weights,
        )
        nodes, events = np.ascontiguousarray(nodes), np.ascontiguousarray(events)
        _linearise(self.corrected(nodes), self.phases, nodes, events, terms.residuals, terms.by_event, terms.by_node)
        return terms

    def improve_events(self, nodes: np.ndarray, events: np.ndarray, scale: float) -> np.ndarray:
        return events if self.smoothness else self.locate(nodes, scale, _NO_DRAWS, events, steps=2)

    def locate(
        self, nodes: np.ndarray, scale: float, draws: np.ndarray, start: np.ndarray | None = None, steps: int = 4
    ) -> np.ndarray:
        """Events for these nodes, each on its own; see `trilaterate`."""
        offsets = self.arrivals.kind == "tdoa"
        events = trilaterate(
            self.corrected(nodes), nodes[:, :3], offsets=offsets, scale=scale, draws=draws, start=start, steps=steps
        )
        if self.planar:
            events[:, 2] = np.abs(events[:, 2])
        return events


@kernel
def _linearise(
    values: np.ndarray,
    phases: np.ndarray,
    nodes: np.ndarray,
    events: np.ndarray,
    residuals: np.ndarray,
    by_event: np.ndarray,
    by_node: np.ndarray,
) -> None:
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
                by_node[e, i, a] = 1.0 if a == 3 else phases[e]
