"""All of a user's code and changeable state that a piece of work can reach."""

from __future__ import annotations

import random
import sys
from collections import deque
from collections.abc import Iterable
from functools import cached_property, partial
from types import BuiltinMethodType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from trialkit.replicates.user_code.origin import (
    closure_values,
    is_ours,
    is_users,
    local_imports,
    module_of,
    names_in,
)

_SCALARS = frozenset({type(None), bool, int, float, complex, str, bytes, np.float64, np.int64})
_GENERATORS = np.random.BitGenerator | np.random.RandomState | random.Random
GLOBAL_GENERATORS = (np.random.random.__self__, random.random.__self__)  # type: ignore[attr-defined]


class Reach:
    """`names` are those that the user's code mentions, and `objects` all that it leads to.

    The insides of other libraries' objects are left alone, except for SciPy's generators.
    """

    def __init__(self, work: object) -> None:
        self.names: set[str] = set()
        self.objects: list[Any] = []
        self.namespaces: dict[int, dict[str, Any]] = {}
        self.has_user_code = self.has_compiled_draws = False
        seen, waiting = {id(sys.modules), id(sys.path)}, [work]
        while waiting:
            item = waiting.pop()
            if type(item) not in _SCALARS and id(item) not in seen:
                seen.add(id(item))
                self.objects.append(item)
                waiting += self._inside(item)

    @cached_property
    def generators(self) -> list[Any]:
        """The sources of random numbers that have a state, but are no trial's own."""
        found = [item for item in self.objects if isinstance(item, _GENERATORS)]
        found += GLOBAL_GENERATORS[: self.has_user_code + ("random" in self.names)]
        return [each for each in found if not isinstance(each, random.SystemRandom)]

    def _inside(self, item: Any) -> Iterable[Any]:
        kind = type(item)
        if isinstance(item, FunctionType):
            return self._read_by(item)
        if isinstance(item, ModuleType):
            if item is random:
                return [GLOBAL_GENERATORS[1]]
            return self._attributes(item) if is_users(item.__name__) else []
        if isinstance(item, type):
            return [*item.__bases__, *self._attributes(item)] if is_users(module_of(item)) else []
        if isinstance(item, MethodType | BuiltinMethodType):
            return [item.__self__, getattr(item, "__func__", None)]
        if isinstance(item, property | staticmethod | classmethod):
            return [item.fget if isinstance(item, property) else item.__func__]
        if isinstance(item, partial):
            return [item.func, item.args, item.keywords]
        if isinstance(item, np.random.Generator):
            return [item.bit_generator]
        inside: list[Any] = []
        if isinstance(item, dict | list | tuple | set | frozenset | deque):
            values = item.values() if isinstance(item, dict) else item
            inside += () if _SCALARS.issuperset(map(type, values)) else values
        state, module = getattr(item, "__dict__", {}), module_of(kind)
        if is_users(module) or kind is SimpleNamespace:
            slots = [getattr(item, name, None) for name in getattr(kind, "__slots__", ())]
            return [*inside, kind, state, *slots]
        if is_ours(module):
            return [*inside, *state.values()]
        if isinstance(compiled := state.get("py_func"), FunctionType):
            self.has_compiled_draws |= "random" in names_in(compiled.__code__)
        held = ["__wrapped__", "py_func", "pyfunc", "func"]
        if module.startswith("scipy.stats"):
            held += ["dist", "_dist", "_random_state", "rng"]
        return [*inside, *map(state.get, held)]

    def _attributes(self, owner: Any) -> list[Any]:
        if isinstance(owner, ModuleType):
            self.namespaces[id(vars(owner))] = vars(owner)
        own = vars(owner).items()
        return [v for k, v in own if not k.startswith("__") or isinstance(v, FunctionType)]

    def _read_by(self, function: FunctionType) -> list[Any]:
        read = closure_values(function)
        if is_users(function.__module__):
            self.has_user_code = True
            self.names |= (names := names_in(function.__code__))
            self.namespaces[id(function.__globals__)] = function.__globals__
            read += [function.__globals__.get(name) for name in sorted(names)]
            read += [*(function.__closure__ or ()), *local_imports(function)]
            read += [function.__defaults__, function.__kwdefaults__, vars(function)]
        return read
