"""A SMART as a clinician states it: what happens on each path, and each regime's true value."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from trialkit import arguments
from trialkit.arguments import refusal
from trialkit.cautions import named, warn
from trialkit.errors import DesignError
from trialkit.smart.sizing.goal import checked_design, share

Outcome = Literal["median", "risk", "mean", "proportion"]

GROUPS = ("responders", "non_responders")
_TIMING = ("time", "response_time", "follow_up", "accrual_time", "accrual_rate", "dropout")
_MOST_REGIMES = 64


class Regime(NamedTuple):
    """`paths` has one for responders and one for non-responders."""

    first: str
    second: str
    arm: int
    paths: tuple[int, ...]

    @property
    def name(self) -> str:
        return f"{self.first} → {self.second}"


class Timing(NamedTuple):
    time: float
    response_time: float
    follow_up: float
    accrual_time: float | None
    accrual_rate: float | None
    dropout_hazard: float

    def accrual(self, n_patients: int) -> float:
        return n_patients / self.accrual_rate if self.accrual_rate else self.accrual_time or 0.0

    def followed(self, n_patients: int) -> float:
        """The chance of staying uncensored until `time`."""
        short, accrual = self.time - self.follow_up, self.accrual(n_patients)
        early_enough = 1.0 if short <= 0 else max(1 - short / accrual, 0.0)
        return early_enough * math.exp(-self.dropout_hazard * self.time)


@dataclass(frozen=True)
class Scenario:
    """Values are hazards if there is a `timing`, and otherwise means.

    Arm a's responders make cell 2a and its non-responders cell 2a + 1. A cell's patients are shared
    equally among its `options`, which index `values` and `labels`. A cell that is not randomised
    again has one path, with no label.
    """

    arms: list[str]
    before: np.ndarray
    rates: np.ndarray
    options: list[range]
    values: np.ndarray
    labels: list[str | None]
    timing: Timing | None
    sd: float | None  # None for a binary outcome, or a time

    def regimes(self) -> list[Regime]:
        return [
            Regime(first, "|".join(filter(None, (self.labels[k] for k in paths))), arm, paths)
            for arm, first in enumerate(self.arms)
            for paths in itertools.product(*self.options[2 * arm : 2 * arm + 2])
        ]

    def truth(self, regime: Regime) -> float:
        """Its mean, or its survival at the time of the comparison."""
        values, rate = self.values[list(regime.paths)], self.rates[regime.arm]
        if self.timing is not None:
            time, assessed = self.timing[:2]
            values = np.exp(-self.before[regime.arm] * assessed - values * (time - assessed))
        return float(values @ [rate, 1 - rate])


def read_scenario(given: Mapping[str, Any]) -> Scenario:
    """From the arguments of `size_by_simulation`."""
    outcome = arguments.choice("outcome", given["outcome"], get_args(Outcome))
    design, timing = checked_design(given["rerandomise"]), _timing(outcome, given)
    if (outcome == "mean") == (given["sd"] is None):
        complaint = f"goes with {named('outcome', 'mean')}: give it then, and only then."
        raise refusal("bad-argument", "sd", complaint)
    sd = None if given["sd"] is None else arguments.number("sd", given["sd"], above=0)

    def values_of(name: str, stated: dict[str, Any]) -> list[float]:
        return [_value(name, value, outcome, timing) for value in stated.values()]

    first = _treatments("first", given["first"])
    arms, before = list(first), values_of("first", first)
    rates = [share("response_rate", each) for each in _rates(given["response_rate"], arms)]
    options: list[range] = []
    values: list[float] = []
    labels: list[str | None] = []
    for own, second in zip(before, _by_arm(given["second"], arms), strict=True):
        for offered in _by_group(second, design):
            stated = None if offered is None else _treatments("second", offered)
            options.append(range(len(values), len(values) + len(stated or [own])))
            values += [own] if stated is None else values_of("second", stated)
            labels += [None] if stated is None else list(stated)
    if (
        sum(len(a) * len(b) for a, b in zip(options[::2], options[1::2], strict=True))
        > _MOST_REGIMES
    ):
        raise refusal("too-large", "second", f"makes more than {_MOST_REGIMES} regimes.")
    if outcome == "median" and timing:
        again = [value for value, label in zip(values, labels, strict=True) if label is not None]
        _check_units(math.log(2) / np.array(before), math.log(2) / np.array(again), timing.time)
    return Scenario(
        arms, np.array(before), np.array(rates), options, np.array(values), labels, timing, sd
    )


def _check_units(first: np.ndarray, second: np.ndarray, time: float) -> None:
    medians = np.concatenate([first, second])
    if medians.max() < time / 10:
        sentence = (
            f"Each median is under a tenth of {named('time')}. Give them in one unit; or, if they "
            f"are risks, give {named('outcome', 'risk')}."
        )
    elif medians.min() > 10 * time:
        sentence = (
            f"Each median is over ten times {named('time')}, so few patients have the event by "
            "then. Check that they are in one unit."
        )
    elif first.min() > 10 * second.max() or second.min() > 10 * first.max():
        sentence = (
            f"The medians of {named('first')} and {named('second')} differ over tenfold. Check "
            "that they are in one unit."
        )
    else:
        return
    warn("wrong-unit", sentence)


def _timing(outcome: str, given: Mapping[str, Any]) -> Timing | None:
    stated = {name: given[name] for name in _TIMING if given[name] is not None}
    if outcome in ("mean", "proportion"):
        for name in stated:
            raise refusal("bad-argument", name, "is only for a time to an event.")
        return None
    for name in _TIMING[:3]:
        if name not in stated:
            complaint = (
                f"is needed for a time to an event. For other outcomes give {named('outcome')} as "
                "'mean' or 'proportion'."
            )
            raise refusal("not-given", name, complaint)
    if ("accrual_time" in stated) == ("accrual_rate" in stated):
        either = f"Give either {named('accrual_time')} or {named('accrual_rate')}."
        raise DesignError(either, code="bad-argument")
    lost = share("dropout", stated.pop("dropout", 0), at_least=0, below=1)
    time, assessed, follow_up, accrual, rate = (
        None if name not in stated else arguments.number(name, stated[name], at_least=0)
        for name in _TIMING[:5]
    )
    if not (time and assessed and follow_up is not None and assessed < time):
        complaint = f"must be above 0 and before {named('time')}, when the regimes are compared."
        raise refusal("out-of-range", "response_time", complaint)
    if rate == 0:
        raise refusal("out-of-range", "accrual_rate", "must be above 0.")
    if accrual is not None and time > follow_up and time >= accrual + follow_up:
        complaint = f"must come before the trial's end, which is at {accrual + follow_up:g}."
        raise refusal("out-of-range", "time", complaint)
    return Timing(time, assessed, follow_up, accrual, rate, -math.log1p(-lost) / time)


def _value(name: str, value: Any, outcome: str, timing: Timing | None) -> float:
    if timing is None:
        return arguments.number(name, value) if outcome == "mean" else share(name, value)
    if outcome == "median":
        return math.log(2) / arguments.number(name, value, above=0)
    return -math.log1p(-share(name, value, above=0, below=1)) / timing.time


def _labelled(given: Any) -> dict[str, Any]:
    if arguments.labels_of(given) is None:
        return {}
    return {str(label): value for label, value in given.items()}


def _treatments(name: str, given: Any) -> dict[str, Any]:
    stated = _labelled(given)
    if not stated or any(map(_labelled, stated.values())):
        complaint = (
            "must give each treatment a number, as in {'A': 12, 'B': 9}. If the second treatments "
            "differ by the first, give such a dict for each first treatment, under its name."
        )
        raise refusal("bad-argument", name, complaint)
    return stated


def _rates(given: Any, arms: list[str]) -> list[Any]:
    rates = arguments.by_label("response_rate", _labelled(given) or given, arms)
    if len(rates) not in (1, len(arms)):
        complaint = "must be one share, or one for each first treatment."
        raise refusal("bad-argument", "response_rate", complaint)
    return rates * (len(arms) // len(rates))


def _by_arm(second: Any, arms: list[str]) -> list[Any]:
    stated = _labelled(second)
    if stated.keys() & arms and all(map(_labelled, stated.values())):
        return arguments.by_label("second", stated, arms)
    return [second] * len(arms)


def _by_group(second: Any, design: str) -> list[Any]:
    stated = {name.replace("-", "_"): value for name, value in _labelled(second).items()}
    if design != "all":
        if stated.keys() & GROUPS:
            complaint = f"names the groups of patients only with {named('rerandomise', 'all')}."
            raise refusal("bad-argument", "second", complaint)
        return [second if group == design else None for group in GROUPS]
    if stated.keys() != set(GROUPS):
        complaint = "needs the treatments of 'responders' and of 'non_responders', as two dicts."
        raise refusal("bad-argument", "second", complaint)
    return [stated[group] for group in GROUPS]
