"""Robust Levenberg-Marquardt over microphones ("nodes") and events."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from .elimination import eliminate_events
from .normal_equations import Linearisation
from .priors import EventPrior, event_terms


class Objective(Protocol):
    """A least-squares problem in which each residual joins one event to one node. A node has q parameters."""

    @property
    def basis(self) -> np.ndarray:
        """The directions in which the nodes may move, as (microphones * q, free)."""

    @property
    def event_priors(self) -> Sequence[EventPrior]:
        """The priors on the events."""

    def node_prior(self, nodes: np.ndarray, scale: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the node priors' residuals (n,) in metres, and their Jacobian (n, microphones * q)."""

    def linearise(self, nodes: np.ndarray, events: np.ndarray) -> Linearisation:
        """Compute the residuals and their Jacobians."""

    def moved(
        self, nodes: np.ndarray, events: np.ndarray, node_step: np.ndarray, event_step: np.ndarray, scale: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the nodes and events after a step.

        Each event may then take a cheap step alone, so that one badly curved event cannot spoil the joint step.
        """


def stepped(rows: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Return a copy of the rows (n, k), with `step` (n, <= k) added to their leading columns."""
    moved = rows.copy()
    moved[:, : step.shape[1]] += step
    return moved


class Optimum(NamedTuple):
    """The parameters at which the solver stopped, and their residuals (events, microphones)."""

    nodes: np.ndarray
    events: np.ndarray
    residuals: np.ndarray


class _State(NamedTuple):
    """Parameters, with the linearisation of the arrivals and of the node priors there, and the total cost."""

    nodes: np.ndarray
    events: np.ndarray
    terms: Linearisation
    prior_residuals: np.ndarray
    prior_jacobian: np.ndarray
    cost: float


def _evaluate(objective: Objective, nodes: np.ndarray, events: np.ndarray, scale: float) -> _State:
    """Linearise the objective at these parameters, and add up its cost."""
    terms = objective.linearise(nodes, events)
    residuals, jacobian = objective.node_prior(nodes, scale)
    prior_cost = sum(prior.cost(nodes, events, scale) for prior in objective.event_priors)
    prior_cost += float(residuals @ residuals) / scale**2
    cost = terms.cost(scale) + prior_cost
    return _State(nodes, events, terms, residuals, jacobian, cost)


def levenberg_marquardt(
    objective: Objective, nodes: np.ndarray, events: np.ndarray, scale: float, steps: int, tolerance: float = 1e-3
) -> Optimum:
    """Minimise the Cauchy cost by Levenberg-Marquardt. Only the leading columns that have a Jacobian move.

    scale: of the Cauchy loss, in the residuals' unit.
    steps: the most iterations.
    tolerance: it stops once a step gains less than this share of the cost.
    """
    basis = objective.basis
    state = _evaluate(objective, nodes, events, scale)
    event_size, node_size = state.terms.by_event.shape[2], state.terms.by_node.shape[2]
    damping = 1e-4
    identity = np.eye(basis.shape[1]) * np.sqrt(len(events))
    for _ in range(steps):
        event_prior = event_terms(objective.event_priors, state.nodes, state.events, scale, event_size)
        system = eliminate_events(state.terms, scale, damping, event_prior)
        matrix, gradient = system.matrix, system.gradient
        if len(state.prior_residuals):
            matrix = matrix + state.prior_jacobian.T @ state.prior_jacobian
            gradient = gradient + state.prior_jacobian.T @ state.prior_residuals
        try:
            step = basis @ np.linalg.solve(basis.T @ matrix @ basis + damping * identity, basis.T @ gradient)
        except np.linalg.LinAlgError:
            break
        if not np.isfinite(step).all():
            break
        node_step = step.reshape(len(nodes), node_size)
        event_step = system.event_step(step).reshape(-1, event_size)
        trial = _evaluate(objective, *objective.moved(state.nodes, state.events, node_step, event_step, scale), scale)
        if trial.cost < state.cost:
            converged = state.cost - trial.cost < tolerance * state.cost and damping <= 1e-3
            state = trial
            damping = max(damping / 8, 1e-9)
            if converged:
                break
        elif damping > 10:
            break
        else:
            damping = max(damping * 10, 1e-4)
    return Optimum(state.nodes, state.events, state.terms.residuals)
