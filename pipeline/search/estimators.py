"""The estimator that the user chose, and those that are broken."""

from collections.abc import Iterator

from ...stages.core import EstimatorError, Finding
from ...stages.geometry import Estimator, built_in_names, conforming, load_estimator
from ..settings import Config


def chosen_estimator(config: Config, given: object = None) -> Estimator | None:
    """The one estimator to use, or None for "auto". All estimators' options are checked now, before any work."""
    for name, options in config.geometry.options.items():
        load_estimator(name, options)
    if given is not None:
        return conforming(given, type(given).__name__)
    name = config.geometry.estimator
    return None if name == "auto" else load_estimator(name, config.geometry.options.get(name))


def unloadable() -> Iterator[Finding]:
    """Name each estimator of `auto` that cannot be loaded."""
    for name in built_in_names():
        try:
            load_estimator(name)
        except EstimatorError as error:
            yield passed_over(error)


def passed_over(error: EstimatorError) -> Finding:
    return Finding("estimator_failed", values={"text": str(error)})
