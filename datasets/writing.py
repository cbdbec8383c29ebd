"""Writing files so that an interruption or a full disk leaves the earlier ones whole."""

import os
import secrets
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from ..stages.core import InputError


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"{folder}: cannot be written to ({error.strerror}). Its files are as they were. Free some space, "
        "close programs that use them, or choose another --out."
    )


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


def write_files(folder: Path, contents: Mapping[str, bytes | Iterable[bytes]], outdated: Iterable[str] = ()) -> None:
    """All files are complete on disk before the first takes its name, in the order given; or none is changed.

    contents: each file's bytes, or their pieces if it may be large.
    outdated: files that would no longer be true, and get ".outdated" after their names.
    """
    token = secrets.token_hex(6)
    drafts = {name: folder / f".{token}-{k}.part" for k, name in enumerate(contents)}
    # The earlier files step aside first, the last of them first, so that at no moment are old and new mixed.
    spares = {name: draft.with_suffix(".old") for name, draft in reversed(drafts.items()) if (folder / name).exists()}
    moves = [(folder / name, spare) for name, spare in spares.items() if len(contents) > 1]
    moves += [(folder / name, folder / f"{name}.outdated") for name in outdated if (folder / name).is_file()]
    try:
        for name, content in contents.items():
            with drafts[name].open("xb") as file:
                file.writelines([content] if isinstance(content, bytes) else content)
                file.flush()
                os.fsync(file.fileno())
        _move_all([*moves, *((draft, folder / name) for name, draft in drafts.items())])
    except OSError as error:
        raise _unwritable(folder, error) from error
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
    for spare in spares.values():
        spare.unlink(missing_ok=True)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:  # an interruption too
        try:
            while done:
                done[-1][1].replace(done[-1][0])
                done.pop()
        except OSError as error:
            left = "; ".join(f"{source.name} is now {target.name}" for source, target in done)
            raise InputError(
                f"{moves[0][0].parent}: writing failed midway, and could not be undone ({error.strerror}): {left}. "
                "Do not use this folder. Run again with another --out."
            ) from error
        raise
