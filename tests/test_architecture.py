"""The rules about who may import what, and what a wheel must hold."""

import ast
import functools
import graphlib
import importlib
import subprocess
import sys
import tomllib
from pathlib import Path

from gapso.cli.reference import PUBLIC_MODULES

ROOT = Path(__file__).parents[1]
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
# A layer imports only from those before it.
LAYERS = (
    "version",
    "errors",
    "state",
    "components",
    "derivatives",
    "engine",
    "plugins",
    "config",
    "run",
    "testing",
    "campaign",
    "report",
    "experiments",
    "job",
    "cli",
)


@functools.cache
def imports(file):
    """Return the dotted names that a file imports, or reads from `gapso`."""
    names = set()
    for node in ast.walk(ast.parse(file.read_bytes())):
        match node:
            case ast.Import():
                names |= {alias.name for alias in node.names}
            case ast.ImportFrom():
                assert node.level == 0, f"{file} has a relative import"
                names |= {f"{node.module}.{alias.name}" for alias in node.names}
            case ast.Attribute(ast.Name("gapso"), attribute):
                names.add(f"gapso.{attribute}")
    return names


def test_imports_in_the_core_point_one_way():
    wrong = []
    for file in (ROOT / "gapso").rglob("*.py"):
        layer = file.relative_to(ROOT / "gapso").parts[0].removesuffix(".py")
        allowed = LAYERS if layer.startswith("__") else LAYERS[: LAYERS.index(layer) + 1]
        for name in imports(file):
            package, _, rest = name.partition(".")
            upward = package == "gapso" and rest.split(".")[0] not in allowed
            if upward or package.startswith("gapso_"):
                wrong.append(f"{file.relative_to(ROOT)} imports {name}")
    assert wrong == []


def test_no_imports_form_a_circle():
    """Those inside functions and under TYPE_CHECKING count too."""
    files = {
        ".".join(file.relative_to(top.parent).with_suffix("").parts).removesuffix(".__init__"): file
        for top in (ROOT / "gapso", *(ROOT / "plugins").glob("gapso_*"))
        for file in top.rglob("*.py")
    }

    def module_of(name):
        return name if name in files or not name else module_of(name.rpartition(".")[0])

    graph = {module: set(map(module_of, imports(file))) for module, file in files.items()}
    assert "gapso.plugins.hooks" in graph["gapso.plugins.registry"]
    graphlib.TopologicalSorter(graph).prepare()


def test_plugins_use_only_public_names():
    public = {*PUBLIC_MODULES, "gapso.__version__"}
    for module in PUBLIC_MODULES:
        public |= {f"{module}.{name}" for name in importlib.import_module(module).__all__}
    private = [
        f"{file.relative_to(ROOT)} uses {name}"
        for file in (ROOT / "plugins").rglob("*.py")
        for name in imports(file)
        if name.startswith("gapso.") and name not in public
    ]
    assert private == []


def test_the_build_lists_every_package_and_its_data():
    packages, left_out = {"gapso_scaffold"}, []
    for top, folder in SETUP["package-dir"].items():
        for file in (ROOT / folder).rglob("*") if top != "gapso_scaffold" else ():
            if file.suffix == ".py":
                packages.add(".".join([top, *file.parent.relative_to(ROOT / folder).parts]))
            elif file.is_file() and "__pycache__" not in file.parts:
                shipped = any(file.match(pattern) for pattern in SETUP["package-data"]["*"])
                left_out += [] if shipped else [file]
    assert sorted(SETUP["packages"]) == sorted(packages)
    assert {path.name for path in (ROOT / "plugins").glob("gapso_*")} <= packages
    assert left_out == []


def test_importing_and_running_is_light_and_silent(tmp_path):
    code = """
import logging, sys, threading
import gapso
assert "sqlite3" not in sys.modules
heavy = {"scipy", "matplotlib", "click", "rich", "loky", "distributed", "gapso_methods"}
assert not heavy & sys.modules.keys(), heavy & sys.modules.keys()
gapso.minimize(lambda x: x @ x, [(-1, 2)] * 2, budget=200, config="m-gapso-pd")
heavy.remove("gapso_methods")
assert not heavy & sys.modules.keys(), heavy & sys.modules.keys()
gapso.minimize(lambda x: x @ x, [(-1, 2)] * 2, budget=20)
gapso.minimize(lambda x: x @ x, [(-1, 2)] * 2, budget=250)
assert (logging.root.handlers, logging.root.level) == ([], logging.WARNING)
assert threading.active_count() == 1
"""
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.stderr, done.stdout, done.returncode) == ("", "", 0)
    assert list(tmp_path.iterdir()) == []
