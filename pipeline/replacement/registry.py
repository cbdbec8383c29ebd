"""Finding replacements for stages by name. A package registers one under the entry point `micsurvey.STAGE`."""

from collections.abc import Callable
from importlib.metadata import entry_points
from typing import Any

from ...stages.core import InputError, StageError
from ..settings import StagesOptions

# The stages that can be replaced, in the order in which they run.
REPLACEABLE = tuple(StagesOptions.model_fields)


def installed_stages() -> list[tuple[str, str]]:
    """List the installed replacements, each as its stage and its name."""
    points = entry_points()
    return [(stage, name) for stage in REPLACEABLE for name in sorted(points.select(group=f"micsurvey.{stage}").names)]


def load_stage(stage: str, name: str) -> Callable[..., Any]:
    """Import the function that is registered under this name for a stage."""
    points = entry_points(group=f"micsurvey.{stage}")
    if name not in points.names:
        choice = f"choose from {', '.join(sorted(points.names))}" if points else "install the package that offers it"
        raise InputError(f"unknown {stage} stage '{name}': {choice}.")
    try:
        function: Callable[..., Any] = points[name].load()
    except (Exception, SystemExit) as error:
        raise StageError(
            f"{stage} stage '{name}' could not be loaded ({type(error).__name__}: {error}); reinstall its package"
        ) from error
    return function
