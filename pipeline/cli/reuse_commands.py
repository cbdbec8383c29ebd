"""The commands that work on earlier results. Each takes the parsed arguments, and returns the exit status."""

import os
from argparse import Namespace
from pathlib import Path

from ...datasets.positions.saved_result import result_file
from .. import api
from ..messages import SHIFT_COLUMNS, difference_headline, difference_lines, shift_rows
from ..results import WRITERS, in_frame, load_result, write_export
from ..settings import FrameOptions, load_config
from .flags import settings_of
from .result_view import STYLES, show_outcome
from .terminal import say, show_table, showing_progress


def diff(args: Namespace) -> int:
    """Say which microphones have moved between two calibrations."""
    difference = api.diff(args.old, args.new, out=args.out)
    say(f"{difference.status}: {difference_headline(difference)}", STYLES[difference.status])
    for line in difference_lines(difference):
        say(line)
    show_table(SHIFT_COLUMNS, shift_rows(difference))
    say("")
    for warning in difference.warnings:
        say(f"! {warning}")
    if args.out:
        say(f"Report: {args.out / 'diff.html'}")
    return 0


def merge(args: Namespace) -> int:
    """Join calibrations that share some microphones."""
    return show_outcome(api.merge(args.results, out=args.out), args)


def apply(args: Namespace) -> int:
    """Write a copy of a recording without its channels' gains, polarities and delays."""
    with showing_progress() as progress:
        progress("correcting")
        notes = api.apply(args.inputs, array=args.array, out=args.out, sample_rate=args.sample_rate)
    for note in notes:
        say(f"! {note}")
    say(f"Wrote {args.out}")
    return 0


def export(args: Namespace) -> int:
    """Write a result's geometry for another tool, in any frame that the flags define."""
    source = result_file(args.result)
    result = load_result(source)
    frame = load_config(settings=settings_of(args)).frame
    if frame != FrameOptions() and result.status != "failed":
        result, description = in_frame(result, frame, str(source))
        say(description)
    name = WRITERS[args.format].file
    target = _export_path(args.out, name) if args.out else source.with_name(name)
    for note in write_export(result, source, args.format, target, drop_unplaced=args.drop_unplaced):
        say(f"! {note}")
    say(f"Wrote {target}")
    return 0


def _export_path(out: str, name: str) -> Path:
    """Resolve --out to a file. It names a folder if there is one of that name, or if it ends in a slash."""
    return Path(out, name) if os.path.isdir(out) or out.endswith(("/", os.sep)) else Path(out)
