"""Finding estimators and minimal solvers by name, through the entry points of installed packages."""

import inspect
import sys
from collections.abc import Callable, Mapping
from functools import lru_cache
from importlib.metadata import EntryPoint, entry_points
from itertools import chain
from typing import Any, get_type_hints

import numpy as np
from pydantic import TypeAdapter, ValidationError

from ..core import EstimatorError, InputError
from .minimal import MinimalSolver
from .protocol import Estimator, Needs
from .ransac import Ransac

# The entry-point groups under which packages register their estimators and their minimal solvers.
GROUP = "micsurvey.estimators"
SOLVER_GROUP = "micsurvey.solvers"


@lru_cache(1)
def _entry_points(*paths: str) -> dict[str, dict[str, EntryPoint]]:
    """Find each group's entry points by name. That is slow, so it is done once for these import paths."""
    installed = entry_points()
    # The built-in ones come last, so that another package cannot take over one of their names.
    points = sorted(chain(*(installed.select(group=group) for group in (GROUP, SOLVER_GROUP))), key=_is_built_in)
    return {group: {point.name: point for point in points if point.group == group} for group in (GROUP, SOLVER_GROUP)}


def _is_built_in(point: EntryPoint) -> bool:
    return point.module.startswith("micsurvey.plugins.")


def built_in_names() -> list[str]:
    """List the estimators that come with micsurvey. `auto` uses no others."""
    return sorted(name for name, point in _entry_points(*sys.path)[GROUP].items() if _is_built_in(point))


def estimator_names() -> list[str]:
    """List the installed estimators. Minimal solvers count too, since `Ransac` makes estimators of them."""
    return sorted({name for points in _entry_points(*sys.path).values() for name in points})


def solver_names() -> list[str]:
    """List the installed minimal solvers."""
    return sorted(_entry_points(*sys.path)[SOLVER_GROUP])


def load_solver(name: str) -> MinimalSolver:
    """Build a registered minimal solver, with its default options."""
    solver: MinimalSolver = _factory(name, SOLVER_GROUP)()
    return solver


def _factory(name: str, group: str = GROUP) -> Callable[..., Any]:
    """Import the class that is registered under this name in the group, or else among the solvers."""
    groups = _entry_points(*sys.path)
    points = groups[group if name in groups[group] else SOLVER_GROUP]
    if name not in points:
        raise InputError(f"unknown estimator '{name}': choose from {', '.join(['auto', *estimator_names()])}")
    try:
        factory: Callable[..., Any] = points[name].load()
        inspect.signature(factory)
    except (Exception, SystemExit) as error:
        raise EstimatorError(
            f"estimator '{name}' could not be loaded ({type(error).__name__}: {error}); reinstall its package"
        ) from error
    return factory


def estimator_options(name: str) -> dict[str, Any]:
    """Return the options that an estimator declares, with their defaults."""
    parameters = inspect.signature(_factory(name)).parameters
    return {key: value.default for key, value in parameters.items() if value.default is not value.empty}


def load_estimator(name: str, options: Mapping[str, Any] | None = None) -> Estimator:
    """Build a registered estimator. Options are checked against its constructor's names and annotations."""
    factory = _factory(name)
    checked = {}
    for key, value in (options or {}).items():
        where = f"geometry.options.{name}.{key}"
        known = estimator_options(name)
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
    return as_estimator(estimator, name)


def as_estimator(estimator: object, name: str) -> Estimator:
    """Check that an object is an estimator, and return it. A minimal solver is wrapped in `Ransac`."""
    if isinstance(estimator, MinimalSolver) and not isinstance(estimator, Estimator):
        if np.shape(estimator.shape) != (2,) or not all(isinstance(n, int) and n >= 3 for n in estimator.shape):
            raise EstimatorError(f"solver '{name}' must have a shape of two whole numbers, each 3 or more")
        return Ransac(estimator)
    if not isinstance(estimator, Estimator) or not isinstance(estimator.needs, Needs):
        raise EstimatorError(f"estimator '{name}' must have a name, `needs` (a Needs) and an estimate method")
    return estimator
