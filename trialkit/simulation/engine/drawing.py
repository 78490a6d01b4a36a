"""Drawing an arm's patients, through its filter and any enrichment."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import polars as pl

from trialkit.errors import DesignError
from trialkit.fast import columns
from trialkit.simulation.design.arms import steps_of
from trialkit.simulation.design.endpoints import draw_endpoint, measures_in
from trialkit.simulation.design.protocol import Protocol
from trialkit.where import satisfied

Values = dict[str, np.ndarray]

# A filter must pass about 1 patient in this many; it is judged on at least _FAIR_TRIAL draws.
_RAREST = 2_000
_FAIR_TRIAL = 200_000
LARGEST_BATCH = 500_000

# What each stretch of random numbers is for.
ACCRUAL, DROPOUT, ALLOCATION, OUTCOMES, FIRST_STRATUM = range(5)

# The step of NumPy's own PCG64.jumped: 2**128 over the golden ratio.
_JUMP = 0x9E3779B97F4A7C15F39CC0605CEDC835
_128_BITS = 2**128 - 1


class TooRareError(DesignError):
    """Too few of the patients drawn are of the kind that is wanted."""


class Substreams:
    """Far-apart stretches of one random stream, ten times cheaper than seeding each afresh.

    Each endpoint of each arm has its own, so that changing one distribution leaves all other
    draws as they were: scenarios then share their random numbers.
    """

    def __init__(self, generator: np.random.Generator) -> None:
        self._generator = generator
        self._bits: Any = generator.bit_generator
        self._state = self._bits.state
        self._position = self._state["state"]
        self._origin, self._increment = self._position["state"], self._position["inc"]

    def at(self, purpose: int, arm: int = 0, endpoint: int = 0) -> np.random.Generator:
        """The generator, moved to that stretch. It is valid until the next call."""
        a, b = _jump((purpose << 32) + (arm << 16) + endpoint)
        self._position["state"] = (a * self._origin + b * self._increment) & _128_BITS
        self._bits.state = self._state
        return self._generator


@lru_cache(maxsize=65_536)
def _jump(stretch: int) -> tuple[int, int]:
    """`advance` is linear in the state and the increment, so its two factors serve all seeds."""

    def advanced(state: int) -> int:
        bits: Any = np.random.PCG64(0)
        bits.state = bits.state | {"state": {"state": state, "inc": 1}}
        return int(bits.advance(stretch * _JUMP).state["state"]["state"])

    return advanced(1) - (b := advanced(0)), b


def joined(name: str, parts: Sequence[np.ndarray]) -> np.ndarray:
    """One array, in the widest numeric type among the parts."""
    values = np.concatenate(parts)
    if values.dtype.kind == "O" and any(part.dtype.kind != "O" for part in parts):
        raise DesignError(f"Endpoint {name!r} is text for some patients and numbers for others.")
    return values


def assemble(places: list[np.ndarray], parts: list[Values]) -> Values:
    """All patients' values, from parts that each hold the patients at some of the places."""
    n, values = sum(map(len, places)), {}
    for name, first in parts[0].items():
        values[name] = whole = np.empty(n, first.dtype)
        for place, part in zip(places, parts, strict=True):
            if part[name].dtype != first.dtype:
                values[name] = whole = joined(name, [each[name] for each in parts])
                whole[np.concatenate(places)] = whole.copy()
                break
            whole[place] = part[name]
    return values


def draw_arm(
    protocol: Protocol,
    arm: int,
    n: int,
    streams: Substreams,
    purpose: int,
    keep: Callable[[Values], np.ndarray] | None = None,
) -> Values:
    """Latent values of `n` patients who pass the arm's filter, any enrichment, and `keep`."""
    definition = protocol.arms[arm]
    if definition.where is not None or protocol.enrichment or keep is not None:
        return _draw_filtered(protocol, arm, n, streams, purpose, keep)
    values: Values = {}
    for place, endpoint, _ in steps_of(definition):
        values |= draw_endpoint(endpoint, streams.at(purpose, arm, place), n, values)
    return values


