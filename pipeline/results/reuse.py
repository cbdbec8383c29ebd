"""Using a result again: its positions, with their errors and doubts, as the input of another job."""

import numpy as np

from ...datasets.positions import Doubts, Positions, isotropic_covariances
from ...datasets.saved_doubts import UNRECORDED_DOUBTS
from ...stages.core import InputError
from .records import Microphone, ResultData


def positions_of(result: ResultData, label: str = "the result") -> Positions:
    """Take the microphones of a result, with all that it says of their errors. `label` names it in a message."""
    if result.status == "failed":
        raise InputError(f"{label}: that calibration failed and holds no positions. Calibrate again first.")
    covariances = np.array([_covariance(microphone) for microphone in result.microphones])
    scale_sigma = UNRECORDED_DOUBTS.scale_sigma if result.scale_sigma is None else result.scale_sigma
    return Positions(
        result.positions,
        covariances=covariances if np.isfinite(covariances).any() else None,
        doubts=Doubts(result.status, scale_sigma, result.mirror_ambiguous, result.heights_known, result.speed_of_sound),
        crs=result.crs,
        numbers=[microphone.channel or row + 1 for row, microphone in enumerate(result.microphones)],
        names=[microphone.name for microphone in result.microphones],
    )


def _covariance(microphone: Microphone) -> np.ndarray:
    if microphone.covariance:
        return np.array(microphone.covariance)
    return isotropic_covariances(np.array([microphone.sigma], float) / np.sqrt(3))[0]
