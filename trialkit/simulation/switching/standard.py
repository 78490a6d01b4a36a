"""`tk.Switch` without expressions, on the arrays: its triplet's decision, with no table built."""

from __future__ import annotations

from collections.abc import Mapping
from typing import cast

import numpy as np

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
    chosen = np.zeros(len(pool), dtype=bool)
    for name in rule.stretch:
        chosen |= values[name] > time
    chosen &= pool & in_arms
    if rule.is_random:
        chosen[pool] &= stream(*rng_key).random(np.count_nonzero(pool)) < rule.probability
    if not len(patient := chosen.nonzero()[0]):
        return None
    time, edits = time[patient], {}
    for name, factor in rule.stretch.items():
        old = values[name][patient]
        new = time + cast(float, factor) * (old - time)
        edits[name] = np.where(new > time, new, old)
    treatment = np.empty(len(patient), dtype=object)
    treatment.fill(rule.to)
    return Decision(patient, treatment, time, patient, edits)
