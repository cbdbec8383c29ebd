"""In: arguments. Out: text on the terminal, and an exit status."""

from .entry import main

__all__ = ["main"]
