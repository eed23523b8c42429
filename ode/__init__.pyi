from .solver.solution import solve as solve
