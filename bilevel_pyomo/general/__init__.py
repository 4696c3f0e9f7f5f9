"""Exact methods for linear bilevel problems outside the transfer class. `solver.solve_general` is the way in."""
