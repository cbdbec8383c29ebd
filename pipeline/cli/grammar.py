"""The command line's commands and flags. This imports nothing heavy, so that --help answers at once.

A flag whose `dest` starts with "=" sets the key of that name in the configuration, or in the simulated scene.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from .escaping import escaped

_INPUT_HELP = "audio files or their folder, a table (.csv, .xlsx, .npy, .mat), or a saved stage (.npz)"
_RESULT_HELP = "a result.json, or its folder"
# The arguments of the example in each command's help.
_EXAMPLES = {
    "demo": "--out micsurvey-demo",
    "record": "--device Scarlett --temperature 20 --out out/room",
    "calibrate": "recording.wav --played walk.wav --out out/room",
    "locate": "talk.wav --array out/room --out out/talk",
    "compare": "recording.wav --truth survey.csv",
    "batch": "recordings --out out/all",
    "diff": "out/monday out/friday --out out/moves",
    "merge": "out/pass1 out/pass2 --out out/whole",
    "apply": "concert.wav --array out/room --out even.wav",
    "export": "out/room --format acoular",
    "simulate": "--microphones 12 --furnished --out simulated",
    "signal": "walk --seconds 90",
    "estimators": "",
    "datasets": "",
}


class _Parser(argparse.ArgumentParser):
    """A parser whose usage errors, which quote the user's arguments, hold no control characters."""

    def error(self, message: str) -> NoReturn:
        super().error(escaped(message))


