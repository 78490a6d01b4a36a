"""The effect in each subgroup, and whether the subgroups differ."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from trialkit.analysis.comparison import arm_label
from trialkit.analysis.tables import schema_of, table_of
from trialkit.arguments import refusal, unknown
from trialkit.cautions import held
from trialkit.contracts.plan import PLAN_SUBGROUPS
from trialkit.errors import DataError
from trialkit.files.loading import header_of
from trialkit.plan.monitoring.cuts import Cut, columns_of
from trialkit.plan.statement.hypothesis import Test
from trialkit.plan.statement.rules import Rules

_MOST_LEVELS = 20


def factors_of(cut: Cut, rules: Rules, given: Sequence[str] | None) -> list[str]:
    """Of the plan's own columns, one with many values, such as age, defines no subgroups."""
    found = []
    for name in columns_of(list(rules.tests.values())) if given is None else given:
        header = header_of(cut.table, name)
        if header is not None and cut.patients[header].n_unique() <= _MOST_LEVELS:
            found.append(header)
        elif given is not None and header is None:
            raise DataError(
                f"{cut.table.source}: {unknown('column', name, cut.table.names)}", code="no-column"
            )
        elif given is not None:
            complaint = f"has {name!r}, with over {_MOST_LEVELS} values. Put them in groups first."
            raise refusal("bad-argument", "subgroups", complaint)
    return found


def widest(rules: Rules, cut: Cut) -> list[Test]:
    """For each endpoint and arm at this look, the hypothesis of all patients if there is one."""
    tests = sorted(filter(cut.has, rules.at[cut.look]), key=lambda test: test.where is not None)
    first: dict[Any, Test] = {}
    for test in tests:
        first.setdefault((test.endpoint, test.stated.arm), test)
    return [test for test in rules.at[cut.look] if test in first.values()]


def table(rules: Rules, cut: Cut, factors: Sequence[str]) -> pl.DataFrame:
    rows = []
    for test in widest(rules, cut):
        patients = cut.patients.filter(True if test.where is None else test.where)
        if test.stated.arm is not None:
            patients = patients.filter(pl.col("arm").is_in([rules.control, test.stated.arm]))
        for factor in factors:
            sizes = patients[factor].drop_nulls().value_counts(name="").sort(factor).rows()
            fits = [_fit(rules, test, cut, factor, level) for level, _ in sizes if sizes[1:]]
            p = _interaction_p(fits, is_ratio=test.is_ratio)
            for (level, size), fit in zip(sizes, fits, strict=False):
                figures = (fit[name] for name in ("info", "estimate", "lower", "upper"))
                rows.append((test.name, factor, arm_label(level), size, *figures, p))
    return table_of(schema_of(PLAN_SUBGROUPS), rows)


def _fit(rules: Rules, test: Test, cut: Cut, factor: str, level: Any) -> dict[str, Any]:
    """Without strata, which a small subgroup could not bear."""
    where = pl.col(factor) == level
    changed = {"where": where if test.where is None else where & test.where}
    with held():  # an effect that a subgroup does not determine is shown as missing
        return test.estimate(
            cut.table, rules.control, **changed, **{"strata": None} if test.strata else {}
        )


def _interaction_p(fits: Sequence[dict[str, Any]], *, is_ratio: bool) -> float | None:
    from scipy.special import chdtrc

    known = [fit for fit in fits if fit["se"] and fit["estimate"] is not None]
    if len(known) < 2:
        return None
    effects = np.array([math.log(f["estimate"]) if is_ratio else f["estimate"] for f in known])
    weights = np.array([fit["se"] ** -2 for fit in known])
    spread = weights @ (effects - np.average(effects, weights=weights)) ** 2
    return float(chdtrc(len(known) - 1, spread))
