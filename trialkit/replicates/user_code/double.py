"""A private copy of a user's code and variables, on which a replicate can be run once more.

The copy's own names for printing, logging, appending to files and reading clocks lead to stand-ins.
So an extra run leaves no trace, and nothing that the rest of the program can see is replaced.
"""

from __future__ import annotations

import ast
import builtins
import copy
import io
import itertools
import logging
import os
import random
import sys
import time
import warnings
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import BuiltinMethodType, CellType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from trialkit.replicates.user_code.origin import (
    is_ours,
    is_users,
    local_imports,
    module_of,
    names_in,
)

GLOBAL_GENERATORS = (np.random.random.__self__, random.random.__self__)  # type: ignore[attr-defined]
_SCALARS = frozenset({type(None), bool, int, float, complex, str, bytes, np.float64, np.int64})
_ITERATORS: list[type] = [type(iter([])), type(iter(())), type(iter(range(0)))]
_CONTAINERS = (dict, list, set, deque, SimpleNamespace, io.StringIO, io.BytesIO, *_ITERATORS)
_WRAPPED = ("__wrapped__", "py_func", "pyfunc", "dist", "_dist", "_random_state", "rng")
_WITH_STAND_INS = ("logging", "pathlib", "sys", "time", "warnings")
_CLOCKS = ("time", "perf_counter", "monotonic", "process_time", "thread_time")
_LARGEST_TALLY = 10_000_000  # bytes; a larger array is data to read


def _open(file: Any, mode: str = "r", *more: Any, **options: Any) -> Any:
    if ("a" in mode or "x" in mode) and not isinstance(file, int):
        file, mode = os.devnull, mode.replace("x", "w")
    return open(file, mode, *more, **options)


def _print(*values: Any, file: Any = None, **options: Any) -> None:
    if isinstance(file, io.StringIO):
        print(*values, file=file, **options)


_QuietPath = type("Path", (type(Path()),), {"open": _open})
_QUIET_LOG = logging.Logger("extra run", logging.CRITICAL + 1)
_SPEAKERS = [
    logging.debug,
    logging.info,
    logging.warning,
    logging.error,
    logging.log,
    warnings.warn,
]
_STAND_INS: dict[int, Any] = {
    **{id(each): lambda *_, **__: None for each in _SPEAKERS},
    id(logging.getLogger): lambda *_, **__: _QUIET_LOG,
    id(Path): _QuietPath,
    id(sys.modules): sys.modules,
}


