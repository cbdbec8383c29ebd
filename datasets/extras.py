"""Libraries that only some formats need."""

from importlib import import_module
from pathlib import Path
from types import ModuleType

from ..stages.core import InputError


def import_extra(module: str, extra: str, path: Path) -> ModuleType:
    """Import a library that reading this file needs, or say which of micsurvey's extras installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{path}: reading this file needs micsurvey's '{extra}' extra. "
            f"Run pip install '.[{extra}]' in the checkout, or convert the file to WAV or CSV."
        ) from error
