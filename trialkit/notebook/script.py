"""A notebook as a plain script: its setup, its functions, and the values on the page."""

from __future__ import annotations

import ast
import textwrap
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from trialkit.errors import DesignError
from trialkit.notebook.settings import Setting
from trialkit.version import __version__


def script_of(
    answer: Callable[..., Any],
    title: str,
    settings: Mapping[str, Setting],
    values: Mapping[str, Any],
) -> str:
    source = Path(answer.__globals__["__file__"]).read_text(encoding="utf-8")
    parts = dict(_parts(source))
    if answer.__name__ not in parts:
        raise DesignError(
            f"There is no script, since {answer.__name__} is not saved in a cell of its own. It "
            "may use only the setup cell and other such functions."
        )
    given = [_line(name, value, settings.get(name)) for name, value in values.items()]
    head = f"# {' '.join(title.split())}: a script for trialkit {__version__}"
    ending = f'if __name__ == "__main__":\n    print({answer.__name__}(**SETTINGS))\n'
    setup = parts.pop("", "")
    assumed = "\n".join(["SETTINGS = dict(", *given, ")"])
    return "\n\n\n".join([f"{head}\n{setup}\n\n{assumed}", *parts.values(), ending])


def _parts(source: str) -> list[tuple[str, str]]:
    """The setup cell, under no name, and each function that marimo keeps at the top level."""
    lines, parts = source.splitlines(), []
    for node in ast.parse(source).body:
        if isinstance(node, ast.With) and ast.unparse(node.items[0]).startswith("app.setup"):
            parts.append(("", textwrap.dedent("\n".join(lines[node.lineno : node.end_lineno]))))
        elif isinstance(node, ast.FunctionDef | ast.ClassDef) and node.decorator_list:
            marker = node.decorator_list[0]
            if ast.unparse(marker).startswith(("app.function", "app.class_definition")):
                parts.append((node.name, "\n".join(lines[marker.end_lineno : node.end_lineno])))
    return parts


def _line(name: str, value: Any, setting: Setting | None) -> str:
    if setting is None:
        return f"    {name}={value!r},  # as edited on the page"
    if setting.kind == "upload" and value is not None:
        return f"    {name}={Path(value).name!r},  # run the script in this file's folder"
    if isinstance(value, float) and value.is_integer():
        value = int(value) if abs(value) < 1e15 else value
    return f"    {name}={value!r},  # {' '.join(setting.label.split())}"
