"""Which estimators to try on a problem, and in which order."""

from collections.abc import Iterator
from contextlib import suppress

from ...stages.core import Arrivals, EstimatorError, Finding, Wavefronts
from ...stages.geometry import Drawing, Estimator, FromDrawing, conforming, estimator_names, load_estimator, unmet_need
from ..settings import Config

_FAR_FIELD = "far-field"
# It starts from everywhere, so the factorisation after it runs only if it finds nothing at all.
LAST_RESORT = "multistart"
_AUTO_ORDER = ("cayley-menger", "planar", "multistart", "stratified")


def chosen_estimator(config: Config, given: object = None) -> Estimator | None:
    """The one estimator to use, or None for "auto". All estimators' options are checked now, before any work."""
    for name, options in config.geometry.options.items():
        load_estimator(name, options)
    if given is not None:
        return conforming(given, type(given).__name__)
    name = config.geometry.estimator
    return None if name == "auto" else load_estimator(name, config.geometry.options.get(name))


def not_applicable(estimator: Estimator, arrivals: Arrivals, config: Config) -> str | None:
    """Why `auto` and `compare` pass over an estimator, if they do."""
    planar, needs = config.geometry.planar, estimator.needs
    if needs.distances and arrivals.devices is not None:
        return "it needs distances, which separate clocks do not give"
    if needs.planar and planar is False:
        return "the array is declared not planar"
    if needs.distances and not needs.planar and planar is True:
        return "it needs microphones that are not in one plane"
    return unmet_need(estimator, arrivals)


def applicable(arrivals: Arrivals, config: Config, waves: Wavefronts, drawing: Drawing | None) -> Iterator[Estimator]:
    """The estimators of "auto", each loaded only once those before it have not sufficed."""
    if drawing:
        yield FromDrawing(drawing)
    # Plane waves say nothing of an array that the source walks through, and give the other methods nothing.
    skipped = (_FAR_FIELD, *_AUTO_ORDER * waves.flat, *("planar", "stratified") * waves.small)
    for name in [_FAR_FIELD] * waves.small + [name for name in _installed() if name not in skipped]:
        with suppress(EstimatorError):  # `unloadable` reports it
            estimator = load_estimator(name, config.geometry.options.get(name))
            if not not_applicable(estimator, arrivals, config):
                yield estimator


def is_built_in(estimator: Estimator) -> bool:
    return estimator.name in (_FAR_FIELD, *_AUTO_ORDER)


def unloadable() -> Iterator[Finding]:
    for name in _installed():
        try:
            load_estimator(name)
        except EstimatorError as error:
            yield passed_over(error)


def passed_over(error: EstimatorError) -> Finding:
    return Finding("ok", f"Passed over: {error}")


def _installed() -> list[str]:
    names = estimator_names()
    return [name for name in _AUTO_ORDER if name in names] + sorted(set(names) - set(_AUTO_ORDER))
