"""A design and a scenario, joined into the numbers that the compiled loop takes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from trialkit.arguments import refusal
from trialkit.cautions import named, warn
from trialkit.display.words import as_given
from trialkit.dose.checks import is_in_days
from trialkit.dose.rules.assignment import NONE, backfill_draws
from trialkit.dose.rules.settings import Settings
from trialkit.dose.simulation import event_loop, parts, three_plus_three
from trialkit.dose.simulation.scenario import (
    Scenario,
    for_doses,
    p_both,
    response_rates,
    weibull_parameters,
)
from trialkit.errors import DesignError
from trialkit.replicates import stream

BLOCK = 20_000  # trials per random stream; changing it changes every seeded result
_ARRIVALS_PER_WINDOW = (1e-6, 1e4)  # beyond these the clock loses the window, or barely moves
_USUAL_ARRIVALS = (0.25, 30)  # in a window


def checked_scenario(settings: Settings, scenario: Scenario) -> Scenario:
    """In the order of the design's doses, and fit to be simulated under that design."""
    if not isinstance(scenario, Scenario):
        raise DesignError(f"{named('scenario')} must be a dose.Scenario, not {scenario!r}.")
    scenario, rules = for_doses(scenario, settings.doses), settings.rules
    if (given := len(scenario.p_dlt)) != rules.n_doses:
        complaint = f"has {given} values, but the design has {rules.n_doses} doses."
        raise refusal("wrong-length", "p_dlt", complaint)
    if rules.backfill and rules.needs_response and scenario.p_response is None:
        complaint = "is needed: a dose opens for backfill after a response."
        raise refusal("not-given", "p_response", complaint)
    if settings.tradeoff and scenario.p_response is None:
        raise refusal(
            "not-given", "p_response", "is needed: the design weighs it against toxicity."
        )
    rate, window = scenario.accrual_rate, settings.dlt_window
    crowd = (
        f"{named('accrual_rate', rate)} and {named('dlt_window', window)} share a unit of time, "
        f"so {as_given(rate * window)} patients arrive in each window."
    )
    fewest, most = _ARRIVALS_PER_WINDOW
    if not fewest <= rate * window <= most:
        raise DesignError(f"{crowd} Give both in the same unit.", code="mixed-units")
    if is_in_days(window) and rate >= 1:  # protocols give accrual by the month
        warn("mixed-units", f"{crowd} If the window is in days, divide a monthly rate by 30.4.")
    elif is_in_days(window) and rate * window > _USUAL_ARRIVALS[1]:
        warn("mixed-units", f"{crowd} If the window is in days, divide a weekly rate by 7.")
    elif not is_in_days(window) and rate * window < _USUAL_ARRIVALS[0]:
        warn("mixed-units", f"{crowd} If the rate is per day, give the window in days too.")
    return scenario


@dataclass(frozen=True)
class Simulator:
    """`judge` has the target and the utilities that say which dose is right."""

    settings: Settings
    scenario: Scenario
    seed: int
    judge: Settings

    @property
    def true_mtd(self) -> int:
        """The level nearest the target; `NONE` if every dose is above `p_toxic`."""
        gaps = np.array(self.scenario.p_dlt) - self.judge.target
        if min(self.scenario.p_dlt) > self.judge.p_toxic + 1e-12:
            return NONE
        nearest = np.flatnonzero(np.abs(gaps) <= np.abs(gaps).min() + 1e-12)
        tolerated = nearest[gaps[nearest] <= 1e-12]
        return int(tolerated[-1] if len(tolerated) else nearest[0])

    @property
    def correct(self) -> range:
        """The levels that it is right to select: the true MTD, and its neighbours as toxic."""
        low = high = self.true_mtd
        if low != NONE:
            tied = np.abs(np.array(self.scenario.p_dlt) - self.scenario.p_dlt[low]) <= 1e-12
            while low > 0 and tied[low - 1]:
                low -= 1
            while high + 1 < len(tied) and tied[high + 1]:
                high += 1
        return range(low, high + 1)

    @property
    def rates(self) -> list[tuple[float, float, float]]:
        """By dose, the chances of a DLT, of a response, and of both."""
        pairs = zip(self.scenario.p_dlt, response_rates(self.scenario), strict=True)
        return [(p, q, p_both(p, q, self.scenario.correlation)) for p, q in pairs]

    @property
    def best(self) -> list[int]:
        """The levels of highest true utility, among those safe and active enough."""
        if (tradeoff := self.judge.tradeoff) is None:
            return []
        worth = {
            level: tradeoff.expected(p, q, both)
            for level, (p, q, both) in enumerate(self.rates)
            if p <= self.judge.target + 1e-12 and q >= tradeoff.min_response - 1e-12
        }
        highest = max(worth.values(), default=0.0)
        return [level for level, each in worth.items() if each > highest - 1e-9]

    def curves(self) -> np.ndarray:
        window, late, best = self.settings.dlt_window, self.scenario.late_dlts, self.best
        return np.array(
            [
                [
                    *(p, *weibull_parameters(p, window, late), q, *weibull_parameters(q, window)),
                    *((q - both) / (1 - p) if p < 1 else q, both / p if p else q),
                    *(level in best, p > self.judge.target + 1e-12),
                ]
                for level, (p, q, both) in enumerate(self.rates)
            ]
        )

    def totals(self, trials: range) -> np.ndarray:
        """The sums and the sums of squares of each figure over one block of trials."""
        space, _, _ = self._run(trials, latent_times=False)
        return np.stack([space.totals, space.squares])

    def first_trial(self) -> tuple[np.ndarray, float]:
        """Its patients, and the time of the decision that stopped it."""
        space, enrolled, stopped = self._run(range(1), latent_times=True)
        return space.patients[:enrolled], stopped

    def totals_of_three_plus_three(self, trials: range) -> np.ndarray:
        """`totals` for a 3+3 design with the same doses, start and window."""
        space = parts.workspace(len(self.settings.doses), 0, bool(self.judge.tradeoff))
        three_plus_three.run_trials(
            self.settings.rules.start,
            self._conditions(latent_times=False),
            self.curves(),
            space,
            stream(self.seed, trials.start // BLOCK, 0),
            len(trials),
        )
        return np.stack([space.totals, space.squares])

    def _conditions(self, latent_times: bool) -> parts.Conditions:
        settings, scenario, correct = self.settings, self.scenario, self.correct
        return parts.Conditions(
            window=settings.dlt_window,
            mean_gap=1 / scenario.accrual_rate,
            uniform_arrivals=scenario.arrivals == "uniform",
            response_at_window=scenario.response_time == "window",
            target=settings.target,
            bound=settings.bound,
            lowest_correct=correct[0],
            highest_correct=correct[-1],
            correlated=scenario.correlation != 0,
            seeks_best=bool(self.judge.tradeoff),
            latent_times=latent_times,
        )

    def _run(self, trials: range, latent_times: bool) -> tuple[parts.Workspace, int, float]:
        settings = self.settings
        space = parts.workspace(
            len(settings.doses), settings.most_patients, bool(self.judge.tradeoff)
        )
        block = trials.start // BLOCK
        enrolled, stopped = event_loop.run_trials(
            settings.rules,
            settings.sizes,
            settings.limits(settings.most_patients),
            self._conditions(latent_times),
            self.curves(),
            space,
            stream(self.seed, block, 0),
            backfill_draws(self.seed, block),
            len(trials),
            settings.partial(),
            settings.utility(settings.most_patients),
        )
        return space, enrolled, stopped
