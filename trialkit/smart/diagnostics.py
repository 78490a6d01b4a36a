"""Signs that an estimate rests on too little, each reported with its numbers."""

from __future__ import annotations

from typing import Any

import numpy as np
import polars as pl

from trialkit.cautions import named, warn
from trialkit.contracts.smart import REFUSED
from trialkit.display.words import as_given, in_words, moment
from trialkit.errors import DataError, DesignError
from trialkit.smart.cohort import Cohort, some, variables

_TINY_G = 0.05
_FEW_FOLLOWERS = 20
_FEW_RESPONDERS = 5
_AT_RISK_PER_COVARIATE = 5
_BEYOND_CHANCE = 10  # responders, and as many others, whom no baseline value would tell apart


def regime_names(table: pl.DataFrame) -> list[str]:
    pairs = zip(table["first"], table["second"], strict=True)
    return [f"{first} → {second}" if second else str(first) for first, second in pairs]


def support(
    cohort: Cohort, regimes: pl.DataFrame, follows: np.ndarray, responders: np.ndarray
) -> pl.DataFrame:
    """Count each regime's followers, and warn if a few must stand in for many."""
    table = regimes.with_columns(
        followers=follows.sum(axis=1), responders=(follows & responders).sum(axis=1)
    )
    thin = []
    for name, label, members in zip(regime_names(regimes), regimes["first"], follows, strict=True):
        arm = responders & (cohort.first == cohort.first_labels.index_of(label))
        due = np.bincount(cohort.response[arm])
        seen = np.bincount(cohort.response[arm & members], minlength=len(due))
        short = np.flatnonzero((seen < due) & (seen < _FEW_RESPONDERS))
        if (followers := members.sum()) < _FEW_FOLLOWERS:
            thin.append(f"{name} ({followers} in all)")
        elif len(short):
            code = int(short[0])
            kind = (
                f" after response {cohort.response_labels[code]}" if cohort.layout.response else ""
            )
            thin.append(f"{name} ({seen[code]} of {due[code]} randomised again{kind})")
    if thin:
        warn(
            "few-followers",
            f"Few subjects follow some regimes, so their errors are unreliable: {some(thin)}.",
        )
    return table


def check_events(cohort: Cohort, event: np.ndarray, cause: Any, when: str = "") -> None:
    if cohort.layout.status.lower() in ("cnsr", "censored"):
        warn(
            "inverted-flag",
            f"The status column is named {cohort.layout.status!r}, but 0 is read as censoring and "
            "1 as an event. If it is coded the other way, recode it; if not, rename it.",
        )
    if not event.any():
        kind = "" if cause is None else f" of cause {cause}"
        warn(
            "no-events",
            f"No subject has an event{kind}{when}, so the estimates say nothing. "
            f"The statuses in the data are {some(np.unique(cohort.status))}.",
            degenerate=True,
        )


def check_refusers(cohort: Cohort, responders: np.ndarray, cell: np.ndarray) -> None:
    """`cell` numbers the groups within which those who accepted stand in for those who refused."""
    if cohort.layout.refused is None:
        return
    refusers, everyone = cohort.refused.sum(), cohort.responded.sum()
    stranded = responders & ~np.isin(cell, cell[responders & ~cohort.refused])
    if stranded.any():
        raise DataError(
            f"Nobody with the same first treatment and type of response accepted the second "
            f"randomisation, so nobody can stand in for {cohort.layout.id} "
            f"{some(cohort.ids.filter(stranded))}. Check {REFUSED}, or merge the "
            "response types."
        )
    if not refusers:
        warn(
            "no-effect", f"{named('refused')} marks no responder. It is read only after a response."
        )
    elif 2 * refusers > everyone:
        warn(
            "inverted-flag",
            f"{named('refused')} marks {refusers:,} of {everyone:,} responders. It must be true "
            "for those who declined the second randomisation, not for those who consented.",
        )


def check_censoring(strata: pl.DataFrame, time: float) -> None:
    for row in strata.filter(pl.col("uncensored_probability") < _TINY_G).head(5).to_dicts():
        g = row["uncensored_probability"]
        effect = (
            f"each subject followed that long stands in for {in_words(round(1 / g))}"
            if g
            else "follow-up ends too soon, and the estimates are too low"
        )
        warn(
            "little-follow-up",
            f"The probability G of staying uncensored until {moment(time)} is {in_words(g)} in "
            f"stratum {row['stratum']}: {effect}. Choose an earlier time.",
        )


