"""Calibrations of a recording that is still growing."""

from dataclasses import dataclass, field

from ...stages.geometry import Estimator
from ...stages.verdict import NextMove, next_move
from ..front_end import FrontEnd, Measurements, RefusalError, Setup, silently
from ..inputs import Input
from ..results import Result, base_result
from ..search import Outcome, search
from ..settings import Config
from .calibrate import finish_calibration


@dataclass
class Previews:
    """A series of previews. Each starts from the geometry of the one before, and keeps its advice while that holds.

    last: the outcome of the latest preview, unless it failed.
    move: where the user should take the source next.
    trials: how many set-ups an update tries, which is as many as the last whole search needed.
    dead: the numbers of the channels that were once found dead, and have not been placed since.
    """

    estimator: Estimator | None
    last: Outcome | None = None
    move: NextMove | None = None
    trials: int = 1
    dead: set[int] = field(default_factory=set)

    def check_channels(self, source: Input, config: Config) -> Result:
        """Check the channels alone. The result has no positions, and fails only if the audio is unusable."""
        try:
            channels = FrontEnd(source, config, silently).audio(Setup(ignored=frozenset({"played"}))).channels
            findings = []
        except RefusalError as refusal:
            channels, findings = refusal.channels, [refusal.finding]
        result = base_result(Measurements(channels), config, findings)
        self._update_dead_channels(result)
        return result

    def update(self, source: Input, config: Config, *, afresh: bool) -> Result:
        """Calibrate what has been recorded so far, and update the advice.

        afresh: whether to search as `calibrate` would, with no warm start and with all of its trials.
        """
        if not afresh:
            config = config.model_copy(update={"search": config.search.model_copy(update={"trials": self.trials})})
        front_end = FrontEnd(source, config, silently)
        outcome, trials = search(front_end, [self.estimator] if self.estimator else None, None if afresh else self.last)
        result = finish_calibration(outcome, trials, front_end, config, self.estimator).result
        if afresh and result.status != "failed":
            self.trials = 1 + [trial.chosen for trial in trials].index(True)
        self.last = None if result.status == "failed" else outcome
        self.move = self._next_move(result)
        self._update_dead_channels(result)
        return result

    def _update_dead_channels(self, result: Result) -> None:
        for finding in result.findings:
            if finding.code in ("silent_channel", "only_noise"):
                self.dead.update(finding.channels)
        self.dead -= {microphone.channel for microphone in result.microphones if microphone.position}

    def _next_move(self, result: Result) -> NextMove | None:
        if not (self.last and (adjustment := self.last.adjustment) and len(result.sources) > 3):
            return None
        return next_move(
            result.positions,
            result.sigmas,
            result.source_positions,
            distances=adjustment.fit.model.arrivals.kind == "toa",
            upright=any(surface.kind == "floor" for surface in result.surfaces),
            level=adjustment.level_fit is not None and not self.last.echoes.sides_settled,
            current=self.move,
        )
