"""Refitting a whole adjustment to patients drawn again within each arm."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from trialkit.adjust.cohort import NO_INTERVAL, Cohort, Estimate
from trialkit.cautions import Caution
from trialkit.replicates import run_chunks, stream

Method = Callable[..., Estimate]  # of a cohort, a level and `checks`

_MANY_FAILED = 0.05


class Resampling(NamedTuple):
    n: int
    seed: int
    workers: int
    progress: bool | None


def refit(method: Method, cohort: Cohort, plan: Resampling) -> np.ndarray:
    """A row for each sample: its hazard ratio and psi."""
    work = partial(_refit_chunk, method, cohort, plan.seed)
    chunks = run_chunks(work, plan.n, chunk_size=100, workers=plan.workers, progress=plan.progress)
    return np.concatenate(list(chunks))


def _refit_chunk(method: Method, cohort: Cohort, seed: int, chunk: range) -> np.ndarray:
    arms = np.flatnonzero(~cohort.treated), np.flatnonzero(cohort.treated)
    results = []
    for replicate in chunk:
        rng = stream(seed, replicate)
        rows = np.concatenate([arm[rng.integers(len(arm), size=len(arm))] for arm in arms])
        found = method(cohort.take(rows), 0.95, checks=False)
        results.append((found.hazard_ratio[0], found.psi[0]))
    return np.array(results)


def with_percentiles(found: Estimate, samples: np.ndarray, level: float) -> Estimate:
    """The estimate with the samples' limits, which are missing if most samples failed."""

    def limits(value: float, draws: np.ndarray) -> tuple[float, float, float]:
        draws = draws[~np.isnan(draws)]
        if math.isnan(value) or 2 * len(draws) < len(samples):
            return value, *NO_INTERVAL[1:]
        lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2]).tolist()
        return value, lower, upper

    failed, cautions = int(np.isnan(samples[:, 0]).sum()), found.cautions
    if failed > _MANY_FAILED * len(samples):
        cause = "many bootstrap samples gave no estimate, so any interval may be too narrow"
        cautions += (Caution("failed-samples", cause, extent=f"{failed:,} of {len(samples):,}"),)
    return found._replace(
        hazard_ratio=limits(found.hazard_ratio[0], samples[:, 0]),
        psi=limits(found.psi[0], samples[:, 1]),
        interval=f"bootstrap percentiles of {len(samples) - failed:,} samples",
        cautions=cautions,
        interval_cautions=(),
    )
