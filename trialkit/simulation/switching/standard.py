"""`tk.Switch` without expressions, on the arrays: its triplet's decision, with no table built."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from typing import cast

import numpy as np

from trialkit.fast.compiled import kernel
from trialkit.replicates import stream
from trialkit.simulation.design.switch import Switch
from trialkit.simulation.switching.records import Decision


def decide_on_arrays(
    rule: Switch,
    pool: np.ndarray,
    in_arms: np.ndarray,
    earliest: np.ndarray,
    values: Mapping[str, np.ndarray],
    rng_key: tuple[int, ...],
) -> Decision | None:
    """Each array covers all planned patients; `pool` marks the eligible."""
    time = earliest if rule.at is None else np.maximum(values[rule.at], earliest)
    chosen = reduce(np.logical_or, [values[name] > time for name in rule.stretch]) & pool & in_arms
    if rule.is_random:
        chosen[pool] &= stream(*rng_key).random(np.count_nonzero(pool)) < rule.probability
    if not len(patient := chosen.nonzero()[0]):
        return None
    time, edits = time[patient], {}
    for name, factor in rule.stretch.items():
        edits[name] = values[name][patient]
        _stretch(edits[name], time, cast(float, factor))
    treatment = np.empty(len(patient), dtype=object)
    treatment.fill(rule.to)
    return Decision(patient, treatment, time, patient, edits)


@kernel
def _stretch(events: np.ndarray, switch: np.ndarray, factor: float) -> None:
    for i in range(len(events)):
        new = switch[i] + factor * (events[i] - switch[i])
        events[i] = new if new > switch[i] else events[i]
