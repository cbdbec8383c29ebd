"""Finding estimators by name, through the entry points of installed packages."""

import inspect
import sys
from collections.abc import Callable, Mapping
from functools import lru_cache
from importlib.metadata import EntryPoints, entry_points
from typing import Any, get_type_hints

from pydantic import TypeAdapter, ValidationError

from ..core import EstimatorError, InputError
from .protocol import Estimator, Needs

GROUP = "micsurvey.estimators"


@lru_cache(1)
def _entry_points(*paths: str) -> EntryPoints:
    """Reading every installed package's metadata is slow, so it is done once for these import paths."""
    return entry_points(group=GROUP)


def estimator_names() -> list[str]:
    return sorted(_entry_points(*sys.path).names)


def _factory(name: str) -> Callable[..., Any]:
    points = _entry_points(*sys.path)
    if name not in points.names:
        raise InputError(f"unknown estimator '{name}': choose from {', '.join(['auto', *sorted(points.names)])}")
    try:
        factory: Callable[..., Any] = points[name].load()
        inspect.signature(factory)
    except (Exception, SystemExit) as error:
        raise EstimatorError(
            f"estimator '{name}' could not be loaded ({type(error).__name__}: {error}); reinstall its package"
        ) from error
    return factory


def estimator_options(name: str) -> dict[str, Any]:
    """The options that an estimator declares, with their defaults."""
    parameters = inspect.signature(_factory(name)).parameters
    return {key: value.default for key, value in parameters.items() if value.default is not value.empty}


def load_estimator(name: str, options: Mapping[str, Any] | None = None) -> Estimator:
    """Build a registered estimator. Options are checked against its constructor's names and annotations."""
    factory, checked = _factory(name), {}
    for key, value in (options or {}).items():
        where, known = f"geometry.options.{name}.{key}", estimator_options(name)
        if key not in known:
            raise InputError(f"unknown setting {where}; this estimator has: {', '.join(known) or 'no options'}")
        try:
            hints = get_type_hints(inspect.getattr_static(factory, "__init__", factory), include_extras=True)
        except (NameError, TypeError):
            hints = {}
        try:
            checked[key] = TypeAdapter(hints.get(key, Any)).validate_python(value)
        except ValidationError as error:
            raise InputError(f"bad value {value!r} for {where}: {error.errors()[0]['msg']}") from error
    try:
        estimator = factory(**checked)
    except Exception as error:
        raise EstimatorError(f"estimator '{name}' could not be built: {type(error).__name__}: {error}") from error
    return conforming(estimator, name)


def conforming(estimator: object, name: str) -> Estimator:
    if not isinstance(estimator, Estimator) or not isinstance(estimator.needs, Needs):
        raise EstimatorError(f"estimator '{name}' must have a name, `needs` (a Needs) and an estimate method")
    return estimator
