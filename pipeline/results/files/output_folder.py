"""Putting a result into a folder that may hold an earlier one, without losing anything of worth."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ....datasets.output.checksums import written_as
from ....datasets.output.earlier_copies import copies_in, keep_copy
from ....datasets.output.writing import is_among, prepare_folder, write_files
from ....datasets.stage_files import STAGE_FILES
from ....stages.core import InputError
from ...messages import earlier_files_note, kept_result_note
from ..result import Result
from .csv_tables import FILES
from .exports import EXPORTS
from .geojson_file import GEOJSON
from .source_tables import UNPLACED
from .unlisted_files import saved_result, unlisted_files

# The higher the rank, the better the result.
_RANK = {"failed": 0, "weak": 1, "ok": 2}
# Every file that may belong to a result.
_NAMES = (*EXPORTS, *STAGE_FILES, GEOJSON, UNPLACED, *FILES)


@dataclass(frozen=True)
class OutputFolder:
    """The folder of a run, and the files that the run reads, which are never changed."""

    path: Path
    inputs: Sequence[Path] = ()

    def prepare(self, task: str = "calibrate", *, mapped: bool = False, with_stages: bool = False) -> None:
        """Create the folder, and raise `InputError` now if the run could not write there.

        mapped: whether the result may be on a map, and so come with a GeoJSON file.
        with_stages: whether the stages' outputs are saved too.
        """
        earlier = saved_result(self.path)
        if task == "locate" and earlier and earlier.task == "calibrate" and earlier.status != "failed":
            raise InputError(f"{self.path}: holds a calibration, which locate would replace. Choose another --out.")
        names = [*FILES, *([GEOJSON] if mapped else []), *(STAGE_FILES if with_stages else [])]
        names += [UNPLACED] if task == "locate" else []
        prepare_folder(self.path, names, "result", self.inputs, unlisted_files(self.path, names))

    def keep_earlier(self, result: Result | None) -> list[str]:
        """Copy the folder's result into a subfolder, unless the new one is of the same task and at least as good.

        result: the new one, or None if the run gave none.
        Returns sentences that say where earlier results are.
        """
        earlier = saved_result(self.path)
        unlisted = unlisted_files(self.path, _NAMES)
        may_be_better = earlier is None or _rank(earlier) > _rank(result)
        is_other_task = earlier and result and earlier.task != result.task and earlier.status != "failed"
        copy = keep_copy(self.path, self._result_files()) if may_be_better or is_other_task or unlisted else None
        notes = self.better_results(result)
        if copy and not (earlier and may_be_better):
            notes.append(earlier_files_note(copy))
        return notes

    def better_results(self, result: Result | None) -> list[str]:
        """Say, in a sentence for each, where the last kept result of each status above this one's is."""
        notes = []
        rank = _rank(result)
        for copy in copies_in(self.path):
            if rank < _RANK["ok"] and (kept := saved_result(copy)) and _rank(kept) > rank:
                rank = _rank(kept)
                notes.append(kept_result_note(kept, copy))
        return notes

    def write(self, contents: Mapping[str, bytes | Iterable[bytes]]) -> None:
        """Write a run's files after `keep_earlier`, and mark the earlier run's other files as outdated."""
        left = [name for name in self._result_files() if name not in contents]
        outdated = [name for name in left if not is_among(self.path / name, self.inputs)]
        write_files(self.path, contents, "result", outdated, unlisted_files(self.path, contents))

    def _result_files(self) -> list[str]:
        """List the files of the folder's result, with its exports, that are still as micsurvey wrote them."""
        unlisted = unlisted_files(self.path, _NAMES)
        return [name for name in _NAMES if name in unlisted or written_as(self.path / name) & {"result", "export"}]


def _rank(result: Result | None) -> int:
    return _RANK[result.status if result else "failed"]
