"""Define and load the configuration: a preset or a file, with single settings on top.

configs/default.yaml explains every setting.
"""

import difflib
import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from pydantic import BaseModel, Field, ValidationError, field_validator, model_validator

from ... import configs
from ...datasets.limits import MOST_YAML_BYTES
from ...datasets.tables.columns import ROLES
from ...datasets.tables.units import split_unit
from ...datasets.text import read_text
from ...stages.bundle_adjustment import AdjustmentOptions
from ...stages.calls import CallsOptions
from ...stages.core import InputError, Options, Positive
from ...stages.geometry import GeometryOptions
from ...stages.matching import MatchingOptions
from ...stages.offsets import OffsetsOptions
from ...stages.range_differences import RangeDifferencesOptions
from ...stages.room import RoomOptions
from ...stages.signal_processing import SignalOptions
from ...stages.synchronisation import ClocksOptions
from ...stages.verdict import VerdictOptions
from .air import speed_in_air
from .safe_yaml import parse_yaml

PRESETS = Path(configs.__file__).parent
# A channel's number, from 1, or its name.
MicrophoneName = int | str
ConfigSource = str | os.PathLike[str] | Mapping[str, Any] | None
Checked = TypeVar("Checked", bound=BaseModel)
# The RMS radius in metres of an array some 30 m across, which few rooms hold.
_LARGEST_ROOM_RADIUS = 10.0
# A number and perhaps a scale, as in "20", "68F" or "293 K".
_TEMPERATURE = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?\N{DEGREE SIGN}? ?([CFK]?)", re.IGNORECASE)


class InputOptions(Options):
    """The `input` section: how to read the input, which part to use, and what comes with it."""

    kind: Literal["tdoa", "toa"] = "tdoa"
    units: Literal["m", "cm", "mm", "ft", "in", "s", "ms", "us", "ns", "samples"] | None = None
    sample_rate: Positive | None = None
    channels: str | int | tuple[int, ...] | None = None
    names: str | tuple[str | int, ...] | None = None
    start: float | None = Field(default=None, ge=0)
    end: Positive | None = None
    layout: str | None = None
    played: MicrophoneName | None = None
    detections: str | None = None
    takes: bool = False
    take_part: int | None = Field(default=None, ge=1)
    columns: dict[str, str] = Field(default_factory=dict)

    @field_validator("columns")
    @classmethod
    def _check_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        for role in columns.values():
            if split_unit(role)[0].strip().casefold() not in ROLES:
                raise ValueError(f"'{role}' is no role. Give one of {', '.join(ROLES)}, with any unit as in 'z (ft)'")
        return columns

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        if self.units == "samples" and not self.sample_rate:
            raise ValueError("units of samples need a sample_rate (--sample-rate)")
        if self.detections and self.played is not None:
            raise ValueError("give detections or played, not both")
        if self.end is not None and self.end <= (self.start or 0):
            raise ValueError("end must come after start")
        return self


class StagesOptions(Options):
    """The `stages` section: the name of an installed function that replaces each stage, if any does."""

    signal_processing: str | None = None
    range_differences: str | None = None
    matching: str | None = None
    offsets: str | None = None


class SearchOptions(Options):
    """The `search` section. `trials` is the most set-ups that are tried."""

    trials: int = Field(default=4, ge=1, le=100)


class ScaleOptions(Options):
    """The `scale` section: distances between microphones from a tape, and their standard error, in metres."""

    distances: tuple[tuple[MicrophoneName, MicrophoneName, Positive], ...] = ()
    tape_sigma: Positive = 0.005