def check_augmentation(
    strata: pl.DataFrame,
    covariates: int,
    regimes: pl.DataFrame,
    after: np.ndarray,
    shift: np.ndarray,
    debias: bool,
) -> None:
    """Each censored subject's own zero pulls the fit down, the more so in a small risk set."""
    thin = strata.filter(pl.col("smallest_risk_set") < _AT_RISK_PER_COVARIATE * covariates)
    if thin.height:
        row, worst = thin.sort("smallest_risk_set").row(0, named=True), int(np.abs(shift).argmax())
        harm = "adds noise" if debias else f"biases estimates down without {named('debias', True)}"
        warn(
            "too-many-covariates",
            f"Too many covariates for the risk sets: {named('augment_censoring')} has "
            f"{covariates}, with as few as {row['smallest_risk_set']} subjects at risk in stratum "
            f"{row['stratum']}. That {harm}; it moves the simple estimate of "
            f"{regime_names(regimes)[worst]} from {after[worst] - shift[worst]:.2f} to "
            f"{after[worst]:.2f}. Use fewer covariates or an earlier time.",
        )


def check_range(table: pl.DataFrame, highest: float) -> None:
    outside = table.filter(~pl.col("estimate").is_between(-1e-9 * highest, (1 + 1e-9) * highest))
    if outside.height:
        cases = zip(regime_names(outside), outside["estimator"], outside["estimate"], strict=True)
        listed = some([f"{in_words(value)} for {name} ({kind})" for name, kind, value in cases])
        warn(
            "out-of-range",
            f"Some estimates lie outside the possible range, 0 to {as_given(highest)}: {listed}.",
        )


def check_timing(cohort: Cohort, **formulas: str | None) -> None:
    """A formula for a randomisation may read only what was known at that randomisation."""
    names = cohort.layout
    for argument, formula in formulas.items():
        if not variables(formula):
            continue
        later = {names.stop, names.status, names.second}
        if "first" in argument:
            later |= {names.first, names.response or names.first}
        after = cohort.after_response | ("first" in argument)
        rows = np.flatnonzero(after & (np.diff(cohort.subject, append=-1) == 0))
        last = pl.Series(cohort.last_row[cohort.subject[rows]], dtype=pl.UInt32)
        for name in variables(formula):
            if name in later:
                raise DesignError(
                    f"{named(argument)} cannot use {name!r}, which is not known before that "
                    "randomisation."
                )
            if "first" in argument:
                _check_foresight(cohort, name, f"Leave it out of {named(argument)}.")
            changes = cohort.table[name].gather(rows) != cohort.table[name].gather(last)
            if changes.any():
                subjects = some(cohort.table[names.id].gather(rows).filter(changes))
                warn(
                    "sees-the-future",
                    f"{name!r} in {named(argument)} changes after that randomisation, for "
                    f"{names.id} {subjects}. Its last value is used, which can bias the estimates.",
                )


def check_predictors(cohort: Cohort, columns: tuple[str, ...]) -> None:
    for name in (cohort.layout.stop, cohort.layout.status):
        if name in columns:
            raise DesignError(
                f"{name!r} is not known until a row ends, so it cannot be a predictor."
            )
    for name in columns:
        _check_foresight(
            cohort,
            name,
            f"Make it 0 until then or, in a row per subject, name it in {named('second_stage')}.",
        )


def _check_foresight(cohort: Cohort, name: str, remedy: str) -> None:
    """A flag of response that is set from time 0 credits responders with the wait for it."""
    due, others = cohort.first_rows
    if min(len(due), len(others)) < _BEYOND_CHANCE:
        return
    values = cohort.table[name]
    usual = values[int(others[0])]
    if usual is None or values[int(due[0])] == usual or values[int(others[-1])] != usual:
        return
    if values[others].eq_missing(usual).all() and (values[due] != usual).all(ignore_nulls=False):
        warn(
            "sees-the-future",
            f"{name!r} tells from time 0 exactly who will respond, so the model sees the future "
            f"and is biased. {remedy}",
        )


def check_horizon(cohort: Cohort, time: float) -> None:
    """A curve whose last subject had the event has a value at any later time."""
    last = cohort.exit.max()
    if time > 2 * last and not cohort.is_event[cohort.last_row].all():
        warn(
            "wrong-unit",
            f"Time {as_given(time)} is far past the longest follow-up, {as_given(last)}. Is it in "
            "the same unit?",
        )
