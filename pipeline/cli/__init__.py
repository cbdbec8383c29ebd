"""The command line: it parses arguments, prints results, and returns an exit status."""

from .entry import main

__all__ = ["main"]
