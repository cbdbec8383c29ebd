"""Recording through PortAudio, ALSA and a private PulseAudio server, whose source has a tone on each of 8 inputs."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import soundfile

RATE, TONES = 16000, 500 * np.arange(1, 9)
# ALSA's order of eight channels, and the one that many interfaces have under PulseAudio.
SURROUND = "front-left,front-right,rear-left,rear-right,front-center,lfe,side-left,side-right"
AUXILIARY = ",".join(f"aux{k}" for k in range(8))


@pytest.fixture
def server(tmp_path):
    """Gives a function that starts the server with a channel map, and returns the environment that reaches it."""
    if not shutil.which("pulseaudio") and not os.environ.get("CI"):
        pytest.skip("needs PulseAudio")
    with ExitStack() as running:

        def launch(*command, **options):
            process = running.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL, **options))
            running.callback(process.terminate)

        def start(channel_map):
            home = Path(running.enter_context(tempfile.TemporaryDirectory()))  # a socket's path must be short
            socket = home / "socket"
            places = dict.fromkeys(("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"), str(home))
            nothing_else = {"JACK_DEFAULT_SERVER": home.name, "DBUS_SESSION_BUS_ADDRESS": "disabled:"}
            environment = os.environ | places | nothing_else | {"PULSE_SERVER": f"unix:{socket}"}
            modules = (
                f"module-null-sink rate={RATE} channels=8 channel_map={channel_map} norewinds=1",
                f"module-native-protocol-unix socket={socket} auth-anonymous=1",
            )
            flags = "-n", "--exit-idle-time=-1", "--use-pid-file=no", *(f"--load={module}" for module in modules)
            launch("pulseaudio", *flags, env=environment)
            deadline = time.monotonic() + 30
            while not socket.exists() and time.monotonic() < deadline:
                time.sleep(0.05)
            tones = 0.2 * np.sin(2 * np.pi * np.outer(np.arange(90 * RATE) / RATE, TONES))
            soundfile.write(tmp_path / "tones.wav", tones, RATE)
            launch("paplay", f"--channel-map={channel_map}", tmp_path / "tones.wav", env=environment)
            return environment

        yield start


@pytest.mark.parametrize(
    ("channel_map", "flags", "expected"),
    [
        (SURROUND, ["--channels", "1-6"], [1, 2, 3, 4, 5, 6]),
        (SURROUND, ["--channels", "1-8"], [1, 2, 3, 4, 5, 6, 7, 8]),
        (AUXILIARY, [], [0] * 8 + [1, 2, 3, 4, 5, 6, 7, 8]),
    ],
    ids=["six of eight", "all eight", "found at 9 and up"],
)
def test_each_input_keeps_its_own_sound(server, tmp_path, channel_map, flags, expected):
    command = [sys.executable, "-m", "micsurvey.pipeline", "record", "--device", "pulse", "--no-play", "--seconds", "2"]
    command += ["--sample-rate", str(RATE), "--out", tmp_path / "out", *flags]
    done = subprocess.run(command, env=server(channel_map), capture_output=True, encoding="utf-8", timeout=120)
    assert f"Recording {np.count_nonzero(expected)} channels" in done.stdout, done.stdout + done.stderr
    audio = soundfile.read(tmp_path / "out" / "recording.wav")[0]
    # Short blocks, so that a gap on a busy machine does not cancel a tone.
    blocks = audio[: len(audio) // 320 * 320].reshape(-1, 320, len(expected))
    levels = np.median(np.abs(np.fft.rfft(blocks, axis=1)), axis=0)[TONES * 320 // RATE] / 160
    np.testing.assert_allclose(levels, 0.2 * (np.arange(1, 9)[:, None] == expected), atol=0.004)
