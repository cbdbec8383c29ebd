"""Every applicable estimator on the same arrivals."""

import time
from dataclasses import dataclass
from pathlib import Path

from ...stages.core import EstimatorError
from ...stages.geometry import estimator_names, load_estimator, not_applicable
from ..front_end import FrontEnd, Measurements, Progress, Setup
from ..inputs import Source, open_input
from ..results import Result, score, truth_for
from ..search import chosen_estimator
from ..settings import Config
from .calibrate import calibrate_from, check_input
from .numerical_setting import numerics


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

    front_end, entries = FrontEnd(opened, config, progress), []

    def entry(name: str, measured: Measurements) -> Entry:
        estimator = load_estimator(name, config.geometry.options.get(name))
        if reason := not_applicable(estimator, measured.arrivals, config.geometry):
            return Entry(name, remark=f"does not apply: {reason}")
        front_end.progress, start = lambda stage: progress(f"{name}: {stage}"), time.perf_counter()
        result = calibrate_from(front_end, config, estimator).result
        seconds, remark = time.perf_counter() - start, result.warnings[0] if result.status != "ok" else ""
        return Entry(name, result.model_copy(update={"truth": known and score(result, known)}), seconds, remark)

    with numerics():
        measured = front_end.measure(Setup())
        for name in estimator_names():
            try:
                entries.append(entry(name, measured))
            except EstimatorError as error:
                entries.append(Entry(name, remark=str(error)))
    return entries
