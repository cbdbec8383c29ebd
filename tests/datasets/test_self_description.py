"""What files say of themselves: recorders' names and tags, SOFA's dimensions, MATLAB's rate, and timestamps."""

import struct

import av
import numpy as np
import pytest
import soundfile
from scipy.io import savemat

from micsurvey.datasets.audio.files import open_track
from micsurvey.datasets.audio.recordings import open_recording
from micsurvey.datasets.positions.files import read_positions
from micsurvey.datasets.takes.sofa import sofa_takes
from micsurvey.pipeline.inputs import open_input
from micsurvey.pipeline.jobs.batch.listing import recordings_in
from micsurvey.pipeline.settings import load_config
from micsurvey.stages import InputError

RATE, NOON = 16000, 12 * 3600 * 16000
NOISE = np.random.default_rng(0).uniform(-0.5, 0.5, (RATE, 6)).astype(np.float32)


def whole(recording):
    return np.hstack([np.concatenate(list(track.read())) for track in recording.tracks])


def tagged(path, audio, start=NOON, tracks=()):
    """tracks: each channel's input and name."""
    soundfile.write(path, audio, RATE, "FLOAT")
    listed = "".join(
        f"<TRACK><CHANNEL_INDEX>{number}</CHANNEL_INDEX><INTERLEAVE_INDEX>{k}</INTERLEAVE_INDEX><NAME>{name}</NAME></TRACK>"
        for k, (number, name) in enumerate(tracks, 1)
    )
    xml = f"<BWFXML><FILE_SET><FAMILY_UID>A</FAMILY_UID></FILE_SET><TRACK_LIST>{listed}</TRACK_LIST></BWFXML>".encode()
    chunks = {b"bext": bytes(338) + struct.pack("<Q", start) + bytes(256), b"iXML": xml + b" " * (len(xml) % 2)}
    body = path.read_bytes()[8:] + b"".join(name + struct.pack("<I", len(data)) + data for name, data in chunks.items())
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)


@pytest.mark.parametrize(
    "names", [("TASCAM_0001_{}", "TASCAM_0002_{}"), ("ZOOM0001_Tr{}", "ZOOM0001_Tr{}_01"), ("T_Tr{}", "T_Tr{}-0001")]
)
def test_mono_tracks_in_two_parts_are_joined(walk, tmp_path, names):
    for name, part in zip(names, np.split(walk.audio, [7 * RATE])):
        for k, track in enumerate(part.T, 1):
            soundfile.write(tmp_path / f"{name.format(k)}.WAV", track, RATE, "FLOAT")
    assert np.array_equal(whole(open_recording([tmp_path])), walk.audio)


def test_zoom_s_stereo_pair_stands_in_the_place_of_its_inputs(tmp_path):
    for name, columns in (("Tr12", [0, 1]), ("Tr3", [2]), ("Tr4", [3]), ("Tr56", [4, 5])):
        soundfile.write(tmp_path / f"ZOOM0001_{name}.WAV", NOISE[:, columns], RATE, "FLOAT")
    assert np.array_equal(whole(open_recording([tmp_path])), NOISE)


