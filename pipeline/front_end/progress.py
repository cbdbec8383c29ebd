"""Telling the caller which stage is running."""

from collections.abc import Callable

Progress = Callable[[str], None]


def silently(stage: str) -> None:
    """The progress of a caller who asked for none."""
