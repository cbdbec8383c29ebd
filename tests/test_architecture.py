import ast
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
PUBLIC = {
    "pipeline": ["Result", "calibrate", "load_result", "locate"],
    "stages": ["Arrivals", "Distances", "Estimator", "Hypothesis", "InputError", "MicsurveyError", "Needs", "Problem"],
    "plugins.cayley_menger": ["CayleyMenger", "Solution", "solve_4s6r"],
}


def imported_folders(path):
    package = ".".join(["micsurvey", *path.relative_to(ROOT).parent.parts])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import | ast.ImportFrom) else []
        if isinstance(node, ast.ImportFrom):
            names = [f"{resolve_name('.' * node.level + (node.module or ''), package)}.{name}" for name in names]
        yield from (name.split(".")[1] for name in names if name.startswith("micsurvey."))


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_only_in_the_allowed_directions(folder):
    used = {name for path in (ROOT / folder).rglob("*.py") for name in imported_folders(path)}
    assert used - {folder} == MAY_IMPORT[folder]


@pytest.mark.parametrize("package", PUBLIC)
def test_public_names_exist_and_are_documented(package):
    module, manual = import_module(f"micsurvey.{package}"), (ROOT / "docs" / "python.md").read_text("utf-8")
    assert module.__all__ == PUBLIC[package]
    assert all(getattr(module, name).__doc__ and f"`{name}" in manual for name in module.__all__)
