"""What the headings of a table's columns mean. They are matched against `plain` names."""

import re

from .units import plain, split_unit, unit_named

TIME = re.compile(r"t|time|times|time ?stamp|seconds|sec|zeit|temps|tiempo|tid")
INDEX = re.compile(r"(?i)|#|n|no\.?|nr\.?|id|idx|index|row|frame|sample|event|event[\s_](id|no\.?|number)|unnamed: 0")
MICROPHONE = re.compile(r"(?i)(mic|microphone|ch|channel|anchor|receiver|track|m|r)[\s_-]*\d*")


def as_heading(name: str) -> str:
    """A microphone's name, marked with an apostrophe if it would pass for something else. `name_in` undoes that."""
    bare = name.lstrip("'")
    special = TIME.fullmatch(plain(bare)) or INDEX.fullmatch(bare) or plain(bare) == "quality" or unit_named(bare)
    return "'" + name if bare and (special or split_unit(bare)[1]) else name


def name_in(heading: str) -> str | None:
    """The name that `as_heading` marked, if it did."""
    return heading[1:] if heading.startswith("'") and as_heading(heading[1:]) == heading else None
