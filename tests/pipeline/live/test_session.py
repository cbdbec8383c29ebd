"""`micsurvey record` on a stand-in for PortAudio, which can have every mishap."""

import errno
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from helpers import error_of

from micsurvey.pipeline import load_result
from micsurvey.pipeline.cli import live_view
from micsurvey.pipeline.live import growing_wav, recorder, session

RATE, BLOCK = 16000, 1600


class PortAudio:
    """Device 0 has eight inputs and no output, and delivers `audio` at once. Device 1 is a loudspeaker."""

    PortAudioError = RuntimeError

    def __init__(self, audio):
        self.audio, self.overflowing, self.played = audio.astype(np.float32), (), []

    def query_hostapis(self, index):
        return {"name": "test"}

    def query_devices(self):
        keys = "index", "name", "max_input_channels", "max_output_channels", "default_samplerate", "hostapi"
        return [dict(zip(keys, row)) for row in [(0, "Array [red]", 8, 0, RATE, 0), (1, "Speaker", 0, 2, 44100, 0)]]

    def InputStream(self, channels, callback, **options):
        def deliver():
            for k, at in enumerate(range(0, len(self.audio), BLOCK)):
                status = SimpleNamespace(input_overflow=k in self.overflowing)
                callback(self.audio[at : at + BLOCK, :channels], BLOCK, None, status)

        return SimpleNamespace(start=deliver, abort=list, close=list)

    def OutputStream(self, channels, callback, samplerate, **options):
        def pull():
            self.played.append(np.ones((samplerate, channels), np.float32))
            callback(self.played[-1], samplerate, None, SimpleNamespace(output_underflow=False))

        return SimpleNamespace(start=pull, abort=list, close=list)


@pytest.fixture
def card(monkeypatch, walk):
    monkeypatch.setitem(sys.modules, "sounddevice", library := PortAudio(0.5 * walk.audio / np.abs(walk.audio).max()))
    monkeypatch.setattr(recorder, "_STALLED_SECONDS", 0.3)
    return library


def test_an_unplugged_device_and_overflows_are_told_and_what_there_is_is_calibrated(cli, card, walk, tmp_path):
    card.overflowing = 3, 4, 5, 40
    status, text = cli("record", "--no-play", "--out", tmp_path, "--temperature", 20, "--channels", "1-7")
    assert (status, "stopped delivering" in text, "overflowed 2 time(s)" in text) == (0, True, True)
    np.testing.assert_allclose(soundfile.read(tmp_path / "recording.wav")[0], card.audio[:, :7], atol=1e-6)
    result = load_result(tmp_path)
    assert (result.config["temperature"], result.config["input"]["played"]) == (20, None)
    assert error_of(result, walk.microphones[:7]) < 0.01


def test_ctrl_c_calibrates_what_there_is(cli, card, tmp_path, monkeypatch):
    def interrupt(self, status):
        raise KeyboardInterrupt

    monkeypatch.setattr(live_view.Lines, "show", interrupt)
    status, text = cli("record", "--no-play", "--out", tmp_path)
    assert (status, "Interrupted: 12.0 s" in text, load_result(tmp_path).status) == (0, True, "ok")


def test_a_full_disk_leaves_a_readable_file(cli, card, tmp_path, monkeypatch):
    write = growing_wav._UnbufferedFile.write

    def filling(file, content):
        if file.tell() + len(content) > 3 * 8 * 0.45 * RATE:
            write(file, content[:1000])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(file, content)

    monkeypatch.setattr(growing_wav._UnbufferedFile, "write", filling)
    assert "No space left" in cli("record", "--no-play", "--out", tmp_path)[1]
    np.testing.assert_allclose(soundfile.read(tmp_path / "recording.wav")[0], card.audio[: 4 * BLOCK], atol=1e-6)


