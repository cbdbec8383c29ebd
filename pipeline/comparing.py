"""Every applicable estimator on the same arrivals."""

import time
from dataclasses import dataclass
from pathlib import Path

from ..stages.errors import EstimatorError, UndeterminedError
from ..stages.registry import estimator_names, load_estimator
from .api import numerics
from .back_end import chosen_estimator, not_applicable, solve
from .calibration import check_input, finish, fork, measure
from .config import Config
from .front_end import Survey
from .inputs import Source, open_input
from .progress import Progress
from .result import Result
from .scoring import score, truth_for


@dataclass(frozen=True)
class Entry:
    """One estimator's result and its seconds after the front end; or, instead, why there is none."""

    estimator: str
    result: Result | None = None
    seconds: float = 0.0
    remark: str = ""


def compare(source: Source, config: Config, truth: Path | None, progress: Progress) -> list[Entry]:
    """Raises `UndeterminedError` if the front end finds nothing to estimate from."""
    chosen_estimator(config)
    opened = open_input(source, config)
    check_input(opened, config)
    known, survey = truth and truth_for(opened, truth), Survey.of(opened)

    def entry(name: str) -> Entry:
        estimator, own = load_estimator(name, config.geometry.options.get(name)), fork(survey)
        if reason := not_applicable(estimator, survey.arrivals, config):
            return Entry(name, remark=f"does not apply: {reason}")
        start = time.perf_counter()
        conclusion = solve(own, config, estimator, Progress(lambda stage: progress.show(f"{name}: {stage}")))
        seconds, result = time.perf_counter() - start, finish(own, conclusion.findings, conclusion, config).result
        remark = result.warnings[0] if result.status != "ok" else ""
        return Entry(name, result.model_copy(update={"truth": known and score(result, known)}), seconds, remark)

    entries = []
    with numerics():
        measure(survey, config, progress)
        for name in estimator_names():
            try:
                entries.append(entry(name))
            except (EstimatorError, UndeterminedError) as error:
                entries.append(Entry(name, remark=str(error)))
    return entries