def _add_settings(parser: argparse.ArgumentParser, *, tables: bool = True) -> None:
    """Add the flags that every job takes, and, if `tables`, those that describe a table."""
    add = parser.add_argument_group("settings").add_argument
    add("--config", metavar="PRESET|FILE", help="default, bassh2, claps, outdoor, or a YAML file")
    add("--set", action="append", default=[], metavar="STAGE.KEY=VALUE", help="change one setting; may be repeated")
    add("--stage", action="append", metavar="STAGE=NAME", help="replace a stage by an installed one; may be repeated")
    add("--seed", dest="=seed", type=int, metavar="N", help="the same seed gives the same result (default 0)")
    add("--channels", dest="=input.channels", metavar="LIST", help="use only these, for example 1-6,8")
    add("--names", dest="=input.names", metavar="LIST", help="of the channels, for example left,right,9-12")
    add("--start", dest="=input.start", type=float, metavar="SECONDS", help="use the input from this time")
    add("--end", dest="=input.end", type=float, metavar="SECONDS", help="and up to this one")
    add(
        "--unsynchronized",
        dest="=clocks.unsynchronized",
        action="store_const",
        const=True,
        help="each file has its own clock; in one file or table, each channel its own delay",
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add("--speed-of-sound", dest="=speed_of_sound", type=float, metavar="M_PER_S", help="default 343")
    add("--temperature", dest="=temperature", metavar="DEGREES", help="of the air: 20 (Celsius), or 68F")
    parser.add_argument("--humidity", dest="=humidity", type=float, metavar="PERCENT", help="of the air; default dry")
    parser.add_argument(
        "--column",
        action="append",
        nargs=2,
        metavar=("HEADING", "ROLE"),
        help="what a column of a table or a layout is, as in: Ht 'z (ft)', or: Notes ignore; may be repeated",
    )
    if tables:
        _add_tables(parser)


def _add_tables(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say what a table's values are."""
    add = parser.add_argument_group("tables").add_argument
    add(
        "--kind",
        dest="=input.kind",
        choices=("tdoa", "toa"),
        help="arrivals with unknown offsets (default), or distances",
    )
    add(
        "--units",
        dest="=input.units",
        choices=("m", "cm", "mm", "ft", "in", "s", "ms", "us", "ns", "samples"),
        help="default: as the header says, or m",
    )
    add(
        "--sample-rate",
        dest="=input.sample_rate",
        type=float,
        metavar="HZ",
        help="for --units samples, or audio in a .npy file",
    )


def _add_played(add: Callable[..., object]) -> None:
    """Add --played, through the `add_argument` of a parser or a group."""
    add(
        "--played",
        dest="=input.played",
        metavar="FILE|CHANNEL",
        help="the sound that was played, or its cabled channel",
    )


def _add_geometry(parser: argparse.ArgumentParser, *, estimator: bool = True, takes: bool = True) -> None:
    """Add the flags that say what is known of the array, and which frame of reference to use."""
    add = parser.add_argument_group("geometry (MIC is a channel's number or name)").add_argument
    if estimator:
        add("--estimator", dest="=geometry.estimator", metavar="NAME", help="use this one alone (default auto)")
    add("--layout", dest="=input.layout", metavar="FILE", help="rough positions to refine: x, y, z, [sigma], [group]")
    _add_played(add)
    if takes:
        add("--takes", dest="=input.takes", action="store_const", const=True, help="a file or folder for each source")
    add("--planar", dest="=geometry.planar", action="store_const", const=True, help="all microphones lie in one plane")
    add(
        "--distance",
        dest="=scale.distances",
        action="append",
        nargs=3,
        metavar=("MIC", "MIC", "METRES"),
        help="a tape measurement; may be repeated",
    )
    _add_frame(parser)


def _add_frame(parser: argparse.ArgumentParser) -> None:
    """Add the flags that choose the frame of reference."""
    add = parser.add_argument_group("coordinate frame (MIC is a channel's number or name)").add_argument
    add(
        "--frame",
        dest="=frame.axes",
        nargs=3,
        metavar=("ORIGIN", "X_AXIS", "PLANE"),
        help="microphones that fix the axes",
    )
    add(
        "--known", action="append", nargs=4, metavar=("MIC", "X", "Y", "Z"), help="a known position; give three or more"
    )
    add("--upright", dest="=frame.upright", metavar="MIC", help="put the floor at z = 0; MIC is the highest one")
    add(
        "--clockwise",
        dest="=frame.clockwise",
        nargs=3,
        metavar="MIC",
        help="with --upright, three that run clockwise from above: settles the mirror image",
    )
    add("--corner", dest="=frame.corner", metavar="MIC", help="with --upright, the origin is the corner nearest MIC")
    add(
        "--up",
        dest="=frame.up",
        metavar="MIC|source",
        help="one that is on the +z side of the frame's or a flat array's plane",
    )
    add("--down", dest="=frame.down", metavar="MIC|source", help="or one that is on the -z side")


def _add_recording(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `record`."""
    add = parser.add_argument
    add("--list", action="store_true", help="show the sound cards, and stop")
    add("--out", type=Path, metavar="DIR", help="the folder to write to (default: micsurvey-DATE-TIME)")
    add("--device", metavar="NAME|N", help="its number, or part of its name (default: the card with enough inputs)")
    add(
        "--asio",
        action="store_const",
        const=True,
        help="on Windows, load ASIO drivers, which show all of a card's inputs",
    )
    add("--sample-rate", dest="=input.sample_rate", type=float, metavar="HZ", help="default: the device's own")
    add("--seconds", type=float, metavar="S", help="the most to record (default 120)")
    add("--target", type=float, metavar="MM", help="stop once every microphone's error is within this (default 5)")
    add = parser.add_argument_group("loudspeaker").add_argument
    add("--output-device", metavar="NAME|N", help="default: the recording card's own output")
    add("--output-channel", type=int, metavar="N", help="the one output that sounds (default 1)")
    add("--volume", type=float, metavar="SHARE", help="the sound's peak, of full scale (default 0.5)")
    add("--no-play", dest="play", action="store_const", const=False, help="you make the sound yourself")


def without_recording_flags(words: list[str]) -> list[str]:
    """Drop from the arguments of `record` those that `calibrate` lacks, and those that `record` itself may fill in."""
    parser = _Parser(allow_abbrev=False)
    _add_recording(parser)
    _add_played(parser.add_argument)
    parser.add_argument("--channels")
    return parser.parse_known_args(words)[1]


def _add_locating(parser: argparse.ArgumentParser, *, required: bool) -> None:
    """Add the flags that give a known array, and say what to locate with it."""
    add = parser.add_argument_group("locating").add_argument
    add("--array", type=Path, required=required, metavar="FILE", help="a result, or an x,y,z table")
    add("--calls", dest="=calls.find", action="store_const", const=True, help="a row for each call (default outdoors)")
    add("--detections", dest="=input.detections", metavar="FILE", help="the calls to locate, from Raven or BirdNET")


def _add_truth(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--truth", type=Path, metavar="FILE", help="true positions, used only to print errors")


def _add_scene(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `simulate`."""
    add = parser.add_argument
    add("--microphones", dest="=microphones", type=int, metavar="N", help="default 8")
    add("--aperture", dest="=aperture", type=float, metavar="METRES", help="the array's width (default 4)")
    add("--planar", dest="=planar", action="store_const", const=True, help="all microphones at one height")
    shapes = ("scattered", "compact", "ring", "rows", "board", "pucks")
    add("--array", dest="=array", choices=shapes, help="default scattered; pucks are devices of four microphones")
    add(
        "--furnished",
        dest="=furnished",
        action="store_const",
        const=True,
        help="add shadows, scatterers and reflectors",
    )
    add("--outdoors", dest="=outdoors", action="store_const", const=True, help="no room: only the ground reflects")
    add("--wind", dest="=wind", type=float, nargs=2, metavar=("X", "Y"), help="in m/s")
    add("--late", action="append", nargs=2, metavar=("MIC", "SAMPLES"), help="delay a channel; may be repeated")
    add("--stops", dest="=stops", type=int, metavar="N", help="of a stand, or how many sweeps (default 16)")
    add("--seconds", dest="=seconds", type=float, metavar="S", help="default 20")
    add("--sample-rate", dest="=sample_rate", type=int, metavar="HZ", help="default 16000")
    add(
        "--sound", dest="=sound", choices=("music", "speech", "noise", "claps", "chirps", "sweep"), help="default music"
    )
    add("--path", dest="=path", choices=("walk", "level", "line", "distant", "still", "stand"), help="default walk")
    add("--rt60", dest="=rt60", type=float, metavar="SECONDS", help="reverberation time (default 0.4)")
    add("--snr", dest="=snr", type=float, metavar="DB", help="signal to noise (default 30)")
    add("--speed-of-sound", dest="=speed_of_sound", type=float, metavar="M_PER_S", help="default 343")
    add(
        "--unsynchronized",
        dest="=unsynchronized",
        action="store_const",
        const=True,
        help="one recorder for each microphone",
    )
    add(
        "--max-offset", dest="=max_offset", type=float, metavar="SECONDS", help="latest start of a recorder (default 2)"
    )
    add("--max-ppm", dest="=max_ppm", type=float, metavar="PPM", help="largest clock error (default 50)")
    add("--seed", dest="=seed", type=int, metavar="N", help="default 0")


def build_parser() -> argparse.ArgumentParser:
    """Build the parser of the whole command line."""
    parser = _Parser(
        prog="micsurvey",
        description="Find where microphones are from sound alone.",
        epilog="Exit status: 0 done, 2 bad input or usage, 3 readable input that determines no geometry.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, summary: str, *, inputs: bool = False, out: bool = False) -> argparse.ArgumentParser:
        """Add a command. `inputs` gives it input files and settings, and `out` a required output folder."""
        subparser = commands.add_parser(
            name,
            help=summary,
            description=f"{summary}\n\nexample:\n  micsurvey {name} {_EXAMPLES[name]}".rstrip(),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        if inputs:
            subparser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help=_INPUT_HELP)
            _add_truth(subparser)
            _add_settings(subparser)
        if out:
            subparser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder to write to")
        return subparser

    demo = command("demo", "simulate a recording and calibrate from it")
    demo.add_argument("--out", type=Path, default=Path("micsurvey-demo"), metavar="DIR", help="default micsurvey-demo")
    record = command("record", "play a sound, record it, and calibrate while you walk")
    _add_recording(record)
    _add_truth(record)
    _add_settings(record, tables=False)
    _add_geometry(record, takes=False)
    _add_geometry(command("calibrate", "find the microphones' positions", inputs=True, out=True))
    locate = command(
        "locate", "find a source's path or the places of calls, with known microphones", inputs=True, out=True
    )
    _add_locating(locate, required=True)
    _add_played(locate.add_argument)
    _add_geometry(
        command("compare", "run every applicable estimator and installed stage on one input", inputs=True),
        estimator=False,
    )
    batch = command("batch", "calibrate many recordings in parallel, or with --array locate in them", out=True)
    batch.add_argument("inputs", nargs="+", type=Path, metavar="FOLDER", help="a recording, or a folder of recordings")
    batch.add_argument("--jobs", type=int, metavar="N", help="recordings at a time (default: one for each core)")
    batch.add_argument("--cluster", metavar="ADDRESS", help="run on this Dask scheduler, as in tcp://host:8786")
    _add_locating(batch, required=False)
    _add_settings(batch)
    _add_geometry(batch)
    diff = command("diff", "say which microphones have moved between two calibrations")
    diff.add_argument("old", type=Path, metavar="OLD", help=_RESULT_HELP)
    diff.add_argument("new", type=Path, metavar="NEW", help=_RESULT_HELP)
    diff.add_argument("--out", type=Path, metavar="DIR", help="a folder for diff.json and a drawing")
    merge = command("merge", "join calibrations that share some microphones", out=True)
    merge.add_argument("results", nargs="+", type=Path, metavar="RESULT", help=_RESULT_HELP)
    apply = command("apply", "copy a recording without its channels' gains, polarities and delays")
    apply.add_argument("inputs", nargs="+", type=Path, metavar="RECORDING", help="audio files, or their folder")
    apply.add_argument("--array", type=Path, required=True, metavar="RESULT", help=_RESULT_HELP)
    apply.add_argument("--out", type=Path, required=True, metavar="FILE", help="a .wav or .flac file")
    apply.add_argument("--sample-rate", type=float, metavar="HZ", help="for audio in a .npy file")
    for name in ("demo", "record", "calibrate", "locate", "merge"):
        commands.choices[name].add_argument(
            "--verbose", action="store_true", help="also print the notes and all tables"
        )
    for name in ("record", "calibrate", "batch"):
        commands.choices[name].add_argument(
            "--save-stages",
            dest="=save_stages",
            action="store_const",
            const=True,
            help="also write the peaks, arrivals, distances and hypotheses",
        )
    export = command("export", "write a result's geometry for another tool")
    export.add_argument("result", type=Path, metavar="RESULT", help=_RESULT_HELP)
    export.add_argument(
        "--format", required=True, choices=("acoular", "acoular-gains", "pyroomacoustics", "odas", "csv")
    )
    export.add_argument("--out", metavar="FILE|DIR/", help="default: beside the result")
    export.add_argument("--drop-unplaced", action="store_true", help="leave out channels that have no position")
    _add_frame(export)
    _add_scene(command("simulate", "write a simulated recording and its truth", out=True))
    signal = command("signal", "write a sound to play through a loudspeaker")
    signal.add_argument("kind", nargs="?", choices=("walk", "stand"), help="default: both")
    signal.add_argument("--out", default=".", metavar="FILE|DIR/", help="default: walk.wav and stand.wav, here")
    signal.add_argument("--seconds", type=float, default=60.0, metavar="S", help="of the walk's sound (default 60)")
    signal.add_argument("--stops", type=int, default=24, metavar="N", help="of the stand (default 24)")
    command("estimators", "list the installed estimators and stages")
    command("datasets", "list the public datasets that are recognised")
    return parser
