"""Trying the likely gaps in a recording, one after another."""

import itertools
from collections.abc import Sequence
from contextlib import suppress

from ...stages.geometry import Estimator
from ..settings import Config
from .gaps import Gap, fitting, helped, likely_gaps, mended, remainder, with_gap
from .listening import listen, with_signal
from .progress import Progress
from .roster import RefusalError
from .sequence import Outcome, run_stages
from .solving import without_misfits

_MOST_MENDS, _MOST_IN_VAIN = 4, 2


def with_gaps_mended(
    outcome: Outcome, config: Config, named: Sequence[Estimator] | None, progress: Progress
) -> Outcome:
    """Where a recorder seems to have dropped samples, they are filled in and the recording is read again."""
    best = last = outcome
    source, gaps, suspects = outcome.measured.roster.input, list[Gap](), likely_gaps(outcome, config)
    useful = 0
    for tried in range(_MOST_MENDS):
        if tried - useful == _MOST_IN_VAIN or not (gap := next(suspects, None)):
            break
        progress("mending dropped samples")
        measured = (last.first or last).measured
        assert measured.peaks
        reading = with_signal(config, sound="separate" if measured.peaks.separate else "continuous")
        with suppress(RefusalError):
            heard = listen(mended(source, measured.roster, with_gap(gaps, gap)), config, progress, source.fewest)
            if helped(gap, trial := run_stages(heard, reading, named, progress, trial=True), last, config):
                last, gaps, useful = trial, with_gap(gaps, gap), useful + 1
                suspects = itertools.chain(likely_gaps(last, config), filter(None, [remainder(last, gap, config)]))
                best = trial if fitting(trial) > fitting(best) else best
    if best is outcome or not (best.status == "ok" or best.explained):
        return outcome
    best = without_misfits(best, config, named, progress)
    # A gap that leaves nothing to show for its mending is only a guess.
    return best if best.status == "ok" or (best.status == "weak" and not outcome.explained) else outcome
