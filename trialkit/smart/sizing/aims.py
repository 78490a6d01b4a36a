"""What makes a simulated trial a success, for each aim."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from trialkit import arguments
from trialkit.analysis.normal import upper_quantile
from trialkit.arguments import refusal
from trialkit.cautions import named
from trialkit.errors import DesignError
from trialkit.smart.sizing.scenario import Regime, Scenario
from trialkit.smart.sizing.trials import Trial, difference_z, estimate, logrank_z

Success = Callable[[Trial], bool]

_TIED = 1e-9


def choosing(scenario: Scenario, given: Mapping[str, Any]) -> Success:
    """The regime with the best estimate is truly the best, or within the margin of it."""
    if given["compare"] is not None:
        raise refusal("bad-argument", "compare", "is not for choosing the best of all regimes.")
    better = given["better"]
    if scenario.timing is not None and better is not None:
        raise refusal(
            "bad-argument",
            "better",
            "is only for a mean or a proportion. For a time to an event leave it out: the best "
            "regime has the highest survival.",
        )
    if scenario.timing is None and better is None:
        raise refusal("not-given", "better", "must say which outcome is: 'higher' or 'lower'.")
    sign = (
        1 if arguments.choice("better", better or "higher", ("higher", "lower")) == "higher" else -1
    )
    margin = arguments.number("margin", given["margin"], at_least=0)
    regimes = scenario.regimes()
    truth = sign * np.array([scenario.truth(regime) for regime in regimes])
    good = truth >= truth.max() - margin - _TIED
    if good.all():
        raise DesignError(
            f"The regimes differ by {np.ptp(truth):.3g} at most, within {named('margin')}, "
            "so any choice would be right.",
            code="no-effect",
        )
    return partial(_chooses_well, scenario, regimes, sign, good)


def _chooses_well(
    scenario: Scenario, regimes: list[Regime], sign: int, good: np.ndarray, trial: Trial
) -> bool:
    """A tie between a good regime and a bad one counts as a failure."""
    found = sign * np.array([estimate(scenario, trial, regime)[0] for regime in regimes])
    found[np.isnan(found)] = -np.inf
    return bool(found[good].max() > found[~good].max())


def testing(
    scenario: Scenario, given: Mapping[str, Any], finds_size: bool
) -> tuple[Success, list[str]]:
    """The test rejects in the true direction, or either if there is none; and the pair tested."""
    aim = given["aim"]
    for name in ("margin", "better"):
        if given[name]:
            raise refusal("bad-argument", name, f"is only for {named('aim', 'best')}.")
    if aim != "regimes" and scenario.timing is None:
        complaint = f"{aim!r} needs no simulation for this outcome: size it by formula."
        raise refusal("bad-argument", "aim", complaint)
    regimes = scenario.regimes()
    truth = np.array([scenario.truth(regime) for regime in regimes])
    statistic: Callable[[Trial], float]
    if aim == "regimes":
        names = [regime.name for regime in regimes]
        pair = _pair(given["compare"], names, "regime")
        one, other = map(names.index, pair)
        statistic = partial(difference_z, scenario, pair=[regimes[one], regimes[other]])
        gap = truth[one] - truth[other]
    elif aim == "first":
        pair = _pair(given["compare"], scenario.arms, "first treatment")
        arms = [scenario.arms.index(name) for name in pair]
        statistic = partial(_logrank, "arm", [[arm] for arm in arms])
        starts = np.array([regime.arm for regime in regimes])
        gap = truth[starts == arms[0]].mean() - truth[starts == arms[1]].mean()
    else:
        pair, paths = _second_treatments(scenario, given["compare"])
        statistic = partial(_logrank, "path", paths)
        gap = scenario.values[paths[1]].mean() - scenario.values[paths[0]].mean()
    direction = 0 if abs(gap) < _TIED else int(np.sign(gap))
    if finds_size and not direction:
        cause = f"In this scenario {pair[0]} and {pair[1]} do not differ, so no size has power."
        raise DesignError(cause, code="no-effect")
    return partial(_rejects, statistic, direction, upper_quantile(given["alpha"] / 2)), pair


def _second_treatments(scenario: Scenario, compare: Any) -> tuple[list[str], list[list[int]]]:
    """Their paths, in the cells that randomise between the two."""
    labels = scenario.labels
    pair = _pair(compare, [*dict.fromkeys(filter(None, labels))], "second treatment")
    cells = [cell for cell in scenario.options if set(pair) <= {labels[k] for k in cell}]
    if not cells:
        raise refusal("bad-argument", "compare", "names two that nobody is randomised between.")
    return pair, [[k for cell in cells for k in cell if labels[k] == name] for name in pair]


def _pair(compare: Any, names: list[str], kind: str) -> list[str]:
    if compare is None and len(names) == 2:
        return names
    pair = [] if compare is None else [_name(each) for each in arguments.listed("compare", compare)]
    if kind != "regime" and any("→" in name and name not in names for name in pair):
        complaint = f"names regimes, but this {named('aim')} compares {kind}s: {', '.join(names)}."
        raise refusal("bad-argument", "compare", complaint)
    if len(pair) != 2 or pair[0] == pair[1]:
        raise refusal("not-given", "compare", f"must name two of the {kind}s: {', '.join(names)}.")
    for name in pair:
        if name not in names:
            raise DesignError(arguments.unknown(kind, name, names), code="unknown-name")
    return pair


def _name(given: Any) -> str:
    """A regime is its treatments, as a tuple or as text with an arrow."""
    if not isinstance(given, tuple | list):
        given = str(given).replace("->", "→").split("→")
    first, *second = (str(part).strip() for part in given)
    return f"{first} → {'|'.join(second)}" if second else first


def _logrank(field: str, groups: list[list[int]], trial: Trial) -> float:
    one, other = (np.isin(getattr(trial, field), group) for group in groups)
    return logrank_z(trial, one, other)


def _rejects(
    statistic: Callable[[Trial], float], direction: int, critical: float, trial: Trial
) -> bool:
    z = statistic(trial)
    return (direction * z if direction else abs(z)) > critical
