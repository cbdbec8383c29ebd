"""Writing files so that an interruption or a full disk leaves the earlier ones whole."""

import os
import secrets
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from ..stages.core import InputError


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(f"{folder}: cannot be written to ({error.strerror}). Free some space, or choose another --out.")


def prepare_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path] = ()) -> None:
    """Create the folder, and make sure now that these files can go into it and would replace no input."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(b"probe")
    except OSError as error:
        raise _unwritable(folder, error) from error
    sources = [path for path in inputs if path.exists()]
    for target in (folder / name for name in names):
        if target.is_dir():
            raise InputError(f"{target}: is a folder, where a file must go. Choose another --out.")
        if target.exists() and any(target.samefile(path) for path in sources):
            raise InputError(f"{target}: is an input, and would be overwritten. Choose another --out.")


def write_files(folder: Path, contents: Mapping[str, bytes]) -> None:
    """All files are complete on disk before the first takes its name, in the order given."""
    drafts = {name: folder / f".{secrets.token_hex(6)}.part" for name in contents}
    try:
        for name, content in contents.items():
            with drafts[name].open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for name, draft in drafts.items():
            draft.replace(folder / name)
    except OSError as error:
        raise _unwritable(folder, error) from error
    finally:
        for draft in drafts.values():
            if draft.exists():
                draft.unlink()