class FrameOptions(Options):
    """The `frame` section: the frame of reference in which positions are given."""

    axes: tuple[MicrophoneName, MicrophoneName, MicrophoneName] | None = None
    known: dict[MicrophoneName, tuple[float, float, float]] = Field(default_factory=dict)
    up: MicrophoneName | None = None
    down: MicrophoneName | None = None
    upright: MicrophoneName | None = None
    clockwise: tuple[MicrophoneName, MicrophoneName, MicrophoneName] | None = None
    corner: MicrophoneName | None = None

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        if (self.axes and self.known) or (self.up is not None and self.down is not None):
            raise ValueError("give axes or known, and up or down, but not both of a pair")
        if self.upright is not None and (self.axes or self.known):
            raise ValueError("upright chooses the frame, so leave out axes (--frame) and known (--known)")
        if self.upright is not None and self.witness is not None:
            raise ValueError("upright already says which way is up; to settle the mirror image, add --clockwise")
        if self.clockwise and self.upright is None:
            raise ValueError("clockwise is as seen from above, so it needs upright (--upright)")
        if self.corner is not None and self.upright is None:
            raise ValueError("corner (--corner) needs the floor, so give upright (--upright) too")
        if 0 < len(self.known) < 3:
            raise ValueError("known needs the positions of at least three microphones")
        has_plane = self.axes or self.known or self.witness == "source"
        if self.witness is not None and not has_plane:
            raise ValueError("up and down need a plane to refer to: give axes (--frame) or known (--known) too")
        return self

    @property
    def witness(self) -> MicrophoneName | None:
        """Return the microphone, or "source", that `up` or `down` puts on one side of the frame's plane."""
        return self.down if self.up is None else self.up


class Config(Options):
    """The whole configuration, with a section for each stage."""

    seed: int = Field(default=0, ge=0)
    speed_of_sound: float | None = Field(default=None, ge=10, le=3e8)
    temperature: float | None = None
    humidity: float | None = Field(default=None, ge=0, le=100)
    outdoors: bool | Literal["auto"] = "auto"
    save_stages: bool = False
    input: InputOptions = Field(default_factory=InputOptions)
    stages: StagesOptions = Field(default_factory=StagesOptions)
    signal: SignalOptions = Field(default_factory=SignalOptions)
    range_differences: RangeDifferencesOptions = Field(default_factory=RangeDifferencesOptions)
    matching: MatchingOptions = Field(default_factory=MatchingOptions)
    offsets: OffsetsOptions = Field(default_factory=OffsetsOptions)
    geometry: GeometryOptions = Field(default_factory=GeometryOptions)
    bundle_adjustment: AdjustmentOptions = Field(default_factory=AdjustmentOptions)
    room: RoomOptions = Field(default_factory=RoomOptions)
    verdict: VerdictOptions = Field(default_factory=VerdictOptions)
    calls: CallsOptions = Field(default_factory=CallsOptions)
    search: SearchOptions = Field(default_factory=SearchOptions)
    clocks: ClocksOptions = Field(default_factory=ClocksOptions)
    scale: ScaleOptions = Field(default_factory=ScaleOptions)
    frame: FrameOptions = Field(default_factory=FrameOptions)

    @field_validator("temperature", mode="before")
    @classmethod
    def _to_celsius(cls, given: object) -> object:
        if given is None:
            return None
        match = _TEMPERATURE.fullmatch(str(given).strip())
        celsius = math.nan
        if match:
            degrees = float(match[1])
            celsius = {"F": (degrees - 32) / 1.8, "K": degrees - 273.15}.get(match[2].upper(), degrees)
        if not -90 <= celsius <= 100:
            raise ValueError(f"{str(given)[:20]!r} is not that of any air. Write, for example, 20 (Celsius) or 68F")
        return celsius

    @model_validator(mode="after")
    def _check_one_speed(self) -> Self:
        if self.speed_of_sound is not None and self.temperature is not None:
            raise ValueError("give speed_of_sound or temperature, not both")
        if self.speed_of_sound is not None and self.humidity is not None:
            raise ValueError("give speed_of_sound or humidity, not both")
        return self

    @property
    def speed(self) -> float:
        """Return the speed of sound in m/s: as given, or from the temperature and humidity, or else 343."""
        if self.temperature is None and self.humidity is None:
            return self.speed_of_sound or 343.0
        return speed_in_air(20.0 if self.temperature is None else self.temperature, self.humidity or 0)

    def is_outdoors(self, size: float) -> bool:
        """Decide whether an array is outdoors. Unless the user has said, that goes by its RMS radius in metres."""
        return size > _LARGEST_ROOM_RADIUS if self.outdoors == "auto" else self.outdoors

    @property
    def speed_is_given(self) -> bool:
        """Check whether the user gave the speed of sound, the temperature or the humidity."""
        return (self.speed_of_sound, self.temperature, self.humidity) != (None, None, None)


