"""Imports run one way, as docs/architecture.md says. Those inside functions count too."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import bilevel_pyomo

ROOT = Path(bilevel_pyomo.__file__).parent
PLAIN_DATA = {
    "center_rows",
    "decimals",
    "display",
    "errors",
    "inputs",
    "linear",
    "quadratic",
    "options",
    "problem",
    "progress",
    "rules",
    "scaled",
    "solution",
    "version",
}
# A part imports from itself and from the layers before its own. The plain data is one part.
LAYERS = [
    PLAIN_DATA,
    {"runtime"},
    {"transfer", "general"},
    {"modeling", "whatif", "demo"},
    {"formats"},
    {"report"},
    {"cli"},
    {"__init__", "__main__"},
]
LEVEL = {part: level for level, layer in enumerate(LAYERS) for part in layer}
FOR_JUPYTER = {("display", "report.html")}


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


FILES = {module_name(path): path for path in ROOT.rglob("*.py")}


def imports(path):
    """The full name of everything that a file imports, wherever in it."""
    package = ".".join(path.parent.relative_to(ROOT.parent).parts)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def own_modules(path):
    for name in imports(path):
        package, _, inner = name.partition(".")
        if package == ROOT.name:
            yield inner if inner in FILES else inner.rpartition(".")[0] or "__init__"


EDGES = {(name, target) for name, path in FILES.items() for target in own_modules(path)}


def part(module):
    return module.partition(".")[0]


def runs_downward(importer, imported):
    parts = {part(importer), part(imported)}
    return len(parts) == 1 or parts <= PLAIN_DATA or LEVEL[part(imported)] < LEVEL[part(importer)]


def test_every_part_has_a_layer():
    assert set(map(part, FILES)) == set(LEVEL)


def test_only_the_display_in_jupyter_imports_against_the_layers():
    assert {edge for edge in EDGES if not runs_downward(*edge)} == FOR_JUPYTER


def test_no_files_import_each_other_in_a_circle():
    order = TopologicalSorter()
    for importer, imported in EDGES - FOR_JUPYTER:
        order.add(importer, imported)
    order.prepare()  # raises CycleError, which names the files


def test_only_modeling_knows_pyomo():
    assert {part(name) for name, path in FILES.items() if "pyomo" in map(part, imports(path))} == {"modeling"}
