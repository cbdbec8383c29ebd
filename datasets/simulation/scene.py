"""The settings of a simulation."""

from typing import Annotated, Literal

from pydantic import Field

from ...stages.core import Options
from ..limits import MOST_CHANNELS


class Scene(Options):
    """What to simulate, in metres, seconds, Hz and dB. `micsurvey simulate --help` explains the fields."""

    microphones: int = Field(default=8, ge=1, le=MOST_CHANNELS)
    aperture: float = Field(default=4.0, ge=0.05, le=100)
    array: Literal["scattered", "compact", "ring", "rows", "board", "pucks"] = "scattered"
    planar: bool = False
    furnished: bool = False
    seconds: float = Field(default=20.0, ge=1, le=3600)
    sample_rate: int = Field(default=16000, ge=8000, le=192000)
    sound: Literal["music", "speech", "noise", "claps", "chirps", "sweep"] = "music"
    path: Literal["walk", "level", "line", "distant", "still", "stand"] = "walk"
    stops: int = Field(default=16, ge=1, le=500)
    rt60: float = Field(default=0.4, ge=0, le=5)
    snr: float = Field(default=30.0, ge=-40, le=120)
    speed_of_sound: float = Field(default=343.0, ge=100, le=2000)
    unsynchronized: bool = False
    max_offset: float = Field(default=2.0, ge=0, le=120)
    max_ppm: float = Field(default=50.0, ge=0, le=1000)
    late: dict[int, Annotated[float, Field(ge=-1e5, le=1e5)]] = Field(default_factory=dict)
    # For a microphone's number: the second at which it is knocked, and by how many metres along x, y and z.
    knocks: dict[int, tuple[float, float, float, float]] = Field(default_factory=dict)
    # Outdoors only the ground reflects, and the wind blows along x and y, in m/s.
    outdoors: bool = False
    wind: tuple[Annotated[float, Field(ge=-30, le=30)], Annotated[float, Field(ge=-30, le=30)]] = (0.0, 0.0)
    seed: int = Field(default=0, ge=0)
