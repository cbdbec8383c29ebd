"""Beamform with Acoular before and after a calibration, and print what the calibration gains. It needs acoular.

The simulated array has unequal gains, an inverted channel, two late ones, and a drawing that is 3 cm off.

Usage: python examples/beamform.py EMPTY_FOLDER
"""

import subprocess
import sys
from pathlib import Path

import acoular
import numpy as np
import soundfile

from micsurvey.pipeline import load_result

RATE = 16000
GAINS_DB = np.array([4, -5, 0, 6, -18, 2, -3, 1])
POLARITIES = np.array([1, 1, -1, 1, 1, 1, 1, 1])


def micsurvey(*words: object) -> None:
    """Run a command of micsurvey."""
    subprocess.run(["micsurvey", *map(str, words)], check=True, capture_output=True)


def record(folder: Path, name: str, *flags: object) -> Path:
    """Simulate a recording from the faulty array, as one file."""
    late = ["--late", 7, 5, "--late", 8, 5]
    micsurvey("simulate", "--sound", "noise", "--rt60", 0.2, *late, *flags, "--out", folder / name)
    audio = np.column_stack([soundfile.read(file)[0] for file in sorted((folder / name).glob("*.wav"))])
    soundfile.write(folder / f"{name}.wav", audio * POLARITIES * 10 ** (GAINS_DB / 20), RATE, "FLOAT")
    return folder / f"{name}.wav"


def array_gain(samples: acoular.base.SamplesGenerator, microphones: acoular.MicGeom, source: np.ndarray) -> float:
    """Steer at the source, and return the output's power over that of channels which add with random phases, in dB."""
    spectra = acoular.PowerSpectra(source=samples, block_size=1024, window="Hanning")
    steering = acoular.SteeringVector(
        grid=acoular.ImportGrid(pos=source[:, None]), mics=microphones, steer_type="classic"
    )
    beamformer = acoular.BeamformerBase(freq_data=spectra, steer=steering, r_diag=False)
    bins = range(64, 256)  # 1 to 4 kHz
    output = sum(beamformer.result[k][0] for k in bins)
    incoherent = sum(np.trace(spectra.csm[k]).real for k in bins) / microphones.num_mics**2
    return float(10 * np.log10(output / incoherent))


def samples_of(path: Path) -> acoular.TimeSamples:
    """Open a recording for Acoular."""
    return acoular.TimeSamples(data=soundfile.read(path)[0], sample_freq=RATE)


def compare(folder: Path) -> dict[str, float]:
    """Calibrate from a walk, and beamform on a source that stands still, with more and more of what was found."""
    acoular.config.global_caching = "none"
    walk, talk = record(folder, "walk", "--seconds", 12), record(folder, "talk", "--path", "still", "--seconds", 3)
    array, even = folder / "array", folder / "even.wav"
    micsurvey("calibrate", walk, "--out", array)
    micsurvey("export", array, "--format", "acoular")
    micsurvey("export", array, "--format", "acoular-gains")
    micsurvey("apply", talk, "--array", array, "--out", even)
    micsurvey("locate", even, "--array", array, "--out", folder / "source")

    source = np.median(load_result(folder / "source").source_positions, axis=0)
    measured = acoular.MicGeom(file=array / "acoular.xml")
    drawn = acoular.MicGeom(pos_total=measured.pos + np.random.default_rng(0).normal(0, 0.03, measured.pos.shape))
    with_gains = acoular.Calib(source=samples_of(talk), file=array / "acoular-gains.xml")
    return {
        "with the drawing": array_gain(samples_of(talk), drawn, source),
        "with the positions": array_gain(samples_of(talk), measured, source),
        "and the gains": array_gain(with_gains, measured, source),
        "and the delays, by apply": array_gain(samples_of(even), measured, source),
    }


if __name__ == "__main__":
    gains = compare(Path(sys.argv[1]))
    for step, decibels in gains.items():
        print(f"{step:26}{decibels:5.1f} dB")
    before, *_, after = gains.values()
    print(f"The calibration gains {after - before:.1f} dB. Eight microphones can give 9 dB in all.")
