"""Randomising within strata, and drawing outcomes given arm and stratum."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import count
from weakref import WeakKeyDictionary

import numpy as np

from trialkit.errors import DesignError
from trialkit.replicates import stream
from trialkit.simulation.design.arms import Arm, steps_of
from trialkit.simulation.design.endpoints import Baseline
from trialkit.simulation.design.protocol import Protocol
from trialkit.simulation.engine.drawing import (
    ALLOCATION,
    FIRST_STRATUM,
    LARGEST_BATCH,
    OUTCOMES,
    Substreams,
    TooRareError,
    Values,
    assemble,
    draw_arm,
    draw_given,
)
from trialkit.simulation.engine.randomisation import randomise
from trialkit.simulation.engine.state import LatentPatients, is_missing

Key = tuple[object, ...]

# Strata are many if a sample of this size has over half as many. The two cases use random numbers
# differently, so another size would change what a seed gives.
_SAMPLE = 200
_LARGE_SAMPLE, _MOST_STRATA = 20_000, 5_000
_LONGEST_SEARCH = 5_000_000
_HANDFUL = 20  # among so few strata, one that an arm lacks is a mistake and not a small site
_AFRESH, _NEXT_BATCH = 1 << 20, 1 << 21  # steps to stretches of random numbers not yet used

_are_many: WeakKeyDictionary[Arm, dict[tuple[str, ...], bool]] = WeakKeyDictionary()


def check_strata(protocol: Protocol) -> None:
    if _has_many_strata(protocol) and _strata_among(protocol, _LARGE_SAMPLE) > _MOST_STRATA:
        raise DesignError(
            f"stratify_by={list(protocol.stratify_by)} makes over {_MOST_STRATA:,} strata. "
            "Stratify by categories, not by a continuous baseline."
        )


def within_strata(
    protocol: Protocol, streams: Substreams, provisional: Values, earlier: LatentPatients | None
) -> tuple[np.ndarray, Values]:
    """Keep each patient's stratum, randomise within it, and draw outcomes given arm and stratum."""
    strata, allocated = defaultdict(list), defaultdict(list)
    keys = _keys(protocol, provisional)
    for patient, key in enumerate(keys):
        strata[key].append(patient)
    if earlier is not None:
        pairs = list(zip(_keys(protocol, earlier.values), earlier.arm, strict=True))
        for key, number in pairs[protocol.first_under_ratio :]:
            allocated[key].append(number)

    def draw_for(members: np.ndarray, number: int, purpose: int) -> Values:
        alone = [s.endpoint for s in steps_of(protocol.arms[number]) if not s.reads]
        if {each.name for each in alone if isinstance(each, Baseline)} >= {*protocol.stratify_by}:
            given = {name: provisional[name][members] for name in protocol.stratify_by}
            return draw_given(protocol, number, given, streams, purpose)
        return _draw_matching(protocol, number, [keys[i] for i in members], streams, purpose)

    many = _has_many_strata(protocol)
    arm = np.empty(len(keys), dtype=np.int64)
    places, parts = [], []
    for purpose, key in enumerate(sorted(strata), FIRST_STRATUM):
        members, before = np.array(strata[key]), np.array(allocated[key], dtype=np.int64)
        rng = streams.at(ALLOCATION, endpoint=purpose)
        arm[members] = randomise(rng, protocol.ratio, len(members), before)
        for number in () if many else np.unique(arm[members]).tolist():
            places.append(members[arm[members] == number])
            keep = partial(_in_stratum, protocol, key)
            try:
                parts.append(draw_arm(protocol, number, len(places[-1]), streams, purpose, keep))
            except TooRareError:
                if len(strata) <= _HANDFUL:
                    raise
                parts.append(draw_for(places[-1], number, purpose + _AFRESH))
    for number in np.unique(arm).tolist() if many else ():
        places.append((arm == number).nonzero()[0])
        parts.append(draw_for(places[-1], number, FIRST_STRATUM))
    return arm, assemble(places, parts)


def _draw_matching(
    protocol: Protocol, arm: int, wanted: list[Key], streams: Substreams, first: int
) -> Values:
    """A patient of the arm for each key. All strata share the draws, so few are thrown away."""
    waiting = defaultdict(list)
    for place, key in enumerate(wanted):
        waiting[key].append(place)
    places, parts, drawn = [], [], 0
    for purpose in count(first, _NEXT_BATCH):
        size = min(max(drawn, 4 * len(wanted), 1_000), LARGEST_BATCH)
        batch = draw_arm(protocol, arm, size, streams, purpose)
        rows, filled = [], []
        for row, queue in enumerate(map(waiting.get, _keys(protocol, batch))):
            if queue:
                rows.append(row)
                filled.append(queue.pop())
        places.append(np.array(filled, dtype=np.int64))
        parts.append({name: values[rows] for name, values in batch.items()})
        drawn += size
        if not any(waiting.values()):
            break
        if drawn >= _LONGEST_SEARCH + 4 * len(wanted):
            key = next(key for key, queue in waiting.items() if queue)
            raise DesignError(
                f"Too few of {drawn:,} patients drawn for arm {protocol.arm_names[arm]!r} fall in "
                f"the stratum {dict(zip(protocol.stratify_by, key, strict=True))}. Give all arms "
                "the same strata, and merge very rare ones."
            )
    return assemble(places, parts)


def _has_many_strata(protocol: Protocol) -> bool:
    known = _are_many.setdefault(protocol.arms[0], {})
    if protocol.stratify_by not in known:
        known[protocol.stratify_by] = _strata_among(protocol, _SAMPLE) > _SAMPLE // 2
    return known[protocol.stratify_by]


def _strata_among(protocol: Protocol, n: int) -> int:
    sample = draw_arm(replace(protocol, enrichment=()), 0, n, Substreams(stream(0)), OUTCOMES)
    return len(set(_keys(protocol, sample)))


def _keys(protocol: Protocol, values: Values) -> list[Key]:
    """Each patient's combination of stratifying values."""
    for name in protocol.stratify_by:
        if is_missing(values[name]).any():
            raise DesignError(f"stratify_by: {name!r} is missing for some patients.")
    return list(zip(*(values[name].tolist() for name in protocol.stratify_by), strict=True))


def _in_stratum(protocol: Protocol, key: Key, values: Values) -> np.ndarray:
    levels = zip(protocol.stratify_by, key, strict=True)
    return np.logical_and.reduce([values[name] == level for name, level in levels])
