"""A digest of a design that is the same in each process, and changes when its behaviour may.

A pickle will not do: it holds file names and line numbers, and names importable functions without
their code. This follows users' functions into their code and the values they read. trialkit's own
objects count as `stored_names` says, so that checkpoints outlive a release. Stored digests rest on
every part that is yielded here and on their order: a change needs a new checkpoint version.
"""

from __future__ import annotations

import dataclasses
import dis
import gc
import hashlib
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from functools import cached_property, partial
from itertools import chain, pairwise
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from trialkit.replicates.checkpoints.stored_names import stored_fields, stored_name
from trialkit.replicates.user_code.origin import (
    closure_values,
    instructions,
    is_ours,
    is_outside_python,
    is_users,
    local_imports,
    module_of,
    names_in,
)

IsLocal: TypeAlias = Callable[[str], bool]

_SCALAR = str | bytes | int | float | complex | None
_SETTING = _SCALAR | np.generic | np.ndarray | tuple
_LINE = "__firstlineno__"
_is_former: ContextVar[bool] = ContextVar("is_former", default=False)


def former_fingerprint(thing: object) -> str:
    """As stored where classes know their line, and iterators cannot be pickled: Python 3.13 on."""
    token = _is_former.set(True)
    try:
        return fingerprint(thing)
    finally:
        _is_former.reset(token)


def fingerprint(thing: object) -> str:
    """The digest of checkpoint version 2."""
    digest = hashlib.sha256()
    # Each function or class is followed once; where it is used again, its number stands for it.
    numbered: dict[int, tuple[int, object]] = {}
    modules: dict[str, ModuleType] = {}
    names: set[str] = set()

    def visit(item: Any, ancestors: tuple[int, ...]) -> None:
        if isinstance(item, _SCALAR):
            digest.update(f"{_plain(item)!r};".encode())
        elif id(item) in numbered:
            digest.update(f"again {numbered[id(item)][0]};".encode())
        elif id(item) in ancestors:
            digest.update(f"up {ancestors.index(id(item))};".encode())
        else:
            if isinstance(item, FunctionType | type):
                numbered[id(item)] = len(numbered), item
            if isinstance(item, FunctionType) and is_users(item.__module__):
                names.update(names_in(item.__code__))
            if isinstance(item, ModuleType) and is_users(item.__name__):
                modules[item.__name__] = item
            digest.update(b"(")
            for part in chain(_parts(item, is_users), _further_parts(item)):
                visit(part, (*ancestors, id(item)))
            digest.update(b")")

    visit(thing, ())
    # A module may be handed on to any function, and read there by a name that is put together.
    done: set[tuple[str, str]] = set()
    while settings := sorted(_settings(list(modules.values()), names) - done):
        done.update(settings)
        for module, name in settings:
            visit((name, vars(modules[module])[name]), ())
    return digest.hexdigest()


def first_fingerprint(thing: object) -> str:
    """The digest of version 1, which takes any two functions of one name for the same."""
    digest = hashlib.sha256()
    seen: dict[int, object] = {}

    def visit(item: Any, ancestors: tuple[int, ...]) -> None:
        if isinstance(item, _SCALAR):
            digest.update(f"{_plain(item)!r};".encode())
        elif id(item) in ancestors or id(item) in seen:
            name = stored_name(item) if isinstance(item, type) else getattr(item, "__name__", "")
            digest.update(f"again {name};".encode())
        else:
            if isinstance(item, FunctionType | type):
                seen[id(item)] = item
            digest.update(b"(")
            for part in _parts(item, is_outside_python):
                visit(part, (*ancestors, id(item)))
            digest.update(b")")

    visit(thing, ())
    return digest.hexdigest()


def _plain(item: Any) -> Any:
    return item.item() if isinstance(item, np.generic) else item


def _settings(modules: list[ModuleType], names: set[str]) -> set[tuple[str, str]]:
    any_name = not names.isdisjoint({"getattr", "vars", "__dict__"})
    return {
        (module.__name__, name)
        for module in modules
        for name, value in vars(module).items()
        if name[:2] != "__" and not isinstance(value, np.random.Generator)
        if name in names or (any_name and isinstance(value, _SETTING))
    }


def _parts(item: Any, is_local: IsLocal) -> Iterator[Any]:
    kind = type(item)
    yield stored_name(kind)
    if isinstance(item, tuple) and is_ours(module_of(kind)):
        yield from (value for _, value in stored_fields(item))
    elif isinstance(item, list | tuple):
        yield from item
    elif isinstance(item, Mapping):
        yield from item.items()
    elif isinstance(item, set | frozenset):
        yield from sorted(map(fingerprint if is_local is is_users else first_fingerprint, item))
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
        yield from _function_parts(item, is_local)
    elif isinstance(item, CodeType):
        yield from _code_parts(item)
    elif isinstance(item, MethodType):
        yield from (item.__func__, item.__self__)
    elif isinstance(item, property | staticmethod | classmethod):
        yield item.fget if isinstance(item, property) else item.__func__
    elif isinstance(item, ModuleType):
        yield item.__name__
    elif isinstance(item, type):
        yield stored_name(item)
        if is_local(module_of(item)):
            yield item.__bases__
            own = {k: v for k, v in vars(item).items() if callable(v) or not k.startswith("__")}
            # Lazy annotations hold the whole class, with its line.
            yield {k: v for k, v in own.items() if k[:10] != "__annotate" or _is_former.get()}
    elif isinstance(item, partial):
        yield from (item.func, item.args, item.keywords)
    elif hasattr(item, "__wrapped__"):
        yield item.__wrapped__
    elif hasattr(item, "py_func"):  # compiled by Numba
        yield item.py_func
    elif module_of(kind).startswith("marimo") and hasattr(kind, "value"):
        yield item.value
    elif module_of(kind).startswith("scipy.stats") and hasattr(item, "kwds"):
        # Its state would include NumPy's global generator, which is never drawn from here.
        yield from (type(item.dist), item.args, item.kwds)
        yield {k: v for k, v in vars(item.dist).items() if k in ("xk", "pk", "_histogram")}
    elif dataclasses.is_dataclass(item):
        yield kind
        yield from stored_fields(item)
    elif not isinstance(item, np.random.RandomState):
        yield kind
        yield from _pickled_state(item)


