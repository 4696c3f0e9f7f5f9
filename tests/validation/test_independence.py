"""The judge and the solver share the problem data and nothing else."""

import ast
from pathlib import Path

import pytest

import bilevel_pyomo
import validation

DATA = ("problem", "center_rows", "decimals", "scaled", "linear", "solution", "errors")
SHARED = {f"bilevel_pyomo.{name}" for name in DATA}
JUDGES = {
    "answers",
    "center_rows",
    "check",
    "effort",
    "generators",
    "highs",
    "menus",
    "optimum",
    "ray",
    "real_size",
    "rivals",
    "selection",
    "sum_lists",
    "tree_search",
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield "." * node.level + (node.module or "")


@pytest.mark.parametrize("name", sorted(JUDGES))
def test_the_judge_imports_only_problem_data(name):
    modules = imported(Path(validation.__file__).with_name(f"{name}.py"))
    ours = {module for module in modules if module.startswith((".", "bilevel_pyomo", "validation"))}
    assert ours <= SHARED | {f".{judge}" for judge in JUDGES}


def test_the_solver_never_imports_the_judge():
    for path in Path(bilevel_pyomo.__file__).parent.rglob("*.py"):
        assert "validation" not in {module.partition(".")[0] for module in imported(path)}, path
