"""A Polars expression as one would write it by hand, with every number kept."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from trialkit.simulation.design.by_baselines import ByBaselines, in_words

_COLUMN = re.compile(r'col\("([^"]*)"\)')
_TOKEN = re.compile(r'"[^"]*"|[][()]|[^][()"]+|"')
_ATOM = re.compile(r'[\w.]+|"[^"]*"')
_SIGNS = {"==": "=", "!=": "≠", ">=": "≥", "<=": "≤", "&": "and", "|": "or", ".is_in": " in "}
_OPERATOR = re.compile(r'"[^"]*"|[=!<>]=|[&|]|\.is_in')


def formula(expression: Any) -> str:
    """Polars brackets every operand. Only those brackets stay that group something."""
    levels: list[list[str]] = [[]]
    for token in _TOKEN.findall(_COLUMN.sub(r"\1", in_words(expression))):
        if token in "([":
            levels.append([])
        elif token in ")]" and len(levels) > 1:
            inner = levels.pop()
            levels[-1].append(_grouped(inner, levels[-1][-1] if levels[-1] else ""))
        else:
            levels[-1].append(token)
    parts = [part for level in levels for part in level]
    return parts[0][1:-1] if _is_one_group(parts) else "".join(parts)


def subset(where: Any) -> str:
    """A condition on patients. Labels in quotes stay as they are."""
    return _OPERATOR.sub(lambda found: _SIGNS.get(found[0], found[0]), formula(where))


def model(dist: ByBaselines) -> str:
    stated = {name: v for name, v in dist.given.items() if v is not None and name != "names"}
    given = "; ".join(f"{name.replace('_', ' ')} = {_value(v)}" for name, v in stated.items())
    return f"{dist.family.__name__.strip('_').replace('_', ' ')} with {given}"


def _value(given: Any) -> str:
    if isinstance(given, Mapping):
        return ", ".join(f"{key}: {_value(value)}" for key, value in given.items())
    return ", ".join(map(_value, given)) if isinstance(given, list | tuple) else formula(given)


def _is_one_group(parts: list[str]) -> bool:
    return len(parts) == 1 and parts[0].startswith("(")


def _grouped(parts: list[str], before: str) -> str:
    text, is_call = "".join(parts), before[-1:].isalnum()
    return text if _is_one_group(parts) or (_ATOM.fullmatch(text) and not is_call) else f"({text})"
