"""Telling the caller which stage is running."""

from collections.abc import Callable

Progress = Callable[[str], None]


def silently(stage: str) -> None:
    """Report no progress."""
