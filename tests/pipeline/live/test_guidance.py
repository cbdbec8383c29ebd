"""When to stop, what to ask for, what to say, and how it looks."""

import io

import numpy as np
import pytest
import soundfile
from helpers import ROOM
from hypothesis import given
from hypothesis import strategies as st
from rich.console import Console

from micsurvey.pipeline import Result, load_result
from micsurvey.pipeline.cli.live_view import Lines, Screen
from micsurvey.pipeline.jobs import Previews, numerics
from micsurvey.pipeline.live import RecordOptions, Status
from micsurvey.pipeline.live.guidance import instruction, is_enough, next_request
from micsurvey.pipeline.live.protocol import Preview, Request
from micsurvey.pipeline.live.worker import answer
from micsurvey.pipeline.settings import load_config
from micsurvey.stages.verdict import NextMove

POINTS = ROOM * np.random.default_rng(0).random((8, 3))


def preview(task="update", *, seconds=10, sigma=0.002, points=POINTS, lost=None, move=None, dead=(), **fields):
    microphones = [
        {"name": "m", "channel": k + 1, "conditions": {"above_floor_db": 9}}
        | ({} if k == lost else {"position": tuple(point), "sigma": sigma})
        for k, point in enumerate(points)
    ]
    result = Result(microphones=microphones, **{"status": "ok", **fields})
    return Preview(request=Request(task=task, seconds=seconds), result=result, move=move, dead=list(dead))


@pytest.mark.parametrize(
    ("earlier", "latest", "enough"),
    [
        (preview(), preview("afresh", points=POINTS[:, ::-1]), True),
        (preview(lost=2, dead=[3]), preview("afresh", lost=2, dead=[3]), True),
        (None, preview("afresh"), False),
        (preview(), preview("update"), False),
        (preview(sigma=0.006), preview("afresh"), False),
        (preview(), preview("afresh", sigma=0.006), False),
        (preview(), preview("afresh", status="weak"), False),
        (preview(), preview("afresh", points=1.01 * POINTS), False),
        (preview(lost=2), preview("afresh", lost=2), False),
    ],
)
def test_it_stops_only_when_a_fresh_estimate_bears_out_a_good_one(earlier, latest, enough):
    assert is_enough(earlier, latest, 0.005) == enough


@given(st.floats(0, 600), st.integers(2, 300), st.sampled_from([0.002, 0.02]))
def test_a_request_is_for_more_sound_than_the_last_and_for_no_more_than_there_is(recorded, blocks, sigma):
    latest = preview(seconds=2 * blocks, sigma=sigma)
    request = next_request(latest, recorded, 0, 0.005)
    assert (request is None) == (recorded < 2 * blocks + 2)
    if request:
        assert 2 * blocks < request.seconds <= recorded
        assert request.task == "afresh" or sigma > 0.005


def test_the_channels_come_first_and_a_whole_search_only_now_and_then():
    assert (next_request(None, 3.9, 0, 0.005), next_request(None, 4.5, 0, 0.005).task) == (None, "channels")
    tasks = {end: next_request(preview(seconds=end - 2, sigma=1), end, 0, 0.005).task for end in range(6, 100, 2)}
    assert [end for end, task in tasks.items() if task == "afresh"] == [20, 40, 80]


@pytest.mark.parametrize(
    ("shown", "banner"),
    [
        (preview("channels"), "WALK"),
        (preview(status="failed", followed_share=0.9), "MOVE"),
        (preview(status="failed", followed_share=0.1), "LOUDER"),
        (preview(move=NextMove("near", 0)), "NEAR 1"),
        (preview(move=NextMove("lower")), "GO LOWER"),
        (preview(move=NextMove("lower"), lost=4), "NEAR 5"),
        (preview(move=NextMove("higher"), lost=4, dead=[5]), "GO HIGHER"),
    ],
)
def test_the_instruction(shown, banner):
    assert instruction(shown).banner == banner


def test_it_gives_no_orders_while_it_confirms_a_good_result():
    good = preview(move=NextMove("near", 3))
    assert [instruction(good, target).banner for target in (0.005, 0.001)] == ["CHECKING", "NEAR 4"]


@numerics()
def test_previews_name_a_dead_channel_first_and_then_place_the_others(walk, tmp_path):
    soundfile.write(tmp_path / "r.wav", walk.audio / np.abs(walk.audio).max() * (np.arange(8) != 2), 16000)
    previews, config = Previews(None), load_config()
    first, *_, last = (
        answer(Request(task=task, seconds=seconds), tmp_path / "r.wav", config, previews)
        for task, seconds in [("channels", 4), ("afresh", 10), ("update", 12)]
    )
    assert first.dead == last.dead == [3]
    assert (last.result.status, last.move is None) == ("ok", False)
    assert Preview.model_validate_json(last.model_dump_json()) == last


def status_of(shown, count=8):
    return Status(12.0, np.full(count, -30.0), np.arange(count) == 1, 0, shown, instruction(shown), True)


@pytest.mark.parametrize("size", [(80, 24), (120, 40), (40, 16)])
def test_the_screen_fits_its_terminal(walk_out, size):
    shown = preview(move=NextMove("high and low")).model_copy(update={"result": load_result(walk_out)})
    console = Console(file=io.StringIO(), width=size[0], height=size[1])
    console.print(Screen(list(range(1, 9)), RecordOptions(), console).render(status_of(shown)))
    text = console.file.getvalue()
    assert ("Raise and lower" in text, "Channel 2 clips" in text) == (True, True)
    if size[0] >= 80:
        assert len(text.splitlines()) <= size[1]
        assert "----" in text


def test_plain_lines_say_each_thing_once(capsys):
    lines = Lines(list(range(1, 9)))
    for shown in [preview(lost=2, dead=[3])] * 3 + [preview(seconds=12, lost=2, dead=[3])]:
        lines.show(status_of(shown))
    text = capsys.readouterr().out
    assert [text.count(part) for part in ("levels", "Channel 3 is dead", "Channel 2 clips", "7 of 8")] == [1, 1, 1, 2]
