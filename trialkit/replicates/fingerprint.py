"""A digest of a design that is the same in each process, and changes when its behaviour may.

A pickle will not do: it holds file names and line numbers, and names importable functions without
their code. This follows users' functions into their code and the values they read. trialkit's own
objects count by class name and non-default fields, so that checkpoints outlive a release.
"""

from __future__ import annotations

import dataclasses
import dis
import hashlib
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import polars as pl

_INSTALLED = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())


def fingerprint(thing: object) -> str:
    digest = hashlib.sha256()
    seen: dict[int, object] = {}

    def visit(item: Any, ancestors: tuple[int, ...]) -> None:
        if item is None or isinstance(item, str | bytes | int | float | complex):
            digest.update(f"{_plain(item)!r};".encode())
        elif id(item) in ancestors or id(item) in seen:
            digest.update(f"again {getattr(item, '__name__', '')};".encode())
        else:
            if isinstance(item, FunctionType | type):
                seen[id(item)] = item
            digest.update(b"(")
            for part in _parts(item):
                visit(part, (*ancestors, id(item)))
            digest.update(b")")

    visit(thing, ())
    return digest.hexdigest()


def _plain(item: Any) -> Any:
    return item.item() if isinstance(item, np.generic) else item


def _parts(item: Any) -> Iterator[Any]:
    kind = type(item)
    yield kind.__name__
    if isinstance(item, list | tuple):
        yield from item
    elif isinstance(item, Mapping):
        yield from item.items()
    elif isinstance(item, set | frozenset):
        yield from sorted(map(fingerprint, item))
    elif isinstance(item, np.ndarray | np.generic):
        yield (
            item.tolist()
            if item.dtype.kind == "O"
            else (item.dtype.str, item.shape, item.tobytes())
        )
    elif isinstance(item, pl.DataFrame | pl.LazyFrame | pl.Series):
        table = item.to_frame() if isinstance(item, pl.Series) else item.lazy().collect()
        yield from (str(table.schema), table.rows())
    elif isinstance(item, pl.Expr):
        yield item.meta.serialize()
    elif isinstance(item, FunctionType):
        yield from _function_parts(item)
    elif isinstance(item, CodeType):
        yield from _code_parts(item)
    elif isinstance(item, MethodType):
        yield from (item.__func__, item.__self__)
    elif isinstance(item, property | staticmethod | classmethod):
        yield item.fget if isinstance(item, property) else item.__func__
    elif isinstance(item, ModuleType):
        yield item.__name__
    elif isinstance(item, type):
        yield item.__name__
        if _is_users(item.__module__):
            yield item.__bases__
            yield {k: v for k, v in vars(item).items() if callable(v) or not k.startswith("__")}
    elif isinstance(item, partial):
        yield from (item.func, item.args, item.keywords)
    elif hasattr(item, "__wrapped__"):
        yield item.__wrapped__
    elif hasattr(item, "py_func"):  # compiled by Numba
        yield item.py_func
    elif kind.__module__.startswith("marimo") and hasattr(kind, "value"):
        yield item.value
    elif kind.__module__.startswith("scipy.stats") and hasattr(item, "kwds"):
        # Its state would include NumPy's global generator, which is never drawn from here.
        yield from (type(item.dist), item.args, item.kwds)
        yield {k: v for k, v in vars(item.dist).items() if k in ("xk", "pk", "_histogram")}
    elif dataclasses.is_dataclass(item):
        yield kind
        for field in dataclasses.fields(item):
            if not _is_default(value := getattr(item, field.name, None), field.default):
                yield field.name, value
    elif not isinstance(item, np.random.RandomState):
        yield kind
        yield from _pickled_state(item)


def _function_parts(function: FunctionType) -> Iterator[Any]:
    yield from (function.__defaults__, function.__kwdefaults__) if not _is_ours(function) else ()
    yield function.__name__ if _is_ours(function) else function.__code__
    read = []
    for cell in function.__closure__ or ():
        try:
            read.append(cell.cell_contents)
        except ValueError:  # a name not yet assigned
            read.append(None)
    instructions = list(_instructions(function.__code__))
    if _is_users(function.__module__):
        used = dict.fromkeys(i.argval for i in instructions if i.opname == "LOAD_GLOBAL")
        read += [function.__globals__[name] for name in used if name in function.__globals__]
        read += _local_imports(instructions, function.__globals__.get("__package__"))
    yield read
    # Of a user's module, only the attributes that this code names: the rest may be anything.
    names = dict.fromkeys(i.argval for i in instructions if i.opcode in dis.hasname)
    modules = [value for value in read if isinstance(value, ModuleType)]
    for module in modules:
        if _is_users(module.__name__):
            reached = {name: vars(module)[name] for name in names if name in vars(module)}
            modules += [
                v for v in reached.values() if isinstance(v, ModuleType) and v not in modules
            ]
            yield reached


def _local_imports(instructions: list[dis.Instruction], package: str | None) -> list[ModuleType]:
    """The user's own modules that a function imports in its body, imported now as it would."""
    modules = []
    for level, wanted, step in zip(instructions, instructions[1:], instructions[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            try:
                module = __import__(
                    step.argval, {"__package__": package}, None, wanted.argval, level.argval
                )
            except ImportError:
                continue
            if _is_users(module.__name__):
                modules.append(module)
    return modules


def _code_parts(code: CodeType) -> Iterator[Any]:
    yield code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    yield from (code.co_code, code.co_consts, code.co_names)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Those of nested functions and comprehensions too."""
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _pickled_state(item: Any) -> Iterator[Any]:
    try:
        reduced = item.__reduce_ex__(4)
    except Exception:  # locks, open files and the like hold nothing of a design
        return
    if isinstance(reduced, str):
        yield reduced
    else:
        yield from (list(part) if isinstance(part, Iterator) else part for part in reduced[1:])


def _is_default(value: Any, default: Any) -> bool:
    return value is default or (isinstance(value, int | float | str | tuple) and value == default)


def _is_ours(function: FunctionType) -> bool:
    return (function.__module__ or "").partition(".")[0] == "trialkit"


def _is_users(module_name: str | None) -> bool:
    """Notebooks, scripts and local modules, as opposed to Python and installed packages."""
    module = sys.modules.get(module_name or "")
    if module is None or module_name == "__main__":
        return True
    file = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
    ours = module.__name__.partition(".")[0] == "trialkit"
    return file is not None and not ours and not file.startswith(_INSTALLED)
