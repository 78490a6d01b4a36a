"""A sized trial in the words of a protocol."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import polars as pl

from trialkit.analysis.sequential.group_sequential import spending_name
from trialkit.display import WholeTable
from trialkit.display.words import p_value
from trialkit.simulation import Accrual
from trialkit.simulation.design.distributions import Exponential, Weibull
from trialkit.sizing.formulas.comparisons import Comparison
from trialkit.sizing.formulas.course import Times
from trialkit.sizing.formulas.plan import Plan


def rounded_up(count: float) -> int:
    return math.ceil(round(count, 7))


def _count(count: float) -> str:
    return f"{rounded_up(count):,}"


def _time(time: float) -> str:
    return f"{time:.1f}" if time >= 10 else f"{time:#.3g}"


_EFFECT, _Z, _CHANCE = "{:#.4g}".format, "{:.3f}".format, "{:.1%}".format
_LINES: dict[str, tuple[str, Callable[[Any], str]]] = {
    "fraction": ("Information", "{:.0%}".format),
    "events": ("Events", _count),
    "n_patients": ("Patients", _count),
    "time": ("Expected time", _time),
    "alpha_spent": ("Alpha spent so far", p_value),
    "efficacy_z": ("Efficacy: z at least", _Z),
    "efficacy_p": ("Efficacy: one-sided p at most", p_value),
    "efficacy_{effect}": ("Efficacy: {effect} {better} about", _EFFECT),
    "futility_z": ("Futility: z below", _Z),
    "futility_{effect}": ("Futility: {effect} {worse} about", _EFFECT),
    "p_efficacy": ("Chance of efficacy, under the effect", _CHANCE),
    "p_futility": ("Chance of futility, under the effect", _CHANCE),
    "p_efficacy_null": ("Chance of efficacy, under the null", "{:.2%}".format),
    "p_futility_null": ("Chance of futility, under the null", _CHANCE),
}


def protocol_table(table: pl.DataFrame, comparison: Comparison) -> pl.DataFrame:
    """A column a look, without the lines on futility if there is none."""
    better, worse = ("above", "below") if comparison.sign > 0 else ("below", "above")
    rows = []
    for pattern, (words, shown) in _LINES.items():
        name = pattern.format(effect=comparison.effect_name)
        if name not in table or ("futility" in name and not table["futility_z"].count()):
            continue
        cells = ["" if v is None or math.isinf(v) else shown(v) for v in table[name]]
        if "futility" in name:
            cells[-1] = ""
        label = words.format(effect=comparison.effect_words, better=better, worse=worse)
        rows.append([label, *cells])
    looks = [*(f"Look {look}" for look in range(1, table.height)), "Final"]
    return WholeTable(rows, schema=["Analysis", *looks], orient="row")


def heading(table: pl.DataFrame, plan: Plan, comparison: Comparison) -> str:
    last = table.row(-1, named=True)
    size = f"{_count(last['n_patients'])} patients"
    if "events" in last:
        size = f"{_count(last['events'])} events in {size}"
    power = "over 99.9%" if plan.power > 0.9995 else f"{100 * plan.power:.3g}%"
    return (
        f"{size} give {power} power for a {comparison.effect_words} of {comparison.effect:.4g}, "
        f"at one-sided alpha {plan.looks.alpha:g}"
    )


def shared_assumptions(
    plan: Plan, comparison: Comparison, n_patients: float
) -> list[tuple[str, str]]:
    share = comparison.treated_share
    treated, control = _count(n_patients * share), _count(n_patients * (1 - share))
    looks, side = plan.looks, "above" if comparison.sign > 0 else "below"
    rows = [
        ("To show", f"a {comparison.effect_words} {side} {comparison.margin:g}"),
        ("Allocation", "{1:g}:{0:g}, treated to control".format(*comparison.allocation)),
        ("Patients by arm", f"{treated} treated and {control} control, each rounded up"),
    ]
    if len(looks.fractions) > 1:
        futility = looks.futility and f"{spending_name(looks.futility)}, not binding"
        rows += [("Alpha spending", spending_name(looks.spending))]
        rows += [("Beta spending", futility or "none")]
    return rows


def times_in_words(times: Times | None) -> str:
    if times is None:
        return "none"
    if isinstance(times, Exponential):
        shape = f"exponential, hazard {times.rate:.4g}"
    elif isinstance(times, Weibull):
        shape = f"Weibull, shape {times.shape:.4g}, scale {times.scale:.4g}"
    else:
        shape = f"hazard {_periods(times.hazard.rates, times.hazard.until)}"
    return shape + (f", median {times.median:.4g}" if math.isfinite(times.median) else "")


def accrual_in_words(accrual: Accrual, end: float) -> str:
    return f"at rate {_periods(accrual.rate, accrual.until)}; complete at time {end:.4g}"


def _periods(rates: tuple[float, ...], until: tuple[float, ...]) -> str:
    ending = (f"{rate:.4g} until {time:g}" for rate, time in zip(rates, until, strict=False))
    return ", then ".join([*ending, f"{rates[-1]:.4g}"])
