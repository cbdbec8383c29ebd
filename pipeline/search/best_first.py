"""The one search: best first, over the set-ups that the remedies propose."""

import itertools
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...stages.change_points import ChangePoint
from ...stages.core import best_motion
from ...stages.fitting import DECISIVE, Advantage, Fit, advantage, is_close, score_fit, transferred
from ...stages.geometry import Estimator
from ..front_end import FrontEnd, Setup
from .change_proposals import fits_on_both_sides, is_true_move, is_true_reordering
from .one_pass import run
from .outcome import Outcome
from .proposal import Proposal, Proposer
from .proposals import PROPOSERS
from .trial import Trial


def search(
    front_end: FrontEnd, estimators: Sequence[Estimator] | None, earlier: Outcome | None = None
) -> tuple[Outcome, list[Trial]]:
    """The best outcome within `search.trials` passes, and the record of them. No clock decides anything.

    earlier: of a shorter part of the same recording, whose geometry is the first start.
    """
    start = time.perf_counter()
    best = highest = run(front_end, Setup(), estimators, earlier)
    trials = [_trial(Proposal(Setup(), "as given", "it comes first"), _nats(best), start)]
    chosen, queue, tried = 0, _proposals(PROPOSERS, best, front_end), set[Setup | str]([Setup()])
    while len(trials) < front_end.config.search.trials:
        start = time.perf_counter()
        if not (untried := next((entry for entry in queue if tried.isdisjoint(_keys(entry[1]))), None)):
            break
        proposer, proposal = untried
        tried |= _keys(proposal)
        outcome = run(front_end, proposal.setup, estimators, highest)
        if outcome.direct and best.direct:
            rng = np.random.default_rng(front_end.config.seed)
            lead = _lead(outcome, best, proposal.change_point, rng)
            score: float | None = (trials[chosen].score or 0) + lead.nats
            better = lead.nats > -DECISIVE if proposal.favoured else lead.decisive
            settled = not _is_toss_up(proposal, lead)
            wins = better and settled and _owed_to_change(proposal, outcome, best, rng)
        else:
            score = _nats(outcome)
            wins, settled = score is not None and score > 0, score is not None
        if score is not None and all(trial.score is None or score > trial.score for trial in trials):
            highest = outcome  # even if its change is not upheld, its geometry is the best start
        trials.append(_trial(proposal, score, start))
        if wins:
            best, chosen, queue = outcome, len(trials) - 1, _proposals(PROPOSERS, outcome, front_end)
        else:
            # A trial that scores higher elsewhere shows that something is wrong, even if it is not this change.
            rival = proposal.change_point and outcome is highest and _lies_elsewhere(outcome, best)
            if settled and not rival and (cleared := _cleared(best, proposal)):
                best, queue = cleared, _proposals(PROPOSERS, cleared, front_end)
            queue = itertools.chain(_second_steps(proposer, outcome, best, front_end), queue)
    trials[chosen] = trials[chosen].model_copy(update={"chosen": True})
    return best, trials


def _lies_elsewhere(trial: Outcome, best: Outcome) -> bool:
    """Whether the trial puts the microphones outside the best outcome's error bars."""
    if not (trial.adjustment and best.adjustment):
        return False
    points, own = _as_channels_of(best, trial, trial.adjustment.fit), best.adjustment.microphones
    return not best.adjustment.allows(np.nan_to_num(best_motion(points, own)(points) - own))


def _second_steps(
    proposer: Proposer, lost: Outcome, best: Outcome, front_end: FrontEnd
) -> Iterator[tuple[Proposer, Proposal]]:
    """A remedy may take two steps to pay, as when a gap was measured only roughly.

    The second must be of the same kind, or the first would be told as a fault without having been upheld.
    """
    kinds = lost.setup.differences(best.setup) - {"moves"}
    steps = _proposals([proposer], lost, front_end)
    return (step for step in steps if step[1].setup.differences(best.setup) <= kinds)


def _is_toss_up(proposal: Proposal, lead: Advantage) -> bool:
    """The first part names every channel, however short it is. So its order must be clear, or else stay in doubt."""
    change = proposal.change_point
    return bool(proposal.favoured and change and change.kind == "order" and abs(lead.nats) <= DECISIVE)


def _cleared(best: Outcome, lost: Proposal) -> Outcome | None:
    """The outcome without its suspicions of these channels, now that allowing for a change in them has not helped."""
    if not (best.verdict and (tried := lost.change_point)):
        return None
    kinds = {tried.kind, *["vanish"] * (tried.kind == "move")}
    suspicions = best.verdict.change_findings.items()
    if tried.kind == "order" and any(change.kind == "appear" for change, _ in suspicions):
        return None  # the start names every channel, and it still does not fit
    void = [finding for change, finding in suspicions if change.columns == tried.columns and change.kind in kinds]
    return replace(best, findings=[kept for kept in best.findings if kept not in void]) if void else None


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


def _owed_to_change(proposal: Proposal, trial: Outcome, best: Outcome, rng: np.random.Generator) -> bool:
    """A change is told as a fault, so it gets no credit for a better fit that is there without it."""
    assert trial.direct and best.direct
    if trial.setup.reorderings != best.setup.reorderings:
        tight = is_close(trial.direct) or trial.direct.noise < best.direct.noise / 2
        return tight and is_true_reordering(trial, rng)
    if trial.setup.moves != best.setup.moves:
        return is_true_move(trial, proposal.change_point)
    if trial.setup.splices == best.setup.splices:
        return True
    if proposal.change_point and not fits_on_both_sides(trial.direct, proposal.change_point):
        return False
    # Both hold the trial's geometry fixed, or only one would pay for its parameters.
    unchanged = transferred(best.direct, _as_channels_of(best, trial, trial.direct), rng)
    return advantage(transferred(trial.direct, trial.direct.microphones, rng), unchanged).nats > DECISIVE


def _as_channels_of(owner: Outcome, guest: Outcome, fit: Fit) -> np.ndarray:
    """The microphones of one of the guest's fits, with a row for each of the owner's channels."""
    return owner.measured.channels.taken_from(guest.measured.channels, fit.microphones)


def _lead(first: Outcome, second: Outcome, change: ChangePoint | None, rng: np.random.Generator) -> Advantage:
    """On the events that both have; or else on each one's events in turn. Echoes are further events.

    change: what only the first allows for. Echoes judge it fairly only before a fit has picked them for it.
    """
    assert first.direct and second.direct
    same = first.event_set == second.event_set
    shared = advantage(first.direct, second.direct) if same else Advantage()
    own = _on_own_events(first, second, not same, rng) - _on_own_events(second, first, not same, rng)
    return replace(shared, nats=shared.nats + own + (change.echo_gain if change else 0))


def _on_own_events(owner: Outcome, guest: Outcome, direct: bool, rng: np.random.Generator) -> float:
    """The lead of the owner's geometry over the guest's, on the owner's echoes and, if `direct`, its arrivals."""
    assert owner.adjustment and guest.adjustment
    # Echoes that were picked from audio with a fault in it would only vouch for the geometry that picked them.
    # Nor can distant sources answer them, having no place.
    echoes = owner.echoes.fit
    if echoes and (owner.setup.repairs != guest.setup.repairs or guest.adjustment.fit.model.distant):
        echoes = None
    pairs = [(echoes, guest.adjustment.fit), *[(owner.direct, guest.direct)] * direct]
    total = 0.0
    for fit, other in pairs:
        if fit and other:
            points = _as_channels_of(owner, guest, other)
            total += advantage(
                transferred(fit, fit.microphones[: len(points)], rng), transferred(fit, points, rng)
            ).nats
    return total
