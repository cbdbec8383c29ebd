"""The `compare` job: every applicable estimator on the same arrivals."""

import time
from dataclasses import dataclass
from pathlib import Path

from ...stages.core import EstimatorError
from ...stages.geometry import estimator_names, load_estimator, why_not_applicable
from ..front_end import FrontEnd, Measurements, Progress, Setup
from ..inputs import Source, open_input
from ..results import Result, read_truth, score
from ..search import chosen_estimator
from ..settings import Config
from .calibrate import calibrate_from
from .input_checks import check_input
from .numerical_setting import numerics


@dataclass(frozen=True)
class Entry:
    """How one estimator did.

    result: None if it does not apply or is broken.
    seconds: its time, without the front end that all share.
    remark: why there is no result, or else the first warning of one that is not `ok`.
    """

    estimator: str
    result: Result | None = None
    seconds: float = 0.0
    remark: str = ""


def compare_estimators(source: Source, config: Config, truth: Path | None, progress: Progress) -> list[Entry]:
    """Calibrate with each installed estimator in turn, and score the results against the truth if there is one.

    Raises `UndeterminedError` if the front end finds nothing to estimate from.
    """
    chosen_estimator(config)  # checks the estimators' options before any work
    opened = open_input(source, config)
    check_input(opened, config)
    true_positions = read_truth(opened, truth) if truth else None
    front_end = FrontEnd(opened, config, progress)

    def run_estimator(name: str, measured: Measurements) -> Entry:
        estimator = load_estimator(name, config.geometry.options.get(name))
        if reason := why_not_applicable(estimator, measured.arrivals, config.geometry):
            return Entry(name, remark=f"does not apply: {reason}")
        front_end.progress = lambda stage: progress(f"{name}: {stage}")
        started = time.perf_counter()
        result = calibrate_from(front_end, config, estimator).result
        seconds = time.perf_counter() - started
        if true_positions:
            result = result.model_copy(update={"truth": score(result, true_positions)})
        return Entry(name, result, seconds, remark="" if result.status == "ok" else result.warnings[0])

    entries = []
    with numerics():
        measured = front_end.measure(Setup())
        for name in estimator_names():
            try:
                entries.append(run_estimator(name, measured))
            except EstimatorError as error:
                entries.append(Entry(name, remark=str(error)))
    return entries
