"""Results that are written out by hand, for tests of what is derived from a result."""

import numpy as np
from helpers import ROOM

from micsurvey.pipeline import Result

POINTS = np.array([[1, 1, 1], [4, 1, 1], [4, 3.5, 2], [1.5, 3, 0.5], [2, 2, 2]])
# The six surfaces of the room, each as its normal and its distance.
BOX = [(*axis, 0) for axis in np.eye(3)] + [(*-axis, -size) for axis, size in zip(np.eye(3), ROOM)]


def result_of(points=POINTS, planes=(), **fields):
    errors = {"sigma": 0.003, "covariance": (3e-6 * np.eye(3)).tolist()}
    return Result(
        microphones=[
            {"name": f"<{k}>", "channel": k, "position": p, **errors} for k, p in enumerate(points.tolist(), 1)
        ],
        surfaces=[
            {"normal": plane[:3], "distance": plane[3], "sigma": 0, "normal_sigma": 0, "support": 9, "microphones": 5}
            for plane in planes
        ],
        **{"status": "ok", "scale_sigma": 0.01, **fields},
    )
