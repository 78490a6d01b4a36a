"""Running a replicate once more without leaving a trace in the user's program."""

from __future__ import annotations

import builtins
import copy
import io
import itertools
import logging
import os
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from functools import partial
from types import CellType, ModuleType
from typing import Any

import numpy as np

from trialkit.replicates.user_code.draws import rewind, states
from trialkit.replicates.user_code.origin import is_users
from trialkit.replicates.user_code.reach import Reach

_LARGEST_ARRAY = 50_000_000  # bytes; a larger one is data to read, not a tally
_CLOCKS = [
    getattr(time, name + unit)
    for name in ("time", "perf_counter", "monotonic", "process_time", "thread_time")
    for unit in ("", "_ns")
]
_ITERATORS: tuple[type, ...] = (
    itertools.count,
    type(iter([])),
    type(iter(())),
    type(iter(range(0))),
)
_ABSENT = object()
_one_at_a_time = threading.RLock()


@contextmanager
def rehearsal(reach: Reach) -> Iterator[None]:
    """Drop what is printed, logged or appended to files, and put the user's variables back."""
    with _one_at_a_time, ExitStack() as undo:
        undo.callback(rewind, reach.generators, states(reach.generators))
        for item in (*reach.objects, *reach.namespaces.values()):
            _keep(item, undo)
        _substitute(reach, undo, lambda v: copy.copy(v) if type(v) in _ITERATORS else v)
        for module in (builtins, io):
            _replace(module, "open", partial(_open, module.open, threading.get_ident()), undo)
        undo.callback(logging.disable, logging.root.manager.disable)
        logging.disable()
        undo.enter_context(redirect_stdout(_sink()))
        undo.enter_context(redirect_stderr(_sink()))
        undo.enter_context(warnings.catch_warnings(action="ignore"))
        yield


@contextmanager
def racing_clocks(reach: Reach) -> Iterator[None]:
    """Make hours pass each time that the user's code reads a clock: a rounded timing then moves."""
    readings = itertools.count(1)

    def racing(clock: Callable[[], float]) -> Callable[[], float]:
        step = 100_003 * (10**9 if clock.__name__.endswith("_ns") else 1)

        def read() -> float:
            by_user = is_users(sys._getframe(1).f_globals.get("__name__"))
            return clock() + (step * next(readings) if by_user else 0)

        return read

    with ExitStack() as undo:
        swaps = {id(clock): racing(clock) for clock in _CLOCKS}
        _substitute(reach, undo, lambda value: swaps.get(id(value), value))
        for clock in _CLOCKS:
            _replace(time, clock.__name__, swaps[id(clock)], undo)
        yield


def _sink() -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(), encoding="utf-8", errors="replace")


def _open(real: Any, thread: int, file: Any, mode: str = "r", *more: Any, **options: Any) -> Any:
    adds = "a" in mode or "x" in mode
    if adds and threading.get_ident() == thread and not isinstance(file, int):
        file, mode = os.devnull, mode.replace("x", "w")
    return real(file, mode, *more, **options)


def _replace(owner: Any, name: str, value: Any, undo: ExitStack) -> None:
    undo.callback(setattr, owner, name, getattr(owner, name))
    setattr(owner, name, value)


def _substitute(reach: Reach, undo: ExitStack, stand_in: Callable[[Any], Any]) -> None:
    for item in (*reach.objects, *reach.namespaces.values()):
        if isinstance(item, CellType):
            with suppress(ValueError):  # a name not yet assigned
                _replace(item, "cell_contents", stand_in(item.cell_contents), undo)
        elif type(item) is dict:
            for name, value in list(item.items()):
                if (other := stand_in(value)) is not value:
                    undo.callback(item.__setitem__, name, value)
                    item[name] = other


def _keep(item: Any, undo: ExitStack) -> None:
    if isinstance(item, dict):
        undo.callback(_restore_keys, item, dict(item), item.__setitem__, item.__delitem__)
    elif isinstance(item, type) and is_users(item.__module__):
        edits = partial(setattr, item), partial(delattr, item)
        undo.callback(_restore_keys, vars(item), dict(vars(item)), *edits)
    elif isinstance(item, list | deque | set):
        undo.callback(_restore_members, item, list(item))
    elif isinstance(item, np.ndarray) and item.flags.writeable and item.nbytes < _LARGEST_ARRAY:
        undo.callback(np.copyto, item, item.copy())
    elif isinstance(item, io.IOBase) and hasattr(item, "__dict__") and "write" not in vars(item):
        vars(item)["write"] = len
        undo.callback(vars(item).pop, "write")


def _restore_keys(now: Any, before: dict[Any, Any], put: Any, remove: Any) -> None:
    for key in [key for key in now if key not in before]:
        if not isinstance(now[key], ModuleType):  # Python binds a submodule only once
            remove(key)
    for key, value in before.items():
        if now.get(key, _ABSENT) is not value:
            put(key, value)


def _restore_members(item: Any, before: list[Any]) -> None:
    if len(item) != len(before) or any(a is not b for a, b in zip(item, before, strict=True)):
        item.clear()
        (item.update if isinstance(item, set) else item.extend)(before)
