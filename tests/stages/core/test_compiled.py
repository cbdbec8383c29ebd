"""A kernel runs whatever the state of its cache on disk."""

import os
import runpy
import tempfile

import numba
import pytest

SOURCE = """
from micsurvey.stages.toolkit import helper, kernel

@helper
def plus_one(value):
    return value + 1

@kernel
def doubled(value):
    return 2 * value

@kernel
def nested(value):
    return doubled(plus_one(value))
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Define the kernels anew, as a new process does, with their cache in `tmp_path`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "loops.py").write_text(SOURCE, encoding="utf-8")
    return lambda name: runpy.run_path(str(tmp_path / "loops.py"), run_name=__name__)[name]


def cache_files(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*.nb[ic]")}


def refuse(*arguments, **keywords):
    raise OSError("The disk takes no more")


def test_a_kernel_calls_helpers_and_other_kernels(load):
    assert load("nested")(value=20) == 42


def test_a_second_run_loads_the_cache(load, tmp_path):
    assert load("doubled")(21) == 42
    saved = cache_files(tmp_path)
    assert load("doubled")(21) == 42
    assert len(saved) == 2
    assert cache_files(tmp_path) == saved


@pytest.mark.parametrize(("module", "name"), [(os, "replace"), (tempfile, "TemporaryFile")], ids=["full", "read-only"])
def test_a_disk_that_cannot_be_written_only_costs_the_cache(load, tmp_path, monkeypatch, module, name):
    monkeypatch.setattr(module, name, refuse)
    assert load("doubled")(21) == 42
    assert not cache_files(tmp_path)


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_truncated_cache_file_is_replaced(load, tmp_path, suffix, share):
    load("doubled")(21)
    [path] = tmp_path.rglob(f"*{suffix}")
    whole = path.read_bytes()
    path.write_bytes(whole[: int(share * len(whole))])
    assert load("doubled")(21) == 42
    assert load("doubled")(21) == 42
    assert path.stat().st_size > 0.9 * len(whole)
