"""Numba compilation that costs nothing until a kernel is first called."""

from __future__ import annotations

import os
import stat
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_swapping = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile `function` on first use, cached on disk where there is somewhere to write.

    Kernels may call each other by their plain names. Division by zero follows NumPy.
    """
    return cast(Function, _Deferred(function))


class _Deferred:
    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self._function = function
        self._compiled: Callable[..., Any] | None = None
        self._ready: Callable[..., Any] | None = None

    def __call__(self, *args: Any) -> Any:
        if self._ready is None:
            with _swapping:  # another thread may be half way through the module's globals
                self._ready = self._compile()
        return self._ready(*args)

    def _compile(self) -> Callable[..., Any]:
        if self._compiled is not None:
            return self._compiled
        _tell_of_compiling()
        self._compiled = compiled = _jitted(self._function)
        # Numba finds callees among the module's globals, so those must be its own objects.
        namespace = self._function.__globals__
        for name, value in list(namespace.items()):
            if isinstance(value, _Deferred):
                namespace[name] = value._compile()
        return compiled


def _jitted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Numba raises RuntimeError if it finds no folder for its cache."""
    from numba import njit

    # Without inlining, each call between kernels counts references to each array it passes.
    jit: Any = partial(njit, function, error_model="numpy", forceinline=True)
    with suppress(RuntimeError):
        return cast(Callable[..., Any], jit(cache=True))
    if _use_private_cache():
        with suppress(RuntimeError):
            return cast(Callable[..., Any], jit(cache=True))
    return cast(Callable[..., Any], jit())


def _use_private_cache() -> bool:
    """Among the temporary files. A cache holds code, so nobody else may be able to write there."""
    from numba import config

    owner = getattr(os, "getuid", int)()
    try:
        folder = Path(tempfile.gettempdir()) / f"trialkit-cache-{owner}"
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return False
    is_own = found.st_uid == owner and (sys.platform == "win32" or not found.st_mode & 0o077)
    if not (is_own and stat.S_ISDIR(found.st_mode) and os.access(folder, os.W_OK)):
        return False
    vars(config)["CACHE_DIR"] = str(folder)
    return True


@cache
def _tell_of_compiling() -> None:
    """Once, and only to someone who waits at a terminal."""
    from numba.core import event

    class Teller(event.Listener):  # type: ignore[misc,unused-ignore]
        has_told = False

        def on_start(self, _: Any) -> None:
            if not self.has_told:
                sys.stderr.write("trialkit is compiling, which it needs to do only once...\n")
            self.has_told = True

        def on_end(self, _: Any) -> None:
            """Nothing is left to say."""

    if sys.stderr is not None and sys.stderr.isatty():
        event.register("numba:compile", Teller())  # type: ignore[no-untyped-call,unused-ignore]