class Double:
    """`work` is the copy. Other libraries' objects, and any that resist copying, are shared.

    `names` are those that the user's code mentions, and `generators` the sources of random numbers
    that it can reach and that are no trial's own. While it is `racing`, hours pass each time that
    it reads a clock, so that even a rounded timing moves.
    """

    def __init__(self, work: Any) -> None:
        self.names: set[str] = set()
        self._sources: list[Any] = []
        self.racing = False
        self._twins = dict(_STAND_INS)
        self._originals: list[Any] = []  # kept, so that no other object gets one of their ids
        self._hours = itertools.count(1)
        for name in _CLOCKS:
            for unit, second in (("", 1), ("_ns", 10**9)):
                clock = getattr(time, name + unit)
                self._twins[id(clock)] = partial(self._read, clock, second)
        own = {"open": _open, "print": _print, "__import__": self._import}
        self._builtins = vars(builtins) | own
        self.work = self._of(work)
        self.generators = [g for g in self._sources if not isinstance(g, random.SystemRandom)]

    def _read(self, clock: Callable[[], float], second: int) -> float:
        return clock() + (100_003 * second * next(self._hours) if self.racing else 0)

    def _import(self, *arguments: Any, **options: Any) -> Any:
        return self._of(__import__(*arguments, **options))

    def _of(self, item: Any) -> Any:
        if type(item) in _SCALARS:
            return item
        if id(item) not in self._twins:
            self._pair(item, item)
            try:
                self._pair(item, self._copied(item))
            except Exception:
                self._pair(item, item)
        return self._twins[id(item)]

    def _pair(self, item: Any, twin: Any) -> Any:
        self._twins[id(item)] = twin
        self._originals.append(item)
        return twin

    def _copied(self, item: Any) -> Any:
        kind = type(item)
        match item:
            case FunctionType() if is_users(item.__module__) or "<locals>" in item.__qualname__:
                return self._function(item)
            case ModuleType():
                return self._module(item)
            case type():
                return self._class(item) if is_users(module_of(item)) else item
            case CellType():
                cell = self._pair(item, CellType())
                cell.cell_contents = self._of(item.cell_contents)
                return cell
            case MethodType():
                return MethodType(self._of(item.__func__), self._of(item.__self__))
            case BuiltinMethodType() if (owner := self._of(item.__self__)) is not item.__self__:
                return getattr(owner, item.__name__)
            case property():
                return item.getter(self._of(item.fget))
            case staticmethod() | classmethod():
                return kind(self._of(item.__func__))
            case partial():
                return partial(self._of(item.func), *self._of(item.args), **self._of(item.keywords))
            case tuple():
                return getattr(kind, "_make", kind)(map(self._of, item))
            case np.ndarray() if item.flags.writeable and item.nbytes < _LARGEST_TALLY:
                return copy.copy(item)
            case itertools.count():  # which Python 3.14 cannot copy
                return itertools.count(*ast.literal_eval(f"[{repr(item)[len('count(') : -1]}]"))
            case Path():
                return _QuietPath(item)
            case logging.Logger():
                return _QUIET_LOG
            case io.IOBase() if item.writable() and not isinstance(item, _CONTAINERS):
                return io.StringIO() if isinstance(item, io.TextIOBase) else io.BytesIO()
            case np.random.Generator():
                self._of(item.bit_generator)
            case np.random.BitGenerator() | np.random.RandomState() | random.Random():
                self._sources.append(item)
            case _ if isinstance(item, _CONTAINERS) or is_users(m := module_of(kind)) or is_ours(m):
                return self._instance(item)
            case _:  # only searched: SciPy's distributions, and cached or compiled functions
                state = getattr(item, "__dict__", {})
                self._of([state.get(name) for name in _WRAPPED])
                if "py_func" in state and "random" in names_in(state["py_func"].__code__):
                    self.names.add("compiled draws")
        return item

    def _function(self, item: FunctionType) -> FunctionType:
        names, scope = set(), item.__globals__
        if is_users(item.__module__):
            self.names |= (names := names_in(item.__code__))
            self._of([*GLOBAL_GENERATORS[: 2 if "random" in names else 1], *local_imports(item)])
            scope = vars(self._scope(scope))
        cells = tuple(map(self._of, item.__closure__ or ()))
        twin = self._pair(item, FunctionType(item.__code__, scope, item.__name__, None, cells))
        for name in ("__defaults__", "__kwdefaults__", "__dict__", "__module__"):
            setattr(twin, name, self._of(getattr(item, name)))
        scope.update({name: self._of(item.__globals__[name]) for name in names & scope.keys()})
        return twin

    def _scope(self, variables: dict[str, Any]) -> Any:
        """One module for all the functions that share these global variables."""
        if not isinstance(self._twins.get(id(variables)), ModuleType):
            module = self._pair(variables, ModuleType(""))
            vars(module).update(variables, __builtins__=self._builtins)
        return self._twins[id(variables)]

    def _module(self, item: ModuleType) -> Any:
        if item is random:
            self._of(GLOBAL_GENERATORS[1])
        if item.__name__ in _WITH_STAND_INS:
            twin = ModuleType(item.__name__)
            vars(twin)["__getattr__"] = lambda name: self._of(getattr(item, name))
            return twin
        if not is_users(item.__name__):
            return item
        twin = self._pair(item, self._scope(vars(item)))
        vars(twin).update({k: self._of(v) for k, v in list(vars(item).items()) if k[:2] != "__"})
        return twin

    def _class(self, item: type) -> type:
        plain = type(item).__name__ in ("type", "ABCMeta") and not hasattr(item, "__slots__")
        members = {k: v for k, v in vars(item).items() if k not in ("__dict__", "__weakref__")}
        twin = item
        if plain:  # any other, such as an Enum, is only searched
            twin = self._pair(item, type(item)(item.__name__, self._of(item.__bases__), members))
        for name, value in members.items():
            if (copied := self._of(value)) is not value and plain:
                setattr(twin, name, copied)
        return twin

    def _instance(self, item: Any) -> Any:
        kind = self._of(type(item))
        twin = item if hasattr(item, "__del__") else self._pair(item, copy.copy(item))
        slots = {name: getattr(item, name, None) for name in getattr(kind, "__slots__", ())}
        state = {k: self._of(v) for k, v in {**getattr(item, "__dict__", {}), **slots}.items()}
        if twin is item:
            return item
        if kind is not type(item):
            object.__setattr__(twin, "__class__", kind)
        for name, value in state.items():
            with suppress(AttributeError):
                object.__setattr__(twin, name, value)
        if isinstance(item, dict):
            for key, value in list(item.items()):
                twin[key] = self._of(value)
        elif isinstance(item, list | deque) and not _SCALARS.issuperset(map(type, item)):
            twin.clear()
            twin.extend(map(self._of, item))
        return twin