def _further_parts(item: Any) -> Iterator[Any]:
    """What version 1 overlooked."""
    kind, state = type(item), getattr(item, "__dict__", {})
    if isinstance(item, FunctionType):
        if is_users(item.__module__):
            steps = list(instructions(item.__code__))
            tallies = {i.argval for i in steps if i.opname == "STORE_ATTR"}
            yield {k: v for k, v in state.items() if k[:2] != "__" and k not in tallies}
            named = (i.argval for i in steps if i.opname == "LOAD_NAME")
            yield [item.__globals__.get(name) for name in named if name[:2] != "__"]
        yield dict(state.get("registry", {}))  # of functools.singledispatch
    elif isinstance(item, CodeType):
        yield item.co_exceptiontable
    elif isinstance(item, defaultdict):
        yield item.default_factory
    elif isinstance(item, np.ma.MaskedArray):
        yield np.ma.getmaskarray(item)
    elif isinstance(item, cached_property):
        yield item.func
    elif module_of(kind).startswith("scipy.stats") and hasattr(item, "kwds"):
        yield item.dist.a, item.dist.b
        if is_users(type(item.dist).__module__):
            yield {k: v for k, v in vars(item.dist).items() if k[:1] != "_" and _is_number(v)}
    elif is_users(module_of(kind)) and not isinstance(item, type | ModuleType):
        # Subclasses of containers, wrappers and dataclasses may hold more than their parts.
        yield kind
        if isinstance(item, list | tuple | Mapping | set) or hasattr(item, "__wrapped__"):
            yield _uncached(item)
        elif dataclasses.is_dataclass(item):
            yield {k: v for k, v in _uncached(item).items() if k not in item.__dataclass_fields__}
    elif isinstance(item, tuple) and not is_ours(module_of(kind)):
        yield getattr(item, "_fields", None)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number | np.ndarray)


def _uncached(item: Any) -> dict[str, Any]:
    return {
        name: value
        for name, value in getattr(item, "__dict__", {}).items()
        if name[:1] != "_" and not isinstance(getattr(type(item), name, None), cached_property)
    }


def _function_parts(function: FunctionType, is_local: IsLocal) -> Iterator[Any]:
    ours = is_ours(function.__module__)
    if ours:
        yield function.__name__
    else:
        yield from (function.__defaults__, function.__kwdefaults__, function.__code__)
    # A decorator on one of trialkit's public functions is no part of a design.
    read = [] if ours and "<locals>" not in function.__qualname__ else closure_values(function)
    steps = list(instructions(function.__code__))
    if is_local(function.__module__):
        used = dict.fromkeys(i.argval for i in steps if i.opname == "LOAD_GLOBAL")
        read += [function.__globals__[name] for name in used if name in function.__globals__]
        read += local_imports(function, is_local)
    yield read
    # Of a user's module, only the attributes that this code names: the rest may be anything.
    names = dict.fromkeys(i.argval for i in steps if i.opcode in dis.hasname)
    modules = [value for value in read if isinstance(value, ModuleType)]
    for module in modules:
        if is_local(module.__name__):
            reached = {name: vars(module)[name] for name in names if name in vars(module)}
            modules += [
                v for v in reached.values() if isinstance(v, ModuleType) and v not in modules
            ]
            yield reached


def _code_parts(code: CodeType) -> Iterator[Any]:
    yield code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    if _LINE not in code.co_names or _is_former.get():
        yield from (code.co_code, code.co_consts, code.co_names)
        return
    steps = list(dis.get_instructions(code))  # of a class's body, without the line that it stores
    kept = (step for step, later in pairwise([*steps, steps[0]]) if later.argval != _LINE)
    yield [(step.opname, step.argval) for step in kept if step.opname != "EXTENDED_ARG"]


def _pickled_state(item: Any) -> Iterator[Any]:
    try:
        reduced = item.__reduce_ex__(4)
    except Exception:  # locks, open files and the like hold nothing of a design
        if (
            sys.version_info >= (3, 14)
            and type(item).__module__ == "itertools"
            and not _is_former.get()
        ):
            held = [part for part in gc.get_referents(item) if not isinstance(part, type)]
            yield repr(item) if type(item).__name__ in ("count", "repeat") else held
        return
    if isinstance(reduced, str):
        yield reduced
    else:
        yield from (list(part) if isinstance(part, Iterator) else part for part in reduced[1:])
