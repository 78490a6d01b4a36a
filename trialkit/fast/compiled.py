"""Numba compilation that costs nothing until a kernel is first called."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import update_wrapper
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
        from numba import njit

        # Without inlining, each call between kernels counts references to each array it passes.
        options: dict[str, Any] = {"error_model": "numpy", "forceinline": True}
        try:
            compiled = njit(cache=True, **options)(self._function)
        except RuntimeError:  # a read-only install with no writable cache folder
            compiled = njit(**options)(self._function)
        self._compiled = compiled
        # Numba finds callees among the module's globals, so those must be its own objects.
        namespace = self._function.__globals__
        for name, value in list(namespace.items()):
            if isinstance(value, _Deferred):
                namespace[name] = value._compile()
        return compiled
