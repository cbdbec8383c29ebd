"""What result.json holds, as Python objects. docs/formats.md describes each key."""

from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, SerializerFunctionWrapHandler, model_serializer
from pydantic.dataclasses import dataclass

from ..search import Trial

# The version of result.json's format. A file with a higher one is refused.
FORMAT = 1
# Latitudes and longitudes are saved with so many decimals, which is a tenth of a millimetre.
DEGREE_DIGITS = 9
# The keys that only some events have.
OPTIONAL_EVENT_KEYS = (
    *("name", "clock_time", "duration", "band"),
    *("sigma_horizontal", "sigma_vertical", "latitude", "longitude"),
)
Point = tuple[float, float, float]


class Record(BaseModel):
    """A part of a saved file. It is immutable, and holds no NaN."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


def _without_empty(fields: dict[str, Any], *keys: str) -> dict[str, Any]:
    """Drop those of the keys whose values are None or an empty list."""
    return {key: value for key, value in fields.items() if key not in keys or value not in (None, [])}


class Conditions(Record):
    """How one channel heard the source. docs/formats.md explains each key; None is what could not be measured."""

    direct_db: float | None = None
    band: tuple[float, float] | None = None
    above_floor_db: float
    reverberation_seconds: float | None = None


class EarlierPlace(Record):
    """Where a microphone stood `until` so many seconds; in a table without times, up to that event, from 0."""

    until: float
    position: Point
    sigma: float


class Microphone(Record):
    """One input channel, with its position if it has one. Lengths are in metres.

    position: the last one, if it moved during the recording. The others are in `earlier`.
    sigma: the expected 3-D error.
    residual: the RMS residual of its inliers.
    sigma_horizontal, sigma_vertical: where all lies near one plane, the parts of `sigma` along and across it.
    gain_db, polarity, delay: its level over the median channel's, 1 or -1, and the seconds by which it is late.
    """

    name: str
    position: Point | None = None
    sigma: float | None = None
    covariance: tuple[Point, Point, Point] | None = None
    channel: int | None = None
    file: str | None = None
    inlier_share: float | None = None
    residual: float | None = None
    remarks: list[str] = []
    earlier: list[EarlierPlace] = []
    conditions: Conditions | None = None
    sigma_horizontal: float | None = None
    sigma_vertical: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    gain_db: float | None = None
    gain_sigma_db: float | None = None
    polarity: Literal[1, -1] | None = None
    delay: float | None = None
    delay_sigma: float | None = None

    @model_serializer(mode="wrap")
    def _without_empty_keys(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        optional = "earlier", "conditions", "sigma_horizontal", "sigma_vertical", "latitude", "longitude"
        responses = "gain_db", "gain_sigma_db", "polarity", "delay", "delay_sigma"
        return _without_empty(serialise(self), *optional, *responses)


# A table can have millions of sources. With slots, each takes a quarter of the memory of a `Record`.
_SOURCE_CONFIG = ConfigDict(allow_inf_nan=False, defer_build=True)


@dataclass(frozen=True, slots=True, kw_only=True, config=_SOURCE_CONFIG)
class _Event:
    """What any event may have. A key that it lacks is not saved.

    name: that of its take, or a call's label.
    clock_time: its date and time in ISO 8601, if the files' names give those.
    duration, band: of a call, in seconds and Hz.
    """

    name: str | None = None
    clock_time: str | None = None
    duration: float | None = None
    band: tuple[float, float] | None = None

    @model_serializer(mode="wrap")
    def _without_empty_keys(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return _without_empty(serialise(self), *OPTIONAL_EVENT_KEYS)


@dataclass(frozen=True, slots=True, kw_only=True, config=_SOURCE_CONFIG)
class SourcePosition(_Event):
    """Where the source was at one event, in metres.

    time: in seconds, or None for a table without times.
    event: its row in arrivals.csv, from 0.
    """

    time: float | None
    position: Point
    sigma: float | None = None
    event: int | None = None
    sigma_horizontal: float | None = None
    sigma_vertical: float | None = None
    latitude: float | None = None
    longitude: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_SOURCE_CONFIG)
class SourceDirection(_Event):
    """A source too far away for its range to show: a unit vector from the array's centre, and its error in radians."""

    time: float | None
    direction: Point
    sigma: float
    event: int


@dataclass(frozen=True, slots=True, kw_only=True, config=_SOURCE_CONFIG)
class UnplacedCall(_Event):
    """A call that has neither a position nor a direction. So many microphones `heard` it, from `time` on."""

    time: float
    event: int
    heard: int
    reason: str


class Surface(Record):
    """The plane `normal . p = distance`, with the normal pointing into the room. docs/formats.md has the other keys."""

    normal: Point
    distance: float
    sigma: float
    normal_sigma: float
    support: float
    microphones: int
    kind: Literal["floor", "ceiling", "wall"] | None = None


