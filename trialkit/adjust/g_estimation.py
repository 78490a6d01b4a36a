"""RPSFT: the psi at which the arms' untreated times are alike by the log-rank test."""

from __future__ import annotations

import math

import numpy as np

from trialkit.adjust.cohort import Cohort, Estimate, as_randomised, cox_estimate, rescale
from trialkit.analysis.normal import upper_quantile
from trialkit.cautions import Caution, in_python
from trialkit.fast.compiled import kernel

_STEP, _MOST_STEPS = 0.1, 40  # the search reaches psi = ±4
_FINE_STEPS = 20  # within a step in which Z may cross
_BOOTSTRAP = f"use {in_python('bootstrap=', 'the bootstrap')}"
_NEAR = 0.15  # so close to a target, a jump of Z could cross it and return


class ZCurve:
    """The log-rank Z of the untreated times, as a function of psi."""

    def __init__(self, cohort: Cohort, switcher_effect: float) -> None:
        treated, switched = cohort.treated, cohort.switched
        arm_switches = np.where(treated, switched[treated].any(), switched[~treated].any())
        self.cutoff = np.where(arm_switches, cohort.cutoff, np.inf)
        on_treatment = np.where(treated, cohort.time - cohort.away, cohort.away)
        # Strata lie in blocks, each sorted by itself.
        rows = np.lexsort((cohort.time, cohort.stratum))
        arrays = cohort.time, cohort.event, on_treatment, self.cutoff, treated
        self._patients = tuple(values[rows] for values in arrays)
        self._ends = np.cumsum(np.bincount(cohort.stratum))
        self._order = np.arange(len(rows))
        self._effect = switcher_effect

    def __call__(self, psi: np.ndarray) -> np.ndarray:
        return _z_along(psi, self._effect, self._patients, self._ends, self._order)

    def scan(self, until: float) -> tuple[np.ndarray, np.ndarray]:
        """Psi and Z in steps from 0, each way until Z has left ±`until` on its own side.

        Further out, re-censoring leaves so few events that Z drifts back to 0 and means nothing.
        """
        return _scan(until, self._effect, self._patients, self._ends, self._order)

    def crossings(self, target: float, start: float, stop: float) -> list[tuple[float, float]]:
        """Narrow brackets, in order from `start`, within which Z crosses the target."""
        psi = np.linspace(start, stop, _FINE_STEPS + 1)
        gap = self(psi) - target
        crosses = ((gap[:-1] > 0) != (gap[1:] > 0)) & ~np.isnan(gap[:-1] + gap[1:])
        return [(psi[i], psi[i + 1]) for i in np.flatnonzero(crosses)]

    def solve(self, target: float, bracket: tuple[float, float]) -> float:
        return _bisect(target, *bracket, self._effect, self._patients, self._ends, self._order)


