"""Sending work to another process with users' code and settings as they are now.

A plain pickle only names a function of a module. A worker would run the version that it imported
first, without any setting changed since, or fail to find the module at all.
"""

from __future__ import annotations

import importlib
import io
import os
import pickle
import sys
import threading
import uuid
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from types import FunctionType, ModuleType
from typing import Any, Self

import cloudpickle
import numpy as np

from trialkit.errors import DesignError
from trialkit.replicates.user_code.origin import is_users, local_imports

_CACHED: type = type(lru_cache(len))
_MODULE_FACTS = ("__name__", "__file__", "__package__", "__path__")
_opened = threading.local()


@dataclass(frozen=True)
class Surroundings:
    """What a worker on this machine took from its parent when it started, and may have missed."""

    folder: str
    path: list[str]
    variables: dict[str, str]
    own_variables: Collection[str]

    @classmethod
    def here(cls, own_variables: Collection[str]) -> Self:
        return cls(os.getcwd(), list(sys.path), dict(os.environ), own_variables)

    def adopt(self) -> None:
        os.chdir(self.folder)
        sys.path[:] = self.path
        for name in os.environ.keys() - self.variables.keys() - set(self.own_variables):
            del os.environ[name]
        os.environ.update(self.variables)


@dataclass(frozen=True)
class Parcel:
    """Work that a worker unpacks once for a whole run."""

    key: str
    by_value: bytes | None
    by_name: bytes | None
    surroundings: Surroundings | None
    float_errors: Any

    @classmethod
    def of(
        cls, work: object, surroundings: Surroundings | None = None, *, same_process: bool = False
    ) -> Self:
        by_value = by_name = None
        if not same_process:
            with suppress(Exception):  # a module holds a connection, say, so workers import it
                by_value, modules = _Packer.pack(work)
        if by_value is None or modules:
            try:
                by_name = cloudpickle.dumps((work,))
            except Exception as error:
                if by_value is None:
                    raise DesignError(
                        f"The design cannot be sent to workers: {error}. Open files and "
                        "connections inside the function that uses them, or use one process."
                    ) from error
        if same_process:
            by_value, by_name = by_name, None
        return cls(uuid.uuid4().hex, by_value, by_name, surroundings, np.geterr())

    def run(self, start: int, stop: int) -> Any:
        if getattr(_opened, "key", None) != self.key:
            _opened.work, _opened.key = self._unpack(), self.key
        with np.errstate(**self.float_errors):
            return _opened.work(range(start, stop))

    def _unpack(self) -> Any:
        if self.surroundings is not None:
            self.surroundings.adopt()
        importlib.invalidate_caches()
        if self.by_value is not None:
            try:
                return pickle.loads(self.by_value)[0]
            except Exception:
                if self.by_name is None:
                    raise
        for name in filter(_is_local, list(sys.modules)):
            del sys.modules[name]
        return pickle.loads(self.by_name or b"")[0]


def _is_local(name: str | None) -> bool:
    return name in sys.modules and name not in ("__main__", "__mp_main__") and is_users(name)


class _Call:
    """Arrives as the result of a call."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self.call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self.call


class _Packer(cloudpickle.Pickler):
    """Copies local modules, where cloudpickle copies only what a script or notebook defines."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.shells: dict[str, _Call] = {}
        self.registered: list[ModuleType] = []
        self.imported: list[ModuleType] = []

    @classmethod
    def pack(cls, work: object) -> tuple[bytes, list[str]]:
        """The pickle, and the local modules that it draws on."""
        packer = cls(file := io.BytesIO())
        try:
            packer.dump((work, _Imports(packer.imported)))
        finally:
            for module in packer.registered:
                cloudpickle.unregister_pickle_by_value(module)
        return file.getvalue(), list(packer.shells)

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, ModuleType) and _is_local(item.__name__):
            kept = {k: v for k, v in vars(item).items() if k[:2] != "__" or k == "__getattr__"}
            return _install, (self._shell(item.__name__),), kept, None, None, _fill
        if isinstance(item, _CACHED) and is_users((cached := item).__module__):
            return _cached, (cached.__wrapped__, cached.cache_parameters())  # type: ignore[attr-defined]
        if isinstance(item, FunctionType | type) and _is_local(item.__module__):
            shell = self._shell(item.__module__)
            if getattr(item, "__globals__", None) is vars(sys.modules[item.__module__]):
                # A module and its functions go on sharing their variables.
                self.globals_ref.setdefault(
                    id(vars(sys.modules[item.__module__])), _Call(vars, shell)
                )
        if isinstance(item, FunctionType) and is_users(item.__module__):
            self.imported += local_imports(item)
        return super().reducer_override(item)

    def _shell(self, name: str) -> _Call:
        if name not in self.shells:
            module = sys.modules[name]
            facts = {fact: vars(module)[fact] for fact in _MODULE_FACTS if fact in vars(module)}
            if "__path__" in facts:
                facts["__path__"] = list(facts["__path__"])
            self.shells[name] = _Call(_empty_module, facts)
            if name not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                self.registered.append(module)
        return self.shells[name]


class _Imports:
    """The modules that functions import in their bodies. Packing one may add more."""

    def __init__(self, modules: list[ModuleType], done: int = 0) -> None:
        self.modules, self.done = modules, done

    def __reduce__(self) -> tuple[Any, ...]:
        more = self.modules[self.done :]
        return list, ([more, _Imports(self.modules, len(self.modules))] if more else [],)


def _empty_module(facts: dict[str, Any]) -> ModuleType:
    module = ModuleType(facts["__name__"])
    _fill(module, facts)
    return module


def _fill(module: ModuleType, values: dict[str, Any]) -> None:
    vars(module).update(values)


def _install(module: ModuleType) -> ModuleType:
    sys.modules[module.__name__] = module
    return module


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)