def test_another_device_fades_in_on_one_output_at_its_own_rate(cli, card, tmp_path, monkeypatch):
    card.audio = 0 * card.audio
    monkeypatch.setattr(session.time, "sleep", lambda seconds: None)
    flags = "--output-device", "speak", "--output-channel", 2, "--volume", 0.25, "--seconds", 2
    assert cli("record", "--out", tmp_path, *flags)[0] == 3
    sound, rate = soundfile.read(tmp_path / "played.wav")
    assert (rate, soundfile.info(tmp_path / "recording.wav").duration) == (44100, 2)
    assert np.abs(sound[: rate // 2]).max() < 0.001 < 0.2 < np.abs(sound).max() <= 0.25
    np.testing.assert_allclose(card.played[0], np.outer(sound[:rate], [0, 1]), atol=1e-4)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "--output-device"),
        (["--no-play", "--device", "nothing"], "no such device"),
        (["--no-play", "--channels", "1-5"], "at least 6"),
        (["--no-play", "--upright", 9], "no microphone '9'"),
        (["--no-play", "--layout", "absent.csv"], "absent.csv"),
        (["--no-play", "--played", "absent.wav"], "absent.wav"),
        (["--no-play", "--estimator", "absent"], "absent"),
        (["--no-play", "--output-device", "1"], "not both"),
        (["--no-play", "--seconds", "nan"], "seconds"),
        (["--no-play", "--target", "0"], "target"),
        (["--no-play", "--sample-rate", "3"], "sample rate"),
    ],
)
def test_a_mistake_is_named_before_any_walk(cli, card, tmp_path, flags, cause):
    status, text = cli("record", "--out", tmp_path, *flags)
    assert (status, cause in text, list(tmp_path.iterdir())) == (2, True, [])


def test_an_earlier_recording_is_never_overwritten(cli, card, tmp_path):
    (tmp_path / "recording.wav").write_bytes(b"precious")
    status, text = cli("record", "--no-play", "--out", tmp_path)
    assert (status, "never overwritten" in text, (tmp_path / "recording.wav").read_bytes()) == (2, True, b"precious")


HANGING_DRIVER = """
import atexit, sys, threading, types
from micsurvey.pipeline.cli import main
from micsurvey.pipeline.live import capture

def hang():
    threading.Event().wait()

def fail():
    raise RuntimeError("unplugged")

device = dict(index=0, name="a", hostapi=0, max_input_channels=8, max_output_channels=0, default_samplerate=16000)
sys.modules["sounddevice"] = types.SimpleNamespace(
    PortAudioError=RuntimeError,
    query_devices=lambda: [device],
    query_hostapis=lambda index: {"name": "test"},
    InputStream=lambda **options: types.SimpleNamespace(start=fail, abort=hang),
)
atexit.register(hang)  # as sounddevice shuts PortAudio down
capture._CLOSING_SECONDS = 0.01
sys.exit(main())
"""


def test_a_driver_that_hangs_does_not_keep_the_process_from_ending(tmp_path):
    command = [sys.executable, "-c", HANGING_DRIVER, "record", "--no-play", "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert (done.returncode, "does not start" in done.stderr) == (2, True)


def test_devices_are_listed_as_text(cli, card):
    status, text = cli("record", "--list")
    assert (status, "Array [red]" in text, "44100" in text) == (0, True, True)


def test_a_missing_portaudio_is_told_with_how_to_install_it(cli, tmp_path, monkeypatch):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    status, text = cli("record", "--list")
    assert (status, "apt install libportaudio2" in text) == (2, True)


@pytest.mark.parametrize("name", ["microphones.csv", "played.wav"])
def test_a_users_file_is_refused_before_the_walk(cli, card, tmp_path, name):
    (tmp_path / name).write_bytes(b"precious")
    status, text = cli("record", "--output-device", 1, "--seconds", 2, "--out", tmp_path)
    assert (status, name in text, card.played) == (2, True, [])
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"precious"]
