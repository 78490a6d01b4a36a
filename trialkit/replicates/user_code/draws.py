"""Noticing random numbers that do not come from a trial's `rng`."""

from __future__ import annotations

import pickle
import random
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from types import FrameType
from typing import Any, Generic, NamedTuple, TypeVar

from trialkit.replicates.user_code.double import GLOBAL_GENERATORS, Double
from trialkit.replicates.user_code.origin import is_users

Outcome = TypeVar("Outcome")

# Code that mentions one of these may draw without moving a generator that can be watched.
MAY_DRAW = {"default_rng", "SeedSequence", "PCG64", "RandomState", "SystemRandom", "Random"}
MAY_DRAW |= {"sample", "shuffle", "compiled draws"}
_DRAWS = {"getrandbits", "random", "__init__", "sample", "shuffle"}
# SciPy integrates with random points. That is rounding error, and no part of a trial.
_INTEGRALS = {"cdf", "logcdf", "dunnett"}


def _states(generators: Sequence[Any]) -> list[bytes]:
    return [pickle.dumps(each.__getstate__()) for each in generators]


def _rewind(generators: Sequence[Any], earlier: Sequence[bytes]) -> None:
    for each, state, now in zip(generators, earlier, _states(generators), strict=True):
        if state != now:
            each.__setstate__(pickle.loads(state))


@contextmanager
def rewinding(generators: Sequence[Any]) -> Iterator[None]:
    """An extra run takes no random numbers from the real ones."""
    before = _states(generators)
    try:
        yield
    finally:
        _rewind(generators, before)


@dataclass
class Watched(Generic[Outcome]):
    """Work that also tells whether any generator outside the trials moved, wherever it runs."""

    work: Callable[[range], Outcome]

    @cached_property
    def double(self) -> Double:
        return Double(self.work)

    def __call__(self, chunk: range) -> tuple[Outcome, bool]:
        before = _states(self.double.generators)
        return self.work(chunk), before != _states(self.double.generators)

    def __reduce__(self) -> tuple[Any, ...]:
        return Watched, (self.work,)


class Source(NamedTuple):
    """Fresh entropy defeats the seed; a generator with a state can also repeat its numbers."""

    words: str
    can_repeat: bool = True


def stray_source(generators: Sequence[Any], run: Callable[[], object]) -> Source | None:
    """Where a replicate gets random numbers other than from its seed, if it does.

    A generator that the replicate seeds itself ends in the same state each time, and is fine.
    """
    before = _states(generators)
    if unseeded := _traced(run, generators):
        return Source(unseeded, can_repeat=False)
    once = _states(generators)
    if before == once:
        return None
    _traced(run, generators)
    for generator, *seen in zip(generators, before, once, _states(generators), strict=True):
        if seen[0] != seen[1] != seen[2]:
            if generator is GLOBAL_GENERATORS[0]:
                return Source("NumPy's global generator (np.random, or rvs without random_state)")
            if generator is GLOBAL_GENERATORS[1]:
                return Source("Python's random module")
            return Source("a generator of its own")
    return None


def _traced(run: Callable[[], object], generators: Sequence[Any]) -> str | None:
    """Run, and name the first call by the user's code that asks for an unseeded draw."""
    found: list[str] = []
    before_integral: list[list[bytes]] = []

    def on_call(frame: FrameType, event: str, _: Any) -> None:
        name, caller = frame.f_code.co_name, frame.f_back
        if name not in _INTEGRALS and name not in _DRAWS:
            return
        library = frame.f_globals.get("__name__", "").partition(".")[0]
        while caller and library != "random" and _is_in(caller, library):
            if caller.f_code.co_name == name:  # judged at the outer call
                return
            caller = caller.f_back
        if caller is None or not is_users(caller.f_globals.get("__name__")):
            return
        where = f"in {caller.f_code.co_name}, line {caller.f_lineno}"
        if library == "scipy" and name in _INTEGRALS:
            if event == "call":
                before_integral.append(_states(generators))
            elif event == "return":
                _rewind(generators, before_integral.pop())
        elif event != "call":
            return
        elif library == "random" and _from_entropy(frame):
            found.append(f"a generator made without a seed ({where})")
        elif library == "polars" and name != "__init__" and frame.f_locals.get("seed", 0) is None:
            found.append(f"Polars' {name} without a seed ({where})")

    earlier = sys.getprofile()
    if earlier is None:  # a profiler written in C could not be put back
        sys.setprofile(on_call)
    try:
        run()
    finally:
        if earlier is None:
            sys.setprofile(None)
    return found[0] if found else None


def _from_entropy(frame: FrameType) -> bool:
    given = frame.f_locals
    unseeded = frame.f_code.co_name == "__init__" and given.get("x", 0) is None
    return unseeded or isinstance(given.get("self"), random.SystemRandom)


def _is_in(frame: FrameType, library: str) -> bool:
    return bool(frame.f_globals.get("__name__", "").partition(".")[0] == library)
