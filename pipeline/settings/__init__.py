"""The configuration, which is loaded from presets, YAML files and single settings, and then validated."""

from .air import speed_in_air
from .config import (
    Config,
    ConfigSource,
    FrameOptions,
    MicrophoneName,
    StagesOptions,
    config_file,
    load_config,
    merged,
    validated,
)
from .safe_yaml import parse_yaml

__all__ = [
    "Config",
    "ConfigSource",
    "FrameOptions",
    "MicrophoneName",
    "StagesOptions",
    "config_file",
    "load_config",
    "merged",
    "parse_yaml",
    "speed_in_air",
    "validated",
]
