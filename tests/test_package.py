"""The public surface, and the direction of imports."""

import ast
import dataclasses
import inspect
import re
import subprocess
import sys
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import get_args, get_type_hints

import pandas as pd
import pytest

import driftgrn as dg
from driftgrn._cli._arguments import parser
from driftgrn._core.estimators import ESTIMATORS

ROOT = Path(__file__).parents[1]
NAMESPACES = ("datasets", "get", "io", "pl", "pp", "tl")
FUNCTIONS = {
    f"{space}.{name}": getattr(getattr(dg, space), name) for space in NAMESPACES for name in getattr(dg, space).__all__
} | {"report": dg.report}
LAYERS = [
    ["_version", "_choices", "_settings", "exceptions"],
    ["_core"],
    ["_data"],
    ["io"],
    ["_model"],
    ["pp", "tl", "get", "datasets"],
    ["pl"],
    ["_report"],
    ["_cli"],
]
ROOMS = [
    ["arrays", "compiling", "progress"],
    ["statistics", "solver", "simulation"],
    ["clock"],
    ["network"],
    ["change", "screens"],
    ["estimators"],
    ["evidence", "validation"],
    ["subsets"],
]


def surface():
    for name, function in FUNCTIONS.items():
        signature = inspect.signature(function)
        bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
        yield f"{name}{inspect.Signature(bare)}"
    yield "settings: " + " ".join(field.name for field in dataclasses.fields(dg.settings))
    yield "exceptions: " + " ".join(dg.exceptions.__all__)
    for name, command in parser()._subparsers._group_actions[0].choices.items():
        yield f"driftgrn {name}: " + " ".join(flag for action in command._actions for flag in action.option_strings)


def extends(current, released):
    """Whether a line keeps all of an earlier one: its positional arguments first, and its options in any place."""
    (head, *options), (old_head, *old_options) = (
        re.split(r", \*, |: ", line.rstrip(")"), maxsplit=1) for line in (current, released)
    )
    words = [set(re.split(r",? (?![^(]*\))", "".join(part))) - {""} for part in (options, old_options)]
    return head == old_head and words[1] <= words[0] | {word.split("=")[0] for word in words[0]}


def test_the_public_surface_is_pinned():
    """Programs depend on these lines. Add one when something gains an option, and never change or remove one."""
    pinned, current = Path(__file__).with_name("public_surface.txt").read_text().splitlines(), list(surface())
    assert not set(current) - set(pinned)
    assert not [line for line in pinned if not any(extends(now, line) for now in current)]


def test_a_lost_or_changed_option_would_be_noticed():
    assert extends("f(a, *, b=(1, 2), c=1, d=2)", "f(a, *, b=(1, 2), d=2)")
    assert extends("f(a, *, b=None)", "f(a, *, b)")
    assert not extends("f(a, *, b)", "f(a, *, b=None)")
    assert not extends("f(a, *, b=(1, 3))", "f(a, *, b=(1, 2))")
    assert not extends("f(z, a, *, b=1)", "f(a, *, b=1)")
    assert not extends("run: --a", "run: --a --b")


def test_every_warning_has_a_class_that_users_can_filter(cohort):
    assert all(issubclass(getattr(dg.exceptions, name), UserWarning) for name in dg.exceptions.__all__)
    cohort.X[:, 0] = 1.5
    with warnings.catch_warnings(record=True, action="always") as caught:
        warnings.simplefilter("ignore", dg.exceptions.GeneWarning)
        dg.tl.drift(cohort, max_iter=2)
    assert [warning.category for warning in caught] == [dg.exceptions.ConvergenceWarning]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_docstrings_cover_every_argument_and_have_an_example(name):
    text = inspect.getdoc(FUNCTIONS[name])
    described = {word for line in text.splitlines() if not line.startswith(" ") for word in line.split(", ")}
    assert set(inspect.signature(FUNCTIONS[name]).parameters) <= described
    assert ">>>" in text


def test_the_type_of_the_drifts_method_lists_every_estimator():
    assert set(get_args(get_type_hints(dg.tl.drift)["method"])) == {"auto", *ESTIMATORS}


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
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    names = {}
    for block in readme.split("```python")[1:]:
        exec(block.split("```")[0], names)
    assert "SPIB" in set(dg.get.regulators(names["adata"], group="CD19+ B")["regulator"][:3])
    assert len(dg.get.pathways(names["first"]))


def table_in(markdown):
    """Read a Markdown table as text, with its first column as the index."""
    lines = [line.removeprefix("|").removesuffix("|") for line in markdown.strip().splitlines()]
    header, _, *rows = ([cell.strip() for cell in line.split("|")] for line in lines)
    return pd.DataFrame(rows, columns=header).set_index(header[0])


def published(name):
    return table_in((ROOT / "docs" / "results" / f"{name}.md").read_text(encoding="utf-8"))


def test_the_readmes_table_is_the_benchmarks():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    shown = table_in(readme.split("<!-- measured -->")[1].split("<!-- /measured -->")[0])
    methods = ["driftgrn", "correlation", "ridge", "abundance", "GENIE3", "GRNBoost2"]
    lifts = published("measured_lift").join(published("measured_peers"))[methods]
    aurocs = published("measured_auroc").reindex(columns=methods, fill_value="")
    assert shown.to_dict("index") == {
        "lift, bulk": lifts.loc["bulk, geometric mean"].to_dict(),
        "AUROC within a regulator, bulk": aurocs.loc["bulk, mean"].to_dict(),
        "lift, single cells": lifts.loc["cells, geometric mean"].to_dict(),
        "AUROC within a regulator, single cells": aurocs.loc["cells, mean"].to_dict(),
        "lift, `mhsc` alone": lifts.loc["mhsc"].to_dict(),
    }


def test_the_version_is_the_installed_one():
    assert dg.__version__ == version("driftgrn")
