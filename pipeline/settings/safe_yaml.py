"""Parse users' YAML safely: plain data only, of bounded size, and with no key given twice."""

import re
from typing import Any

import yaml

from ...datasets.limits import MOST_YAML_DEPTH
from ...stages.core import InputError

# Far more than any configuration has. A few nested aliases can expand to billions of values.
_MOST_VALUES = 20_000


class _Loader(yaml.SafeLoader):
    """A safe loader that refuses a repeated key, of which PyYAML would silently keep the last."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key.value, str) and key.value in seen:
                raise yaml.MarkedYAMLError(problem=f"'{key.value}' is given twice", problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def parse_yaml(text: str, source: str) -> Any:
    """Parse YAML text. Raises `InputError`, which names `source` and the line, if it is not valid."""
    # Editors and web pages leave tabs and no-break spaces, which YAML rejects or takes for text.
    advice = "Indent with spaces, not tabs." if "\t" in text else "Correct it."
    text = re.sub(r"[\u00a0\u202f]", " ", text).expandtabs(4)
    try:
        _check_size(text, source)
        return yaml.load(text, _Loader)
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, TypeError, AttributeError, KeyError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        raise InputError(f"{source}{where}: not valid YAML ({getattr(error, 'problem', error)}). {advice}") from error


def _check_size(text: str, source: str) -> None:
    """Raise `InputError` for YAML that is too deep, or too large once its aliases are expanded. Nothing is built."""
    total = 0
    sizes: dict[str | None, int] = {}  # of what each anchor stands for
    opened: list[tuple[str | None, int]] = []  # each unfinished collection's anchor, and the total at its start
    for event in yaml.parse(text, yaml.SafeLoader):
        if isinstance(event, yaml.AliasEvent) and event.anchor not in {*sizes, *(anchor for anchor, _ in opened)}:
            raise InputError(f"{source}: the alias *{event.anchor} has no anchor before it. Correct its name.")
        # An alias of a collection that is still open contains itself, and so has no end.
        total += sizes.get(event.anchor, _MOST_VALUES) if isinstance(event, yaml.AliasEvent) else 1
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, total))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = total - before
        elif isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor] = 1
        if len(opened) > MOST_YAML_DEPTH or total > _MOST_VALUES:
            raise InputError(
                f"{source}: past the limit of {MOST_YAML_DEPTH} levels of nesting or {_MOST_VALUES} values. "
                "Check that it is a micsurvey configuration."
            )
