"""The published method of directing neighborhoods, in the paper's order.

I. V. Sergienko, N. V. Semenova and V. V. Semenov, "Bilevel optimization problems of distribution of
interbudgetary transfers under given limitations" (2019). Equation numbers are the paper's.

1. `ray`: region ``i`` gets a share of all budgets at once, ``x_i = t_i b``.
2. `directions`: the directing neighborhood, the short integer steps from one program to the next.
3. `sweep`: as ``t`` grows, each region's local maxima, with their breakpoints (5) and (6).
4. `selection`: one of them for each region, (7)-(10), by the Boolean local search in `..selection.local_search`.

`method` runs these in turn. It then adds what the paper lacks: the regions' true answers, and a `bound`.
"""