def test_tags_name_order_and_join_a_file_set(tmp_path):
    names = ["Window", "Door", "Boom", "Desk", "Attic", "Lav"]
    for k, name in enumerate(names):
        for part, at in (("b", 0), ("a", RATE // 2)):
            tagged(tmp_path / f"{name} {part}.wav", NOISE[at:, k][: RATE // 2], NOON + at, [(k + 1, name)])
    source = open_input(tmp_path, load_config())
    assert (source.recording.names, np.array_equal(whole(source.recording), NOISE)) == (names, True)
    assert source.index_of("Boom", "") == source.index_of("Boom b", "") == 2


def test_time_references_give_starts_and_show_two_takes(tmp_path):
    tagged(tmp_path / "a.wav", NOISE[:, :3])
    tagged(tmp_path / "b.wav", NOISE[4000:, 3:], NOON + 4000)
    assert [track.start for track in open_recording([tmp_path]).tracks] == [0, 0.25]
    tagged(tmp_path / "b.wav", NOISE[:, 3:], NOON + 60 * RATE)
    with pytest.raises(InputError, match=r"a\.wav ends before b\.wav begins"):
        open_recording([tmp_path])
    assert len(open_recording([tmp_path], one_clock=False).tracks) == 2


def test_damaged_tags_count_as_none(tmp_path):
    tagged(tmp_path / "a.wav", NOISE[:, :2], tracks=[("x", "<"), (2, "&b;")])
    assert open_recording([tmp_path / "a.wav"]).names == ["a:1", "a:2"]


@pytest.mark.parametrize(
    ("names", "count"), [(["hall", "kitchen"], 2), (["take1", "take2"], 2), (["card1", "card2"], 1)]
)
def test_batch_takes_each_multichannel_file_for_a_recording(tmp_path, names, count):
    for name in names:
        soundfile.write(tmp_path / f"{name}.wav", NOISE, RATE)
    assert len(recordings_in([tmp_path], tmp_path / "out")) == count


def sofa_file(path, axes, responses, rates, delays=0.0, **attributes):
    """responses: (measurements, emitters, receivers, samples), or their shape alone."""
    import netCDF4

    shape = dict(zip("MERN", getattr(responses, "shape", responses))) | {"I": 1, "C": 3}
    with netCDF4.Dataset(path, "w") as file:
        for name, size in shape.items():
            file.createDimension(name, size)
        variable = file.createVariable("Data.IR", "f8", tuple(axes), zlib=True)
        if isinstance(responses, np.ndarray):
            variable[:] = responses.transpose(["MERN".index(axis) for axis in axes])
        file.createVariable("Data.SamplingRate", "f8", ("M" if np.ndim(rates) else "I",))[:] = rates
        file.createVariable("Data.Delay", "f8", ("I", "R"))[:] = delays
        places = file.createVariable("ReceiverPosition", "f8", ("R", "C", "I"))
        places[:] = np.resize([[0, 0, 2], [90, 0, 1], [0, 90, 3]], (shape["R"], 3))[..., None]
        places.setncatts(attributes)
    return path


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("axes", ["MREN", "MRNE"])
def test_sofa_s_emitters_and_rates(tmp_path, axes):
    responses = np.random.default_rng(0).normal(size=(2, 3, 4, 50)).astype(np.float32)
    takes = sofa_takes(sofa_file(tmp_path / "a.sofa", axes, responses, [16000, 48000]))
    assert [take.rate for take in takes] == [16000] * 3 + [48000] * 3
    assert np.array_equal([next(take.read()).T for take in takes], responses.reshape(6, 4, 50))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("kind", "units", "second"), [("spherical", "degree, degree, metre", [0, 1, 0]), ("cartesian", "metre", [90, 0, 1])]
)
def test_sofa_s_receivers_are_a_layout(tmp_path, kind, units, second):
    path = sofa_file(tmp_path / "a.sofa", "MRNE", (1, 1, 3, 8), 16000, Type=kind, Units=units)
    assert read_positions(path).microphones[1] == pytest.approx(second)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("shape", "delays"), [((30000, 1, 4, 8), 0), ((20, 1, 4, 8), [0, 0, 0, 1e9]), ((100, 1, 8, 10**7), 0)]
)
def test_a_small_sofa_file_that_would_fill_the_memory_is_refused(tmp_path, shape, delays):
    with pytest.raises(InputError, match="past the limit"):
        sofa_takes(sofa_file(tmp_path / "a.sofa", "MRNE", shape, 16000, delays))


def test_a_mat_file_with_a_rate_is_audio(tmp_path):
    savemat(tmp_path / "a.mat", {"y": NOISE, "Fs": RATE, "positions": np.ones((6, 3))}, do_compression=True)
    recording = open_input(tmp_path / "a.mat", load_config()).recording
    assert (recording.tracks[0].rate, np.array_equal(whole(recording), NOISE)) == (RATE, True)
    with pytest.raises(InputError, match="Fs is 16000, and --sample-rate says 8000"):
        open_input(tmp_path / "a.mat", load_config(None, {"input.sample_rate": 8000}))


@pytest.mark.parametrize("lost", [(), (3, 4)])
def test_a_gap_in_one_stream_does_not_shift_it(tmp_path, lost):
    samples = (NOISE[:, :2] * 30000).astype(np.int16)
    with av.open(str(tmp_path / "a.mkv"), "w") as container:
        streams = [container.add_stream("pcm_s16le", rate=RATE, layout="mono") for _ in range(2)]
        for k, at in enumerate(range(0, RATE, 1000)):
            for column, stream in enumerate(streams[: 1 if k in lost else 2]):
                frame = av.AudioFrame.from_ndarray(samples[None, at : at + 1000, column].copy(), "s16", "mono")
                frame.rate, frame.pts = RATE, at
                container.mux(stream.encode(frame))
    track, notes = open_track(tmp_path / "a.mkv")
    samples[np.isin(np.arange(RATE) // 1000, lost), 1] = 0
    np.testing.assert_allclose(np.concatenate(list(track.read())), samples / 2**15, atol=0.02)  # less its mean
    assert ("stream 2 lacks 0.125 s" in notes[0]) == bool(lost)
