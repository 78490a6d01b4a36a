"""Drawing an arm's patients, through its filter and within strata."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from trialkit.errors import DesignError
from trialkit.fast import columns
from trialkit.simulation.design.endpoints import draw_endpoint
from trialkit.simulation.design.protocol import Protocol
from trialkit.simulation.engine.state import is_missing
from trialkit.where import satisfied

Values = dict[str, np.ndarray]

# A filter must pass about 1 patient in this many; it is judged on at least _FAIR_TRIAL draws.
_RAREST = 2_000
_FAIR_TRIAL = 200_000
_LARGEST_BATCH = 500_000


# The step of NumPy's own PCG64.jumped: 2**128 over the golden ratio.
_JUMP = 0x9E3779B97F4A7C15F39CC0605CEDC835


class Substreams:
    """Far-apart stretches of one random stream, ten times cheaper than seeding each afresh.

    Each endpoint of each arm has its own, so that changing one distribution leaves all other
    draws as they were: scenarios then share their random numbers.
    """

    def __init__(self, generator: np.random.Generator) -> None:
        self._generator = generator
        self._bits: Any = generator.bit_generator
        self._origin = self._bits.state

    def at(self, purpose: int, arm: int = 0, endpoint: int = 0) -> np.random.Generator:
        """The generator, moved to that stretch. It is valid until the next call."""
        self._bits.state = self._origin
        self._bits.advance(((purpose << 32) + (arm << 16) + endpoint) * _JUMP)
        return self._generator


def joined(name: str, parts: Sequence[np.ndarray]) -> np.ndarray:
    """One array, in the widest numeric type among the parts."""
    values = np.concatenate(parts)
    if values.dtype.kind == "O" and any(part.dtype.kind != "O" for part in parts):
        raise DesignError(f"Endpoint {name!r} is text for some patients and numbers for others.")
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
    filters = [*protocol.enrichment, *([] if definition.where is None else [definition.where])]

    def draw(size: int, attempt: int) -> Values:
        values: Values = {}
        for place, endpoint in enumerate(definition.endpoints):
            values |= draw_endpoint(
                endpoint, streams.at((attempt << 32) + purpose, arm, place), size
            )
        return values

    if not filters and keep is None:
        return draw(n, 0)

    batches: list[Values] = []
    drawn = passed = 0
    while passed < n:
        if drawn >= max(_FAIR_TRIAL, _RAREST * passed):
            wanted = [*map(str, filters), *(["fall in the stratum"] if keep else [])]
            raise DesignError(
                f"Only {passed} of {drawn:,} patients drawn for arm {definition.name!r} satisfy "
                f"{' and '.join(wanted)}. Loosen the filter, or draw from that population directly."
            )
        size = min(int(1.3 * (n - passed) * (drawn + 1) / (passed + 1)) + 16, _LARGEST_BATCH)
        batch = draw(size, len(batches))
        good = np.ones(size, dtype=bool) if keep is None else keep(batch)
        if filters:
            table = [columns.series(name, v, nan_to_null=True) for name, v in batch.items()]
            good &= satisfied(columns.frame(table), filters)
        batches.append({name: values[good] for name, values in batch.items()})
        drawn, passed = drawn + size, passed + int(good.sum())
    return {name: joined(name, [each[name] for each in batches])[:n] for name in batches[0]}


def stratum_keys(protocol: Protocol, values: Values) -> list[tuple[object, ...]]:
    """Each patient's combination of stratifying values."""
    for name in protocol.stratify_by:
        if is_missing(values[name]).any():
            raise DesignError(f"stratify_by: {name!r} is missing for some patients.")
    return list(zip(*(values[name].tolist() for name in protocol.stratify_by), strict=True))


def in_stratum(protocol: Protocol, key: tuple[object, ...], values: Values) -> np.ndarray:
    levels = zip(protocol.stratify_by, key, strict=True)
    return np.logical_and.reduce([values[name] == level for name, level in levels])
