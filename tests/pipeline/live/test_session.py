"""`micsurvey record` on a stand-in for PortAudio, which can have every mishap."""

import errno
import os
import shlex
import signal
import subprocess
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from helpers import codes, error_of, finding_in

from micsurvey.pipeline import load_result
from micsurvey.pipeline.cli import live_view
from micsurvey.pipeline.live import faults, growing_wav, recorder, session

RATE, BLOCK = 16000, 1600


class PortAudio:
    """Device 0 has eight inputs and no output, and delivers `audio` at once. Device 1 is a loudspeaker.

    Like shared WASAPI, it refuses to open fewer channels than a device has.
    """

    PortAudioError = RuntimeError

    def __init__(self, audio):
        self.audio, self.played = audio.astype(np.float32), []
        self.overflowing = self.underflowing = ()
        self.driver, self.name, self.starts_after, self.on_close = "test", "Array [red]", 0, list

    def query_hostapis(self, index):
        return {"name": self.driver}

    def query_devices(self):
        keys = "index", "name", "max_input_channels", "max_output_channels", "default_samplerate", "hostapi"
        rows = [(0, self.name, self.audio.shape[1], 0, RATE, 0), (1, "Speaker", 0, 4, 44100, 0)]
        return [dict(zip(keys, row)) for row in rows]

    def InputStream(self, channels, callback, **options):
        if channels != self.audio.shape[1]:
            raise RuntimeError("Invalid number of channels")

        def deliver():
            for k, at in enumerate(range(0, len(self.audio), BLOCK)):
                status = SimpleNamespace(input_overflow=k in self.overflowing, input_underflow=k in self.underflowing)
                callback(self.audio[at : at + BLOCK], BLOCK, None, status)

        start = threading.Timer(self.starts_after, deliver).start if self.starts_after else deliver
        return SimpleNamespace(start=start, abort=list, close=self.on_close)

    def OutputStream(self, channels, callback, samplerate, **options):
        if channels != 4:
            raise RuntimeError("Invalid number of channels")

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
    card.overflowing, card.underflowing = (3, 4, 5, 40), (0, 1, 60)
    status, text = cli("record", "--no-play", "--out", tmp_path, "--temperature", 20, "--channels", "1-7")
    assert (status, "stopped delivering" in text, "lost input 3 time(s)" in text) == (0, True, True)
    np.testing.assert_allclose(soundfile.read(tmp_path / "recording.wav")[0], card.audio[:, :7], atol=1e-6)
    result = load_result(tmp_path)
    assert ("device_stopped" in codes(result), finding_in(result, "input_lost").values) == (True, {"count": 3})
    assert (result.config["temperature"], result.config["input"]["played"]) == (20, None)
    assert error_of(result, walk.microphones[:7]) < 0.01


def test_ctrl_c_calibrates_what_there_is_even_if_pressed_again_while_closing(cli, card, tmp_path, monkeypatch):
    def interrupt(*_):
        signal.raise_signal(signal.SIGINT)

    card.on_close = interrupt
    monkeypatch.setattr(live_view.Lines, "show", interrupt)
    status, text = cli("record", "--no-play", "--out", tmp_path)
    assert (status, "Interrupted: 12.0 s" in text, load_result(tmp_path).status) == (0, True, "ok")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_the_printed_command_gives_the_same_result(cli, card, tmp_path):
    out = tmp_path / "my room"
    flags = "--no-play", "--device=0", "--seconds", 10, "--channels", "1-7", "--temperature", 25, "--frame", 2, 3, 4
    text, first = cli("record", "--out", out, *flags)[1], load_result(out)
    (line,) = (line for line in text.splitlines() if line.startswith("To calibrate it again"))
    words = shlex.split(line.partition("use: micsurvey ")[2].replace(os.sep, "/"))
    assert cli(*words)[0] == 0
    np.testing.assert_array_equal(load_result(out).positions, first.positions)


@pytest.mark.parametrize(
    ("driver", "claims"), [("Core Audio", True), ("Windows WASAPI", False), ("Windows DirectSound", False)]
)
def test_no_overflow_is_claimed_only_where_the_driver_would_tell(cli, card, tmp_path, driver, claims):
    card.driver = driver
    text = cli("record", "--no-play", "--seconds", 1, "--out", tmp_path)[1]
    assert ("The time is up" in text, "no overflow" in text) == (True, claims)


