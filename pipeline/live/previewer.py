"""Previews are made in another process, so that they can never hold up the audio or take it down with them."""

import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue

from ..settings import Config
from .messages import Preview, Request

_NICENESS = 15


class Previewer:
    """One request at a time. asked: the latest."""

    def __init__(self, recording: Path, config: Config) -> None:
        self.asked: Request | None = None
        self.busy, self._previews = False, SimpleQueue[Preview]()
        # In a group of its own, Ctrl-C does not reach it. -P keeps the working folder's files from being imported.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker", str(recording)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            process_group=0 if sys.platform != "win32" else None,
        )
        with suppress(AttributeError, OSError):  # not on every system
            os.setpriority(os.PRIO_PROCESS, self._process.pid, _NICENESS)
        self._send(config.model_dump_json())
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, request: Request) -> None:
        self.asked, self.busy = request, True
        self._send(request.model_dump_json())

    def wait(self, seconds: float) -> Preview | None:
        try:
            preview = self._previews.get(timeout=seconds)
        except Empty:
            return None
        self.busy = False
        return preview

    def close(self) -> None:
        assert self._process.stdin
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()

    def _send(self, line: str) -> None:
        assert self._process.stdin
        with suppress(OSError):  # `alive` tells
            self._process.stdin.write(line.encode() + b"\n")
            self._process.stdin.flush()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            for line in lines:
                if line.endswith(b"\n"):
                    self._previews.put(Preview.model_validate_json(line))
