"""The net under a run: replicates must depend on the seed alone, wherever and whenever they ran."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeAlias

import numpy as np
import polars as pl

from trialkit.cautions import held, warn
from trialkit.errors import DesignError
from trialkit.replicates.seeds import stream
from trialkit.replicates.user_code.double import Double
from trialkit.replicates.user_code.draws import MAY_DRAW, Outcome, Watched, rewinding, stray_source

Row: TypeAlias = Mapping[str, Any]

_SEARCHED = 25  # replicates, for the one that moved a generator
_SAMPLED = 3  # replicates, for draws that move none
_ALWAYS_COMPARED, _SECONDS = 3, 1.0  # more are compared only while time lasts
_UNSTEADY = "gives other trials each time from one seed, by a state or generator that it keeps"
_FIX = (
    "Draw from the rng that a distribution or switching rule is given, or trial.rng in an action; "
    "pass it on as random_state=rng, or seed=int(rng.integers(2**32))."
)
# Code that mentions one of these may well save when or where it ran.
_PROVENANCE = {"datetime", "today", "strftime", "ctime", "getpid", "gethostname", "platform"}
_PROVENANCE |= {"uname", "current_process", "get_worker", "thread_pool_size", "cpu_count"}
_PROVENANCE |= {"isoformat", "total_seconds", "getuser", "getrusage", "memory_info", "__version__"}


@dataclass(frozen=True)
class Rows(Generic[Outcome]):
    """How to see single replicates. `work` must then accept any range, even of one.

    `pick(outcome, i)` is the row of a chunk's i-th replicate, or None if that one failed.
    `recorded` names the values that trialkit computes itself, which cannot be timings.
    """

    pick: Callable[[Outcome, int], Row | None]
    recorded: Collection[str] = ()


def repeats_its_draws(draw: Callable[[np.random.Generator], Any]) -> bool:
    """Whether a distribution seeds a generator of its own, with the same number each time."""
    double = Double(draw)
    if double.names.isdisjoint({*MAY_DRAW, "seed", "rvs"}):
        return False
    with rewinding(double.generators):
        one, other = (_tried(double.work, stream(0, key)) for key in range(2))
    return one is not None and bool(np.array_equal(one, other)) and len(set(one.tolist())) > 1


class Audit(Generic[Outcome]):
    """Work without `rows` is only checked for stray draws. `strict` refuses them, else it warns."""

    def __init__(self, watched: Watched[Outcome], rows: Rows[Outcome] | None, strict: bool) -> None:
        self._work, self._double, self._rows = watched.work, watched.double, rows
        self._recorded, self._strict = set(rows.recorded if rows else ()), strict
        self._suspect, self._settled = not MAY_DRAW.isdisjoint(self._double.names), False
        self._seconds: list[float] = []
        self._warned: set[str] = set()

    def check_draws(self, chunk: range, moved: bool) -> None:
        """Replicates are run again only on suspicion, and once in a run."""
        if self._settled or not (moved or self._suspect):
            return
        self._suspect, self._settled, double = False, moved, self._double
        parts = [chunk] if self._rows is None else [range(i, i + 1) for i in chunk]
        with rewinding(double.generators):
            for part in parts[: _SEARCHED if moved else _SAMPLED]:
                if source := stray_source(double.generators, partial(_tried, double.work, part)):
                    break
            unsteady = _differing(self._row(part.start), self._row(part.start))
        if source is not None:
            # An unseeded draw that shows in no output may only serve a display, say.
            harmless = not source.can_repeat and not unsteady
            self._object_to(f"draws random numbers from {source.words}", harmless)
        elif unsteady & self._recorded:
            self._object_to(_UNSTEADY)

    def _object_to(self, fault: str, harmless: bool = False) -> None:
        self._settled, found = True, f"A function of this design {fault}"
        if self._strict and not harmless:
            raise DesignError(
                f"{found}. On several workers or with a checkpoint, trials could repeat, and no "
                f"seed would reproduce them. {_FIX}",
                code="stray-draws",
            )
        self._warn("stray-draws", f"{found}, so the seed does not reproduce its trials. {_FIX}")

    def difference(
        self, outcome: Outcome, chunk: range, places: Iterable[int], *, older: bool = False
    ) -> str | None:
        """How the replicates at these places in a chunk differ from the same ones run here.

        An `older` outcome may lack values that trialkit has begun to give since.
        """
        for place in places:
            if len(self._seconds) >= _ALWAYS_COMPARED and sum(self._seconds[1:]) > _SECONDS:
                break  # the first does not count, since it compiles
            began = time.perf_counter()
            there = self._rows and self._rows.pick(outcome, place)
            if there and (found := self._difference(chunk[place], there, older)):
                return found
            self._seconds += [time.perf_counter() - began] if there else []
        return None

    def _difference(self, replicate: int, there: Row, older: bool) -> str | None:
        with rewinding(self._double.generators):
            here = self._row(replicate) or self._row(replicate, self._work)
            names = {k for k in _differing(there, here) if not older or there.get(k) is not None}
            again = self._row(replicate, racing=True) if names else None
        if here is None:
            self._warn(
                "unchecked-rows",
                f"Replicate {replicate} fails when it is run again in this process, so trialkit "
                "cannot check that all rows are of this design.",
            )
        if here is None or not names:
            return None
        self.check_draws(range(replicate, replicate + 1), moved=True)
        if (unsteady := _differing(here, again)) & self._recorded:
            self._object_to(_UNSTEADY)
        names -= unsteady
        provenance = not (names & self._recorded or _PROVENANCE.isdisjoint(self._double.names))
        if provenance:
            names = {name for name in names if not _tells_when_or_where(here.get(name))}
        elif names:  # a refusal must not rest on the copy alone
            names &= _differing(there, self._row(replicate, self._work) or here)
        if not names:
            return None
        name = min(names, key=[*there, *here].index)
        found = (
            f"{name!r} of replicate {replicate} is {there.get(name)!r}, "
            f"but {here.get(name)!r} when it is run here and now"
        )
        if provenance:
            unless = "Unless it only tells when or where the trial ran"
            self._warn("rows-differ", f"{found}. {unless}, the rows are not all of this design.")
        return None if provenance else found

    def _row(self, replicate: int, work: Any = None, racing: bool = False) -> Row | None:
        if self._rows is None:
            return None
        self._double.racing = racing
        outcome = _tried(work or self._double.work, range(replicate, replicate + 1))
        self._double.racing = False
        return None if outcome is None else self._rows.pick(outcome, 0)

    def _warn(self, code: str, sentence: str) -> None:
        if code not in self._warned:
            self._warned.add(code)
            warn(code, sentence)


def _tried(work: Callable[[Any], Any], given: Any) -> Any:
    """Cautions and failures are for the real run to report."""
    with held(), suppress(Exception):
        return work(given)
    return None


def _differing(one: Row | None, other: Row | None) -> set[str]:
    if one is None or other is None:
        return set()
    return {name for name in {*one, *other} if not _agree(one.get(name), other.get(name))}


def _agree(one: Any, other: Any) -> bool:
    """Other processors and numbers of threads round differently."""
    if isinstance(one, int | float) and isinstance(other, int | float):
        both_nan = one != one and other != other
        return both_nan or math.isclose(one, other, rel_tol=1e-6, abs_tol=1e-12)
    return bool(one == other)


def _tells_when_or_where(value: Any) -> bool:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return isinstance(value, str)
    return value in (os.getpid(), pl.thread_pool_size()) or abs(value - time.time()) < 86_400
