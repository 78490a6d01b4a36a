"""Noticing random numbers that do not come from a trial's `rng`."""

from __future__ import annotations

import random
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import FrameType
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from trialkit.replicates.user_code.origin import is_users
from trialkit.replicates.user_code.reach import GLOBAL_GENERATORS, Reach

Outcome = TypeVar("Outcome")

# Code that mentions one of these may draw without moving a generator that can be watched.
_UNWATCHED = {"default_rng", "SeedSequence", "PCG64", "RandomState", "SystemRandom", "Random"}
_UNWATCHED |= {"sample", "shuffle"}
_DRAWS = {"getrandbits", "random", "__init__", "sample", "shuffle"}
# SciPy integrates with random points. That is rounding error, and no part of a trial.
_INTEGRALS = {"cdf", "logcdf", "dunnett"}


def states(generators: Sequence[Any]) -> list[Any]:
    return [
        each.getstate()
        if isinstance(each, random.Random)
        else each.get_state(legacy=False)
        if isinstance(each, np.random.RandomState)
        else each.state
        for each in generators
    ]


def rewind(generators: Sequence[Any], earlier: Sequence[Any]) -> None:
    for each, state in zip(generators, earlier, strict=True):
        if isinstance(each, random.Random):
            each.setstate(state)
        elif isinstance(each, np.random.RandomState):
            each.set_state(state)
        else:
            each.state = state


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, dict):
        return all(_same(value, other.get(name)) for name, value in one.items())
    return bool(np.array_equal(one, other) if isinstance(one, np.ndarray) else one == other)


def may_draw_unwatched(reach: Reach) -> bool:
    return reach.has_compiled_draws or not _UNWATCHED.isdisjoint(reach.names)


@dataclass
class Watched(Generic[Outcome]):
    """Work that also tells whether any generator outside the trials moved, wherever it runs."""

    work: Callable[[range], Outcome]

    @cached_property
    def reach(self) -> Reach:
        return Reach(self.work)

    def __call__(self, chunk: range) -> tuple[Outcome, bool]:
        before = states(self.reach.generators)
        outcome = self.work(chunk)
        return outcome, not all(map(_same, before, states(self.reach.generators)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Watched, (self.work,)


class Source(NamedTuple):
    """Fresh entropy defeats the seed; a generator with a state can also repeat its numbers."""

    words: str
    can_repeat: bool = True


def stray_source(reach: Reach, run: Callable[[], object]) -> Source | None:
    """Where a replicate gets random numbers other than from its seed, if it does.

    A generator that the replicate seeds itself ends in the same state each time, and is fine.
    """
    generators = reach.generators
    before = states(generators)
    if unseeded := _traced(run, generators):
        return Source(unseeded, can_repeat=False)
    once = states(generators)
    if all(map(_same, before, once)):
        return None
    _traced(run, generators)
    for generator, *seen in zip(generators, before, once, states(generators), strict=True):
        if not _same(seen[0], seen[1]) and not _same(seen[1], seen[2]):
            if generator is GLOBAL_GENERATORS[0]:
                return Source("NumPy's global generator (np.random, or rvs without random_state)")
            if generator is GLOBAL_GENERATORS[1]:
                return Source("Python's random module")
            return Source("a generator of its own")
    return None


def _traced(run: Callable[[], object], generators: Sequence[Any]) -> str | None:
    """Run, and name the first call by the user's code that asks for an unseeded draw."""
    found: list[str] = []
    before_integral: list[list[Any]] = []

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
                before_integral.append(states(generators))
            elif event == "return":
                rewind(generators, before_integral.pop())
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