def estimate(cohort: Cohort, level: float, *, switcher_effect: float, checks: bool) -> Estimate:
    """Without `checks`, as for a bootstrap sample, psi gets no limits."""
    quantile = upper_quantile((1 - level) / 2)
    curve = ZCurve(cohort, switcher_effect)
    grid, z = curve.scan(max(quantile, 2.0) + 1)
    may_cross = (np.minimum(z[:-1], z[1:]) < _NEAR) & (np.maximum(z[:-1], z[1:]) > -_NEAR)
    roots = [
        bracket
        for i in np.flatnonzero(may_cross)
        for bracket in curve.crossings(0.0, grid[i], grid[i + 1])
    ]
    unswitched = None if cohort.switched.any() else as_randomised(cohort, level)
    if not roots:
        problem = Caution(
            "no-root", "Z does not cross 0 for psi from -4 to 4, so psi has no estimate"
        )
        return (unswitched or Estimate())._replace(problem=problem)
    middle = min(roots[(len(roots) - 1) // 2], roots[len(roots) // 2], key=lambda b: abs(b[0]))
    psi = curve.solve(0.0, middle)
    lower = upper = math.nan
    if checks:
        lower = _limit(curve, quantile, psi, grid[grid < psi][::-1], z[grid < psi][::-1])
        upper = _limit(curve, quantile, psi, grid[grid > psi], z[grid > psi])
    found = unswitched
    if found is None:
        # Controls as if never treated, and the treated arm as if always.
        factors = math.exp(switcher_effect * psi), math.exp(-psi)
        times = rescale(
            cohort.time, cohort.event, cohort.away, curve.cutoff, cohort.treated, *factors
        )
        found = _with_test_interval(cox_estimate(cohort, *times, level), z[grid == 0][0], quantile)
    places = tuple(psi if each is middle else float(sum(each) / 2) for each in roots)
    return found._replace(
        psi=(psi, lower, upper),
        diagnostics={"roots": places},
        cautions=_cautions(places, (upper - lower) / (2 * quantile)) if checks else (),
    )


def _limit(curve: ZCurve, quantile: float, root: float, grid: np.ndarray, z: np.ndarray) -> float:
    """Going out from the root, the last crossing within the first step that ends in rejection."""
    rejected = np.flatnonzero(np.abs(z) > quantile)
    if not len(rejected):
        return math.nan
    i = rejected[0]
    target = math.copysign(quantile, z[i])
    brackets = curve.crossings(target, grid[i - 1] if i else root, grid[i])
    return curve.solve(target, brackets[-1]) if brackets else root  # one jump passed both


def _with_test_interval(found: Estimate, z: float, quantile: float) -> Estimate:
    """Limits that keep the as-randomised p-value. The Cox model's own are too narrow."""
    ratio = found.hazard_ratio[0]
    if math.isnan(ratio):
        return found
    reach = quantile * abs(math.log(ratio) / z) if z else math.inf
    if not 0 < reach < 700:
        cause = f"the arms are so alike that the p-value implies no interval; {_BOOTSTRAP}"
        return Estimate(
            (ratio, math.nan, math.nan),
            followup=found.followup,
            interval_cautions=(Caution("no-interval", cause),),
        )
    limits = ratio, ratio * math.exp(-reach), ratio * math.exp(reach)
    cautions: tuple[Caution, ...] = ()
    width = reach / math.log(found.hazard_ratio[2] / ratio)  # as a multiple of the Cox model's
    if width < 0.7 or (abs(z) < 0.5 and not 0.85 < width < 4):  # near 0 / 0, which is mostly noise
        how = "narrow" if width < 1 else "wide"
        cause = f"the arms are so alike that the p-value implies too {how} an interval"
        cautions = (Caution("unreliable-interval", f"{cause}; {_BOOTSTRAP}"),)
    return found._replace(
        hazard_ratio=limits, interval="keeps the as-randomised p-value", interval_cautions=cautions
    )


def _cautions(roots: tuple[float, ...], se: float) -> tuple[Caution, ...]:
    cautions = []
    if roots[-1] - roots[0] > (0.25 if math.isnan(se) else max(0.1, se)):
        cause = "Z crosses 0 at values of psi far apart, and the middle one is given"
        cause += in_python('; see plot("z")')
        cautions.append(
            Caution("several-roots", cause, extent=f"from {roots[0]:.3g} to {roots[-1]:.3g}")
        )
    if math.isnan(se):
        cautions.append(
            Caution(
                "unbounded-limit",
                "the data do not bound psi between -4 and 4, so a limit of it is null",
            )
        )
    return tuple(cautions)


@kernel
def _scan(
    until: float, effect: float, patients: tuple, ends: np.ndarray, order: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    grid = np.arange(-_MOST_STEPS, _MOST_STEPS + 1) * _STEP
    z = np.empty(len(grid))
    first = last = _MOST_STEPS
    z[first] = _z_at(0.0, effect, patients, ends, order)
    while first > 0 and not z[first] > until:
        first -= 1
        z[first] = _z_at(grid[first], effect, patients, ends, order)
    while last < len(grid) - 1 and not z[last] < -until:
        last += 1
        z[last] = _z_at(grid[last], effect, patients, ends, order)
    return grid[first : last + 1], z[first : last + 1]


@kernel
def _z_along(
    psi: np.ndarray, effect: float, patients: tuple, ends: np.ndarray, order: np.ndarray
) -> np.ndarray:
    z = np.empty(len(psi))
    for i in range(len(psi)):
        z[i] = _z_at(psi[i], effect, patients, ends, order)
    return z


@kernel
def _bisect(
    target: float,
    start: float,
    stop: float,
    effect: float,
    patients: tuple,
    ends: np.ndarray,
    order: np.ndarray,
) -> float:
    starts_above = _z_at(start, effect, patients, ends, order) > target
    while abs(stop - start) > 1e-7:
        middle = (start + stop) / 2
        if (_z_at(middle, effect, patients, ends, order) > target) == starts_above:
            start = middle
        else:
            stop = middle
    return stop


@kernel
def _z_at(psi: float, effect: float, patients: tuple, ends: np.ndarray, order: np.ndarray) -> float:
    """NaN if no event tells the arms apart. `order` is kept between calls, as it changes little."""
    observed, had_event, on_treatment, cutoff, treated = patients
    time, event = rescale(
        observed, had_event, on_treatment, cutoff, treated, math.exp(effect * psi), math.exp(psi)
    )
    score = variance = 0.0
    start = 0
    for end in ends:
        _sort_again(order[start:end], time)
        treated_at_risk = events = 0
        for place in range(end - 1, start - 1, -1):
            i = order[place]
            treated_at_risk += treated[i]
            events += event[i]
            score += event[i] & treated[i]
            if place == start or time[order[place - 1]] != time[i]:
                at_risk = end - place
                share = treated_at_risk / at_risk
                ties = (at_risk - events) / (at_risk - 1) if events > 1 else 1.0
                score -= events * share
                variance += events * share * (1 - share) * ties
                events = 0
        start = end
    return score / math.sqrt(variance) if variance > 0 else math.nan


@kernel
def _sort_again(order: np.ndarray, time: np.ndarray) -> None:
    """By insertion while that is quick, and otherwise afresh, so never worse than n log n."""
    moves_left = 32 * len(order)
    for place in range(1, len(order)):
        i, to = order[place], place
        while to > 0 and time[order[to - 1]] > time[i]:
            order[to] = order[to - 1]
            to -= 1
        order[to] = i
        moves_left -= place - to
        if moves_left < 0:
            rows = order.copy()
            for to, source in enumerate(np.argsort(time[rows], kind="mergesort")):
                order[to] = rows[source]
            return
