"""Signs that follow-up depends on the second treatment, as it does when refusers are censored."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from trialkit.cautions import named, warn
from trialkit.contracts.smart import MARK_REFUSERS
from trialkit.display.words import in_words, moment, p_is
from trialkit.smart.cohort import Cohort, some
from trialkit.smart.inference import chi_squared

_UNLIKELY = 0.001
_FEW_CENSORED = 10
_FEW_ON_PATH = 3


def check_hazards(
    cohort: Cohort,
    event: np.ndarray,
    strata: Sequence[str],
    covariates: Sequence[str] = (),
    time: float | None = None,
) -> None:
    """Both checks for a weighted hazard up to `time`, or over all of follow-up."""
    if not event.any():
        return
    times = cohort.stop[event]
    check_paths(cohort, float(np.median(times)) if time is None else time)
    if cohort.layout.second not in covariates:
        remedy = f"estimate a risk, with {cohort.layout.second!r} in {named('censoring_strata')}"
        check_dropout(cohort, strata, times.max() if time is None else time, remedy)


def check_paths(cohort: Cohort, time: float) -> None:
    """Warn of a path on which everyone who has responded by `time` is censored before it."""
    responders = cohort.response_time <= time
    known = cohort.is_event[cohort.last_row] | (cohort.exit >= time)
    counts = cohort.paths(responders)
    paths = []
    lost = (counts >= _FEW_ON_PATH) & (cohort.paths(responders & known) == 0)
    for arm, kind, second in np.argwhere(lost).tolist():
        after = f" after response {cohort.response_labels[kind]}" if cohort.layout.response else ""
        name = f"{cohort.first_labels[arm]} → {cohort.second_labels[second]}{after}"
        paths.append(f"{name} ({counts[arm, kind, second]:,} subjects)")
    if paths:
        warn(
            "little-follow-up",
            f"Nobody is followed to an event or to {moment(time)} on the path {some(paths)}, so "
            f"the regimes that take it are biased. {MARK_REFUSERS}",
        )


def check_dropout(cohort: Cohort, strata: Sequence[str], time: float, remedy: str) -> None:
    """A log-rank test of responders' censoring before `time` by second treatment, within strata."""
    treatments = len(cohort.second_labels)
    if treatments < 2 or cohort.layout.second in strata:
        return
    rows = np.flatnonzero(cohort.after_response & ~cohort.after_refusal & (cohort.start < time))
    subject = cohort.subject[rows]
    lost = (rows == cohort.last_row[subject]) & ~cohort.is_event[rows] & (cohort.stop[rows] < time)
    if lost.sum() < _FEW_CENSORED:
        return
    second = cohort.second[subject]
    expected, covariance = np.zeros(treatments), np.zeros((treatments, treatments))
    for _, places in cohort.strata(strata, rows):
        own = rows[places]
        start, stop = cohort.start[own], cohort.stop[own]
        times, count = np.unique(stop[lost[places]], return_counts=True)
        # An event comes before a censoring at the same time.
        stop = np.where(cohort.is_event[own], np.nextafter(stop, 0), stop)
        at_risk = np.array(
            [
                np.searchsorted(np.sort(start[on]), times)
                - np.searchsorted(np.sort(stop[on]), times)
                for on in second[places] == np.arange(treatments)[:, None]
            ]
        )
        total = at_risk.sum(axis=0)
        share, spread = at_risk / total, count * (total - count) / np.maximum(total - 1, 1)
        expected += share @ count
        covariance += np.diag(share @ spread) - (share * spread) @ share.T
    seen = np.bincount(second[lost], minlength=treatments)
    p = chi_squared(seen - expected, covariance)[2]
    if p < _UNLIKELY:
        worst = int(np.argmax(seen - expected))
        label = cohort.second_labels[worst]
        warn(
            "informative-censoring",
            f"Censoring differs by second treatment, which biases the estimates: {seen[worst]:,} "
            f"responders on {label!r} were censored where {in_words(expected[worst])} were "
            f"expected ({p_is(p)}). {MARK_REFUSERS} Otherwise {remedy}.",
        )
