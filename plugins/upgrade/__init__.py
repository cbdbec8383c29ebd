"""The system of Kuang, Burgess, Torstensson and Åström (2013) in all its minimal shapes, and its estimator."""

from .estimator import Upgrade
from .solver import solve_upgrade

__all__ = ["Upgrade", "solve_upgrade"]
