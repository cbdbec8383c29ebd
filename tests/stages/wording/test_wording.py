"""The catalogue of findings, and the rules by which it is worded."""

import ast
import re
from pathlib import Path

import pytest

from micsurvey.stages.core import ChannelLabel, Finding, most_severe_first, when, with_likely_unit
from micsurvey.stages.wording import CAUSES, REMEDIES, describe, remark, without_remedies_for

ROOT = Path(__file__).parents[3]
NODES = [
    node
    for folder in ("stages", "pipeline")
    for path in (ROOT / folder).rglob("*.py")
    if "wording" not in path.parts
    for node in ast.walk(ast.parse(path.read_text("utf-8")))
]
A, B, C = (ChannelLabel(number, name) for number, name in enumerate("abc", 1))


def texts_in(nodes):
    return {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}


def test_every_code_in_the_source_has_words():
    calls = [node for node in NODES if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Finding"]
    assert texts_in(call.args[0] for call in calls) <= set(CAUSES)
    remedies = [k.value for call in calls for k in call.keywords if k.arg == "remedies"]
    remedies += [call.args[4] for call in calls if len(call.args) > 4]
    assert texts_in(node for listed in remedies for node in ast.walk(listed)) <= set(REMEDIES)


def test_no_words_are_left_unused():
    assert {*CAUSES, *REMEDIES} - texts_in(NODES) == set()


def test_a_remedy_names_the_flags_that_it_is_listed_under():
    assert [code for code, r in REMEDIES.items() if not set(r.flags) <= set(re.findall("--[a-z]+", r.text))] == []


def test_advice_for_a_flag_that_was_given_is_dropped():
    finding = Finding("doubtful_plane", "weak", remedies=("use_planar", "else_vary_height"))
    assert without_remedies_for(finding, {"--planar"}).remedies == ("else_vary_height",)
    assert without_remedies_for(finding, {"--layout"}) == finding


@pytest.mark.parametrize(
    ("finding", "words"),
    [
        (Finding("range_bias", values={"bias": -0.25}), "about 25 cm too short"),
        (
            Finding("samples_spliced", values={"file": "x", "samples": -8, "time": 3}),
            "x repeated about 8 samples at 3.0",
        ),
        (Finding("suspected_reordering", values=when(4.5, timed=False)), "near event 6."),
        (Finding("channel_delays", "ok", (A, B, C), {"samples": [2, -1, 2]}), "b is 1.0 samples early; a, c are 2.0"),
        (Finding("swapped_channels", "ok", (A, C), {"wiring": [(1, 3), (3, 1)]}), "swapped: a and c."),
        (Finding("silent_channel", channels=(ChannelLabel(1, "{x}"),)), "{x}: silent."),
        (with_likely_unit(Finding("layout_size", values={"ratio": 990}), 990), "Is it in millimetres?"),
        (Finding("wrong_sample_rate", values={"stretch": 0.02}), "is 2.00% longer in the recording"),
        (Finding("wrong_sample_rate", values={"stretch": -0.02}), "all lengths are that much too short"),
        (Finding("implausible_temperature", "weak", (), {"celsius": 68.0}, ("write_fahrenheit",)), "write 68F."),
        (Finding("reverberation", values={"reverberation_seconds": 2, "followed_share": 0.2}), "of about 2.0 s"),
        (Finding("anchor_biases", "ok", (A, B), {"biases": [-0.3, 0.4]}), "a 30 cm too short; b 40 cm too long"),
        (
            Finding("player_breaks", values={"breaks": [{"kind": "skip", "seconds": 0.003, "time": 5}]}),
            "skipped 3.0 ms at 5.0 s",
        ),
    ],
)
def test_values_are_put_into_words(finding, words):
    assert words in describe(finding)


def test_only_some_findings_are_remarks_on_their_channels():
    assert remark(Finding("copied_channel", "ok", (B,), {"original": "a"})) == "a copy of a"
    assert remark(Finding("seldom_heard", "weak", (B,))) is None


def test_findings_are_sorted_by_severity_and_not_repeated():
    note, doubt = Finding("fixed_sound", values={"share": 0.1}), Finding("few_sounds", "weak")
    assert most_severe_first([note, doubt, note]) == [doubt, note]
