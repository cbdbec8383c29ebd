"""Robust Levenberg-Marquardt over microphones ("nodes") and events."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..core import cauchy_cost
from .elimination import eliminated
from .normal_equations import Linearisation
from .priors import EventPrior, event_terms


class Objective(Protocol):
    @property
    def basis(self) -> np.ndarray:
        """(microphones * q, free): the directions in which the nodes may move."""

    @property
    def event_priors(self) -> Sequence[EventPrior]: ...

    def node_prior(self, nodes: np.ndarray, scale: float) -> tuple[np.ndarray, np.ndarray]:
        """Residuals (n,) in metres, and their Jacobian (n, microphones * q)."""

    def linearise(self, nodes: np.ndarray, events: np.ndarray) -> Linearisation: ...

    def moved(
        self, nodes: np.ndarray, events: np.ndarray, node_step: np.ndarray, event_step: np.ndarray, scale: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The joint step, then a cheap one of each event alone, so that one badly curved event cannot veto it."""


def stepped(rows: np.ndarray, step: np.ndarray) -> np.ndarray:
    """The rows (n, k), with `step` (n, <= k) added to their leading columns."""
    moved = rows.copy()
    moved[:, : step.shape[1]] += step
    return moved


def descend(
    objective: Objective, nodes: np.ndarray, events: np.ndarray, scale: float, steps: int, tolerance: float = 1e-3
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Lower the Cauchy cost at `scale` until a step gains less than the share `tolerance`.

    Returns nodes, events and residuals. Only the leading q and p columns that the objective differentiates move.
    """
    basis, priors = objective.basis, objective.event_priors

    def cost_of(terms: Linearisation, nodes: np.ndarray, events: np.ndarray, residuals: np.ndarray) -> float:
        known = sum(prior.cost(nodes, events, scale) for prior in priors) + float(residuals @ residuals) / scale**2
        return cauchy_cost(terms.residuals, scale, terms.weights[:, None]) + known

    terms, (residuals, jacobian) = objective.linearise(nodes, events), objective.node_prior(nodes, scale)
    p, q = terms.by_event.shape[2], terms.by_node.shape[2]
    cost, damping = cost_of(terms, nodes, events, residuals), 1e-4
    identity = np.eye(basis.shape[1]) * np.sqrt(len(events))
    for _ in range(steps):
        system = eliminated(terms, scale, damping, event_terms(priors, nodes, events, scale, p))
        matrix, gradient = system.matrix, system.gradient
        if len(residuals):
            matrix, gradient = matrix + jacobian.T @ jacobian, gradient + jacobian.T @ residuals
        try:
            step = basis @ np.linalg.solve(basis.T @ matrix @ basis + damping * identity, basis.T @ gradient)
        except np.linalg.LinAlgError:
            break
        if not np.isfinite(step).all():
            break
        both = step.reshape(len(nodes), q), system.event_step(step).reshape(-1, p)
        new_nodes, new_events = objective.moved(nodes, events, *both, scale)
        new_terms, known = objective.linearise(new_nodes, new_events), objective.node_prior(new_nodes, scale)
        new_cost = cost_of(new_terms, new_nodes, new_events, known[0])
        if new_cost < cost:
            converged = cost - new_cost < tolerance * cost and damping <= 1e-3
            nodes, events, terms, cost, damping = new_nodes, new_events, new_terms, new_cost, max(damping / 8, 1e-9)
            residuals, jacobian = known
            if converged:
                break
        elif damping > 10:
            break
        else:
            damping = max(damping * 10, 1e-4)
    return nodes, events, terms.residuals
