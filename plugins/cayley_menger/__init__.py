from .solver import solve_4s6r
