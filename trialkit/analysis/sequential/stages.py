"""What each stage of a trial adds for each arm: patients, information and evidence."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from trialkit.analysis.comparison import ComparedArms
from trialkit.analysis.normal import Alternative
from trialkit.analysis.reads import Reads
from trialkit.analysis.sequential.information import Look, refuse_maximum, score_variances
from trialkit.analysis.survival.logrank import fit_logrank
from trialkit.analysis.survival.risk_sets import EventTimes
from trialkit.analysis.trial_arms import trial_arms
from trialkit.errors import DataError

Test = Callable[..., pl.DataFrame]

# With fewer new control patients than this, an arm that got none may have missed out by chance.
_ENOUGH_TO_SHOW_CLOSURE = 10


class Lock(NamedTuple):
    """The cumulative data at the end of a stage, and each arm's test on them."""

    arms: ComparedArms
    sizes: dict[str, int]
    tests: dict[str, Look]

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
    data: Any,
    endpoint: str,
    control: Any,
    alternative: Alternative,
    where: Any,
    test: Test | None,
    column: str | None,
) -> Lock:
    reads = Reads.survival(endpoint) if test is None else Reads.outcome(endpoint)
    arms = ComparedArms(data, reads, control, alternative, where, column)
    if test is None:
        times = EventTimes(arms.patients, arms.arm)
        fits = {arm: fit_logrank(times.risk_table(arms.control, arm), None) for arm in arms.treated}
        tests = {arms.labels[arm]: Look(None, fit.info, z=fit.z) for arm, fit in fits.items()}
    else:
        named = {} if column is None else {"arm": column}  # a user's own test need not take it
        table = test(data, endpoint, control=control, alternative=alternative, where=where, **named)
        tests = {
            row["arm"]: Look(
                row.get("p"), row["info"], False, row.get("estimate", 0.0), row.get("se"), row["z"]
            )
            for row in table.iter_rows(named=True)
        }
        refuse_maximum("combination_test", list(tests.values()))
    return Lock(arms, dict(zip(arms.labels, arms.sizes().tolist(), strict=True)), tests)


def check_locks(locks: Mapping[str, Lock]) -> None:
    """The stages must be looks at growing data."""
    for (_, before), (stage, lock) in itertools.pairwise(locks.items()):
        if lock.arms.patients.prepared is not None:
            continue
        old, new = (
            next((frame[name] for name in ("patient_id", "USUBJID") if name in frame), None)
            for frame in (before.arms.patients.frame, lock.arms.patients.frame)
        )
        if old is None or new is None or old.is_empty() or new.is_empty() or old[0] == new[0]:
            continue
        if set(old.to_list()).isdisjoint(new.to_list()):
            raise DataError(
                f"Stage {stage!r} has none of the patients of the stage before it. Give each "
                "milestone's whole locked data, not its new patients alone."
            )


def allocation_changed(locks: Mapping[str, Lock], arm: str) -> bool:
    """Whether the arm's share against the control moved by more than randomisation explains."""
    for before, lock in itertools.pairwise(locks.values()):
        n, control = before.sizes.get(arm, 0), before.sizes[before.control]
        new, new_control = lock.sizes.get(arm, 0) - n, lock.sizes[lock.control] - control
        if min(n, control, new, new_control) <= 0 or min(n + control, new + new_control) < 20:
            continue
        pooled = (n + new) / (n + control + new + new_control)
        sd = math.sqrt(pooled * (1 - pooled) * (1 / (n + control) + 1 / (new + new_control)))
        shift = abs(new / (new + new_control) - n / (n + control)) / sd
        # Without blocks the share drifts, and a simulation gives chance thousands of tries.
        if shift > (4.5 if trial_arms.get() else 3) or (shift > 2.5 and _in_blocks(before, arm)):
            return True
    return False


def _in_blocks(lock: Lock, arm: str) -> bool:
    """Whether the rows stay closer to balance than simple randomisation does 997 times in 1,000."""
    code = lock.arms.labels.index(arm)
    in_arm = lock.arms.arm[lock.arms.pair(code)] == code
    imbalance = np.abs(np.cumsum(in_arm - in_arm.mean())).max()
    return bool(imbalance < 0.35 * in_arm.std() * math.sqrt(len(in_arm)))


def increments(
    locks: Mapping[str, Lock], arm: str, open_arms: Mapping[str, Collection[str]]
) -> list[Increment]:
    """The arm's independent increments, (sqrt(v_k) z_k - sqrt(v_k-1) z_k-1) / sqrt(v_k - v_k-1)."""
    found: list[Increment] = []
    previous: Lock | None = None
    n_before = control_before = info_before = 0
    score_before = variance_before = 0.0
    looks = [lock.tests.get(arm, Look(None, 0)) for lock in locks.values()]
    own = score_variances("combination_test", looks) or [None] * len(looks)
    for (stage, lock), look, own_variance in zip(locks.items(), looks, own, strict=True):
        n, control = lock.sizes.get(arm, 0), lock.sizes[lock.control]
        new, new_control = n - n_before, control - control_before
        z, info, variance = look.z, int(look.info), own_variance or look.info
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
            score = z * math.sqrt(variance)
            if variance > variance_before:
                increment = (score - score_before) / math.sqrt(variance - variance_before)
            if variance >= variance_before:
                score_before, variance_before = score, variance
            info_before = info
        # Once accrual has ended, a stage's events come from the patients enrolled earlier.
        share = new / (new + new_control) if new > 0 and new_control else n / max(n + control, 1)
        found.append(Increment(is_open, max(new, 0), info, z, increment, math.sqrt(share)))
        previous, n_before, control_before = lock, n, control
    return found
