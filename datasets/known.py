"""Public datasets whose layout is recognised, and where a recording's truth lies."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Dataset:
    """A public dataset, as `micsurvey datasets` lists it.

    source: who publishes it, and where.
    layout: the files that it consists of.
    advice: how to run it.
    matches: tells by a folder's file names, in lower case, whether the folder is one of its recordings.
    """

    name: str
    source: str
    layout: str
    advice: str
    matches: Callable[[set[str]], bool]


def _is_sfsdb(name: str, names: set[str]) -> bool:
    """Tell whether a file is the first track of a recording from Lund's Structure from Sound database."""
    known = re.match(r"bassh\d|grieg\d|space_?cure|whywereyou|axelf|gone", name)
    return name.endswith("-1.aiff") and bool(known or "gt.mat" in names)


DATASETS = (
    Dataset(
        "sfsdb",
        "Lund University, vision.maths.lth.se/sfsdb (bassh2, bassh1, bassh3, grieg1-5, spacecure1, axelf, gone)",
        "NAME-1.aiff ... NAME-8.aiff at 96 kHz; truth in gt.mat",
        "--config bassh2 uses its authors' 340 m/s; add --planar for axelf and gone. For a score, put "
        "gt.mat from the repository kalleastrom/StructureFromSound beside the audio, and give it with --truth",
        lambda names: any(_is_sfsdb(name, names) for name in names),
    ),
    Dataset(
        "tdoa_20201016",
        "Lund University, vision.maths.lth.se/erik_test/",
        "Track 1.wav ... Track 12.wav at 96 kHz, info.json; truth in gt_positions.csv",
        "the default settings apply",
        lambda names: {"info.json", "track 1.wav"} <= names,
    ),
    Dataset(
        "LuViRA",
        "Lund University Vision, Radio and Audio dataset; published under that name",
        "Track N.wav at 96 kHz beside Sync.wav; give the truth as an x, y, z table",
        "Sync.wav is skipped",
        lambda names: "sync.wav" in names and any(name.startswith("track ") for name in names),
    ),
)


def recognise_dataset(folder: Path) -> Dataset | None:
    """Find the public dataset that a folder belongs to, if any."""
    names = {path.name.lower() for path in folder.iterdir()}
    return next((dataset for dataset in DATASETS if dataset.matches(names)), None)


def truth_beside(source: Path) -> Path | None:
    """Find the ground truth file that goes with a folder or a file, if there is one."""
    candidates = [source.parent / f"{source.name if source.is_dir() else source.stem}.truth.json"]
    if source.is_dir():
        candidates += [source / name for name in ("gt.mat", "gt_positions.csv", "truth.json", "truth.csv")]
        candidates += sorted(path for path in source.glob("*.truth.json") if not path.name.startswith("."))
    return next((path for path in candidates if path.is_file()), None)
