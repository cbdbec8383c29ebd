import shutil
import struct
import sys

import av
import numpy as np
import pytest
import soundfile
import soxr
from helpers import error_of, said

from micsurvey.datasets.audio_files import open_track
from micsurvey.datasets.known import recognise, truth_beside
from micsurvey.datasets.recordings import open_recording
from micsurvey.pipeline import calibrate, load_result
from micsurvey.stages import InputError

PITCHES = [60, 70, 80, 90, 100, 110]
TONES = (0.3 * np.sin(2 * np.pi * np.arange(48000)[:, None] / 48000 * PITCHES)).astype(np.float32)


def read(path):
    track, notes = open_track(path)
    return np.concatenate(list(track.read())), notes


def encode(path, codec, audio=TONES, layout="5.1"):
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=48000, layout=layout)
        frame = av.AudioFrame.from_ndarray(audio.reshape(1, -1), format="flt", layout=layout)
        frame.rate = 48000
        container.mux([*stream.encode(frame), *stream.encode()])
    return path


def pitches(audio):
    return np.abs(np.fft.rfft(audio, 48000, axis=0)).argmax(0).tolist()


@pytest.mark.parametrize(
    ("name", "form", "subtype"),
    [
        *(("a.wav", "WAV", subtype) for subtype in ("PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
        ("a.WAV", "WAVEX", "PCM_24"),
        ("a.wav", "RF64", "FLOAT"),
        ("à b.aiff", "AIFF", "PCM_24"),
        ("a.caf", "CAF", "FLOAT"),
        ("a.flac", "FLAC", "PCM_24"),
        ("a.w64", "W64", "PCM_24"),
    ],
)
def test_lossless_formats(tmp_path, name, form, subtype):
    soundfile.write(tmp_path / name, TONES, 48000, subtype, format=form)
    audio, notes = read(tmp_path / name)
    assert np.abs(audio / audio.max() - TONES / TONES.max()).max() < 1e-3
    assert not notes


def test_float_wave64_from_ffmpeg(tmp_path):
    assert np.array_equal(read(encode(tmp_path / "a.w64", "pcm_f32le"))[0], TONES)


@pytest.mark.parametrize(("name", "codec"), [("a.ogg", "libopus"), ("a.m4a", "aac"), ("a.mov", "pcm_s16le")])
def test_encoded_channels_keep_their_order(tmp_path, name, codec):
    assert pitches(read(encode(tmp_path / name, codec))[0]) == PITCHES


def test_ogg_from_libsndfile_keeps_its_order(tmp_path):
    soundfile.write(tmp_path / "a.ogg", TONES, 48000)
    audio, notes = read(tmp_path / "a.ogg")
    assert pitches(audio) == PITCHES
    assert "channel order" in notes[0]


def test_without_pyav_the_extra_is_named(tmp_path, monkeypatch):
    (tmp_path / "a.m4a").write_bytes(b"x")
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(InputError, match=r"a\.m4a.*'video' extra"):
        open_track(tmp_path / "a.m4a")


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
@pytest.mark.parametrize(("size", "cut"), [(0, 0), (0xFFFFFFFF, 0), (7200, 0), (None, 1001)])
def test_unfinished_wav_is_recovered_and_left_unchanged(tmp_path, subtype, size, cut):
    path = tmp_path / "a.wav"
    soundfile.write(path, TONES, 48000, subtype)
    content = bytearray(path.read_bytes())
    if size is not None:
        struct.pack_into("<I", content, content.index(b"data") + 4, size)
    path.write_bytes(content := content[: len(content) - cut])
    audio, notes = read(path)
    assert len(audio) > 47900
    assert np.abs(audio - TONES[: len(audio)]).max() < 1e-3
    assert "recovered" in notes[0]
    assert path.read_bytes() == content


def test_wav_past_4_gb_has_its_full_length(tmp_path):
    path = tmp_path / "a.wav"
    soundfile.write(path, TONES[:, :4], 48000)
    with path.open("r+b") as file:
        file.truncate(path.stat().st_size + 2**32)  # sparse, so it takes no room
    track, notes = open_track(path)
    path.unlink()
    assert track.samples == 48000 + 2**29
    assert "4 GB" in notes[0]


def test_metadata_after_the_samples_is_not_audio(tmp_path):
    path = tmp_path / "a.wav"
    soundfile.write(path, TONES, 48000)
    path.write_bytes(path.read_bytes() + b"iXML" + struct.pack("<I", 4000) + b" " * 4000)
    audio, notes = read(path)
    assert (len(audio), notes) == (48000, [])


def test_a_messy_folder_gives_the_positions_of_a_clean_one(walk, walk_out, tmp_path):
    folder, audio = tmp_path / "Prise n° 1", walk.audio
    folder.mkdir()
    spoiled = audio[:, 3].copy()
    spoiled[[5, 9000]] = np.nan
    for name, track, rate in [
        ("Track 1.WAV", audio[:, :2], 16000),
        ("Track 2.flac", soxr.resample(audio[:, 2], 16000, 44100), 44100),
        ("Track 3.wav", spoiled, 16000),
        ("Track 9.wav", 1e-6 * audio[:, 4], 16000),
        ("Track 10.wav", 0.3 * audio[:, 5] + 0.5, 16000),
        ("track 11.aiff", audio[:-9000, 6], 16000),
        ("Track 12.caf", np.pad(audio[:, 7], (0, 20000)), 16000),
        ("Sync.wav", audio[:, 0], 16000),
        ("Track LR.wav", 0.3 * audio[:, [4, 5]] * [1e-6, 1] + 0.3 * audio[:, [7, 3]], 16000),
    ]:
        soundfile.write(folder / name, track, rate, "PCM_24" if "flac" in name else "FLOAT")
    for name in ("._Track 1.WAV", ".DS_Store", "notes.txt", "gt_positions.csv"):
        (folder / name).write_bytes(b"\0\5\x16\7")
    result = calibrate(folder)
    names = [microphone.name for microphone in result.microphones]
    assert names == ["Track 1:1", "Track 1:2", "Track 2", "Track 3", "Track 9", "Track 10", "track 11", "Track 12"]
    assert error_of(result, load_result(walk_out).positions) < 0.002
    assert all(
        part in said(result) for part in ("Sync.wav was skipped", "Track LR.wav was skipped", "2 samples were not")
    )


def test_files_that_are_listed_keep_their_order(walk_folder):
    assert open_recording([walk_folder / "mic-2.wav", walk_folder / "mic-1.wav"]).names == ["mic-2", "mic-1"]


@pytest.mark.parametrize(
    ("dataset", "names", "truth"),
    [
        ("sfsdb", ["bassh2-1.aiff", "gt.mat"], "gt.mat"),
        ("tdoa_20201016", ["Track 1.wav", "info.json", "gt_positions.csv"], "gt_positions.csv"),
        ("LuViRA", ["Track 1.wav", "Sync.wav"], None),
    ],
)
def test_public_layouts_are_recognised(cli, tmp_path, dataset, names, truth):
    for name in names:
        (tmp_path / name).touch()
    assert recognise(tmp_path).name == dataset
    assert truth_beside(tmp_path) == (truth and tmp_path / truth)
    assert dataset in cli("datasets")[1]


def test_a_damaged_track_is_named(walk_folder, tmp_path):
    shutil.copytree(walk_folder, tmp_path, dirs_exist_ok=True)
    (tmp_path / "mic-3.wav").write_bytes(b"not audio at all")
    with pytest.raises(InputError, match=r"mic-3\.wav: not readable as audio"):
        calibrate(tmp_path)


def test_limits_on_channels_and_duration(tmp_path):
    soundfile.write(tmp_path / "wide.wav", np.zeros((100, 200)), 8000)
    with pytest.raises(InputError, match="limit of 128"):
        calibrate(tmp_path / "wide.wav")
    soundfile.write(path := tmp_path / "long.wav", np.zeros(0), 1000)
    with path.open("r+b") as file:
        file.truncate(2 * 1000 * 3600 * 25)
    with pytest.raises(InputError, match="limit of 24 hours"):
        calibrate(path)
