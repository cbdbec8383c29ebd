"""Make previews in another process, so that they can never hold up the audio or take it down with them."""

import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue

from ..settings import Config
from .protocol import Preview, Request

# The worker's priority is low, so that the audio comes first.
_NICENESS = 15


class Previewer:
    """The handle of the previewing process, which answers one request at a time.

    busy: whether a request is still unanswered.
    compiling: whether that request has needed code to be compiled.
    """

    def __init__(self, recording: Path, config: Config) -> None:
        self.busy = self.compiling = False
        self._previews = SimpleQueue[Preview]()
        # In a group of its own, Ctrl-C does not reach it. -P keeps the working folder's files from being imported.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker", str(recording)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            process_group=0 if sys.platform != "win32" else None,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same, on Windows
        )
        with suppress(AttributeError, OSError):  # not on every system
            os.setpriority(os.PRIO_PROCESS, self._process.pid, _NICENESS)
        self._send(config.model_dump_json())
        threading.Thread(target=self._read_answers, daemon=True).start()

    @property
    def alive(self) -> bool:
        """Check whether the process is still running."""
        return self._process.poll() is None

    def ask(self, request: Request) -> None:
        """Send a request, without waiting for its answer."""
        self.busy = True
        self._send(request.model_dump_json())

    def wait(self, seconds: float) -> Preview | None:
        """Wait up to `seconds` for an answer, and return None if none has come."""
        try:
            preview = self._previews.get(timeout=seconds)
        except Empty:
            return None
        self.busy = False
        return preview

    def close(self) -> None:
        """Kill the process, whatever it is doing."""
        assert self._process.stdin
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()

    def _send(self, line: str) -> None:
        assert self._process.stdin
        with suppress(OSError):  # the process has ended, which `alive` reports
            self._process.stdin.write(line.encode() + b"\n")
            self._process.stdin.flush()

    def _read_answers(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            for line in lines:
                if line.endswith(b"\n"):  # a kill may cut the last line short
                    preview = Preview.model_validate_json(line)
                    self.compiling = preview.compiling
                    if not preview.compiling:
                        self._previews.put(preview)
