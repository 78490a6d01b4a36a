"""Telling users' own code from installed code, and finding what a function reads."""

from __future__ import annotations

import dis
import importlib.util
import os
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any


def installed_folders() -> tuple[str, ...]:
    """On Windows `site` lists the environment's root too, which may be the user's own project."""
    sites = (place for place in site.getsitepackages() if place != sys.prefix)
    extensions = os.path.join(sys.base_prefix, "DLLs")
    return sysconfig.get_path("stdlib"), extensions, site.getusersitepackages(), *sites


_INSTALLED = installed_folders()


def module_of(kind: type) -> str:
    return kind.__module__ if isinstance(kind.__module__, str) else "builtins"  # Cython's have none


def is_ours(module_name: str | None) -> bool:
    return (module_name or "").partition(".")[0] == "trialkit"


def is_outside_python(module_name: str | None) -> bool:
    """Neither trialkit's nor in this interpreter's own folders."""
    module = sys.modules.get(module_name or "")
    if module is None or module_name == "__main__":
        return True
    place = _place(module)
    return bool(place) and not is_ours(module.__name__) and not place.startswith(_INSTALLED)


def is_users(module_name: str | None) -> bool:
    """Notebooks, scripts and local modules, as opposed to Python and installed packages."""
    if not is_outside_python(module_name):
        return False
    place = _place(sys.modules.get(module_name or ""))
    foreign = "site-packages" in place or "dist-packages" in place  # as on a computing cluster
    return module_name == "__main__" or not (foreign or place.endswith((".so", ".pyd")))


def _place(module: ModuleType | None) -> str:
    found = getattr(module, "__dict__", {})
    return found.get("__file__") or next(iter(found.get("__path__", ())), "")


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Those of nested functions and comprehensions too."""
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from instructions(constant)


def names_in(code: CodeType) -> set[str]:
    """The globals, attributes and imports that the code mentions."""
    nested = (names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*nested)


def closure_values(function: FunctionType) -> list[Any]:
    values: list[Any] = [None] * len(function.__closure__ or ())
    for number, cell in enumerate(function.__closure__ or ()):
        with suppress(ValueError):  # a name not yet assigned
            values[number] = cell.cell_contents
    return values


def local_imports(
    function: FunctionType, wanted: Callable[[str], bool] = is_users
) -> list[ModuleType]:
    """The user's own modules that a function imports in its body, imported now as it would."""
    steps, modules = list(instructions(function.__code__)), []
    scope = {"__package__": function.__globals__.get("__package__")}
    for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            try:
                if not level.argval and _is_installed(step.argval.partition(".")[0], wanted):
                    continue
                module = __import__(step.argval, scope, None, names.argval, level.argval)
            except Exception:  # for the function itself to raise, if it ever gets that far
                continue
            if wanted(module.__name__):
                modules.append(module)
    return modules


def _is_installed(package: str, wanted: Callable[[str], bool]) -> bool:
    """Without importing it, which may be slow and never needed."""
    if package in sys.modules:
        return not wanted(package)
    spec = importlib.util.find_spec(package)
    return spec is None or (spec.origin or "").startswith(_INSTALLED)
