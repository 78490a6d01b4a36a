"""A design from a user's Python file, named as FILE.py or FILE.py:NAME."""

from __future__ import annotations

import codecs
import inspect
import sys
import traceback
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from trialkit.arguments import unknown
from trialkit.errors import DesignError

D = TypeVar("D")


def load_design(reference: str, kind: type[D]) -> D:
    """NAME is a design or a function without arguments that makes one.

    Without NAME it is `design`, or else the file's only design.
    """
    file, colon, name = reference.rpartition(":")
    if not (colon and name.isidentifier()):
        file, name = reference, ""
    path = Path(file).resolve()
    if not path.is_file():
        raise DesignError(f"{file}: there is no such file.")
    names = _run(path, file)
    designs = [key for key, value in names.items() if isinstance(value, kind)]
    if not name and "design" not in names and len(designs) != 1:
        found = f"the designs {', '.join(designs)}" if designs else f"no {kind.__name__}"
        raise DesignError(
            f"{file} defines {found}. Name a design, or a function that returns one, as "
            f"{file}:NAME."
        )
    name = name or ("design" if "design" in names else designs[0])
    if name not in names:
        functions = [key for key, value in names.items() if _is_from(value, names)]
        raise DesignError(f"{file}: {unknown('name', name, designs + functions)}")
    design = names[name]
    if callable(design):
        with _located(file):
            design = design()
    if not isinstance(design, kind):
        raise DesignError(f"{file}: {name} gives a {type(design).__name__}, not a {kind.__name__}.")
    return design


def _run(path: Path, file: str) -> dict[str, Any]:
    module = types.ModuleType("__trialkit_design__")
    module.__file__ = str(path)
    sys.path.insert(0, str(path.parent))
    sys.modules[module.__name__] = module
    try:
        with _located(file):
            exec(compile(_source(path), file, "exec", dont_inherit=True), vars(module))
    finally:
        del sys.modules[module.__name__]  # so that its functions reach workers by value
    return vars(module)


def _source(path: Path) -> bytes | str:
    """Python itself does not read the UTF-16 that PowerShell saves."""
    content = path.read_bytes()
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content.decode("utf-16") if wide else content


def _is_from(value: Callable[..., Any], names: dict[str, Any]) -> bool:
    return inspect.isfunction(value) and value.__globals__ is names


@contextmanager
def _located(file: str) -> Iterator[None]:
    """Any error in the user's code as one message, with its line there."""
    try:
        yield
    except SyntaxError as error:
        where = f"{error.filename}, line {error.lineno}" if error.lineno else file
        raise DesignError(f"{where}: SyntaxError: {error.msg}") from None
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == file] or [""]
        raise DesignError(f"{file}{lines[-1]}: {type(error).__name__}: {error}") from None
