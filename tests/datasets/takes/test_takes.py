from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.datasets.takes.grouping import group_takes
from micsurvey.datasets.takes.opening import find_loudest_windows, open_takes
from micsurvey.stages import InputError

NAMINGS = [
    "S{s:02}_M{m}.wav",
    "M{m}_S{s}.wav",
    "ir-mic{m}-pos{s}.wav",
    "src{s} pos{m}.wav",
    "hall2_{s}_ch{m}_48k.wav",
    "speaker {s} - {m}.wav",
    "{m}_take{s}.wav",
    "S{s}/M{m}.wav",
    "M{m}/S{s}.wav",
    "{s}/{m}.wav",
    "S{s}/S{s}_{m}.wav",
    "{n}_R{m}_LS{s}.wav",
]


def named(naming, takes=3, microphones=11):
    pairs = [(s, m) for s in range(1, takes + 1) for m in range(1, microphones + 1)]
    return {Path(naming.format(s=s, m=m, n=100 + n)): (s, m) for n, (s, m) in enumerate(pairs)}


def numbered(groups):
    return {f: (groups.takes.index(s) + 1, groups.microphones.index(m) + 1) for (s, m), f in groups.files.items()}


@given(st.sampled_from(NAMINGS), st.integers(2, 12), st.integers(2, 12), st.randoms())
def test_names_tell_the_take_and_the_microphone_in_any_order(naming, takes, microphones, random):
    files = named(naming, takes, microphones)
    assert numbered(group_takes(random.sample(list(files), len(files)))) == files


def test_words_may_name_the_takes_and_the_microphones():
    places, sides = ("door", "window"), ("left", "rear left", "right")
    groups = group_takes([Path(place, f"{side}.wav") for place in places for side in sides])
    assert (groups.takes, groups.microphones) == (list(places), list(sides))
    groups = group_takes([Path(f"{place}_mic{m}.wav") for place in places for m in (1, 2)])
    assert "2 takes (door, window) of 2 files each (mic1, mic2): door_mic1.wav is mic1 of take door" in groups.note


def test_bare_numbers_are_ambiguous_until_a_setting_tells():
    files = named("ir_{m}_{s}.wav")
    with pytest.raises(InputError, match=r"ir_1_1\.wav: it is ambiguous.*input\.take_part"):
        group_takes(list(files))
    assert numbered(group_takes(list(files), 2)) == files


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["1.wav", "2.wav", "3.wav"], "must tell both"),
        (["S1_M1.wav", "S1_M2.wav", "S2_M1.wav", "S2_M2.wav", "S2_M02.flac"], "are both M2 of take S2"),
        ([f"S{k // 2}_M{(k + 1) // 2}.wav" for k in range(10)], "most pairs have no file"),
    ],
)
def test_names_that_make_no_grid_are_refused(names, cause):
    with pytest.raises(InputError, match=cause):
        group_takes([Path(name) for name in names])


def test_a_missing_file_is_named_and_moves_no_channel(tmp_path):
    for file, (s, m) in named("S{s}_M{m}.wav", 3, 4).items():
        if (s, m) != (2, 2):
            soundfile.write(tmp_path / file, np.eye(1, 800, 100 * m)[0] * 0.5, 8000)
    takes = open_takes([tmp_path], 8000, 10**7)
    second = list(takes.recording.tracks[0].read())[1]
    assert (takes.names, takes.recording.names) == (["S1", "S2", "S3"], ["M1", "M2", "M3", "M4"])
    assert second.argmax(0).tolist() == [100, 0, 300, 400]
    assert "no file for M2 of S2" in takes.recording.notes[1]


@pytest.mark.parametrize("moments", [[3.0, 3.02, 3.01], [0.01, 2.0, 3.98]])
def test_of_long_takes_the_sound_is_kept(tmp_path, moments):
    rng = np.random.default_rng(0)
    for k, moment in enumerate(moments):
        click = 0.5 * np.eye(32000, 1, -round(8000 * moment))
        soundfile.write(tmp_path / f"{k}.wav", click + rng.normal(0, 1e-3, (32000, 4)), 8000)
    takes = open_takes([tmp_path], 8000, 4 * 3 * 8000)
    assert all(block.max() > 0.45 and len(block) <= 8000 for block in takes.recording.tracks[0].read())
    assert "3 take(s) are too long" in takes.recording.notes[0]


@given(st.lists(st.integers(0, 199), min_size=1, max_size=6), st.integers(1, 250))
def test_the_part_that_is_kept_holds_the_sound_and_is_common_if_it_can_be(moments, steps):
    starts = find_loudest_windows([np.eye(200)[moment] for moment in moments], steps)
    assert ((starts <= moments) & (moments < starts + steps)).all()
    assert (np.ptp(starts) == 0) == (np.ptp(moments) < steps)
