"""Writing files so that none of the user's is replaced, and an interruption or a full disk leaves old ones whole."""

import itertools
import os
import secrets
import tempfile
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path

from ...stages.core import InputError
from .checksums import CHECKSUMS, Kind, is_listed, record_checksums, written_as

# A file's bytes, or their pieces if it may be large, or a function that writes it to the path that it is given.
Content = bytes | Iterable[bytes] | Callable[[Path], None]


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"{folder}: cannot be written to ({error.strerror}). Its files are as they were. Free some space, "
        "close programs that use them, or choose another --out."
    )


def prepare_folder(
    folder: Path, names: Iterable[str], kind: Kind, inputs: Collection[Path] = (), released: Collection[str] = ()
) -> None:
    """Create the folder, and raise `InputError` now if `write_files` would refuse these names, or one is an input."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(b"probe")
    except OSError as error:
        raise _unwritable(folder, error) from error
    for name in names:
        if is_among(folder / name, inputs):
            raise InputError(f"{folder / name}: is an input, and would be overwritten. Choose another --out.")
        if name not in released:
            _check_replaceable(folder / name, kind)


def is_among(path: Path, others: Iterable[Path]) -> bool:
    """Tell whether the file exists and is one of the others, by whatever path or link."""
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


def has_content(path: Path, content: bytes) -> bool:
    """Tell whether the file has exactly this content already."""
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def _check_replaceable(target: Path, kind: Kind) -> None:
    """Refuse a target that exists, unless micsurvey wrote it as this kind and it has not changed since."""
    if target.name == CHECKSUMS:
        raise InputError(f"{target}: micsurvey keeps its checksums under this name. Choose another --out.")
    if target.is_dir():
        raise InputError(f"{target}: is a folder, where a file must go. Choose another --out.")
    if not os.path.lexists(target):
        return
    kinds = written_as(target)
    if kind in kinds:
        return
    if "copy" in kinds:
        cause = "it is a copy that was kept from an earlier run"
    elif kinds:
        cause = f"it belongs to an earlier {min(kinds)}"
    elif is_listed(target):
        cause = "it has changed since micsurvey wrote it"
    else:
        cause = "micsurvey has no record of writing it"
    raise InputError(f"{target}: would be overwritten, but {cause}. Move or delete it, or choose another --out.")


def _outdated_path(path: Path) -> Path:
    """Find a name for the file that ends in ".outdated" and is not taken."""
    endings = itertools.chain([".outdated"], (f".{number}.outdated" for number in itertools.count(2)))
    return next(free for ending in endings if not os.path.lexists(free := path.with_name(path.name + ending)))


def write_files(
    folder: Path,
    contents: Mapping[str, Content],
    kind: Kind,
    outdated: Iterable[str] = (),
    released: Collection[str] = (),
) -> None:
    """Write all of the files, given by name and content, or change none.

    All are complete on disk before the first takes its name, in the order given. A file is replaced only if micsurvey
    wrote it as the same `kind` and it has not changed since. Any other in the way raises `InputError`.

    outdated: files that would no longer be true, and get ".outdated" after their names.
    released: files that may be replaced without that check, because the caller has a copy or no use for them.
    """
    for name in contents:
        if name not in released:
            _check_replaceable(folder / name, kind)
    token = secrets.token_hex(6)
    drafts = {name: folder / f".{token}-{k}.part" for k, name in enumerate(contents)}
    # The earlier files step aside first, the last of them first, so that at no moment are old and new mixed.
    spares = {name: draft.with_suffix(".old") for name, draft in reversed(drafts.items()) if (folder / name).exists()}
    moves = [(folder / name, spare) for name, spare in spares.items()] if len(contents) > 1 else []
    moves += [(folder / name, _outdated_path(folder / name)) for name in outdated]
    try:
        for name, content in contents.items():
            with drafts[name].open("xb") as file:
                if callable(content):
                    content(drafts[name])
                else:
                    file.writelines([content] if isinstance(content, bytes) else content)
                file.flush()
                os.fsync(file.fileno())
        record_checksums(folder, drafts, kind)
        _move_all([*moves, *((draft, folder / name) for name, draft in drafts.items())])
    except OSError as error:
        raise _unwritable(folder, error) from error
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
    for spare in spares.values():
        spare.unlink(missing_ok=True)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Rename each source to its target. If one rename fails, undo those before it."""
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
