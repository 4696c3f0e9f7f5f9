"""Draw the README's picture from the demo: ``python docs/images/readme.py``."""

from pathlib import Path

from matplotlib.figure import Figure

from bilevel_pyomo import solve, whatif
from bilevel_pyomo.demo import demo_problem
from bilevel_pyomo.report import plots

problem = demo_problem()
best = solve(problem)
equal = whatif.compare_split(problem, whatif.equal_split(problem), label="Equal split", best=best)
curve = whatif.budget_curve(problem, [0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.3], resource="money")

figure = Figure(figsize=(10, 5.2), layout="constrained")
left, right = figure.subfigures(1, 2, wspace=0.05)
top, bottom = right.subplots(2, height_ratios=[1, 2.4], gridspec_kw={"hspace": 0.1})
heading = {"loc": "left", "fontweight": "bold", "fontsize": "medium"}
plots.plot_transfers(best, "money", ax=left.subplots()).set_title("Best split of money (made-up data)", **heading)
plots.plot_comparison(equal, ax=top)
plots.plot_budget_curve(curve, ax=bottom).set_title("What each budget buys", **heading)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=130)
