"""The search: scan the range, measure the slope near the target, then close in on it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations
from typing import NoReturn

import numpy as np

from trialkit.errors import DesignError
from trialkit.sizing.search.curve import Curve
from trialkit.sizing.search.runs import Run, Simulator

_BEYOND_CHANCE = 3.7  # standard errors; a scan compares many pairs
_MOST_ZOOMS = 12
_MOST_STEPS = 12


@dataclass
class Search:
    """`n` trials end up behind the answer. `sign` is 1 if the output rises with the argument."""

    simulator: Simulator
    low: float
    high: float
    target: float
    n: int
    is_flag: bool = False
    sign: float = 0.0

    def curve(self) -> Curve:
        window = self._zoom(self._scan())
        return self._close_in(window)

    def _scan(self) -> list[Run]:
        """Five values on one seed, with more trials for as long as the picture is unclear."""
        draw, n = self.simulator.fresh_draw(), max(self.n // 32, 50)
        while True:
            runs = self._grid(self.low, self.high, n, draw)
            self._check_scale(runs)
            self.sign = self._direction(runs)
            sides = {self._side(run) for run in runs}
            out_of_reach = sides in ({1}, {-1})
            if self.sign and not out_of_reach:
                return runs
            if self.sign and n >= self.n // 8:
                self._refuse_target(runs[0] if sides == {1} else runs[-1])
            if n >= self.n // 2:
                self._refuse_flat(runs)
            n = 4 * n + 3

    def _zoom(self, runs: list[Run]) -> list[Run]:
        """The runs from the last that is clearly short of the target to the first clearly past."""
        draw, n = self.simulator.draws, runs[0].n
        for _ in range(_MOST_ZOOMS):
            past = next((i for i, run in enumerate(runs) if self._side(run) > 0), len(runs) - 1)
            short = max((i for i in range(past) if self._side(runs[i]) < 0), default=0)
            window = runs[short : max(past, short + 1) + 1]
            if len(window) > 3 or len(runs) == 2 or len(window) == len(runs):
                break
            runs = self._grid(window[0].value, window[-1].value, n, draw)
            self._direction([run for run in self.simulator.runs if run.n == n])
        return window

    def _close_in(self, window: list[Run]) -> Curve:
        """Each step simulates at the best guess so far, on fresh random numbers."""
        simulator, least = self.simulator, max(self.n // 8, 50)
        rough = Curve.fitted(self.is_flag, (window[0], window[-1]), window)
        guess = self._crossing(window)
        steps = [simulator.run("approach", self._within(guess), least, simulator.fresh_draw())]
        noise = self._noise(steps[0])
        if rough.slope * self.sign > 0:
            rough = Curve.fitted(self.is_flag, (window[0], window[-1]), steps)
            guess = min(max(rough.value_for(self.target), window[0].value), window[-1].value)
        rise = abs(window[-1].mean - window[0].mean)
        reach = (window[-1].value - window[0].value) * min(1, 4 * noise / rise if rise else 1)
        pair = self._slope_pair(guess, reach, least)
        near = steps[:]
        for _ in range(_MOST_STEPS):
            curve = Curve.fitted(self.is_flag, pair, near)
            guess = self._within(curve.value_for(self.target))
            close = [run for run in steps if self._is_close(curve, run, guess, 2 * noise)]
            pooled = sum(run.n for run in close)
            if pooled >= self.n:
                near = close
                break
            size = max(least, min(pooled, self.n - pooled))
            steps.append(simulator.run("approach", guess, size, simulator.fresh_draw()))
            near = [*close, steps[-1]]
        simulator.relabel(near, "estimate")
        curve = Curve.fitted(self.is_flag, pair, near)
        found = curve.value_for(self.target)
        if not self.low <= round(found, 9) <= self.high:
            self._refuse_target(max(near, key=lambda run: (-abs(run.value - found), run.n)))
        return curve

    def _slope_pair(self, guess: float, reach: float, n: int) -> tuple[Run, Run]:
        """Two values about the guess, wide enough apart and on enough trials to differ clearly."""
        simulator, draw = self.simulator, self.simulator.fresh_draw()
        reach = max(reach, 1e-6 * (self.high - self.low), 0.51 * simulator.whole)
        while True:
            low, high = self._within(guess - reach), self._within(guess + reach)
            if low == high:  # a whole bound
                reach *= 2
                continue
            pair = simulator.run("slope", low, n, draw), simulator.run("slope", high, n, draw)
            rise = self.sign * pair[0].rise_to(pair[1])
            if rise < -_BEYOND_CHANCE:
                self._refuse_turning(pair)
            spent = n >= self.n and (low, high) == (self.low, self.high)
            if rise >= (3 if spent else 4):
                fit = Curve.fitted(self.is_flag, pair, pair)
                if abs(fit.slope) > 2.5 * fit.slope_se:
                    return pair
            if spent:
                self._refuse_flat([*pair])
            n, reach = min(2 * n, max(self.n, n)), 1.5 * reach

    def _grid(self, low: float, high: float, n: int, draw: int) -> list[Run]:
        values = dict.fromkeys(self._within(each) for each in np.linspace(low, high, 5))
        return [self.simulator.run("scan", value, n, draw) for value in values]

    def _within(self, value: float) -> float:
        return self.simulator.nearest(min(max(value, self.low), self.high))

    def _noise(self, run: Run) -> float:
        """The standard error of a run of this size whose mean is at the target."""
        return math.sqrt(self.target * (1 - self.target) / run.n) if self.is_flag else run.se

    def _side(self, run: Run) -> int:
        """-1 if the answer is clearly above the run's value, 1 if clearly below, and else 0."""
        gap = run.mean - self.target
        return int(self.sign * np.sign(gap)) if abs(gap) > 3 * self._noise(run) else 0

    def _crossing(self, window: list[Run]) -> float:
        rising = np.sort([self.sign * run.mean for run in window])
        return float(np.interp(self.sign * self.target, rising, [run.value for run in window]))

    def _is_close(self, curve: Curve, run: Run, guess: float, tolerance: float) -> bool:
        distance = abs(curve.mean_at(run.value) - curve.mean_at(guess))
        return distance <= tolerance + 1e-9 * abs(self.target) or (
            self.simulator.whole and abs(run.value - guess) <= 1
        )

    def _direction(self, runs: list[Run]) -> float:
        """1 or -1; 0 if no two runs clearly differ."""
        ordered = sorted(runs, key=lambda run: run.value)
        rises = [earlier.rise_to(later) for earlier, later in combinations(ordered, 2)]
        up, down = max(rises) > _BEYOND_CHANCE, min(rises) < -_BEYOND_CHANCE
        if up and down:
            self._refuse_turning(ordered)
        return up - down

    def _check_scale(self, runs: list[Run]) -> None:
        self.is_flag = all(np.isin(run.outputs, (0, 1)).all() for run in runs)
        if self.is_flag and not 0 < self.target < 1:
            raise DesignError(
                f"{self.simulator.output!r} is true or false, so its target is a share between 0 "
                f"and 1, such as 0.8; not {self.target:g}. Its mean is {self._means(runs)}."
            )

    def _means(self, runs: list[Run] | tuple[Run, Run]) -> str:
        shown = ", ".join(f"{run.mean:.3g} at {run.value:g}" for run in runs)
        return f"{shown} ({runs[0].n:,} trials each)"

    def _refuse_turning(self, runs: list[Run] | tuple[Run, Run]) -> NoReturn:
        raise DesignError(
            f"{self.simulator.output!r} does not move one way as {self.simulator.argument} grows: "
            f"it both rises and falls. Its mean is {self._means(runs)}. Give bounds on one side of "
            "the turn, or look at it with tk.sweep."
        )

    def _refuse_flat(self, runs: list[Run]) -> NoReturn:
        raise DesignError(
            f"{self.simulator.output!r} does not move one way as {self.simulator.argument} grows: "
            f"it changes by no more than chance. Its mean is {self._means(runs)}. Check that "
            "make_design uses the argument; or widen the bounds, or raise n."
        )

    def _refuse_target(self, nearest: Run) -> NoReturn:
        name = self.simulator.argument
        raise DesignError(
            f"The target of {self.target:g} for {self.simulator.output!r} is outside the range "
            f"that {name} from {self.low:g} to {self.high:g} reaches. The nearest is "
            f"{nearest.mean:.3g} (standard error {nearest.se:.2g}) at {name}={nearest.value:g}. "
            "Widen the bounds, or change the design."
        )
