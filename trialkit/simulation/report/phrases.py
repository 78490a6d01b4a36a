"""Distributions, conditions and rules of a patient-level trial, as parts of sentences."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import polars as pl

from trialkit import arguments
from trialkit.analysis.survival.weights import FlemingHarrington, ModestlyWeighted
from trialkit.contracts.measures import KINDS
from trialkit.display import words
from trialkit.display.words import as_given, duration, joined, moment, percent, quoted
from trialkit.replicates.user_code.origin import is_ours
from trialkit.simulation.design import conditions, distributions, mixtures, multistate
from trialkit.simulation.design.accrual import Accrual
from trialkit.simulation.design.by_baselines import ByBaselines
from trialkit.simulation.design.description import as_text
from trialkit.simulation.design.visits import NormalVisits
from trialkit.simulation.report import references
from trialkit.simulation.report.formulas import formula, model, subset

_YEAR = {"day": 365.25, "week": 365.25 / 7, "year": 1}
_SPENDING = {
    "obrien_fleming": "the Lan–DeMets spending function of O'Brien–Fleming type",
    "pocock": "the Lan–DeMets spending function of Pocock type",
    "hwang_shih_decani": "the Hwang–Shih–DeCani spending function with gamma {:g}",
    "kim_demets": "the Kim–DeMets power spending function with rho {:g}",
}
_TESTS: dict[str | None, str] = {
    "logrank": "the log-rank test",
    "cox": "a Cox model",
    "linear": "a linear model",
    "logistic": "a logistic model",
    "farrington_manning": "the Farrington–Manning score test",
    "risk_difference": "the Miettinen–Nurminen score test",
    "rate_ratio": "a negative binomial model",
    "mmrm": "a mixed model for repeated measures",
    "rmst": "the restricted mean survival time",
    "survival_difference": "the difference in survival",
    "maxcombo": "the MaxCombo test",
}


def number(value: Any) -> str:
    """An assumption: a number, an expression or a name."""
    if isinstance(value, pl.Expr):
        return formula(value)
    if isinstance(value, list | tuple) and value:
        return ", ".join(map(number, value))
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value if isinstance(value, str) else as_text(value)
    return as_given(value)


def arms(names: Sequence[str]) -> str:
    return f"{'arms' if len(names) > 1 else 'arm'} {joined(map(quoted, names))}"


def ratio(shares: Sequence[float]) -> str:
    """In its lowest terms: blocks of 2 and 2 allocate 1:1."""
    whole = all(float(share).is_integer() for share in shares)
    common = math.gcd(*map(int, shares)) if whole else 1
    return ":".join(number(share / common) for share in shares)


def enrolment(accrual: Accrual) -> str:
    """Nobody plans in fractions of a patient a day."""
    rates, unit = accrual.rate, words.unit()
    if unit in ("day", "week") and max(rates) < 1:
        rates, unit = tuple(float(f"{r * _YEAR[unit] / 12:.3g}") for r in rates), "month"
    return f"patients per {unit}: {periods(rates, accrual.until)}"


def periods(rates: Sequence[float], until: Sequence[float]) -> str:
    ending = (f"{number(r)} until {moment(t)}" for r, t in zip(rates, until, strict=False))
    return ", then ".join([*ending, number(rates[-1])])


def distribution(dist: Any) -> str:
    match dist:
        case distributions.Exponential(0):
            return "never"
        case distributions.Exponential(rate):
            return f"exponential with median {number(dist.median)} (hazard {number(rate)})"
        case distributions.Weibull(shape):
            return f"Weibull with median {number(dist.median)} and shape {number(shape)}"
        case distributions.PiecewiseExponential(hazard):
            median = f"; median {number(dist.median)}" if math.isfinite(dist.median) else ""
            return f"hazard {periods(hazard.rates, hazard.until)}{median}"
        case mixtures.ExponentialMixture(shares, medians):
            pairs = zip(shares, medians, strict=True)
            groups = (f"{percent(share)} with median {number(median)}" for share, median in pairs)
            return f"a mixture of exponentials: {joined(groups)}"
        case ByBaselines():
            return model(dist)
        case distributions.Bernoulli(p):
            return f"binary with probability {number(p)}"
        case distributions.Normal(mean, sd):
            return f"normal with mean {number(mean)} and standard deviation {number(sd)}"
        case distributions.NegativeBinomial(mean, k):
            return f"negative binomial with mean {number(mean)} and dispersion {number(k)}"
        case NormalVisits(_, _, means, sds, correlation):
            between = sorted({r for row, each in enumerate(correlation) for r in each[:row]})
            spread = joined(map(number, dict.fromkeys((between[0], between[-1]))), "to")
            return (
                f"normal with means {joined(map(number, means))}, standard deviation "
                f"{joined(map(number, sds if len(set(sds)) > 1 else sds[:1]))}, and correlation "
                f"{spread}"
            )
    return _joint_model(dist)


def dropout(dist: Any) -> str:
    if not isinstance(dist, distributions.Exponential):
        return "none" if dist is None else distribution(dist)
    span = round(_YEAR.get(words.unit(), 12))
    within = f"{percent(-math.expm1(-span * dist.rate))} within {duration(span)}"
    return f"exponential, {within} (hazard {number(dist.rate)})" if dist.rate else "none"


def _joint_model(dist: Any) -> str:
    match dist:
        case multistate.IllnessDeath(h01, h02, h12, (first, second)):
            return (
                f"illness–death model with median {first} {number(math.log(2) / (h01 + h02))} and "
                f"median {second} {number(_median_survival(h01, h02, h12))}; hazards {number(h01)} "
                f"of progression, {number(h02)} of death before it and {number(h12)} after"
            )
        case multistate.PiecewiseIllnessDeath(h01, h02, h12, until):
            ill, dead, after = (
                periods(each, until) if len(set(each)) > 1 else number(each[0])
                for each in (h01, h02, h12)
            )
            return (
                f"illness–death model, in time from enrolment; hazard of progression {ill}; of "
                f"death before it {dead}; of death after it {after}"
            )
        case multistate.GumbelPfsOs(progression, death, theta, (first, second)):
            either = progression * (1 + (death / progression) ** theta) ** (1 / theta)
            return (
                f"exponential with median {first} {number(math.log(2) / either)} and median "
                f"{second} {number(math.log(2) / death)}, joined by a Gumbel copula with "
                f"parameter {number(theta)}"
            )
    return own_words(dist) or f"drawn by {own_function(dist)}"


def _median_survival(h01: float, h02: float, h12: float) -> float:
    from scipy.optimize import brentq
    from scipy.special import exprel

    def surplus(time: float) -> float:
        leaving = h01 + h02
        ill = h01 * time * math.exp(-min(leaving, h12) * time) * exprel(-abs(leaving - h12) * time)
        return float(math.exp(-leaving * time) + ill - 0.5)

    return float(brentq(surplus, 0, 1e9, maxiter=500)) if surplus(1e9) < 0 else math.inf


def own_function(function: Any) -> str:
    """A user's function by its name, and by the first paragraph of its docstring."""
    inner = function.func if isinstance(function, partial) else function
    if not inspect.isroutine(inner):
        return as_text(inner)
    name = (
        "an unnamed function" if inner.__name__ == "<lambda>" else f"the function {as_text(inner)}"
    )
    said = own_words(inner)
    return name + _options(function) + (f" (“{said}”)" if said else "")


