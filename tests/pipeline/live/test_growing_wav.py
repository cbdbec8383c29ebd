import numpy as np
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from micsurvey.pipeline.live.growing_wav import GrowingWav


@given(st.lists(st.integers(1, 300), min_size=1, max_size=5), st.integers(1, 9))
def test_a_growing_file_is_whole_after_every_block(tmp_path_factory, lengths, channels):
    audio = np.random.default_rng(0).uniform(-1.2, 1.2, (sum(lengths), channels))
    file = GrowingWav(tmp_path_factory.mktemp("growing") / "a.wav", channels, 8000)
    for end, length in zip(np.cumsum(lengths), lengths):
        file.append(audio[end - length : end])
        np.testing.assert_allclose(soundfile.read(file.path, always_2d=True)[0], audio[:end].clip(-1, 1), atol=2e-7)
    file.close()
