"""Martyushev's 4-sender/6-receiver solver (arXiv 2606.20840), and the estimator that runs it in RANSAC."""

from ...stages import Solution
from .estimator import CayleyMenger
from .solver import solve_4s6r

__all__ = ["CayleyMenger", "Solution", "solve_4s6r"]
