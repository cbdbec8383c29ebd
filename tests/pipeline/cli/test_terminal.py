import re
import shlex
import subprocess
import sys
import unicodedata
from pathlib import Path

import numba
import pytest
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.pipeline import load_result
from micsurvey.pipeline.cli.entry import main
from micsurvey.pipeline.cli.escaping import escaped
from micsurvey.pipeline.cli.grammar import build_parser
from micsurvey.pipeline.cli.result_view import show_result
from micsurvey.pipeline.cli.terminal import column_groups, showing_progress

COMMANDS = re.findall(r"(?m)^    (\w+)", build_parser().format_help())


def test_the_help_lists_the_commands():
    assert {"demo", "calibrate", "estimators", "datasets"} <= set(COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_help_has_an_example_that_parses(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    example = re.search(r"example:\n  micsurvey (.*)", capsys.readouterr().out)[1]
    assert build_parser().parse_args(shlex.split(example)).command == command


def test_no_word_is_split_at_80_columns(walk_out, capsys, monkeypatch):
    result, name = load_result(walk_out), "ZOOM0001_Tr1_kitchen_window"
    more = {"name": name, "remarks": ["inverted polarity, which was corrected"] * 3}
    more |= {"sigma_horizontal": 0.1, "sigma_vertical": 1.0, "position": (512345.678, 6123456.789, 10.0)}
    first = result.microphones[0].model_copy(update=more)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    show_result(result.model_copy(update={"microphones": [first, *result.microphones[1:]]}), walk_out, verbose=True)
    text = re.sub("\x1b.*?m", "", capsys.readouterr().out)
    assert "ok: 8 of 8 microphones placed to" in text
    assert max(map(len, text.splitlines())) <= 80
    assert [text.count(word) for word in (name, "6123456.7890", "horizontal ", "polarity,")] == [2, 1, 1, 3]


@pytest.mark.parametrize("copies", [1, 4])
def test_the_answer_fits_a_terminal_of_80_by_24(walk_out, capsys, monkeypatch, copies):
    result = load_result(walk_out)
    warning = "The source stayed at one height, so each microphone could be above it or below it. Raise and lower it."
    result = result.model_copy(
        update={"microphones": result.microphones * copies, "warnings": [warning], "truth": None}
    )
    for name, value in (("COLUMNS", "80"), ("LINES", "24"), ("TERM", "xterm")):
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    show_result(result, Path("out", "report.html"))
    lines = re.sub("\x1b.*?m", "", capsys.readouterr().out).splitlines()
    assert len(lines) < 24
    assert (lines[0].split(":")[0], lines[-1].split()[0]) == ("ok", "Report:")
    shown = sum(bool(re.match(r"\d +-?\d\.\d{4}", line)) for line in lines)
    assert shown == 8 if copies == 1 else f"The other {32 - shown} are in the report." in lines
    assert not any("normal" in line or result.notes[0][:40] in line for line in lines)


def test_only_a_run_that_compiles_says_so(capsys):
    for expected in (1, 0):
        with showing_progress():
            for _ in range(2 * expected):
                numba.njit(lambda: 1)()
        assert capsys.readouterr().err.count("compiling") == expected


@given(st.lists(st.integers(1, 30), min_size=2, max_size=12), st.integers(62, 200))
def test_every_column_is_in_one_group_that_fits(sizes, room):
    widths = {str(k): size for k, size in enumerate(sizes)}
    groups = column_groups(widths, room)
    assert [name for group in groups for name in group[1:]] == list(widths)[1:]
    assert all(group[0] == "0" and sum(widths[name] + 2 for name in group) - 2 <= room for group in groups)


@given(st.text())
def test_escaped_text_has_no_control_characters(text):
    assert not {"Cc", "Zl", "Zp"} & set(map(unicodedata.category, escaped(text)))


@pytest.mark.parametrize(
    "words",
    [
        "{}",
        "demo {}",
        "demo --{}",
        "demo --help={}",
        "simulate --seed {}",
        "export a --format {}",
        "export {} --format odas",
    ],
)
def test_errors_quote_arguments_without_control_characters(words, capsys):
    with pytest.raises(SystemExit, match="2"):
        sys.exit(main([word.format("\x1b[2J\x07\r\x9b") for word in words.split()]))
    assert r"\x1b[2J\x07\r\x9b" in capsys.readouterr().err


def test_warnings_and_tracebacks_have_no_control_characters():
    code = (
        "import warnings; from micsurvey.pipeline.cli import entry; entry._prepare_process();"
        "warnings.warn('warned' + chr(27)); raise ValueError('raised' + chr(27))"
    )
    text = subprocess.run([sys.executable, "-c", code], capture_output=True, encoding="utf-8").stderr
    assert (r"warned\x1b" in text, r"raised\x1b" in text, "\x1b" in text) == (True, True, False)
