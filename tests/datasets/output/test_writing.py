import errno
import itertools
import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.datasets.audio.folders import folders_in
from micsurvey.datasets.output.checksums import CHECKSUMS
from micsurvey.datasets.output.earlier_copies import copies_in, keep_copy
from micsurvey.datasets.output.writing import write_files
from micsurvey.stages import InputError

NAMES = st.sampled_from(["a", "a b", "a%20b", "é"])


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != CHECKSUMS}


@given(st.lists(st.tuples(st.sampled_from(["user", "result", "export"]), st.sets(NAMES, min_size=1)), max_size=10))
def test_a_file_is_replaced_exactly_if_it_was_last_written_as_the_same_kind(steps):
    writers, expected = {}, {}
    with tempfile.TemporaryDirectory() as scratch:
        for step, (writer, names) in enumerate(steps):
            contents = dict.fromkeys(sorted(names), str(step).encode())
            if writer == "user":
                for name, content in contents.items():
                    Path(scratch, name).write_bytes(content)
            elif all(writers.get(name, writer) == writer for name in names):
                write_files(Path(scratch), contents, writer)
            else:
                with pytest.raises(InputError, match="would be overwritten"):
                    write_files(Path(scratch), contents, writer)
                contents = {}
            writers |= dict.fromkeys(contents, writer)
            expected |= contents
            assert files_in(Path(scratch)) == expected


@pytest.mark.skipif(os.name == "nt", reason="only an administrator may make links")
def test_a_link_is_the_users_even_if_it_leads_nowhere(tmp_path):
    (tmp_path / "a").symlink_to(tmp_path / "unplugged")
    with pytest.raises(InputError, match="no record"):
        write_files(tmp_path, {"a": b"new"}, "result")


def test_a_damaged_list_of_checksums_does_not_spoil_later_lines(tmp_path):
    (tmp_path / CHECKSUMS).write_bytes(b"\xff\xfe\n12ab res")
    for content in (b"old", b"new"):
        write_files(tmp_path, {"a": content}, "result")
    assert files_in(tmp_path) == {"a": b"new"}


def test_marking_a_file_as_outdated_replaces_nothing(tmp_path):
    write_files(tmp_path, {"a": b"old"}, "export")
    (tmp_path / "a.outdated").write_bytes(b"mine")
    write_files(tmp_path, {}, "result", ["a"])
    assert files_in(tmp_path) == {"a.outdated": b"mine", "a.2.outdated": b"old"}


def test_copies_avoid_the_users_folders_are_no_recordings_and_are_never_replaced(tmp_path):
    (tmp_path / "earlier-1").mkdir()
    write_files(tmp_path, {"a": b"old"}, "result")
    copies = [keep_copy(tmp_path, ["a"]) for _ in range(10)]
    assert copies_in(tmp_path) == copies[::-1]
    assert folders_in(tmp_path) == [tmp_path / "earlier-1"]
    with pytest.raises(InputError, match="kept from an earlier run"):
        write_files(copies[0], {"a": b"new"}, "result")


@pytest.mark.parametrize("failing", range(1, 7))
def test_a_rename_that_fails_midway_is_undone_and_the_next_try_works(tmp_path, monkeypatch, failing):
    write_files(tmp_path, dict.fromkeys("abc", b"old"), "result")
    calls, rename = itertools.count(1), Path.replace

    def flaky(source, target):
        if next(calls) == failing:
            raise OSError(errno.EACCES, "Permission denied")
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", flaky)
    with pytest.raises(InputError, match="as they were"):
        write_files(tmp_path, dict.fromkeys("abc", b"new"), "result")
    assert files_in(tmp_path) == dict.fromkeys("abc", b"old")
    write_files(tmp_path, dict.fromkeys("abc", b"new"), "result")
    assert files_in(tmp_path) == dict.fromkeys("abc", b"new")
