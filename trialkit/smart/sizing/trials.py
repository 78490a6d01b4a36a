"""One simulated trial of a scenario, and its analysis.

The estimates are those of `regime_survival` and `regime_mean`, worked out on bare arrays.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trialkit.smart.sizing.scenario import Regime, Scenario


class Trial(NamedTuple):
    """Times are in order. `cell` and `path` are -1 for those who left before the assessment."""

    arm: np.ndarray
    cell: np.ndarray
    path: np.ndarray
    outcome: np.ndarray
    event: np.ndarray


def draw(scenario: Scenario, n: int, rng: np.random.Generator) -> Trial:
    """A larger trial from the same stream begins with the same patients."""
    from scipy.special import ndtri

    first, responds, second, luck, entry, stays = rng.random((n, 6)).T
    arm = (first * len(scenario.arms)).astype(np.intp)
    cell = 2 * arm + (responds >= scenario.rates[arm])
    begins, counts = np.array([(each.start, len(each)) for each in scenario.options]).T
    path = begins[cell] + (second * counts[cell]).astype(np.intp)
    value, timing = scenario.values[path], scenario.timing
    if timing is None:
        outcome = 1.0 * (luck < value) if scenario.sd is None else value + scenario.sd * ndtri(luck)
        return Trial(arm, cell, path, outcome, np.ones(n, bool))
    hazard, before, assessed = -np.log1p(-luck), scenario.before[arm], timing.response_time
    left = hazard - before * assessed
    time = np.where(left < 0, hazard / before, assessed + left / value)
    end = timing.follow_up + timing.accrual(n) * entry
    if timing.dropout_hazard:
        end = np.minimum(end, -np.log1p(-stays) / timing.dropout_hazard)
    event, time = time <= end, np.minimum(time, end)
    cell[time <= assessed] = path[time <= assessed] = -1
    order = np.argsort(time)
    return Trial(arm[order], cell[order], path[order], time[order], event[order])


def estimate(scenario: Scenario, trial: Trial, regime: Regime) -> tuple[float, np.ndarray]:
    """The regime's mean or survival, or NaN, and each patient's influence on it."""
    rows, influence = np.flatnonzero(trial.arm == regime.arm), np.zeros(len(trial.arm))
    _, cell, path, outcome, event = (values[rows] for values in trial)
    weight, groups = 1.0 * (cell < 0), []
    for own_cell, own_path in enumerate(regime.paths, 2 * regime.arm):
        members, followers = cell == own_cell, path == own_path
        if size := np.count_nonzero(members):
            if not (following := np.count_nonzero(followers)):
                return math.nan, influence
            weight[followers] = size / following
            groups.append((members, followers))
    if not len(rows):
        return math.nan, influence
    if scenario.timing is None:
        value = float(weight @ outcome) / len(rows)
        early, late = np.zeros(len(rows)), (outcome - value) / len(rows)
    else:
        value, early, late = _survival(outcome, event, weight, cell < 0, scenario.timing.time)
    own = early + weight * late
    for members, followers in groups:  # the weights come from the observed shares
        own += members * (1 - weight) * late[followers].mean()
    influence[rows] = own
    return value, influence


def _survival(
    time: np.ndarray, event: np.ndarray, weight: np.ndarray, left_early: np.ndarray, until: float
) -> tuple[float, np.ndarray, np.ndarray]:
    """Survival, and the unweighted influences from before the assessment and after it."""
    last = np.flatnonzero(weight)[-1]
    at_risk = np.maximum(np.cumsum(weight[::-1])[::-1], 1e-9)
    counted = (event & (time <= until) & (weight > 0)) / at_risk
    steps = weight * counted
    survival = math.exp(-steps.sum()) if event[last] or time[last] >= until else math.nan
    exposure = steps / at_risk
    early = np.where(left_early, counted, 0) - np.cumsum(exposure * left_early)
    late = np.where(left_early, 0, counted) - np.cumsum(exposure * ~left_early)
    return survival, -survival * early, -survival * late


def difference_z(scenario: Scenario, trial: Trial, pair: Sequence[Regime]) -> float:
    """Of the first regime less the second."""
    (one, own), (other, others) = (estimate(scenario, trial, regime) for regime in pair)
    se = float(np.linalg.norm(own - others))
    return (one - other) / se if se > 0 else math.nan


def logrank_z(trial: Trial, one: np.ndarray, other: np.ndarray) -> float:
    """Above 0 if the patients of `one` have their events later."""
    rows = one | other
    mine, event = one[rows][::-1], trial.event[rows][::-1]
    share = (np.cumsum(mine) / np.arange(1, len(mine) + 1))[event]
    variance = float(share @ (1 - share))
    return float(share.sum() - mine[event].sum()) / math.sqrt(variance) if variance else math.nan
