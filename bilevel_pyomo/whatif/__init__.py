"""What-if questions about a transfer problem.

Each function takes the options of `solve`; a ``time_limit`` applies to each solve that it needs. Where ``best``
is accepted, it is a solution of the same problem that you already have, and saves solving again.
"""

from .budgets import DEFAULT_SHARES as DEFAULT_SHARES
from .budgets import BudgetCurve, budget_curve
from .changes import RegionChange
from .comparisons import Comparison, Outcome, delegation_loss, tie_spread
from .fairness import FairPoint, Frontier, fairness_frontier
from .perturbation import Sensitivity, perturb_values
from .reasons import Reasons, explain
from .splits import compare_split, equal_split

__all__ = [
    "BudgetCurve",
    "Comparison",
    "FairPoint",
    "Frontier",
    "Outcome",
    "Reasons",
    "RegionChange",
    "Sensitivity",
    "budget_curve",
    "compare_split",
    "delegation_loss",
    "equal_split",
    "explain",
    "fairness_frontier",
    "perturb_values",
    "tie_spread",
]
