"""Loading the estimator that the user chose, and naming those that are broken."""

from collections.abc import Iterator

from ...stages.core import EstimatorError, Finding
from ...stages.geometry import Estimator, as_estimator, built_in_names, load_estimator
from ..settings import Config


def chosen_estimator(config: Config, given: object = None) -> Estimator | None:
    """Load the one estimator to use, or return None for "auto". It checks every estimator's options too.

    given: an object that the caller passed as the estimator. It overrides the configuration.
    """
    for name, options in config.geometry.options.items():
        load_estimator(name, options)
    if given is not None:
        return as_estimator(given, type(given).__name__)
    name = config.geometry.estimator
    return None if name == "auto" else load_estimator(name, config.geometry.options.get(name))


def unloadable_estimators() -> Iterator[Finding]:
    """Name each estimator of `auto` that cannot be loaded."""
    for name in built_in_names():
        try:
            load_estimator(name)
        except EstimatorError as error:
            yield estimator_failure(error)


def estimator_failure(error: EstimatorError) -> Finding:
    """Make the note that an estimator failed, and was passed over."""
    return Finding("estimator_failed", values={"text": str(error)})
