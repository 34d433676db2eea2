"""Imports point one way, so that each layer can be read without those above it."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import orderedbeta_stats

ROOT = Path(orderedbeta_stats.__file__).parent

#: From the top down. The modules beside the folders come before all of these.
LAYERS = [
    "_plots",
    "_families.regression",
    "_families.curve",
    "_families.mixture",
    "_families.beta",
    "_order_test",
    "_core",
    "_numerics",
    "_counts",
    "_orders",
    "_arguments",
    "_tools",
]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
}


def imports_of(module):
    """The package's modules that one imports, also within functions or only for its types."""
    folder = FILES[module].relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = [*folder[: len(folder) - node.level + 1], *filter(None, [node.module])]
            for alias in node.names:
                inner = ".".join([*source, alias.name])
                yield inner if inner in FILES else ".".join(source) or "__init__"


IMPORTS = {module: set(imports_of(module)) for module in FILES}


def layer(module):
    return next((i for i, name in enumerate(LAYERS) if f"{module}.".startswith(f"{name}.")), -1)


def test_imports_point_down():
    assert sum(map(len, IMPORTS.values())) > len(FILES)
    assert not [(m, other) for m in FILES for other in IMPORTS[m] if layer(other) < layer(m)]


def test_there_is_no_circle():
    assert len(list(TopologicalSorter(IMPORTS).static_order())) == len(FILES)


def test_the_core_and_the_plots_know_no_family():
    for module, others in IMPORTS.items():
        if module.startswith(("_core", "_plots")):
            assert not [other for other in others if other.startswith("_families")], module


def test_the_plots_use_only_the_narrow_interface():
    used = set().union(*(others for m, others in IMPORTS.items() if m.startswith("_plots")))
    assert {module for module in used if module.startswith("_core")} == {"_core.estimates"}
