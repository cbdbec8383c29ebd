"""Converting a result to `Positions`, with its errors and doubts, so that it can be the input of another job."""

from ...datasets.positions.record import Positions
from ...datasets.positions.saved_doubts import SAVED_KEYS
from ...datasets.positions.saved_result import positions_in_result
from .schema import ResultData


def positions_of(result: ResultData, label: str = "the array's positions") -> Positions:
    """Take the microphones of a result, with all that it says of their errors. `label` names it in a message."""
    return positions_in_result(result.model_dump(include={"microphones", "crs", *SAVED_KEYS}), label)
