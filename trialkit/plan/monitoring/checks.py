"""A cut against the plan, and against the cut before it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from trialkit.arguments import unknown
from trialkit.cautions import named, warn
from trialkit.display.words import as_given, counted, joined, quoted
from trialkit.errors import DataError
from trialkit.files import LoadedTable
from trialkit.plan.monitoring.cuts import Cut, columns_of
from trialkit.plan.statement.analyses import Finding
from trialkit.plan.statement.hypothesis import Test
from trialkit.plan.statement.rules import Rules
from trialkit.screening.subsets import absent_labels
from trialkit.where import satisfied

_CALLED_WITHIN, _OTHERS_WITHIN = 1.1, 1.6  # as multiples of the planned count, either way


def looks_so_far(rules: Rules, given: Sequence[str], recorded: Sequence[str]) -> list[str]:
    for look in (*given, *recorded):
        if look not in rules.looks:
            raise DataError(unknown("look", look, rules.looks), code="unknown-look")
    if not given:
        raise DataError(
            f"{named('cuts')} is empty. Give each look's data, as {{{rules.looks[0]!r}: data}}."
        )
    looks = rules.looks[: max(map(rules.looks.index, given)) + 1]
    if later := [look for look in recorded if look not in looks]:
        warn(
            "later-looks",
            f"This is how the trial stood at {quoted(looks[-1])}. The record goes on to "
            f"{quoted(later[-1])}.",
        )
    if skipped := [look for look in looks if look not in (*given, *recorded)]:
        raise DataError(
            f"There are no data for {joined(map(quoted, skipped))}, on which the boundaries of "
            f"{quoted(looks[-1])} depend. Give each look's cut, or the record as "
            f"{named('decisions')}. If a look never took place, take it out of the plan.",
            code="missing-looks",
        )
    return looks


def check_patients(cut: Cut, test: Test) -> None:
    """That the hypothesis has its columns, and its subgroup exists."""
    about = f"{cut.table.source}, for {quoted(test.name)}"
    for name in (test.endpoint, *columns_of([test])):
        if name not in cut.patients.columns:
            hint = (
                f" If it is in ADSL, give {named('adsl')}."
                if cut.records and not (cut.subjects or test.visits)
                else ""
            )
            if name == test.endpoint and cut.records:
                raise DataError(f"{about}: the ADTTE has no parameter {name!r}.", code="no-column")
            problem = unknown("column", name, cut.patients.columns)
            raise DataError(f"{about}: {problem}{hint}", code="no-column")
    if test.where is not None and not cut.is_simulated:
        for caution in absent_labels(LoadedTable(cut.patients, {}, cut.table), test.where):
            raise DataError(f"{about}: {caution}", code=caution.code)
        if not satisfied(cut.patients, [test.where]).any():
            raise DataError(f"{about}: no patient has {test.stated.where}.", code="empty-subgroup")


def check_counts(rules: Rules, look: str, found: Mapping[str, Finding]) -> None:
    for name, finding in found.items():
        test, planned = rules.tests[name], rules.tests[name].planned[look]
        is_caller = rules.triggers[look] == name
        within = _CALLED_WITHIN if is_caller else _OTHERS_WITHIN
        slack = 2 if is_caller else 2 * planned**0.5
        low = planned / (_CALLED_WITHIN if name in rules.callers(look) else within)
        if not low - slack <= finding.info <= planned * within + slack:
            spends = " It spends all its alpha here." if look == test.last_look else ""
            warn(
                "far-from-plan",
                f"At {quoted(look)}, {quoted(name)} has {finding.info:,} {test.analysis.counts} "
                f"for a planned {planned:,}.{spends} Is this the cut for that look?",
                look=look,
                hypothesis=name,
            )


def check_follows(before: Cut, cut: Cut, tests: Sequence[Test]) -> None:
    shared = [test for test in tests if before.has(test) and cut.has(test)]
    pair = joined(
        quoted(c.look) + (f" ({c.table.source})" if c.table.from_file else "")
        for c in (before, cut)
    )
    old, new = (_totals(each, shared) for each in (before, cut))
    dates: Any = (before.cutoff, cut.cutoff)
    is_earlier = type(dates[0]) is type(dates[1]) and dates[0] is not None and dates[1] < dates[0]
    if is_earlier or (shared and sum(new) < 0.99 * sum(old)):
        raise DataError(
            f"The cuts for {pair} are in the wrong order: the later look has "
            + (f"the earlier cut-off, {as_given(dates[1])}." if is_earlier else "less follow-up."),
            code="cuts-out-of-order",
        )
    if shared and old == new:
        raise DataError(f"The cuts for {pair} hold the same data.", code="same-cut")
    if before.ids is not None and cut.ids is not None:
        _check_same_patients(before, cut, shared)
    elif cut.patients.height < before.patients.height:
        warn(
            "patients-vanish", f"{quoted(cut.look)} has fewer patients than {quoted(before.look)}."
        )


def _totals(cut: Cut, tests: Sequence[Test]) -> list[float]:
    """For each endpoint, the follow-up or the patients with data. These grow with time."""
    totals = []
    for test in tests:
        time = test.endpoint if test.analysis.is_of_times else test.exposure
        if time is not None and time in cut.patients and cut.patients[time].dtype.is_numeric():
            totals.append(round(float(cut.patients[time].fill_nan(None).sum()), 6))
        else:
            totals.append(cut.patients[test.endpoint].count())
    return totals


def _check_same_patients(before: Cut, cut: Cut, tests: Sequence[Test]) -> None:
    places = before.ids.replace_strict(cut.ids, range(len(cut.ids)), default=None)  # type: ignore[union-attr,arg-type]
    old, new, present = before.patients, cut.patients[places], places.is_not_null()

    def tell(code: str, changed: pl.Series, what: str) -> None:
        if len(ids := before.ids.filter(changed.fill_null(False))):  # type: ignore[union-attr]
            warn(
                code,
                f"Between {quoted(before.look)} and {quoted(cut.look)}, {what} "
                f"{counted(len(ids), 'patient')}: {joined(ids, at_most=3)}.",
                patients=len(ids),
            )

    tell("patients-vanish", ~present, "the data lose")
    moved = old["arm"] != new["arm"]
    if moved.sum() > 0.2 * int(present.sum()):
        raise DataError(
            f"{moved.sum():,} patients are in another arm at {quoted(cut.look)} than at "
            f"{quoted(before.look)}. Are the arms coded in the same way, and as randomised?",
            code="arm-changed",
        )
    tell("arm-changed", moved, "the arm changes for")
    for name in dict.fromkeys(test.endpoint for test in tests):
        if (flag := f"{name}_event") in old and flag in new:
            lost = (old[flag].cast(pl.Float64) == 1) & new[flag].cast(pl.Float64).ne_missing(1)
            tell("events-vanish", lost & present, f"the event of {name} disappears for")
        else:
            lost = old[name].is_not_null() & new[name].is_null()
            tell("events-vanish", lost & present, f"the value of {name} disappears for")
            if not any(test.exposure for test in tests if test.endpoint == name):
                changed = _differ(old[name], new[name])
                if changed.sum() > 0.1 * old[name].count():  # more than cleaning would change
                    tell("outcome-changed", changed, f"the value of {name} changes for")
    for name in dict.fromkeys(test.endpoint for test in tests if test.exposure):
        if old[name].dtype.is_numeric() and new[name].dtype.is_numeric():
            tell("events-vanish", new[name] < old[name], f"the count of {name} falls for")
    for name in columns_of(tests):
        if name in old and name in new:
            tell(
                "subgroup-changed",
                old[name].cast(pl.String) != new[name].cast(pl.String),
                f"{name} changes for",
            )


def _differ(old: pl.Series, new: pl.Series) -> pl.Series:
    if old.dtype.is_numeric() and new.dtype.is_numeric():
        return (old - new.cast(pl.Float64)).abs().fill_nan(None) > 1e-3 * old.abs()
    return (old != new) if old.dtype == new.dtype else pl.repeat(False, len(old), eager=True)
