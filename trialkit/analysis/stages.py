"""What each stage of a trial adds for each arm: patients, information and evidence."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from trialkit.analysis.comparison import Comparison
from trialkit.analysis.logrank import fit_logrank
from trialkit.analysis.patients import survival_columns
from trialkit.analysis.risk_sets import EventTimes
from trialkit.arguments import label
from trialkit.errors import DataError

Test = Callable[..., pl.DataFrame]

# With fewer new control patients than this, an arm that got none may have missed out by chance.
_ENOUGH_TO_SHOW_CLOSURE = 10


class Lock(NamedTuple):
    """The cumulative data at the end of a stage. `tests` holds each arm's (z, info)."""

    arms: Comparison
    sizes: dict[str, int]
    tests: dict[str, tuple[float | None, int]]

    @property
    def control(self) -> str:
        return self.arms.labels[self.arms.control]

    def follow_up(self, arm: str) -> list[float]:
        """Changes whenever anything new is seen in the arm."""
        values = self.arms.patients.numbers(self.arms.endpoint)
        values = values[(self.arms.arm == self.arms.labels.index(arm)) & ~np.isnan(values)]
        return [len(values), math.fsum(values)]


class Increment(NamedTuple):
    """One arm in one stage. `z` is None if the stage says nothing about it."""

    is_open: bool
    new_patients: int
    info: int
    cumulative_z: float | None
    z: float | None
    loading: float


def read_lock(
    data: Any, endpoint: str, control: Any, alternative: str, where: Any, test: Test | None
) -> Lock:
    reads = survival_columns(endpoint) if test is None else [label("endpoint", endpoint)]
    arms = Comparison(data, reads, control, alternative, where)
    if test is None:
        times = EventTimes(arms.patients, endpoint, arms.arm)
        fits = {arm: fit_logrank(times.risk_table(arms.control, arm), None) for arm in arms.treated}
        tests = {arms.labels[arm]: (fit.z, fit.info) for arm, fit in fits.items()}
    else:
        table = test(data, endpoint, control=control, alternative=alternative, where=where)
        tests = {row["arm"]: (row["z"], row["info"]) for row in table.iter_rows(named=True)}
    return Lock(arms, dict(zip(arms.labels, arms.sizes().tolist(), strict=True)), tests)


def increments(
    locks: Mapping[str, Lock], arm: str, open_arms: Mapping[str, Collection[str]]
) -> list[Increment]:
    """The arm's independent increments, (sqrt(d_k) z_k - sqrt(d_k-1) z_k-1) / sqrt(d_k - d_k-1)."""
    found: list[Increment] = []
    previous: Lock | None = None
    n_before = control_before = info_before = 0
    score_before = 0.0
    for stage, lock in locks.items():
        n, control = lock.sizes.get(arm, 0), lock.sizes[lock.control]
        new, new_control = n - n_before, control - control_before
        z, info = lock.tests.get(arm, (None, 0))
        if new_control < 0 or (n and (new < 0 or info < info_before)):
            raise DataError(
                f"Stage {stage!r} has fewer patients or events than the stage before it. Give "
                "each milestone's whole locked data, in time order."
            )
        if stage in open_arms:
            is_open = arm in open_arms[stage]
        elif new > 0 or new_control >= _ENOUGH_TO_SHOW_CLOSURE or not n or previous is None:
            is_open = new > 0
        else:
            is_open = found[-1].is_open and lock.follow_up(arm) != previous.follow_up(arm)
        increment = None
        if z is not None:
            score = z * math.sqrt(info)
            if info > info_before:
                increment = (score - score_before) / math.sqrt(info - info_before)
            score_before, info_before = score, info
        # Once accrual has ended, a stage's events come from the patients enrolled earlier.
        share = new / (new + new_control) if new > 0 and new_control else n / max(n + control, 1)
        found.append(Increment(is_open, max(new, 0), info, z, increment, math.sqrt(share)))
        previous, n_before, control_before = lock, n, control
    return found