def _draw_filtered(
    protocol: Protocol,
    arm: int,
    n: int,
    streams: Substreams,
    purpose: int,
    keep: Callable[[Values], np.ndarray] | None,
) -> Values:
    batches: list[Values] = []
    drawn = passed = 0
    while passed < n:
        if drawn >= max(_FAIR_TRIAL, _RAREST * passed):
            raise _too_rare(protocol, arm, passed, drawn, in_stratum=keep is not None)
        size = min(int(1.3 * (n - passed) * (drawn + 1) / (passed + 1)) + 16, LARGEST_BATCH)
        batch, good = _passing(protocol, arm, size, streams, (len(batches) << 32) + purpose, {})
        if keep is not None and good:
            batch, good = _only(batch, keep(batch))
        batches.append(batch)
        drawn, passed = drawn + size, passed + good
    batches = [batch for batch in batches if batch]
    return {name: joined(name, [each[name] for each in batches])[:n] for name in batches[0]}


def draw_given(
    protocol: Protocol, arm: int, given: Values, streams: Substreams, purpose: int
) -> Values:
    """The rest of each patient, given baselines that are endpoints of their own and read none."""
    waiting = np.arange(n := len(next(iter(given.values()))))
    places: list[np.ndarray] = []
    parts: list[Values] = []
    attempt = drawn = 0
    while len(waiting):
        if drawn >= max(_FAIR_TRIAL, _RAREST * n):
            raise _too_rare(protocol, arm, n - len(waiting), drawn, in_stratum=True)
        rows = waiting.repeat(min(1 << attempt, 1 + LARGEST_BATCH // len(waiting)))
        start = {name: values[rows] for name, values in given.items()} | {"patient_id": rows}
        batch, good = _passing(protocol, arm, len(rows), streams, (attempt << 32) + purpose, start)
        if good:
            done, first = np.unique(batch.pop("patient_id"), return_index=True)
            places.append(done)
            parts.append({name: values[first] for name, values in batch.items()})
            waiting = np.setdiff1d(waiting, done, assume_unique=True)
        attempt, drawn = attempt + 1, drawn + len(rows)
    return assemble(places, parts)


def _passing(
    protocol: Protocol, arm: int, size: int, streams: Substreams, purpose: int, batch: Values
) -> tuple[Values, int]:
    """Draw what `batch` lacks of `size` patients; return those who pass, and their number."""
    pending = _filters(protocol, arm)
    for place, endpoint, reads in steps_of(protocol.arms[arm]):
        # A parameter need not be possible for patients who are turned away.
        if reads and (due := [each for each in pending if _can_judge(each, batch)]):
            pending = [each for each in pending if not _can_judge(each, batch)]
            batch, size = _only(batch, _passes(batch, due))
            if not size:
                return {}, 0
        if measures_in(endpoint)[0].name not in batch:
            batch |= draw_endpoint(endpoint, streams.at(purpose, arm, place), size, batch)
    return _only(batch, _passes(batch, pending)) if pending else (batch, size)


def _filters(protocol: Protocol, arm: int) -> list[pl.Expr]:
    where = protocol.arms[arm].where
    return [*protocol.enrichment, *([] if where is None else [where])]


def _too_rare(
    protocol: Protocol, arm: int, passed: int, drawn: int, *, in_stratum: bool
) -> TooRareError:
    wanted = [*map(str, _filters(protocol, arm)), *(["fall in the stratum"] if in_stratum else [])]
    return TooRareError(
        f"Only {passed} of {drawn:,} patients drawn for arm {protocol.arm_names[arm]!r} satisfy "
        f"{' and '.join(wanted)}. Loosen the filter, or draw from that population directly."
    )


def _can_judge(condition: pl.Expr, values: Values) -> bool:
    names = condition.meta.root_names()
    return bool(names) and values.keys() >= set(names)


def _passes(values: Values, filters: Sequence[pl.Expr]) -> np.ndarray:
    table = [columns.series(name, each, nan_to_null=True) for name, each in values.items()]
    return satisfied(columns.frame(table), filters)


def _only(values: Values, good: np.ndarray) -> tuple[Values, int]:
    return {name: each[good] for name, each in values.items()}, int(np.count_nonzero(good))
