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
    best, chosen, trials, tried = None, 0, list[Trial](), set[Setup | str]()
    queue: Iterator[tuple[Proposer | None, Proposal]] = iter([(None, Proposal(Setup(), "as given", "it comes first"))])
    while len(trials) < front_end.config.search.trials:
        start = time.perf_counter()
        proposer, proposal = next(
            (entry for entry in queue if tried.isdisjoint({entry[1].setup, entry[1].reason})), (None, None)
        )
        if not proposal:
            break
        tried |= {proposal.setup, proposal.reason}
        outcome = run(front_end, proposal.setup, estimators, best)
        score, wins = None, best is None
        if outcome.direct and best and best.direct:
            lead = _advantage(outcome, best, np.random.default_rng(front_end.config.seed))
            score, wins = (
                (trials[chosen].score or 0) + lead.nats,
                not (-lead).decisive if proposal.simpler else lead.decisive,
            )
        elif outcome.direct:
            score = score_fit(outcome.direct).nats
            wins |= score > 0
        trials.append(
            Trial(change=proposal.change, reason=proposal.reason, score=score, seconds=time.perf_counter() - start)
        )
        if wins:
            best, chosen = outcome, len(trials) - 1
            queue = _proposals(PROPOSERS, best, front_end)
        elif proposer:
            # A remedy may take two steps to pay, as when a gap was measured only roughly.
            queue = itertools.chain(_proposals([proposer], outcome, front_end), queue)
    assert best
    trials[chosen] = trials[chosen].model_copy(update={"chosen": True})
    return best, trials


def _proposals(
    proposers: Sequence[Proposer], outcome: Outcome, front_end: FrontEnd
) -> Iterator[tuple[Proposer, Proposal]]:
    return ((proposer, proposal) for proposer in proposers for proposal in proposer(outcome, front_end))


def _advantage(first: Outcome, second: Outcome, rng: np.random.Generator) -> Advantage:
    """On the events that both have; or else on each one's events in turn. Echoes are further events."""
    assert first.direct and second.direct
    same = first.setup.event_set == second.setup.event_set
    total = advantage(first.direct, second.direct) if same else Advantage()
    for owner, guest in ((first, second), (second, first)):
        assert owner.direct and owner.adjustment and guest.direct and guest.adjustment
        tables = [] if same else [(owner.direct, guest.direct)]
        for fit, other in tables + [(owner.adjustment.with_echoes, guest.adjustment.fit)] * bool(
            owner.adjustment.with_echoes
        ):
            points = guest.measured.channels.by_channel(other.microphones)[owner.measured.channels.live]
            lead = advantage(transferred(fit, fit.microphones[: len(points)], rng), transferred(fit, points, rng))
            total += lead if owner is first else -lead
    return total
