"""From the command line's flags to the settings that they stand for."""

from argparse import Namespace
from typing import Any

from ...stages.core import InputError
from ..replacement import REPLACEABLE
from ..settings import merged, parse_yaml


def settings_of(args: Namespace) -> dict[str, Any]:
    """Collect the settings by their dotted keys: those of --set, overridden by those of the other flags."""
    settings = {}
    for assignment in getattr(args, "set", []):
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment}: write it as STAGE.KEY=VALUE, such as matching.tolerance=0.03.")
        settings[key.strip()] = parse_yaml(value, f"--set {key}")
    # The parser marks the flags that set a key with a leading "=".
    flags = {name[1:]: value for name, value in vars(args).items() if name.startswith("=")}
    for choice in getattr(args, "stage", None) or []:
        stage, _, name = choice.partition("=")
        if stage not in REPLACEABLE or not name:
            raise InputError(f"--stage {choice}: write it as STAGE=NAME, with a STAGE of {', '.join(REPLACEABLE)}.")
        flags[f"stages.{stage}"] = name
    if getattr(args, "known", None):
        flags["frame.known"] = {name: position for name, *position in args.known}
    if getattr(args, "column", None):
        flags["input.columns"] = dict(args.column)
    if getattr(args, "late", None):
        flags["late"] = dict(args.late)
    return merged(settings, flags)
