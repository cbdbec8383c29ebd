"""The command that writes the manual's figures."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from bench import Bench
from pages import table, write_figures


def test_only_the_named_slots_are_rewritten(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("It is <!-- a b -->1<!-- end --> mm.\n<!-- c -->2<!-- end -->\n<!-- d --><!-- end -->", "utf-8")
    for _ in range(2):
        write_figures([page], {"a b": 3, "d": table(["x"], [[4]])})
    assert page.read_text("utf-8") == (
        "It is <!-- a b -->3<!-- end --> mm.\n<!-- c -->2<!-- end -->\n"
        "<!-- d -->\n\n| x |\n| --- |\n| 4 |\n\n<!-- end -->"
    )
    with pytest.raises(SystemExit, match="slot for e"):
        write_figures([page], {"e": 5})


def test_a_run_that_is_resumed_measures_only_what_is_left(tmp_path):
    asked = []

    def twice(value):
        asked.append(value)
        return np.array([2 * value])

    found = [Bench(tmp_path, tmp_path, tmp_path / "kept").kept(twice, value) for value in (1, 2, 1)]
    assert (found, asked) == ([[2], [4], [2]], [1, 2])


@pytest.mark.parametrize(
    "script", sorted(path.stem for path in (Path(__file__).parents[1] / "benchmarks").glob("*.py"))
)
def test_each_benchmark_still_finds_the_names_that_it_uses(script):
    assert importlib.import_module(script).__doc__