def config_file(source: ConfigSource) -> Path | None:
    """Find the file that a preset's name or a path stands for. Dictionaries and None have none."""
    if source is None or isinstance(source, Mapping):
        return None
    presets = {path.stem: path for path in sorted(PRESETS.glob("*.yaml"))}
    if isinstance(source, str) and source in presets:
        return presets[source]
    if not os.path.exists(source):
        raise InputError(f"{source}: no such configuration file or preset. The presets are {', '.join(presets)}.")
    return Path(source)


def load_config(source: ConfigSource = None, settings: Mapping[str, Any] | None = None) -> Config:
    """Load and validate a configuration.

    source: a preset's name, a YAML file, nested dictionaries, or None for the defaults.
    settings: values that override the source's, by dotted keys such as "matching.tolerance".
    """
    content = dict(source) if isinstance(source, Mapping) else {}
    path = config_file(source)
    where = str(path) if path else "configuration"
    if path:
        content = parse_yaml(read_text(path, MOST_YAML_BYTES), where) or {}
        if not isinstance(content, dict):
            raise InputError(f"{path}: expected lines of 'key: value'. See docs/configuration.md.")
    # A section whose lines are all commented out reads as null.
    content = {key: value for key, value in content.items() if value is not None or not _section_model(Config, key)}
    settings = dict(settings or {})
    # A setting of the speed or of the air replaces whatever in the source would contradict it.
    if any(settings.get(key) is not None for key in ("speed_of_sound", "temperature")):
        content = {**content, "speed_of_sound": None, "temperature": None}
    if any(settings.get(key) is not None for key in ("speed_of_sound", "humidity")):
        content = {**content, "speed_of_sound": None, "humidity": None}
    for key, value in settings.items():
        content = _with_value(content, key.split("."), value)
    return validated(Config, content, f"{where} with its settings" if path and settings else where)


def _with_value(content: Any, keys: list[str], value: Any) -> Any:
    """Copy nested dictionaries, with a value set at this path of keys."""
    if not keys:
        return value
    content = content if isinstance(content, Mapping) else {}
    return {**content, keys[0]: _with_value(content.get(keys[0]), keys[1:], value)}


def _section_model(model: type[BaseModel], key: object) -> type[BaseModel] | None:
    """Return the model of the section that `key` names, or None if it names no section."""
    field = model.model_fields.get(str(key))
    kind = field.annotation if field else None
    return kind if isinstance(kind, type) and issubclass(kind, BaseModel) else None


def validated(model: type[Checked], content: Mapping[str, Any], where: str) -> Checked:
    """Validate content against a model. Raises `InputError`, which names `where`, the first wrong key and a remedy."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        problem = error.errors()[0]
    place = problem["loc"]
    section = _section_model(model, place[0]) if place else None
    key = ".".join(map(str, place[: 2 if section else 1]))
    if problem["type"] == "extra_forbidden":
        known = list((section or model).model_fields)
        close = difflib.get_close_matches(str(place[-1]), known, 1)
        hint = f"Did you mean {close[0]}?" if close else f"The settings there are {', '.join(known)}."
        raise InputError(f"{where}: unknown setting {key}. {hint}")
    reason = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "value_error":
        raise InputError(f"{where}: {key + ': ' if key else ''}{reason}.")
    raise InputError(f"{where}: bad value {str(problem['input'])[:60]!r} for {key}: {reason[0].lower()}{reason[1:]}.")


def merged(settings: Mapping[str, Any] | None, flags: Mapping[str, Any]) -> dict[str, Any]:
    """Merge settings with flags, which override them. A flag that is None was not given."""
    return {**(settings or {}), **{key: value for key, value in flags.items() if value is not None}}