def test_a_device_that_is_slow_to_start_is_waited_for(cli, card, tmp_path):
    card.starts_after = 4 * recorder._STALLED_SECONDS
    assert "The time is up: 1.0 s" in cli("record", "--no-play", "--seconds", 1, "--out", tmp_path)[1]


def test_a_device_that_never_starts_is_not_called_unplugged(cli, card, tmp_path, monkeypatch):
    card.audio = card.audio[:0]
    monkeypatch.setattr(recorder, "STARTING_SECONDS", 0.2)
    status, text = cli("record", "--no-play", "--out", tmp_path)
    assert (status, "did not begin" in text, "stopped" in text) == (2, True, False)


@pytest.mark.parametrize(
    ("system", "live", "cause"),
    [("darwin", 0, "Privacy & Security"), ("linux", 0, "Unmute"), ("darwin", 2, "Inputs 7, 8 do")],
)
def test_exact_zeros_end_the_walk_at_once_with_their_cause(cli, card, tmp_path, monkeypatch, system, live, cause):
    card.audio[:, : 8 - live] = 0
    monkeypatch.setattr(faults, "sys", SimpleNamespace(platform=system))
    monkeypatch.setattr(recorder, "_STALLED_SECONDS", 1000)  # so only the zeros can end it
    status, text = cli("record", "--output-device", 1, "--channels", "1-6", "--out", tmp_path)
    assert (status, cause in text, "louder" in text, list(tmp_path.glob("*.wav"))) == (2, True, False, [])


def test_a_sound_server_s_phantom_inputs_are_left_out(cli, card, walk, tmp_path):
    card.driver, card.name, card.audio = "ALSA", "pulse", np.pad(card.audio, ((0, 0), (8, 16)))
    status, text = cli("record", "--no-play", "--out", tmp_path)
    result = load_result(tmp_path)
    assert (status, [microphone.channel for microphone in result.microphones]) == (0, list(range(9, 17)))
    assert "--channels 9,10,11,12,13,14,15,16" in text
    assert error_of(result, walk.microphones) < 0.01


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
    card.audio = np.random.default_rng(0).normal(0, 1e-4, card.audio.shape)
    monkeypatch.setattr(session.time, "sleep", lambda seconds: None)
    flags = "--output-device", "speak", "--output-channel", 2, "--volume", 0.25, "--seconds", 2
    assert cli("record", "--out", tmp_path, *flags)[0] == 3
    sound, rate = soundfile.read(tmp_path / "played.wav")
    assert (rate, soundfile.info(tmp_path / "recording.wav").duration) == (44100, 2)
    assert np.abs(sound[: rate // 2]).max() < 0.001 < 0.2 < np.abs(sound).max() <= 0.25
    np.testing.assert_allclose(card.played[0], np.outer(sound[:rate], [0, 1, 0, 0]), atol=1e-4)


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
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300)
    assert (done.returncode, "does not start" in done.stderr) == (2, True)


def test_devices_are_listed_as_text(cli, card):
    status, text = cli("record", "--list")
    marked = [line.split() for line in text.splitlines() if "* 0" in line]
    assert (status, marked, "44100" in text) == (0, [["*", "0", "Array", "[red]", "8", "0", "16000", "test"]], True)


@pytest.mark.parametrize("flags", [[], ["--asio"]])
def test_asio_is_asked_for_before_portaudio_is_loaded_and_only_with_its_flag(cli, tmp_path, monkeypatch, flags):
    (tmp_path / "sounddevice.py").write_text("import os\nraise Exception(os.environ['SD_ENABLE_ASIO'])", "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    monkeypatch.setenv("SD_ENABLE_ASIO", "unset")
    status, text = cli("record", "--list", *flags)
    assert (status, f"PortAudio cannot start ({1 if flags else 'unset'})" in text) == (2, True)


def test_a_missing_portaudio_is_told_with_how_to_install_it(cli, tmp_path, monkeypatch):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')", encoding="utf-8")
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
