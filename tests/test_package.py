"""The public surface, and the direction of imports."""

import ast
import dataclasses
import inspect
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

import driftgrn as dg
from driftgrn._cli._arguments import parser

NAMESPACES = ("datasets", "get", "io", "pl", "pp", "tl")
FUNCTIONS = {
    f"{space}.{name}": getattr(getattr(dg, space), name) for space in NAMESPACES for name in getattr(dg, space).__all__
}
LAYERS = [
    ["_version", "_settings"],
    ["_core"],
    ["_data"],
    ["io"],
    ["pp", "tl", "get", "datasets"],
    ["pl"],
    ["_report"],
    ["_cli"],
]
ROOMS = [
    ["arrays", "progress"],
    ["statistics", "solver", "simulation"],
    ["clock"],
    ["network"],
    ["change", "validation"],
    ["subsets"],
]


def surface():
    for name, function in FUNCTIONS.items():
        signature = inspect.signature(function)
        bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
        yield f"{name}{inspect.Signature(bare)}"
    yield "settings: " + " ".join(field.name for field in dataclasses.fields(dg.settings))
    for name, command in parser()._subparsers._group_actions[0].choices.items():
        yield f"driftgrn {name}: " + " ".join(flag for action in command._actions for flag in action.option_strings)


def test_the_public_surface_is_pinned():
    """Programs depend on these lines. Add to them, but never change or remove what is there."""
    assert list(surface()) == Path(__file__).with_name("public_surface.txt").read_text().splitlines()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_docstrings_cover_every_argument_and_have_an_example(name):
    text = inspect.getdoc(FUNCTIONS[name])
    described = {word for line in text.splitlines() if not line.startswith(" ") for word in line.split(", ")}
    assert set(inspect.signature(FUNCTIONS[name]).parameters) <= described
    assert ">>>" in text


def test_heavy_libraries_load_only_when_needed():
    code = "import sys, driftgrn; print({'cvxpy', 'numba', 'matplotlib', 'scanpy', 'networkx'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def imports():
    """Each import within the package, as the dotted paths of the importer and of what it imports."""
    root = Path(dg.__file__).parent
    for path in root.glob("*/**/*.py"):
        folder = path.parent.relative_to(root).parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = (*folder[: len(folder) + 1 - node.level], *(node.module.split(".") if node.module else ()))
                yield from (((*folder, path.stem), (*base, alias.name)) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert folder[0] != "_core" or node.module != "anndata", path


@pytest.mark.parametrize(("within", "layers"), [((), LAYERS), (("_core",), ROOMS)])
def test_imports_point_downwards(within, layers):
    level, depth = {name: at for at, names in enumerate(layers) for name in names}, len(within)
    pairs = [(a[depth], b[depth]) for a, b in imports() if a[:depth] == b[:depth] == within]
    assert len(pairs) > 50
    assert not {(upper, lower) for upper, lower in pairs if upper != lower and level[lower] >= level[upper]}


def test_the_readme_example_runs():
    readme = Path(__file__).parents[1].joinpath("README.md").read_text(encoding="utf-8")
    names = {}
    exec(readme.split("```python")[1].split("```")[0], names)
    assert len(dg.get.pathways(names["first"]))


def test_the_version_is_the_installed_one():
    assert dg.__version__ == version("driftgrn")
