"""In: presets, YAML and single settings. Out: a validated configuration."""

from .config import Config, ConfigSource, FrameOptions, MicrophoneName, config_file, load_config, merged, validated
from .safe_yaml import parse_yaml

__all__ = [
    "Config",
    "ConfigSource",
    "FrameOptions",
    "MicrophoneName",
    "config_file",
    "load_config",
    "merged",
    "parse_yaml",
    "validated",
]
