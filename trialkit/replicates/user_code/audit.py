"""The net under a run: replicates must depend on the seed alone, wherever and whenever they ran."""

from __future__ import annotations

import math
import os
import time
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeAlias

import numpy as np
import polars as pl

from trialkit.errors import DesignError, TrialkitWarning
from trialkit.replicates.degenerate import depth_of_user, tally_degenerate
from trialkit.replicates.seeds import stream
from trialkit.replicates.user_code.draws import Outcome, Source, may_draw_unwatched, stray_source
from trialkit.replicates.user_code.reach import Reach
from trialkit.replicates.user_code.rehearsal import racing_clocks, rehearsal

Row: TypeAlias = Mapping[str, Any]

_SEARCHED = 25  # replicates, for the one that moved a generator
_SAMPLED = 3  # replicates, for draws that move none
_ALWAYS_COMPARED, _SECONDS = 3, 1.0  # more are compared only while time lasts
_UNSTEADY = "gives other trials each time from one seed, by a state or generator that it keeps"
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
    reach = Reach(draw)
    if reach.names.isdisjoint({"default_rng", "seed", "RandomState", "Random", "PCG64", "rvs"}):
        return False
    with rehearsal(reach):
        try:
            one, other = (np.asarray(draw(stream(0, key))) for key in range(2))
        except Exception:  # for the real run to report
            return False
    return bool(np.array_equal(one, other)) and len(set(one.tolist())) > 1


class Audit(Generic[Outcome]):
    """Work without `rows` is only checked for stray draws. `strict` refuses them, else it warns."""

    def __init__(
        self,
        work: Callable[[range], Outcome],
        reach: Reach,
        rows: Rows[Outcome] | None,
        strict: bool,
    ) -> None:
        self._work, self._reach, self._rows, self._strict = work, reach, rows, strict
        self._suspect, self._settled = may_draw_unwatched(reach), False
        self._compared, self._spent = 0, 0.0
        self._warned: set[str] = set()

    def check_draws(self, chunk: range, moved: bool) -> None:
        """Replicates are run again only on suspicion, and once in a run."""
        if self._settled or not (moved or self._suspect):
            return
        self._suspect, self._settled = False, moved
        parts = [chunk] if self._rows is None else [range(i, i + 1) for i in chunk[:_SEARCHED]]
        with rehearsal(self._reach):
            part, source = self._stray_source(parts if moved else parts[:_SAMPLED])
            unsteady = self._unsteady(part.start)
        if source is not None:
            # An unseeded draw that shows in no output may only serve a display, say.
            harmless = not source.can_repeat and not unsteady
            self._object_to(f"draws random numbers from {source.words}", harmless)
        elif self._rows is not None and not unsteady.isdisjoint(self._rows.recorded):
            self._object_to(_UNSTEADY)

    def _stray_source(self, parts: list[range]) -> tuple[range, Source | None]:
        for part in parts:
            if source := stray_source(self._reach, partial(self._run, part)):
                return part, source
        return parts[0], None

    def _unsteady(self, replicate: int) -> set[str]:
        if self._rows is None:
            return set()
        one, other = self._row(replicate), self._row(replicate)
        return _differing(one, other) if one and other else set()

    def _object_to(self, fault: str, harmless: bool = False) -> None:
        self._settled = True
        fix = (
            "Draw from the rng that a distribution or switching rule is given, or trial.rng in an "
            "action; pass it on as random_state=rng, or seed=int(rng.integers(2**32))."
        )
        if self._strict and not harmless:
            raise DesignError(
                f"A function of this design {fault}. On several workers or with a checkpoint, "
                f"trials could repeat, and no seed would reproduce them. {fix}"
            )
        self._warn(
            "draws",
            f"A function of this design {fault}, so the seed does not reproduce its trials. {fix}",
        )

    def difference(
        self, outcome: Outcome, chunk: range, places: Iterable[int], *, older: bool = False
    ) -> str | None:
        """How the replicates at these places in a chunk differ from the same ones run here.

        An `older` outcome may lack values that trialkit has begun to give since.
        """
        if self._rows is None:
            return None
        for place in places:
            there = self._rows.pick(outcome, place)
            if there is None or (self._compared >= _ALWAYS_COMPARED and self._spent > _SECONDS):
                continue
            began = time.perf_counter()
            found = self._difference(chunk[place], there, older)
            self._spent += (time.perf_counter() - began) * (
                self._compared > 0
            )  # the first compiles
            self._compared += 1
            if found:
                return found
        return None

    def _difference(self, replicate: int, there: Row, older: bool) -> str | None:
        with rehearsal(self._reach):
            here = again = self._row(replicate)
            names = set() if here is None else _differing(there, here)
            if older:
                names = {name for name in names if there.get(name) is not None}
            if names:
                with racing_clocks(self._reach):
                    again = self._row(replicate)
        if here is None:
            self._warn(
                "failed",
                f"Replicate {replicate} fails when it is run again in this "
                "process, so trialkit cannot check that all rows are of this design.",
            )
        if here is None or not names:
            return None
        self.check_draws(range(replicate, replicate + 1), moved=True)
        recorded = set(self._rows.recorded if self._rows else ())
        unsteady = _differing(here, again or here)
        if unsteady & recorded:
            self._object_to(_UNSTEADY)
        names -= unsteady
        provenance = not (names & recorded or _PROVENANCE.isdisjoint(self._reach.names))
        if provenance:
            names = {name for name in names if not _tells_when_or_where(here.get(name))}
        if not names:
            return None
        name = min(names, key=[*there, *here].index)
        found = (
            f"{name!r} of replicate {replicate} is {there.get(name)!r}, "
            f"but {here.get(name)!r} when it is run here and now"
        )
        if not provenance:
            return found
        self._warn(
            "provenance",
            f"{found}. Unless it only tells when or where the trial ran, the "
            "rows are not all of this design.",
        )
        return None

    def _run(self, part: range) -> Outcome | None:
        try:
            with tally_degenerate():
                return self._work(part)
        except Exception:  # a failure is for the real run to report
            return None

    def _row(self, replicate: int) -> Row | None:
        outcome = self._run(range(replicate, replicate + 1))
        return None if outcome is None or self._rows is None else self._rows.pick(outcome, 0)

    def _warn(self, topic: str, message: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            warnings.warn(message, TrialkitWarning, stacklevel=depth_of_user())


def _differing(one: Row, other: Row) -> set[str]:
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
