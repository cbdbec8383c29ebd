"""The layout that docs/architecture.md describes."""

import ast
import graphlib
import tomllib
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "stages": set(),
    "configs": set(),
    "plugins": {"stages"},
    "datasets": {"stages"},
    "pipeline": {"stages", "datasets", "configs"},
}
LAYERS = {
    "stages": [
        *("core", "wording", "fitting", "signal_processing", "range_differences", "receiver", "matching", "offsets"),
        *(
            "geometry",
            "synchronisation",
            "change_points",
            "visibility",
            "bundle_adjustment",
            "room",
            "diagnostics",
            "verdict",
        ),
        *("calls", "levels", "registration", "assessment", "toolkit"),
    ],
    "pipeline": [
        *("settings", "replacement", "inputs", "front_end", "search", "records", "messages", "results"),
        *("jobs", "report", "api", "live", "cli"),
    ],
}
PUBLIC = {
    "pipeline": "python.md",
    "stages": "python.md",
    "plugins.cayley_menger": "python.md",
    "plugins.upgrade": "python.md",
    "stages.toolkit": "estimators.md",
}
FILES = {
    tuple(part for part in path.relative_to(ROOT).with_suffix("").parts if part != "__init__"): path
    for folder in MAY_IMPORT
    for path in (ROOT / folder).rglob("*.py")
}


def imports_of(path):
    """The project's modules that a file imports anywhere, each with the name that it takes from them."""
    package = ".".join(["micsurvey", *path.relative_to(ROOT).parent.parts])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            assert not any(alias.name.startswith("micsurvey") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            top, *module = resolve_name("." * node.level + (node.module or ""), package).split(".")
            for alias in node.names if top == "micsurvey" else ():
                yield ((*module, alias.name), None) if (*module, alias.name) in FILES else (tuple(module), alias.name)


IMPORTS = [(module, target, name) for module, path in FILES.items() for target, name in imports_of(path)]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_folders_import_only_in_the_allowed_directions(folder):
    assert {target[0] for module, target, _ in IMPORTS if module[0] == folder} - {folder} == MAY_IMPORT[folder]


@pytest.mark.parametrize("folder", LAYERS)
def test_packages_import_only_those_above_them(folder):
    order = LAYERS[folder]
    assert {module[1] for module in FILES if module[0] == folder and module[1:]} - {"__main__"} == set(order)
    for module, target, _ in IMPORTS:
        if module[0] == target[0] == folder and module[1:] not in ((), ("__main__",)):
            assert order.index(target[1]) <= order.index(module[1]), (module, target)


def test_packages_are_entered_only_through_what_they_offer():
    for module, target, name in IMPORTS:
        if target[0] in LAYERS and target[:2] != module[:2]:
            assert len(target) <= 2, (module, target)
            if name and FILES[target].name == "__init__.py":
                assert name in import_module(".".join(["micsurvey", *target])).__all__, (module, name)


def test_there_is_no_circle():
    graph = {module: {target for importer, target, _ in IMPORTS if importer == module} for module in FILES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(FILES)


def test_built_in_estimators_use_only_what_is_public():
    used = {target for module, target, _ in IMPORTS if module[0] == "plugins" and target[0] == "stages"}
    assert used == {("stages",), ("stages", "toolkit")}


def test_every_package_says_what_it_does_and_is_installed():
    packages = {module: path for module, path in FILES.items() if path.name == "__init__.py"}
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    assert {".".join(["micsurvey", *module]) for module in packages} == set(listed)
    assert all(ast.get_docstring(ast.parse(path.read_text("utf-8"))) for path in packages.values())


@pytest.mark.parametrize("package", PUBLIC)
def test_public_names_exist_and_are_documented(package):
    module, manual = import_module(f"micsurvey.{package}"), (ROOT / "docs" / PUBLIC[package]).read_text("utf-8")
    assert [name for name in module.__all__ if not (getattr(module, name).__doc__ and f"`{name}" in manual)] == []
