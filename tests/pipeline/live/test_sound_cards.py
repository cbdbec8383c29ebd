import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.pipeline.live.growing_wav import GrowingWav
from micsurvey.pipeline.live.sound_cards import Card, choose_card
from micsurvey.stages import InputError

CARDS = [
    Card(number, name, "ALSA", inputs, 2, 48000)
    for number, (name, inputs) in enumerate([("Laptop", 2), ("Scarlett 18i20", 18), ("UMC1820", 10), ("UMC", 8)])
]


@pytest.mark.parametrize(
    ("wanted", "inputs", "number"), [("scar", 6, 1), ("2", 6, 2), ("1820", 6, 2), ("umc", 6, 3), (None, 12, 1)]
)
def test_a_card_is_chosen_by_number_name_or_inputs(wanted, inputs, number):
    assert choose_card(CARDS, wanted, inputs=inputs).number == number


@pytest.mark.parametrize(
    ("wanted", "inputs", "cause"),
    [(None, 6, "several.*Scarlett.*UMC"), ("lap", 6, "does not have 6"), ("x", 6, "no such"), (None, 32, "No device")],
)
def test_without_one_clear_card_the_choices_are_listed(wanted, inputs, cause):
    with pytest.raises(InputError, match=cause):
        choose_card(CARDS, wanted, inputs=inputs)


@given(st.lists(st.integers(1, 300), min_size=1, max_size=5), st.integers(1, 9))
def test_a_growing_file_is_whole_after_every_block(tmp_path_factory, lengths, channels):
    audio = np.random.default_rng(0).uniform(-1.2, 1.2, (sum(lengths), channels))
    file = GrowingWav(tmp_path_factory.mktemp("growing") / "a.wav", channels, 8000)
    for end, length in zip(np.cumsum(lengths), lengths):
        file.append(audio[end - length : end])
        np.testing.assert_allclose(soundfile.read(file.path, always_2d=True)[0], audio[:end].clip(-1, 1), atol=2e-7)
    file.close()
