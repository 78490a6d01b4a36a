"""The size of a SMART by simulation, through the search that `tk.solve` uses."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.cautions import keeps_cautions, named, warn
from trialkit.contracts import enforce
from trialkit.contracts.smart_results import SCENARIO
from trialkit.errors import DesignError
from trialkit.replicates import resolve_seed, run_chunks, stream
from trialkit.replicates.progress import one_bar
from trialkit.replicates.search.curve import Curve
from trialkit.replicates.search.runs import Sampler
from trialkit.replicates.search.steps import Search
from trialkit.smart.sizing import aims
from trialkit.smart.sizing.goal import Goal, Rerandomise, checked_design
from trialkit.smart.sizing.result import Size
from trialkit.smart.sizing.scenario import Outcome, Scenario, read_scenario
from trialkit.smart.sizing.trials import draw

Aim = Literal["first", "second", "regimes", "best"]

_FEWEST, _MOST = 20, 20_480  # patients
_PILOT, _PLENTY = 200, 6400  # trials
_FEW_FOLLOWED = 0.1


@dataclass
class _Trials(Sampler):
    scenario: Scenario
    success: aims.Success
    workers: int

    def outputs(self, value: float, n: int, seed: int) -> np.ndarray:
        work = partial(_successes, self.scenario, self.success, int(value), seed)
        return np.concatenate([*run_chunks(work, n, chunk_size=400, workers=self.workers)])


def _successes(
    scenario: Scenario, success: aims.Success, n_patients: int, seed: int, chunk: range
) -> np.ndarray:
    return np.array([success(draw(scenario, n_patients, stream(seed, k))) for k in chunk], float)


@keeps_cautions
def size_by_simulation(
    *,
    first: Mapping[Any, float],
    second: Mapping[Any, Any],
    response_rate: float | Mapping[Any, float],
    outcome: Outcome = "median",
    rerandomise: Rerandomise = "responders",
    aim: Aim = "regimes",
    compare: Sequence[Any] | None = None,
    time: float | None = None,
    response_time: float | None = None,
    accrual_time: float | None = None,
    accrual_rate: float | None = None,
    follow_up: float | None = None,
    dropout: float | None = None,
    sd: float | None = None,
    margin: float = 0.0,
    better: Literal["higher", "lower"] | None = None,
    power: float | None = None,
    n_patients: int | None = None,
    alpha: float = 0.05,
    n: int = 6400,
    seed: int | None = None,
    workers: int = 1,
    progress: bool | None = None,
) -> Size:
    """The patients, or the power, of a SMART for a time to an event or for choosing a regime.

    Patients are shared equally, at random, among the treatments on offer. Hazards are constant
    before the assessment of response, and on each path after it.

    Args:
        first: Each first treatment's `outcome`, for patients who are not randomised again; and for
            a time to an event, for everyone until `response_time`.
        second: Each second treatment's `outcome`, with a median counted from the second
            randomisation. If all are randomised again, one such dict for "responders" and one for
            "non_responders". If it depends on the first treatment, all that under each one's name.
        response_rate: The share who respond, of those still free of the event at `response_time`:
            one for all, or one for each first treatment.
        outcome: What the numbers are. For a time to an event, its "median", or its "risk" over a
            span as long as `time`. Otherwise a "mean", or a binary outcome's "proportion".
        rerandomise: Who is randomised again: "responders", "non_responders" or "all".
        aim: "regimes" tests two regimes' difference in survival at `time`, or in mean. "first" and
            "second" are log-rank tests of two treatments. "best" chooses the regime with the best
            estimate, and has no test.
        compare: The two regimes, as `[("A", "maintain"), ("B", "observe")]`, or the two treatments
            if there are more. If all are randomised again, a regime has the responders' treatment
            and then the non-responders'.
        time: When the regimes' survival is compared, from the first randomisation.
        response_time: When response is assessed, and the second randomisation made.
        accrual_time: How long patients enter, at an even rate.
        accrual_rate: In its place, the patients who enter in a unit of time.
        follow_up: The time from the last entry to the analysis.
        dropout: The share who would be lost to follow-up by `time`; by default none.
        sd: For a mean, the outcome's standard deviation within a path.
        margin: For "best", how far a regime's survival or mean may fall short and still count.
        better: For "best" with a mean or a proportion, whether "higher" or "lower" is better.
        power: The chance of rejecting in the true direction, or of choosing rightly; 0.8 if a size
            is to be found.
        n_patients: In place of `power`, the size whose power is to be found.
        alpha: The two-sided type I error.
        n: The trials behind the size, and again behind its power; about 2.5 n run in all.
        seed: A whole number that fixes the result. By default one is drawn, and recorded.
        workers: The number of processes; -1 for all cores.
        progress: Whether to show a progress bar; by default, only in a terminal or notebook.

    Returns:
        A `Size`, whose `power` comes from fresh trials that played no part in the search.

    Example:
        >>> import trialkit as tk
        >>> found = tk.smart.size_by_simulation(
        ...     first={"A": 0.2, "B": 0.3}, second={"stay": 0.5, "add": 0.7}, response_rate=0.4,
        ...     outcome="proportion", aim="best", better="higher", n_patients=300, n=400, seed=1,
        ... )
        >>> found.regimes["truth"].round(2).to_list()
        [0.32, 0.4, 0.38, 0.46]
    """
    given = dict(locals())
    arguments.choice("aim", aim, get_args(Aim))
    goal, scenario = Goal.checked(power, n_patients, alpha, 10 * _MOST), read_scenario(given)
    n = arguments.whole("n", n, at_least=100, at_most=10**7)
    if aim == "best":
        success = aims.choosing(scenario, given)
    else:
        success, given["compare"] = aims.testing(scenario, given, goal.n_patients is None)
    trials = _Trials("n_patients", True, "success", resolve_seed(seed), scenario, success, workers)
    found, interval = goal.n_patients or 0, None
    with one_bar(n if found else round(2.5 * n) + 6 * _PILOT, progress):
        if goal.power is not None:
            low, high = _bounds(trials, goal.power)
            curve = _curve(trials, low, high, goal.power, n)
            found = min(max(math.ceil(curve.value_for(goal.power)), low), high)
            interval = curve.interval_for(goal.power)
        check = trials.run("confirm", found, n, trials.fresh_draw())
    followed = scenario.timing.followed(found) if scenario.timing else 1.0
    if aim in ("regimes", "best") and followed < _FEW_FOLLOWED:
        warn(
            "little-follow-up",
            f"Only {followed:.0%} of the patients can be followed until {named('time', time)}, "
            "and a trial with no estimate then counts as a failure. Compare the regimes earlier, "
            f"or lengthen {named('follow_up')}.",
        )
    runs = pl.DataFrame(
        [{"n_patients": int(r.value), "power": r.mean, "n": r.n} for r in trials.runs]
    )
    pooled = (pl.col("power") * pl.col("n")).sum() / pl.col("n").sum()
    # The search's first scans are too rough to be shown as powers.
    precise = pl.col("n").sum().over("n_patients") >= min(n, _PILOT)
    points = runs.filter(precise).group_by("n_patients").agg(pooled).sort("n_patients")
    rows = [(each.first, each.second, scenario.truth(each)) for each in scenario.regimes()]
    regimes = pl.DataFrame(rows, ["first", "second", "truth"], orient="row")
    enforce(SCENARIO, regimes, source="The scenario", fused=True)
    given |= {"rerandomise": checked_design(rerandomise), "power": goal.power, "seed": trials.seed}
    return Size(found, check.mean, check.se, interval, aim, given | {"n": n}, points, regimes)


def _curve(trials: _Trials, low: int, high: int, power: float, n: int) -> Curve:
    """Power rises with the size, so a search that cannot see it do so needs more trials."""
    for each in (n, max(2 * n, _PLENTY)):
        with suppress(DesignError):
            return Search(trials, low, high, power, each).curve()
    raise DesignError(
        f"Between {low:,} and {high:,} patients the power changes too little to find where it "
        f"passes {named('power', power)}. Raise {named('n')}, or give {named('n_patients')}.",
        code="out-of-reach",
    )


def _bounds(trials: _Trials, power: float) -> tuple[int, int]:
    """Double the size until a few trials are clearly past the power."""
    noise = math.sqrt(power * (1 - power) / _PILOT)
    low, high, clearly = _FEWEST, _FEWEST, min(power + 3 * noise, 1.0)
    while True:
        reached = trials.outputs(high, _PILOT, trials.seed).mean()
        if reached >= clearly or (high == _MOST and reached > power):
            break
        if high == _MOST:
            raise DesignError(
                f"Even {_MOST:,} patients give only about {reached:.0%}, short of "
                f"{named('power', power)}. The differences in this scenario are too small.",
                code="out-of-reach",
            )
        low, high = high if reached < power - 3 * noise else low, 2 * high
    if high == _FEWEST:
        raise DesignError(
            f"As few as {_FEWEST} patients pass {named('power', power)}, which is too few for "
            "these analyses. Check that the scenario's numbers are in one unit.",
            code="out-of-range",
        )
    return low, high
