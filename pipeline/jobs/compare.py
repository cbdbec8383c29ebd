"""The `compare` job: every applicable estimator on the same arrivals, and every installed stage on the same input."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ...stages.core import EstimatorError, StageError
from ...stages.geometry import Estimator, estimator_names, load_estimator, why_not_applicable
from ..front_end import FrontEnd, Progress, Setup
from ..inputs import Input, Source, open_input
from ..replacement import StageSet, installed_stages
from ..results import Result, read_truth, score
from ..search import chosen_estimator
from ..settings import Config
from .calibrate import calibrate_from
from .input_checks import check_input
from .numerical_setting import numerics


@dataclass(frozen=True)
class Entry:
    """How one estimator, or one replacement of a stage, did.

    result: None if it does not apply or is broken.
    seconds: its time. That of an estimator is without the front end, which all estimators share.
    remark: why there is no result, or else the first warning of one that is not `ok`.
    """

    name: str
    result: Result | None = None
    seconds: float = 0.0
    remark: str = ""


@dataclass(frozen=True)
class Comparison:
    """The entries of the estimators, and those of the stages. The latter start with the run that replaces no more."""

    estimators: list[Entry]
    stages: list[Entry]


def compare_methods(source: Source, config: Config, truth: Path | None, progress: Progress) -> Comparison:
    """Calibrate with each installed estimator and stage in turn, and score the results against any truth.

    Raises `UndeterminedError` if the front end finds nothing to estimate from.
    """
    chosen_estimator(config)  # checks the estimators' options before any work
    opened = open_input(source, config)
    check_input(opened, config)
    true_positions = read_truth(opened, truth) if truth else None

    def scored(entry: Entry) -> Entry:
        if not (entry.result and true_positions):
            return entry
        return replace(entry, result=entry.result.model_copy(update={"truth": score(entry.result, true_positions)}))

    with numerics():
        estimators = list(map(scored, _compare_estimators(opened, config, progress)))
        return Comparison(estimators, list(map(scored, _compare_stages(opened, config, progress))))


def _compare_estimators(source: Input, config: Config, progress: Progress) -> Iterator[Entry]:
    front_end = FrontEnd(source, config, progress)
    arrivals = front_end.measure(Setup()).arrivals
    for name in estimator_names():
        try:
            estimator = load_estimator(name, config.geometry.options.get(name))
            if reason := why_not_applicable(estimator, arrivals, config.geometry):
                yield Entry(name, remark=f"does not apply: {reason}")
            else:
                yield _timed_entry(name, front_end, config, estimator, progress)
        except EstimatorError as error:
            yield Entry(name, remark=str(error))


def _compare_stages(source: Input, config: Config, progress: Progress) -> Iterator[Entry]:
    """Replace one stage at a time. Nothing runs if no replacement is installed."""
    if not (installed := installed_stages()):
        return
    estimator = chosen_estimator(config)
    yield _timed_entry("as configured", FrontEnd(source, config, progress), config, estimator, progress)
    for stage, name in installed:
        label = f"{stage}={name}"
        try:
            front_end = FrontEnd(source, config, progress, stages=StageSet(config, {stage: name}))
            entry = _timed_entry(label, front_end, config, estimator, progress)
        except StageError as error:
            yield Entry(label, remark=str(error))
            continue
        ran = entry.result and stage in entry.result.stages
        yield entry if ran else Entry(label, remark="does not apply: this input does not go through that stage")


def _timed_entry(
    name: str, front_end: FrontEnd, config: Config, estimator: Estimator | None, progress: Progress
) -> Entry:
    front_end.progress = lambda stage: progress(f"{name}: {stage}")
    started = time.perf_counter()
    result = calibrate_from(front_end, config, estimator).result
    return Entry(name, result, time.perf_counter() - started, "" if result.status == "ok" else result.warnings[0])
