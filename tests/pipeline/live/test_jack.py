"""Recording through PortAudio, from a JACK client that is a loudspeaker carried among microphones in the open."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest
import soundfile
from helpers import ROOM, error_of

from micsurvey.pipeline import calibrate, load_result

RATE, BLOCK, DEAD = 16000, 2048, 2
MICROPHONES = ROOM * np.random.default_rng(3).random((8, 3))


@contextmanager
def sound_card():
    """The environment in which PortAudio has the device `meadow`."""
    if not shutil.which("jackd") and not os.environ.get("CI"):
        pytest.skip("needs JACK")
    import jack

    name, rng, played = f"test{os.getpid()}", np.random.default_rng(0), [np.zeros(BLOCK), np.zeros(BLOCK)]
    environment = os.environ | {"JACK_DEFAULT_SERVER": name, "JACK_NO_AUDIO_RESERVATION": "1"}
    command = f"jackd -n {name} -r --sync -t 5000 -d dummy -r {RATE} -p {BLOCK}".split()
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            subprocess.run(["jack_wait", "-s", name, "-w", "-t", "30"], check=True, capture_output=True)
            client = jack.Client("meadow", no_start_server=True, servername=name)
            loudspeaker, outputs = client.inports.register("in"), [client.outports.register(f"{k}") for k in range(8)]

            @client.set_process_callback
            def hear(samples):
                # The walk begins with the sound, however long the program took to start.
                if len(played) > 2 or loudspeaker.get_array().any():
                    played.append(loudspeaker.get_array().copy())
                now = np.arange(samples)
                path = ROOM * (0.5 + 0.4 * np.sin((len(played) * BLOCK + now)[:, None] / RATE * [0.4, 0.57, 0.9]))
                for k, output in enumerate(outputs):
                    gaps = np.linalg.norm(path - MICROPHONES[k], axis=1)
                    sound = np.interp(now - gaps / 343 * RATE, np.arange(-BLOCK, samples), np.concatenate(played[-2:]))
                    gain = 0.0 if k == DEAD else 0.3
                    output.get_array()[:] = gain * sound / (gaps + 0.3) + rng.normal(0, 3e-4, samples)

            with client:
                yield environment
        finally:
            server.terminate()


def record(out, *flags):
    return [sys.executable, "-m", "micsurvey.pipeline", "record", "--out", out, *flags]


def test_a_walk_is_played_recorded_and_calibrated_and_a_kill_leaves_a_readable_file(tmp_path):
    walk, killed = tmp_path / "walk", tmp_path / "killed" / "recording.wav"
    with sound_card() as environment:
        done = subprocess.run(record(walk, "--seconds", "14"), env=environment, capture_output=True, encoding="utf-8")
        with subprocess.Popen(record(killed.parent, "--device", "mead"), env=environment) as process:
            while process.poll() is None and not (killed.exists() and killed.stat().st_size > 3 * 8 * RATE):
                time.sleep(0.1)
            process.kill()
    assert done.returncode == 0, done.stdout + done.stderr
    assert "levels in dB" in done.stdout
    assert "previews broke down" not in done.stdout
    assert "\x1b" not in done.stdout
    result = load_result(walk)
    assert np.flatnonzero(np.isnan(result.sigmas)).tolist() == [DEAD]
    assert error_of(result, MICROPHONES) < 0.005
    again = calibrate(walk / "recording.wav", played=walk / "played.wav")
    np.testing.assert_array_equal(again.positions, result.positions)
    assert len(soundfile.read(killed)[0]) > 0.8 * RATE
