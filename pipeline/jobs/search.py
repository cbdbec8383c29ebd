"""The one search: best first, over the set-ups that the remedies propose."""

import itertools
import time
from collections.abc import Iterator, Sequence

import numpy as np

from ...stages.fitting import Advantage, advantage, score_fit, transferred
from ...stages.geometry import Estimator
from ..results import Trial
from .front_end import FrontEnd
from .proposals import PROPOSERS, Proposal, Proposer
from .sequence import run
from .setup import Outcome, Setup


def search(front_end: FrontEnd, estimators: Sequence[Estimator] | None) -> tuple[Outcome, list[Trial]]:
    """The best outcome within `search.trials` passes, and the record of them. No clock decides anything."""
    start = time.perf_counter()
    best = run(front_end, Setup(), estimators, None)
    trials = [_trial(Proposal(Setup(), "as given", "it comes first"), _nats(best), start)]
    chosen, queue, tried = 0, _proposals(PROPOSERS, best, front_end), set[Setup | str]([Setup()])
    while len(trials) < front_end.config.search.trials:
        start = time.perf_counter()
        if not (untried := next((entry for entry in queue if tried.isdisjoint(_keys(entry[1]))), None)):
            break
        proposer, proposal = untried
        tried |= _keys(proposal)
        outcome = run(front_end, proposal.setup, estimators, best)
        if outcome.direct and best.direct:
            lead = _advantage(outcome, best, np.random.default_rng(front_end.config.seed))
            score: float | None = (trials[chosen].score or 0) + lead.nats
            wins = not (-lead).decisive if proposal.simpler else lead.decisive
        else:
            score = _nats(outcome)
            wins = score is not None and score > 0
        trials.append(_trial(proposal, score, start))
        if wins:
            best, chosen, queue = outcome, len(trials) - 1, _proposals(PROPOSERS, outcome, front_end)
        else:
            # A remedy may take two steps to pay, as when a gap was measured only roughly.
            queue = itertools.chain(_proposals([proposer], outcome, front_end), queue)
    trials[chosen] = trials[chosen].model_copy(update={"chosen": True})
    return best, trials


def _keys(proposal: Proposal) -> set[Setup | str]:
    """No set-up is tried twice, and nothing twice for one reason."""
    return {proposal.setup, proposal.reason}


def _trial(proposal: Proposal, score: float | None, start: float) -> Trial:
    return Trial(change=proposal.change, reason=proposal.reason, score=score, seconds=time.perf_counter() - start)


def _nats(outcome: Outcome) -> float | None:
    return score_fit(outcome.direct).nats if outcome.direct else None


def _proposals(
    proposers: Sequence[Proposer], outcome: Outcome, front_end: FrontEnd
) -> Iterator[tuple[Proposer, Proposal]]:
    return ((proposer, proposal) for proposer in proposers for proposal in proposer(outcome, front_end))


def _advantage(first: Outcome, second: Outcome, rng: np.random.Generator) -> Advantage:
    """On the events that both have; or else on each one's events in turn. Echoes are further events."""
    assert first.direct and second.direct
    same = first.setup.event_set == second.setup.event_set
    shared = advantage(first.direct, second.direct) if same else Advantage()
    return shared + _on_own_events(first, second, not same, rng) + -_on_own_events(second, first, not same, rng)


def _on_own_events(owner: Outcome, guest: Outcome, direct: bool, rng: np.random.Generator) -> Advantage:
    """Of the owner's geometry over the guest's, on the owner's echoes and, if `direct`, its direct arrivals."""
    assert owner.adjustment and guest.adjustment
    total = Advantage()
    for fit, other in (
        (owner.direct if direct else None, guest.direct),
        (owner.adjustment.with_echoes, guest.adjustment.fit),
    ):
        if fit and other:
            points = guest.measured.channels.by_channel(other.microphones)[owner.measured.channels.live]
            total += advantage(transferred(fit, fit.microphones[: len(points)], rng), transferred(fit, points, rng))
    return total
