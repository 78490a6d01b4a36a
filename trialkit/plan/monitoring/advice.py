"""What follows from a look, in a committee's words."""

from __future__ import annotations

from typing import Any

import polars as pl

from trialkit.display.words import chance, joined, p_is, p_value, quoted, with_limits
from trialkit.plan import decisions
from trialkit.plan.monitoring.inference import FUTILE, NOT_REJECTED, REJECTED
from trialkit.plan.statement.rules import Rules

STOP, CONTINUE, CONSIDER = "stop", "continue", "consider stopping"


def action_of(rules: Rules, course: decisions.Course, look: str) -> str:
    reason = decisions.reason_to_stop(rules, course, look)
    return CONTINUE if reason is None else CONSIDER if reason == decisions.FUTILITY else STOP


def headline(rules: Rules, course: decisions.Course, look: str) -> str:
    now = [quoted(name) for name, each in course.rejected.items() if each.look == look]
    found = f"At {quoted(look)}, " + (
        f"reject {joined(now)}."
        if now
        else "no hypothesis is newly rejected."
        if course.rejected
        else "no hypothesis is rejected."
    )
    reason = decisions.reason_to_stop(rules, course, look)
    if reason is None:
        return f"{found} Go on to {quoted(rules.looks[rules.looks.index(look) + 1])}."
    if reason == decisions.FUTILITY:
        return f"{found} Consider stopping for futility."
    if reason == decisions.EFFICACY and len(rules.tests) > 1:
        found += " All hypotheses are now rejected."
    if look == rules.looks[-1]:
        return f"{found} This was the last look."
    if reason == decisions.EFFICACY:
        return f"{found} The trial may stop for efficacy."
    return f"{found} No later look could reject another, so testing ends here."


def by_hypothesis(
    rules: Rules, table: pl.DataFrame, standing: pl.DataFrame, look: str
) -> list[str]:
    rows = {row["hypothesis"]: row for row in table.iter_rows(named=True)}  # the latest of each
    return [
        _of(rules, rows[each["hypothesis"]], each, look) for each in standing.iter_rows(named=True)
    ]


def _of(rules: Rules, row: dict[str, Any], stands: dict[str, Any], look: str) -> str:
    name, test, status = quoted(row["hypothesis"]), rules.tests[row["hypothesis"]], stands["status"]
    if row["info"] is None:
        first = quoted(next(iter(test.planned)))
        return (
            f"{name} was never tested."
            if status == NOT_REJECTED
            else f"{name} is first tested at {first}."
        )
    effect = (
        f"From {row['info']:,} {test.analysis.counts}, the {test.effect} is "
        f"{with_limits(row['estimate'], row['lower'], row['upper'])}."
    )
    if row["p"] is None:
        return f"{name} cannot be tested, as its data so far give no p-value."
    against = f"{p_is(row['p'])}, against a boundary of {p_value(row['critical_p'])}"
    if not row["alpha"]:
        against = f"{p_is(row['p'])}, but it holds no alpha"
    elif not row["critical_p"]:
        against = f"{p_is(row['p'])}, but it spends no alpha at this look"
    if status == REJECTED:
        verb = (
            "is rejected" if stands["look"] == look else f"was rejected at {quoted(stands['look'])}"
        )
        return f"{name} {verb}: {against}. {effect}"
    if stands["look"] != look:
        against = f"at {quoted(stands['look'])} it had {against}"
    said = f"{name} is not rejected: {against}. {effect}"
    if test.sign * row["z"] < -2:
        better = "higher" if test.sign > 0 else "lower"
        said += f" The data favour the control, since a {better} {test.effect} counts as better."
    if status == FUTILE:
        z, bound = test.sign * row["z"], test.futility[look]
        said += f" With benefit positive, z is {z:.3f}, below the futility bound of {bound:.3f}."
    if (power := stands["conditional_power"]) is not None:
        said += f" If the trend goes on, the chance of a later rejection is {chance(power)}."
    return said
