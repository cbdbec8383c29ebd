"""Comparing two passes by the one criterion, even where their events or channels differ."""

from dataclasses import replace

import numpy as np

from ...stages.change_points import ChangePoint
from ...stages.core import best_motion
from ...stages.fitting import Advantage, Fit, advantage, refit_at_microphones
from .outcome import Outcome


def lead_over(trial: Outcome, best: Outcome, change: ChangePoint | None, rng: np.random.Generator) -> Advantage:
    """Measure the nats by which a trial beats the best outcome.

    Passes with the same events are compared on those. Otherwise each one's events judge both geometries in turn,
    and so do each one's echoes.

    change: what only the trial allows for.
    """
    assert trial.direct and best.direct
    same_events = trial.event_set == best.event_set
    shared = advantage(trial.direct, best.direct) if same_events else Advantage()
    for_trial = _lead_on_own_events(trial, best, rng, with_direct=not same_events)
    for_best = _lead_on_own_events(best, trial, rng, with_direct=not same_events)
    # Echoes judge a change fairly only before a fit has picked them for it, so the detector's figure is used.
    echo_gain = change.echo_gain if change else 0
    return replace(shared, nats=shared.nats + (for_trial - for_best) + echo_gain)


def geometries_differ(trial: Outcome, best: Outcome) -> bool:
    """Tell whether the trial puts the microphones outside the best outcome's error bars."""
    if not (trial.adjustment and best.adjustment):
        return False
    points, best_points = microphones_for(best, trial, trial.adjustment.fit), best.adjustment.microphones
    return not best.adjustment.allows(np.nan_to_num(best_motion(points, best_points)(points) - best_points))


def microphones_for(outcome: Outcome, other: Outcome, other_fit: Fit) -> np.ndarray:
    """Return the microphones of another outcome's fit, with a row for each live channel of `outcome`."""
    return outcome.measured.channels.taken_from(other.measured.channels, other_fit.microphones)


def _lead_on_own_events(outcome: Outcome, other: Outcome, rng: np.random.Generator, *, with_direct: bool) -> float:
    """Measure the nats by which an outcome's geometry beats the other's, on its echoes and perhaps its direct sound."""
    assert outcome.adjustment and other.adjustment

    def lead(fit: Fit, other_fit: Fit) -> float:
        points = microphones_for(outcome, other, other_fit)
        return advantage(
            refit_at_microphones(fit, fit.microphones[: len(points)], rng), refit_at_microphones(fit, points, rng)
        ).nats

    nats = 0.0
    # Echoes that were picked from audio with a fault in it would only vouch for the geometry that picked them.
    # Nor can distant sources explain echoes, since they have no position.
    same_audio = outcome.setup.repairs == other.setup.repairs
    if outcome.echoes.fit and same_audio and not other.adjustment.fit.model.distant:
        nats += lead(outcome.echoes.fit, other.adjustment.fit)
    if with_direct and outcome.direct and other.direct:
        nats += lead(outcome.direct, other.direct)
    return nats
