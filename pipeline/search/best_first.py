"""The one search: best first, over the set-ups that the proposers offer."""

import itertools
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...stages.fitting import DECISIVE, score_fit
from ...stages.geometry import Estimator
from ..front_end import FrontEnd, Setup
from .comparison import geometries_differ, lead_over
from .one_pass import run_pass
from .outcome import Outcome
from .proposal import Proposal, Proposer, Reason
from .proposals import HELD_PROPOSERS, PROPOSERS
from .trials import Trial, record_trial
from .vetoes import clear_suspicion, is_change_significant, is_order_undecided

_Queue = Iterator[tuple[Proposer, Proposal]]


class _Decision(NamedTuple):
    """How a trial fared against the best outcome.

    score: in nats; None without a fit.
    wins: whether it becomes the best outcome.
    conclusive: whether a loss counts as evidence against the proposal.
    """

    score: float | None
    wins: bool
    conclusive: bool


def search(
    front_end: FrontEnd, estimators: Sequence[Estimator] | None, earlier: Outcome | None = None
) -> tuple[Outcome, list[Trial]]:
    """Run up to `search.trials` passes, and return the best outcome with a record of each pass.

    The time that a pass takes is recorded but decides nothing, so a slow machine gives the same result.

    estimators: those that the user named; None chooses them by the data.
    earlier: the outcome of a shorter part of the same recording, whose geometry is the first start.
    """
    proposers = HELD_PROPOSERS if front_end.held else PROPOSERS
    started = time.perf_counter()
    first = Proposal(Setup(), Reason("as_given"))
    best = top_scorer = run_pass(front_end, first.setup, estimators, earlier)
    tried = [first]
    trials = [record_trial(first.reason, _score(best), time.perf_counter() - started)]
    chosen = 0
    queue = _proposals(proposers, best, front_end)
    while len(trials) < front_end.config.search.trials:
        started = time.perf_counter()
        if not (entry := _next_untried(queue, tried)):
            break
        proposer, proposal = entry
        tried.append(proposal)
        outcome = run_pass(front_end, proposal.setup, estimators, top_scorer)
        score, wins, conclusive = _decide(proposal, outcome, best, trials[chosen].score, front_end.config.seed)
        if score is not None and all(trial.score is None or score > trial.score for trial in trials):
            top_scorer = outcome  # even if it is vetoed, its geometry is the best start
        trials.append(record_trial(proposal.reason, score, time.perf_counter() - started))
        if wins:
            best = outcome
            chosen = len(trials) - 1
            queue = _proposals(proposers, best, front_end)
            continue
        # A higher score with another geometry shows that something is wrong, even if it is not this change.
        # But what echoes have judged is settled: direct sound always gains by a second place for a shadow.
        is_open = proposal.change_point and outcome.echoes.moved is None
        is_rival = is_open and outcome is top_scorer and geometries_differ(outcome, best)
        if conclusive and not is_rival and (cleared := clear_suspicion(best, proposal.change_point)):
            best = cleared
            queue = _proposals(proposers, best, front_end)
        queue = itertools.chain(_second_steps(proposer, outcome, best, front_end), queue)
    trials[chosen] = trials[chosen].model_copy(update={"chosen": True})
    return best, trials


def _decide(proposal: Proposal, trial: Outcome, best: Outcome, best_score: float | None, seed: int) -> _Decision:
    """Apply the acceptance rule: a trial must lead decisively, or if it is favoured, only not trail decisively."""
    if not (trial.direct and best.direct):
        score = _score(trial)
        return _Decision(score, wins=score is not None and score > 0, conclusive=score is not None)
    rng = np.random.default_rng(seed)
    lead = lead_over(trial, best, proposal.change_point, rng)
    better = lead.nats > -DECISIVE if proposal.favoured else lead.decisive
    conclusive = not is_order_undecided(proposal, lead)
    wins = better and conclusive and is_change_significant(proposal, trial, best, rng)
    return _Decision((best_score or 0) + lead.nats, wins, conclusive)


def _score(outcome: Outcome) -> float | None:
    return score_fit(outcome.direct).nats if outcome.direct else None


def _proposals(proposers: Sequence[Proposer], outcome: Outcome, front_end: FrontEnd) -> _Queue:
    """Ask the proposers in turn. It is lazy, since some of them measure the audio."""
    return ((proposer, proposal) for proposer in proposers for proposal in proposer(outcome, front_end))


def _next_untried(queue: _Queue, tried: Sequence[Proposal]) -> tuple[Proposer, Proposal] | None:
    """Take the next proposal whose set-up and reason are both new."""
    for proposer, proposal in queue:
        if all(proposal.setup != old.setup and proposal.reason != old.reason for old in tried):
            return proposer, proposal
    return None


def _second_steps(proposer: Proposer, loser: Outcome, best: Outcome, front_end: FrontEnd) -> _Queue:
    """Let a proposer follow up its trial that lost. A splice that was measured only roughly takes two steps to pay.

    The second step must be of the same kind, or the first would be reported as a fault without having won.
    """
    kinds = loser.setup.differences(best.setup) - {"moves"}
    proposals = proposer(loser, front_end)
    return ((proposer, proposal) for proposal in proposals if proposal.setup.differences(best.setup) <= kinds)
