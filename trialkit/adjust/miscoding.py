"""Columns that keep the contract, but look miscoded. Each would give a plausible wrong number."""

from __future__ import annotations

import re

import numpy as np
import polars as pl

from trialkit.adjust.cohort import Cohort, Periods
from trialkit.cautions import Caution
from trialkit.errors import DataError
from trialkit.files import YES
from trialkit.files.table import header_key

_SAYS_SWITCHED = re.compile("(has|is)?(switch(ed|er)?|cross(ed)?(over)?|xo(ver)?)(fl|flag)?")
_ENOUGH = 10  # patients, to tell a pattern from chance
_NEXT_UNIT = 6.5  # a day is a seventh of a week, and a smaller part of a month or a year


def refuse_codes(name: str, switch: np.ndarray, time: np.ndarray, treated: np.ndarray) -> None:
    """Refuse a flag, a 0 that stands for no switch, or the time of the first dose."""
    zero, one = switch == 0, switch == 1
    if zero.any() and one.any() and (zero | one | np.isnan(switch)).all():
        raise DataError(
            f"Column {name!r} holds only 0 and 1. switch_time is a time, not a flag.",
            code="not-a-switch",
        )
    all_switch = (
        zero[arm].sum() > 1 and (zero | (switch < time))[arm].all() for arm in (treated, ~treated)
    )
    # With no cell empty, those who did not switch hold 0, unless more of them hold their own time.
    is_code = np.isfinite(switch).all() and zero.sum() > (switch >= time).sum()
    if zero.any() and (is_code or any(all_switch)):
        raise DataError(
            f"Column {name!r} seems to hold 0 for patients who did not switch, which would mean a "
            "switch at entry. Leave it empty for them.",
            code="not-a-switch",
        )
    at_once = switch < time / 5
    if treated.sum() >= _ENOUGH / 2 and at_once[treated].mean() > 0.8:
        typical = np.nanmedian(switch[treated])
        if typical < np.median(time) / 20:
            raise DataError(
                f"By column {name!r} nearly all the treated arm would switch to the control's "
                f"treatment at once, near time {typical:g}. Is it the time of their first dose? "
                "Leave it empty for patients who stayed on their own arm's treatment.",
                code="not-a-switch",
            )


def of_real_data(
    name: str, switch: np.ndarray, time: np.ndarray, treated: np.ndarray, beside: pl.DataFrame
) -> tuple[Caution, ...]:
    """`beside` has the same patients' other columns."""
    switched = switch < time
    if not switched.any():
        why = "is empty" if np.isnan(switch).all() else "is never before the endpoint's time"
        return (
            Caution("no-switches", f"{name!r} {why}, so nobody switched and nothing is adjusted"),
        )
    if f"{name}_event" in beside and switched[treated].sum() >= _ENOUGH:
        cause = f"{name!r} is an endpoint, so each patient who has its event counts as switching"
        return (
            Caution("not-a-switch", cause, extent=f"{switched[treated].sum()} in the treated arm"),
        )
    for flag in (column for column in beside if _SAYS_SWITCHED.fullmatch(header_key(column.name))):
        is_said = flag.cast(pl.String).str.to_lowercase().is_in([*YES, "1.0"]).fill_null(False)
        if flag.name != name and (count := (is_said.to_numpy() & np.isnan(switch)).sum()):
            cause = f"some patients switched by {flag.name!r}, but have no time in {name!r}"
            return (Caution("no-switch-time", cause, extent=f"{count} patients"),)
    return ()


def of_unit(name: str, earlier: np.ndarray, later: np.ndarray) -> tuple[Caution, ...]:
    """In one unit, some patient's `earlier` time comes fairly near to their `later` one."""
    rows = (earlier > 0) & np.isfinite(later)
    if rows.sum() < _ENOUGH or (earlier[rows] * _NEXT_UNIT > later[rows]).any():
        return ()
    cause = f"{name!r} is so far from the endpoint's times that it seems to be in another unit"
    return (
        Caution(
            "wrong-unit",
            cause,
            extent=f"by a factor of {(later[rows] / earlier[rows]).min():.3g} or more",
        ),
    )


def of_rows(name: str, given: np.ndarray, periods: Periods, cohort: Cohort) -> tuple[Caution, ...]:
    """Of start/stop rows, where `given` is each row's cell of the switch's time."""
    patient, start, stop, _ = periods
    switchers, is_last = cohort.switched, stop == cohort.time[patient]
    filled = np.isfinite(given)
    alone = filled & (np.bincount(patient, filled)[patient] == 1)
    astray = alone & (start > 0) & ~is_last & (given < start) & (given <= stop - start)
    if astray.sum() > max(2, switchers.sum() / 4):
        cause = (
            f"{name!r} seems to be counted from the start of the row that holds it; count it from "
            "the patient's entry"
        )
        return (Caution("wrong-origin", cause, extent=f"{astray.sum()} switchers"),)
    others = ~switchers & np.isin(cohort.treated, cohort.treated[switchers])
    if min(switchers.sum(), others.sum()) < _ENOUGH or (start > cohort.switch[patient]).any():
        return ()
    # With a row for each visit, some switchers would have lived to the next one.
    has_visits = np.median(np.bincount(patient)[switchers]) >= 3
    if has_visits and cohort.event[switchers].mean() < cohort.event[others].mean() / 2:
        cause = (
            "no switcher has a row after that of the switch, and few have the event; give their "
            "whole follow-up, which the comparison as randomised needs"
        )
        return (Caution("cut-at-switch", cause),)
    return ()


def of_cutoffs(
    name: str, cutoff: np.ndarray, time: np.ndarray, event: np.ndarray
) -> tuple[Caution, ...]:
    """Of the patients whose cut-off is known."""
    if (event & (cutoff <= time)).sum() > max(2, event.sum() / 2):
        cause = (
            f"{name!r} equals most events' own times, so re-censoring is biased; it should run to "
            "the data cut-off whatever became of the patient, and the flag be 1 for an event"
        )
        return (Caution("wrong-cutoff", cause),)
    cutoff, time = cutoff[~event], time[~event]
    if len(time) < _ENOUGH or not np.isfinite(cutoff).all():
        return ()
    if cautions := of_unit(name, time, cutoff):
        return cautions
    if np.ptp(cutoff) == 0 and (time > 0.95 * cutoff).mean() < 0.25:
        cause = (
            f"{name!r} is the same for all, yet few are censored then; it should run from each "
            "patient's own entry to the data cut-off"
        )
        return (Caution("wrong-cutoff", cause),)
    return ()
