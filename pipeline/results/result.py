"""The result, as the user gets it and as it is read back."""

import os
from pathlib import Path

from ...datasets.positions.files import read_json
from ...datasets.positions.saved_result import result_file
from ...stages.core import InputError
from ..records import FORMAT, ResultData
from ..settings import validated
from .views.notebook import as_html


class Result(ResultData):
    """A calibration or a located path. A failed one places no microphone, and its first warning says why."""

    def _repr_html_(self) -> str:
        return as_html(self)


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a saved result, from result.json or from the folder that holds it."""
    file = result_file(Path(path))
    content = read_json(file)
    if not isinstance(content, dict) or not isinstance(content.get("format"), int):
        raise InputError(f"{file}: this is not a micsurvey result. Give the result.json that calibrate wrote.")
    if content["format"] > FORMAT:
        raise InputError(f"{file}: format {content['format']} comes from a newer micsurvey. Upgrade to read it.")
    return validated(Result, content, str(file))
