"""The report of each kind of fit to a two-stage randomised trial."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from trialkit.arguments import refusal
from trialkit.cautions import held
from trialkit.display.blocks import Block, Figure, Options, Report, Section, Table
from trialkit.display.words import (
    NOTHING,
    aligned,
    as_given,
    counted,
    in_words,
    interval,
    moment,
    p_is,
    p_value,
    percent,
    time_unit,
    times_in,
    with_limits,
)
from trialkit.errors import DesignError
from trialkit.smart import RegimeMean, RegimeRisk, Size, SmartData, WeightedCox, plot_survival
from trialkit.smart.cohort import cause_name
from trialkit.smart.diagnostics import regime_names
from trialkit.smart.options import unit_of
from trialkit.smart.report import methods, sizes
from trialkit.smart.risk.result import quantity
from trialkit.smart.survival.curves import survival_table
from trialkit.smart.survival.regime_result import RegimeHazards, RegimeSurvival, hazards_of

_ESTIMATORS = {
    "simple": "Simple",
    "first": "Augmented for the first",
    "second": "Augmented for the second",
    "both": "Augmented for both",
}
_MOST_TIMES = 12  # in a table
_MOST_DRAWN = 32  # regimes
_UNADJUSTED = "The p-values are two-sided, and not adjusted for the number of comparisons."


def describe(subject: Any, options: Options) -> Report | None:
    if isinstance(subject, Size):
        return sizes.of_size(subject)
    if isinstance(subject, WeightedCox):
        return _of_cox(subject)
    if not isinstance(subject, RegimeRisk | RegimeMean | RegimeSurvival):
        return None
    own = subject.time_unit if isinstance(subject, RegimeSurvival) else unit_of(subject.arguments)
    if own and time_unit() not in (own, None):
        raise refusal("wrong-unit", "time_unit", f"is {time_unit()}s, but the fit is in {own}s.")
    with times_in(own or time_unit()):
        return _of_curves(subject) if isinstance(subject, RegimeSurvival) else _of_means(subject)


def _report(
    title: str,
    given: methods.Arguments,
    used: object,
    summary: Sequence[str],
    method: Iterable[str],
    results: Sequence[Block],
    support: Sequence[Block],
    reference: str,
) -> Report:
    seed = {"Seed of the band": given["seed"]} if given.get("simultaneous") else {}
    return Report(
        f"SMART: {title}",
        summary=[" ".join(summary)],
        assumptions=methods.assumptions(given),
        sections=[
            Section("Method", [*methods.regimes(given), *method]),
            Section("Results", results),
            Section("What the estimates rest on", support),
        ],
        references=[methods.MURPHY, reference],
        reproduction=methods.data(given, used) | seed,
    )


def _estimates(table: pl.DataFrame, level: float, name: str = "Estimate") -> dict[str, Any]:
    return {
        name: table["estimate"],
        "Standard error": table["se"],
        f"{percent(level)} interval": list(map(interval, table["lower"], table["upper"])),
    }


def _time_heading() -> str:
    return (time_unit() or "time").capitalize()


def _range(table: pl.DataFrame) -> str:
    known = table.drop_nulls("estimate").sort("estimate")
    if known.is_empty():
        return "has no estimate"
    names, (low, high) = regime_names(known), aligned(known["estimate"][[0, -1]].to_list())
    if low == high:
        return f"is {low} under each regime that has an estimate"
    return f"runs from {low} under {names[0]} to {high} under {names[-1]}"


def _test(row: dict[str, Any], corrected: bool = False) -> str:
    if row["p"] is None:
        return "The data allow no test of whether the regimes differ."
    df = counted(row["df"], "degree")
    statistic = f"chi-squared {in_words(row['statistic'])} on {df} of freedom"
    statistic += ", referred to an F distribution for small samples" * corrected
    return f"The Wald test that all regimes are alike gives {p_is(row['p'])} ({statistic})."


def _differences(fit: Any, names: list[str], level: float, **when: Any) -> Table:
    found = fit.contrast(lambda values: list(values[1:] - values[0]), **when)
    columns = {_time_heading(): list(map(as_given, found["time"]))} if when else {}
    columns["Regime"] = names[1:] * (found.height // len(names[1:]))
    columns |= _estimates(found, level, "Difference") | {"p": list(map(p_value, found["p"]))}
    return Table(f"Each regime less {names[0]}", pl.DataFrame(columns), _UNADJUSTED)


def _of_means(fit: RegimeRisk | RegimeMean) -> Report:
    given, names, table = fit.arguments, regime_names(fit.regimes), fit.summary()
    what, level, both = quantity(given), given["level"], table.filter(estimator="both")
    summary = [f"In {len(fit.ids):,} subjects, the {what[0].lower()}{what[1:]} {_range(both)}."]
    main = pl.DataFrame({"Regime": names} | _estimates(both, level))
    results: list[Block] = [Table(f"{what}, augmented for both randomisations", main)]
    if len(names) > 1:
        summary.append(_test(fit.joint_test().row(0, named=True)))
        results += [summary[-1], _differences(fit, names, level)]
    if len(names) <= _MOST_DRAWN:
        results.append(Figure(fit.plot()))
    each = pl.DataFrame(
        {"Estimator": table["estimator"].replace(_ESTIMATORS), "Regime": regime_names(table)}
        | _estimates(table, level)
        | {"Efficiency": table["efficiency"]}
    )
    note = "Efficiency is the simple estimator's variance over the estimator's own."
    results.append(Table("The four estimators", each, note, keys=2))
    followers = {
        "Regime": names,
        "Subjects who follow it": fit.regimes["followers"],
        "Of them, randomised again": fit.regimes["responders"],
    }
    support: list[Block] = [Table("Subjects by regime", pl.DataFrame(followers))]
    if isinstance(fit, RegimeRisk):
        support += [_paths(fit.data), _censoring(fit.censoring, given["time"])]
    method = methods.weighted_means(given)
    return _report(what, given, fit.used, summary, method, results, support, methods.LUNCEFORD)


def _paths(data: SmartData) -> Table:
    labels = {"first": "First treatment", "response": "Type of response"}
    labels["second"] = "Second treatment"
    paths = data.summary().with_columns(
        pl.col("^(first|response|second)$").cast(pl.String).fill_null(NOTHING)
    )
    note = "Over all follow-up, with events of any cause."
    return Table("Paths through the trial", paths.rename(labels, strict=False), note)


def _censoring(strata: pl.DataFrame, time: float) -> Table:
    labels = {
        "uncensored_probability": "Probability of staying uncensored",
        "smallest_risk_set": "Fewest at risk at a censoring",
    }
    return Table(f"Censoring before {moment(time)}", strata.rename(labels))


def _of_curves(curves: RegimeSurvival) -> Report:
    hazards = hazards_of(curves)
    given, level, names = hazards.arguments, hazards.level, regime_names(hazards.regimes.table)
    asked, last = hazards.times, float(curves["time"].to_numpy().max())
    if asked is None:
        shown = _curves_at(hazards, _round_times(last))
    else:
        places = np.linspace(0, len(asked) - 1, min(len(asked), _MOST_TIMES)).round().astype(int)
        shown = curves.filter(pl.col("time").is_in(asked[places].tolist()))
    times = shown["time"].unique().sort().to_list()
    columns: dict[str, Any] = {
        "Regime": regime_names(shown),
        _time_heading(): list(map(as_given, shown["time"])),
    }
    columns |= _estimates(shown, level, "Survival") | {"At risk": shown["at_risk"]}
    if "band_lower" in shown.columns:
        columns["Simultaneous band"] = list(map(interval, shown["band_lower"], shown["band_upper"]))
    note = "A blank lies beyond the regime's follow-up. " if shown["estimate"].has_nulls() else ""
    if asked is not None and len(asked) > len(times):
        note += f"These are {len(times)} of the {len(asked):,} times analysed."
    event = f"an event of {cause_name(given['cause'])}"
    results: list[Block] = [Table(f"Survival without {event}", pl.DataFrame(columns), note, 2)]
    complete = [time for time in times if not shown.filter(time=time)["estimate"].has_nulls()]
    latest = (complete or times)[-1]
    summary = [
        f"In {hazards.cohort.n:,} subjects, survival without {event} at "
        f"{moment(latest)} {_range(shown.filter(time=latest))}."
    ]
    if len(names) <= _MOST_DRAWN and last > 0:
        # Steps between a few chosen times would not be the curve.
        dense = asked is None or len(asked) > 50
        drawn = curves if dense else _curves_at(hazards, np.linspace(0, last, 201))
        results.append(Figure(plot_survival(drawn)))
    if len(names) > 1 and asked is not None and len(asked) <= _MOST_TIMES:
        with held():  # they were given by the fit
            tests = curves.joint_test().to_dicts()
            results += [f"{moment(row['time']).capitalize()}. {_test(row)}" for row in tests]
            results.append(_differences(curves, names, level, times=times))
        summary.append(_test(tests[times.index(latest)]))
    title, paths = "Survival under each regime", [_paths(hazards.cohort.data)]
    method = methods.curves(given)
    return _report(title, given, curves.used, summary, method, results, paths, methods.GUO)


def _round_times(last: float) -> np.ndarray:
    """From two to five of them, up to `last`."""
    if not last:
        return np.zeros(1)
    unit = 10 ** math.floor(math.log10(last / 2))
    step = next(unit * factor for factor in (1, 2, 5, 10) if last / (unit * factor) < 6)
    return step * np.arange(1.0, last // step + 1)


def _curves_at(hazards: RegimeHazards, times: np.ndarray) -> pl.DataFrame:
    return pl.concat(
        hazards.regimes.table[k].join(
            survival_table(hazard, sets, times, hazards.level),
            how="cross",
            maintain_order="left_right",
        )
        for k, (sets, hazard) in enumerate(hazards.at(times))
    )


def _of_cox(fit: WeightedCox) -> Report:
    if (given := fit.arguments) is None:
        raise DesignError("This fit was stored by an earlier version. Fit it again to report it.")
    table = fit.table.with_columns(pl.col("lower", "upper").exp())
    rows: dict[str, Any] = {
        "Term": [re.sub(r"^regime\[(.*)\]$", r"Regime \1", term) for term in table["term"]],
        "Hazard ratio": table["hazard_ratio"],
        f"{percent(fit.level)} interval": list(map(interval, table["lower"], table["upper"])),
        "Log hazard ratio": table["estimate"],
        "Its standard error": table["se"],
        "p": list(map(p_value, table["p"])),
    }
    event = f"an event of {cause_name(given['cause'])}"
    summary = [f"A weighted Cox model of {event} was fitted to {len(fit.ids):,} subjects."]
    if fit.reference:
        summary.append(f"Regimes are compared with {fit.reference}.")
    summary += _ratios(rows["Term"], table, fit.level)
    blank = " The data do not determine a blank row." if table["estimate"].has_nulls() else ""
    results: list[Block] = ["The model has no terms."]
    if table.height:
        results = [Table(f"Hazard ratios for {event}", pl.DataFrame(rows), _UNADJUSTED + blank)]
    if given["compare_regimes"] and any(term.startswith("regime[") for term in table["term"]):
        summary.append(_test(fit.joint_test().row(0, named=True), corrected=True))
        results.append(summary[-1])
    if 0 < table["estimate"].count() <= 2 * _MOST_DRAWN:
        results.append(Figure(fit.plot()))
    title, method = "Weighted Cox model", methods.cox(given, fit.reference)
    return _report(title, given, fit.used, summary, method, results, [], methods.LOKHNYGINA)


def _ratios(terms: Sequence[str], table: pl.DataFrame, level: float) -> Iterator[str]:
    """Few enough for a sentence, or none."""
    found = [
        f"{term}, {with_limits(row['hazard_ratio'], row['lower'], row['upper'])}"
        for term, row in zip(terms, table.iter_rows(named=True), strict=True)
        if row["estimate"] is not None
    ]
    if 0 < len(found) <= 5:
        yield f"Its hazard ratios, with {percent(level)} intervals, are: {'; '.join(found)}."
