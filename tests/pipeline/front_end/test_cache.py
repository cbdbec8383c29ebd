"""What the front end shares between set-ups."""

from micsurvey.pipeline.front_end import FrontEnd, Setup, Splice, cache, silently
from micsurvey.pipeline.inputs import open_input
from micsurvey.pipeline.settings import Config


def test_spliced_audio_is_tuned_as_it_was_without_the_splice(walk_folder, monkeypatch):
    lengths, tuned = [], cache.tuned_to_recording

    def tune(audio, config):
        lengths.append(audio.channels.tracks[0].samples)
        return tuned(audio, config)

    monkeypatch.setattr(cache, "tuned_to_recording", tune)
    front_end = FrontEnd(open_input(walk_folder, Config()), Config(), silently)
    spliced, plain = (front_end.measure(Setup(splices=splices)) for splices in ((Splice(0, 8000, 256),), ()))
    samples = plain.channels.tracks[0].samples
    assert (lengths, spliced.channels.tracks[0].samples) == ([samples], samples + 256)
