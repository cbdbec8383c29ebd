"""Every applicable estimator on the same arrivals."""

import time
from dataclasses import dataclass
from pathlib import Path

from ...stages.core import EstimatorError, UndeterminedError
from ...stages.geometry import estimator_names, load_estimator
from ..inputs import Source, open_input
from ..results import Result, score, truth_for
from ..settings import Config
from .calibration import check_input, finish, take_in
from .estimators import chosen_estimator, not_applicable
from .measuring import Measured, unheard
from .numerical_setting import numerics
from .progress import Progress
from .sequence import measure
from .solving import solve


@dataclass(frozen=True)
class Entry:
    """One estimator's result and its seconds after the front end; or, instead, why there is none."""

    estimator: str
    result: Result | None = None
    seconds: float = 0.0
    remark: str = ""


def compare_estimators(source: Source, config: Config, truth: Path | None, progress: Progress) -> list[Entry]:
    """Raises `UndeterminedError` if the front end finds nothing to estimate from."""
    chosen_estimator(config)
    opened = open_input(source, config)
    check_input(opened, config)
    known = truth and truth_for(opened, truth)

    def entry(name: str, measured: Measured) -> Entry:
        estimator = load_estimator(name, config.geometry.options.get(name))
        if reason := not_applicable(estimator, measured.arrivals, config):
            return Entry(name, remark=f"does not apply: {reason}")
        start = time.perf_counter()
        outcome = solve(measured, config, [estimator], lambda stage: progress(f"{name}: {stage}"))
        seconds, result = time.perf_counter() - start, finish(outcome, config).result
        remark = result.warnings[0] if result.status != "ok" else ""
        return Entry(name, result.model_copy(update={"truth": known and score(result, known)}), seconds, remark)

    entries = []
    with numerics():
        start = take_in(opened, config, progress)
        measured = start if isinstance(start, Measured) else measure(start, config, progress)
        if refusal := unheard(measured):
            raise UndeterminedError(refusal.message)
        for name in estimator_names():
            try:
                entries.append(entry(name, measured))
            except EstimatorError as error:
                entries.append(Entry(name, remark=str(error)))
    return entries
