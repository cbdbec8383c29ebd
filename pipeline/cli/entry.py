"""The program's entry point, which sets up the process and turns errors into messages and an exit status."""

import atexit
import gc
import os
import sys
import traceback
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress

from .escaping import escaped_lines
from .exit_status import BAD_INPUT, UNDETERMINED
from .grammar import build_parser

# The options of mallopt, as glibc's malloc.h numbers them.
_TRIM_THRESHOLD = -1
_TOP_PAD = -2
_MMAP_THRESHOLD = -3


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. Without `argv`, it reads `sys.argv` and also sets up the process."""
    parser = build_parser()
    args = parser.parse_args(argv)
    args.words = list(sys.argv[1:] if argv is None else argv)
    if args.version:
        from importlib.metadata import version

        print(f"micsurvey {version('micsurvey')}")
        return 0
    if not args.command:
        parser.error("name a command; to see one run, try: micsurvey demo")
    if argv is not None:
        return _run_command(args)
    _prepare_process()
    status = 1  # what Python returns after a traceback
    try:
        status = _run_command(args)
    finally:
        if args.command == "record":
            # Exit handlers run last to first, so this one comes before that of sounddevice.
            atexit.register(_exit_if_driver_hangs, status)
    return status


def _exit_if_driver_hangs(status: int) -> None:
    """End the process at once if a sound card's driver hangs, since shutting PortAudio down would wait for ever."""
    from ..live import is_driver_hanging

    if is_driver_hanging():
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
        os._exit(status)  # documented and public, despite its underscore


def _run_command(args: Namespace) -> int:
    """Call the command's function, and turn the errors that a user can cause into a message and an exit status."""
    try:
        from ...stages.core import MicsurveyError, UndeterminedError
        from . import commands, reuse_commands
        from .terminal import say

        try:
            module = commands if hasattr(commands, args.command) else reuse_commands
            return int(getattr(module, args.command)(args))
        except MicsurveyError as error:
            say(f"micsurvey: {error}", error=True)
            return UNDETERMINED if isinstance(error, UndeterminedError) else BAD_INPUT
        except BrokenPipeError:
            # The reader has gone, as `head` does. Python's last flush must not fail as well.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141  # as a shell reports SIGPIPE
        except OSError as error:
            say(
                f"micsurvey: {error.filename or 'a file'}: {error.strerror}. Check the path and its permissions.",
                error=True,
            )
            return BAD_INPUT
    except KeyboardInterrupt:
        print("micsurvey: interrupted; earlier results are untouched", file=sys.stderr)
        return 130  # as a shell reports SIGINT


def _prepare_process() -> None:
    """Tune the process for speed and safe output, in ways that a caller of the library would not want imposed."""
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
    """Make glibc keep freed memory. It would return each large array, and faulting those in takes a tenth of a run."""
    import ctypes

    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for option, megabytes in ((_MMAP_THRESHOLD, 16), (_TRIM_THRESHOLD, 64), (_TOP_PAD, 4)):
            mallopt(option, megabytes << 20)
