"""The process: arguments in, errors turned into messages and an exit status."""

import atexit
import gc
import os
import sys
import traceback
import warnings
from collections.abc import Sequence

from .escaping import escaped_lines
from .exit_status import BAD_INPUT, UNDETERMINED
from .grammar import build_parser

_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD = -1, -2, -3  # as in malloc.h


def main(argv: Sequence[str] | None = None) -> int:
    parser = build_parser()
    args = parser.parse_args(argv)
    if args.version:
        from importlib.metadata import version

        print(f"micsurvey {version('micsurvey')}")
        return 0
    if not args.command:
        parser.error("name a command; to see one run, try: micsurvey demo")
    if argv is None:
        _prepare_process()
    try:
        from ...stages.core import MicsurveyError, UndeterminedError
        from . import commands
        from .terminal import say

        try:
            return int(getattr(commands, args.command)(args))
        except MicsurveyError as error:
            say(f"micsurvey: {error}", error=True)
            return UNDETERMINED if isinstance(error, UndeterminedError) else BAD_INPUT
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except OSError as error:
            say(
                f"micsurvey: {error.filename or 'a file'}: {error.strerror}. Check the path and its permissions.",
                error=True,
            )
            return BAD_INPUT
    except KeyboardInterrupt:
        print("micsurvey: interrupted; earlier results are untouched", file=sys.stderr)
        return 130


def _prepare_process() -> None:
    """Settings for a process of our own, which a caller of the library would not want imposed."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Start-up makes a great many objects and no garbage, so frequent collections only cost time.
    gc.set_threshold(1_000_000, 20, 100)
    # So does the collection at exit, when every file is already closed.
    atexit.register(gc.freeze)
    _reuse_memory()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    _escape_python_messages()


def _escape_python_messages() -> None:
    """Escape libraries' warnings and the traceback of a bug, since either may quote the user's files."""
    format_warning = warnings.formatwarning
    warnings.formatwarning = lambda *details, **named: escaped_lines(format_warning(*details, **named))
    sys.excepthook = lambda _, error, __: sys.stderr.write(escaped_lines("".join(traceback.format_exception(error))))


def _reuse_memory() -> None:
    """glibc hands each large array back to the system, and faulting it in again takes a tenth of a run."""
    import ctypes

    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for option, megabytes in ((_MMAP_THRESHOLD, 16), (_TRIM_THRESHOLD, 64), (_TOP_PAD, 4)):
            mallopt(option, megabytes << 20)
