"""What the tables are measured on, and the measurements that an interrupted run has already made."""

import hashlib
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib


@dataclass(frozen=True)
class Bench:
    """data, rooms: the folders of recordings. store: where each measurement is kept, as JSON."""

    data: Path
    rooms: Path
    store: Path

    def kept(self, measure: Callable[..., Any], *args: object) -> Any:
        """Measure, unless that was done before with these arguments."""
        file = self.store / f"{measure.__name__}-{hashlib.sha256(repr(args).encode()).hexdigest()[:16]}.json"
        if not file.exists():
            self.store.mkdir(parents=True, exist_ok=True)
            write_whole(file, json.dumps(measure(*args), default=lambda array: array.tolist()))
        return json.loads(file.read_text("utf-8"))

    def all_kept(self, measure: Callable[..., Any], arguments: Iterable[tuple[object, ...]]) -> list[Any]:
        """The same for many arguments, on all cores."""
        return joblib.Parallel(-1)(joblib.delayed(self.kept)(measure, *args) for args in arguments)


def write_whole(file: Path, text: str) -> None:
    """An interruption leaves the old file, and never half of the new one."""
    partial = file.with_name(f".{file.name}.partial")
    partial.write_text(text, "utf-8", newline="\n")
    partial.replace(file)
