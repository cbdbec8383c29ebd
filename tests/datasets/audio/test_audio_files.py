import os
import shutil
import struct
import subprocess
import sys

import av
import h5py
import numpy as np
import pytest
import soundfile
import soxr
from helpers import error_of, said

from micsurvey.datasets.audio.files import open_track
from micsurvey.datasets.audio.recordings import open_recording
from micsurvey.datasets.known import recognise_dataset, truth_beside
from micsurvey.pipeline import calibrate, load_result
from micsurvey.pipeline.inputs.opening import open_input
from micsurvey.pipeline.settings.config import load_config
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
        ("sfsdb", ["bassh2-1.aiff"], None),
        ("tdoa_20201016", ["Track 1.wav", "info.json", "gt_positions.csv"], "gt_positions.csv"),
        ("LuViRA", ["Track 1.wav", "Sync.wav"], None),
    ],
)
def test_public_layouts_are_recognised(cli, tmp_path, dataset, names, truth):
    for name in names:
        (tmp_path / name).touch()
    assert recognise_dataset(tmp_path).name == dataset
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


def ffmpeg(tmp_path, audio, name, *options):
    """As people's own files are made; through a pipe, so that no header can be finished."""
    if not shutil.which("ffmpeg") and not os.environ.get("CI"):
        pytest.skip("needs ffmpeg")
    soundfile.write(tmp_path / "in.wav", audio, 48000, "FLOAT")
    done = subprocess.run(["ffmpeg", "-i", tmp_path / "in.wav", *options, "-"], capture_output=True, check=True)
    (tmp_path / name).write_bytes(done.stdout)
    return tmp_path / name


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.mp3", "-q:a 2 -f mp3"), ("a.aac", "-f adts"), ("a.flac", "-f flac"), ("a.oga", "-c:a flac -f ogg")],
)
def test_lengths_are_those_of_the_decoded_samples(tmp_path, name, options):
    loud_then_quiet = np.r_[np.random.default_rng(0).uniform(-0.5, 0.5, 48000), np.tile(TONES[:, 0], 3)]
    track, _ = open_track(ffmpeg(tmp_path, loud_then_quiet, name, *options.split()))
    assert track.samples == sum(map(len, track.read())) == pytest.approx(4 * 48000, abs=3000)


@pytest.mark.parametrize("options", ["-mapping_family 255", "-mapping_family 255 -b:a 512k", "-b:a 512k"])
def test_eight_channels_of_opus_keep_their_order(tmp_path, options):
    tones = 0.3 * np.sin(2 * np.pi * np.arange(96000)[:, None] / 48000 * np.arange(60, 140, 10))
    noisy = tones + np.random.default_rng(0).normal(0, 0.03, tones.shape)
    audio = read(ffmpeg(tmp_path, noisy, "a.opus", "-c:a", "libopus", *options.split(), "-f", "opus"))[0]
    assert (pitches(audio), len(audio)) == (list(range(60, 140, 10)), 96000)


def test_every_audio_stream_of_a_video_is_read(tmp_path):
    split = "-filter_complex channelsplit=channel_layout=5.1 -c:a pcm_s16le -f matroska"
    assert pitches(read(ffmpeg(tmp_path, TONES, "a.mkv", *split.split()))[0]) == PITCHES


@pytest.mark.parametrize("bits", [12, 20, 32])
def test_flac_of_uncommon_depth(tmp_path, bits):
    if not shutil.which("flac") and not os.environ.get("CI"):
        pytest.skip("needs flac")
    path, width = tmp_path / "a.wav", -(-bits // 8)
    samples = (TONES.astype(float) * 2 ** (bits - 1)).astype(np.int32) << (32 - bits)
    soundfile.write(path, samples, 48000, f"PCM_{8 * width}", format="WAVEX")
    content = bytearray(path.read_bytes())
    struct.pack_into("<H", content, content.index(b"fmt ") + 26, bits)
    path.write_bytes(content)
    subprocess.run(["flac", "--silent", "--lax", path], check=True)
    audio = read(tmp_path / "a.flac")[0]
    assert audio / audio.max() == pytest.approx(TONES / TONES.max(), abs=4e-3)


def test_bw64_and_acoular_s_time_data(tmp_path):
    soundfile.write(tmp_path / "a.wav", TONES, 48000, "FLOAT", format="RF64")
    (tmp_path / "a.wav").write_bytes(b"BW64" + (tmp_path / "a.wav").read_bytes()[4:])
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("time_data", data=TONES).attrs["sample_freq"] = 48000.0
    assert all(np.array_equal(read(tmp_path / name)[0], TONES) for name in ("a.wav", "a.h5"))


def test_parts_are_joined_and_recorders_are_not(walk, tmp_path):
    for name, pieces in (("parts", np.array_split(walk.audio, 3)), ("cards", np.split(walk.audio, 2, axis=1))):
        (tmp_path / name).mkdir()
        for k, piece in enumerate(pieces):
            soundfile.write(tmp_path / name / f"take_{k:04}.wav", piece, 16000, "FLOAT")
    (whole,) = open_recording([tmp_path / "parts"]).tracks
    assert np.array_equal(np.concatenate(list(whole.read())), walk.audio)
    assert [len(track.channels) for track in open_recording([tmp_path / "cards"]).tracks] == [4, 4]


def test_a_folder_for_each_recorder_and_samples_in_npy(walk, tmp_path):
    for k in (10, 9):
        (tmp_path / f"unit{k}").mkdir()
        soundfile.write(tmp_path / f"unit{k}" / "0600.WAV", TONES[:, 0], 48000)
    assert open_recording([tmp_path]).names == ["unit9", "unit10"]
    np.save(tmp_path / "audio.npy", walk.audio.T)
    (track,) = open_input(tmp_path / "audio.npy", load_config(None, {"input.sample_rate": 16000})).recording.tracks
    assert np.array_equal(np.concatenate(list(track.read())), walk.audio)
