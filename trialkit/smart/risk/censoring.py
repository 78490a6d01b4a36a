"""Censoring before a fixed time: Kaplan-Meier weights, their influence, and the augmentation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from trialkit.smart.cohort import Cohort
from trialkit.smart.risk.risk_set_regression import sweep_risk_sets


@dataclass(frozen=True)
class _Stratum:
    """Row `rows[i]` is at risk at the censoring times numbered `enter[i]` to `leave[i] - 1`."""

    rows: np.ndarray
    enter: np.ndarray
    leave: np.ndarray


class Censoring:
    """`weight` is 1/G for subjects whose outcome is known at the time, and 0 for the others.

    Events come before censorings at the same time: whoever has an event at s is not at risk of
    censoring at s, and whoever is censored at s is known to have survived s. A subject may change
    stratum from row to row; G is then the product over the rows.
    """

    def __init__(self, cohort: Cohort, strata: Sequence[str], time: float) -> None:
        self._cohort = cohort
        is_last = np.zeros(len(cohort.stop), dtype=bool)
        is_last[cohort.last_row] = True
        self._lost = is_last & ~cohort.is_event & (cohort.stop < time)
        followed = np.flatnonzero(~cohort.after_refusal)  # refusers count no further anyway
        self._strata = []
        log_g, records = np.zeros(len(cohort.stop)), []
        for name, places in cohort.strata(strata, followed):
            rows = followed[places]
            stop = cohort.stop[rows]
            times, lost = np.unique(stop[self._lost[rows]], return_counts=True)
            enter = np.searchsorted(times, cohort.start[rows], side="right")
            until = np.where(cohort.is_event[rows], np.nextafter(stop, 0), stop)
            leave = np.searchsorted(times, until, side="right")
            size = len(times) + 1
            net = np.bincount(enter, minlength=size) - np.bincount(leave, minlength=size)
            at_risk = np.cumsum(net)[:-1]
            # Nobody's weight passes a time that censors all at risk, but others may enter later.
            emptied = lost == at_risk
            curve = np.append(0.0, np.cumsum(np.log1p(-np.where(emptied, 0, lost / at_risk))))
            log_g[rows] = curve[leave] - curve[enter]
            self._strata.append(_Stratum(rows, enter, leave))
            records.append(
                {
                    "stratum": name,
                    "subjects": np.count_nonzero(np.diff(cohort.subject[rows], prepend=-1)),
                    "censored": int(lost.sum()),
                    "uncensored_probability": 0.0 if emptied[-1:].any() else np.exp(curve[-1]),
                    "smallest_risk_set": int(at_risk.min()) if len(times) else None,
                }
            )
        known = ~self._lost[cohort.last_row]
        self.weight = known * np.exp(-np.bincount(cohort.subject, log_g))
        self.table = pl.DataFrame(records, schema_overrides={"smallest_risk_set": pl.Int64})

    def augment(
        self, weighted: np.ndarray, covariates: np.ndarray, debias: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The shift of each regime's estimate, and n times the influence that censoring adds.

        `weighted` and the influence have a row per regime and a column per subject; `covariates`
        has a row per row of data.
        """
        n, outcomes = self._cohort.n, np.ascontiguousarray(weighted.T)
        by_row, total = np.zeros((len(covariates), len(weighted))), np.zeros(len(weighted))
        for stratum in self._strata:
            order = np.argsort(self._lost[stratum.rows] - 2 * stratum.leave)
            order = order[(stratum.enter < stratum.leave)[order]]
            if not len(order):
                continue
            rows = stratum.rows[order]
            x = np.ones((len(rows), 1 + covariates.shape[1]))
            # Running sums of squares lose their digits far from 0, and a mean follows outliers.
            x[:, 1:] = covariates[rows] - np.median(covariates[rows[:: 1 + len(rows) // 500]], 0)
            by_row[rows], added = sweep_risk_sets(
                stratum.enter[order],
                stratum.leave[order],
                self._lost[rows],
                x,
                outcomes.take(self._cohort.subject[rows], axis=0),
                debias,
            )
            total += added
        influence = np.array([np.bincount(self._cohort.subject, column, n) for column in by_row.T])
        return total / n, influence - total[:, None] / n