def own_words(function: Any) -> str:
    """The first paragraph of a plain function's docstring, which can stand for its name."""
    said = function.__doc__ if inspect.isroutine(function) else None
    return " ".join(inspect.cleandoc(said or "").split("\n\n")[0].split()).rstrip(".")


def test_name(function: Any) -> str | None:
    """If it is one of trialkit's own analyses."""
    inner = function.func if isinstance(function, partial) else function
    return as_text(inner) if is_ours(getattr(inner, "__module__", None)) else None


def test(function: Callable[..., Any]) -> str:
    if (name := test_name(function)) not in _TESTS:
        return own_function(function)
    given = getattr(function, "keywords", {}).items()
    options = (_test_option(*each) for each in given if each[1] is not None)
    return ", ".join([_TESTS[name], *filter(None, options)])


def _test_option(name: str, value: Any) -> str:
    match name:
        case "where":
            return f"among the patients with {subset(value)}"
        case "strata":
            return f"stratified by {joined(arguments.listed(name, value))}"
        case "weights" if isinstance(value, FlemingHarrington):
            return f"with Fleming–Harrington ({number((value.rho, value.gamma))}) weights"
        case "weights" if isinstance(value, ModestlyWeighted) and value.delay == math.inf:
            return f"with modest weights, capped at {number(value.max_weight)}"
        case "weights" if isinstance(value, ModestlyWeighted):
            cap = (
                f" and capped at {number(value.max_weight)}" if value.max_weight < math.inf else ""
            )
            return f"with modest weights, rising until {moment(value.delay)}{cap}"
        case "visits":
            return f"over the visits {joined(value)}"
        case "df":
            return f"with {value.title().replace('_', '–')} degrees of freedom"
        case "tau":
            return f"up to {duration(value)}"
        case "control" | "alternative":  # the paragraph says these itself
            return ""
    return f"with {name.replace('_', ' ')} {number(value)}"