class HardSphere(Record):
    """The body that the microphones sit on. `wavenumber`, in radians a metre, is the highest that seemed heard."""

    centre: Point
    radius: float
    wavenumber: float


class Move(Record):
    """How far a microphone lies from its position in the layout.

    row: of the layout, from 1.
    drawn: the position in that row.
    distance: in metres.
    significant: whether that is more than the errors explain.
    """

    row: int
    drawn: Point
    distance: float
    significant: bool


class LayoutCheck(Record):
    """The comparison of a result with the layout that was given.

    used: whether the layout was a prior of the fit.
    sigma: the typical error of its coordinates, in metres.
    estimated: whether `sigma` was estimated from the data, since the layout states none.
    moves: one for each microphone; None if the result or the layout has no position for it.
    """

    used: bool
    sigma: float
    estimated: bool
    moves: list[Move | None]


class Device(Record):
    """A recorder that started `offset` seconds after the first one, and whose clock runs `drift_ppm` faster."""

    name: str
    offset: float
    offset_sigma: float
    drift_ppm: float
    drift_ppm_sigma: float


class MinimalSolution(Record):
    """The best solution of one minimal sample, before all optimisation. It is laid on the final positions.

    microphones: one for each channel; None if it has no position.
    sources: at the events that the search used.
    """

    solver: str
    microphones: list[Point | None]
    sources: list[SourcePosition]


class Scores(Record):
    """RMS errors against the truth, in metres, after the best rigid alignment of the microphones."""

    minimal_rmse: float | None = None
    initial_rmse: float | None = None
    rmse: float | None = None
    source_rmse: float | None = None
    source_median: float | None = None
    reading: str | None = None

    @model_serializer(mode="wrap")
    def _without_empty_keys(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return _without_empty(serialise(self), "minimal_rmse", "reading")


class FindingRecord(Record):
    """A warning as data. Its fields are those of `stages.core.Finding`, with the channels by number, and its words."""

    code: str
    severity: Literal["ok", "weak", "failed"]
    channels: list[int] = []
    values: dict[str, Any] = {}
    remedies: list[str] = []
    message: str


class ResultData(Record):
    """The fields of a `Result`, without its display in a notebook. docs/formats.md describes each one."""

    format: int = FORMAT
    version: str = ""
    task: Literal["calibrate", "locate"] = "calibrate"
    status: Literal["ok", "weak", "failed"]
    estimator: str | None = None
    warnings: list[str] = []
    findings: list[FindingRecord] = []
    notes: list[str] = []
    input: str = ""
    microphones: list[Microphone]
    initial_microphones: list[Point | None] = []
    devices: list[Device] = []
    planar: bool = False
    mirror_ambiguous: bool = True
    speed_of_sound: float | None = None
    speed_of_sound_sigma: float | None = None
    noise: float | None = None
    inlier_share: float | None = None
    followed_share: float | None = None
    events: int = 0
    truth: Scores | None = None
    seed: int = 0
    config: dict[str, Any] = {}
    delays: list[float | None] = []
    layout: LayoutCheck | None = None
    surfaces: list[Surface] = []
    sources: list[SourcePosition] = []
    directions: list[SourceDirection] = []
    unplaced: list[UnplacedCall] = []
    trials: list[Trial] = []
    scale_sigma: float | None = None
    heights_known: bool = True
    wind: Point | None = None
    crs: str | None = None
    range_biases: list[float | None] = []
    one_sided: bool = False
    sphere: HardSphere | None = None
    stages: dict[str, str] = {}
    minimal_solution: MinimalSolution | None = None

    @property
    def positions(self) -> np.ndarray:
        """The microphones' positions (microphones, 3) in metres, with a row of NaN for each unplaced one."""
        return as_array([microphone.position for microphone in self.microphones])

    @property
    def sigmas(self) -> np.ndarray:
        """The microphones' expected errors (microphones,) in metres; NaN where unknown."""
        return np.array([microphone.sigma for microphone in self.microphones], dtype=float)

    @property
    def source_positions(self) -> np.ndarray:
        """The source's positions (sources, 3) in metres."""
        return as_array([source.position for source in self.sources])


def as_array(points: list[Point | None]) -> np.ndarray:
    """Convert points to an array (n, 3), with a row of NaN for each None."""
    return np.array([point or (np.nan,) * 3 for point in points], dtype=float).reshape(-1, 3)


def as_point(row: np.ndarray) -> Point | None:
    """Convert a row (3,) to a point, or to None if it is not finite."""
    return (float(row[0]), float(row[1]), float(row[2])) if np.isfinite(row).all() else None