def _options(function: Any) -> str:
    if not isinstance(function, partial):
        return ""
    given = [*map(number, function.args)]
    given += [f"{name} = {number(value)}" for name, value in function.keywords.items()]
    return f" with {joined(given)}" if given else ""


def condition(when: conditions.Condition, constants: Mapping[str, Any]) -> str:
    """It reads on from "takes place"."""
    match when:
        case conditions.Combined(_, _, both):
            sides = [
                f"({condition(side, constants)})"
                if isinstance(side, conditions.Combined)
                else condition(side, constants)
                for side in _sides(when, both)
            ]
            order = ("earlier", "later") if len(sides) == 2 else ("earliest", "latest")
            return f"{joined(sides, 'or')}, whichever is {order[both]}"
        case conditions.Calendar(time):
            return f"at {moment(time)}"
        case conditions.After(milestone, delay):
            wait = duration(delay) if delay else "straight"
            return f"{wait} after {quoted(milestone)}"
        case conditions.Count():
            return _count(when, constants)
    return repr(when)


def _sides(when: conditions.Condition, both: bool) -> list[conditions.Condition]:
    match when:
        case conditions.Combined(left, right, same) if same == both:
            return [*_sides(left, both), *_sides(right, both)]
    return [when]


def _count(count: conditions.Count, constants: Mapping[str, Any]) -> str:
    n = constants.get(count.n, count.n) if isinstance(count.n, str) else count.n
    who = f"{number(n)} patients"
    who += f" in {arms(count.arms)}" if count.arms else ""
    if count.where is not None:  # an analysis plan has it in SQL
        who += f" with {getattr(count, 'sql', '') or subset(count.where)}"
    if count.counted.endswith(KINDS["count"].suffix):
        whose = who.removeprefix(f"{number(n)} ")
        what = f"the total of {count.counted} over all {whose} reaches {number(n)}"
    elif count.counted != "patient_id":
        what = f"{count.counted} has been observed in {who}"
    elif count.min_followup:
        what = f"{who} have been enrolled for {duration(count.min_followup)}"
    else:
        what = f"{who} have been enrolled"
    changeable = (
        f" (the number {quoted(str(count.n))}, which a rule may change)" if n != count.n else ""
    )
    if isinstance(count, conditions.CountOrAll):
        what += ", or follow-up is complete if dropout leaves slightly less"
    return f"when {what}{changeable}"


def spending(given: Any) -> str:
    if isinstance(given, tuple):
        return f"the cumulative shares {joined(map(percent, given))}"
    family = _family(given)
    return _SPENDING[family].format(given.parameter) if family else own_function(given)


def spending_references(*functions: Any) -> list[str]:
    families = [references.SPENDING[name] for name in map(_family, functions) if name]
    return [references.LAN_DEMETS, references.JENNISON_TURNBULL, *families]


def _family(given: Any) -> str | None:
    return getattr(given, "name", None) if is_ours(type(given).__module__) else None
