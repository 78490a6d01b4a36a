"""The search: scan the range, measure the slope near the target, then close in on it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations
from typing import NoReturn

import numpy as np

from trialkit.errors import DesignError
from trialkit.replicates.search.curve import Curve
from trialkit.replicates.search.runs import Run, Sampler

_BEYOND_CHANCE = 3.7  # standard errors; a scan compares many pairs
_FINEST = 1e-6  # of the range
_MOST_STEPS = 12


@dataclass
class Search:
    """`n` trials end up behind the answer. `sign` is 1 if the output rises with the argument."""

    simulator: Sampler
    low: float
    high: float
    target: float
    n: int
    is_flag: bool = False
    sign: float = 0.0

    def curve(self) -> Curve:
        """If the curve proves too bent to follow, a sharper scan narrows the range first."""
        runs = self._scan()
        while True:
            last_try = runs[0].n > self.n
            if curve := self._close_in(self._zoom(runs), last_try):
                return curve
            everything = sorted(self.simulator.runs, key=lambda run: run.value)
            low, *_, high = self._about_target(everything)
            runs = self._grid(low.value, high.value, 4 * runs[0].n + 3, self.simulator.fresh_draw())
            self._direction(runs)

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
        """Scan ever less of the range, until the trials can no longer tell where to look."""
        draw, n, seed = self.simulator.draws, runs[0].n, runs[0].seed
        whole_rise = abs(runs[-1].mean - runs[0].mean)
        while True:
            window = self._about_target(runs)
            first, last = window[0], window[-1]
            if len(window) > 3 or len(window) == len(runs):
                return window
            if last.value - first.value <= _FINEST * (self.high - self.low):
                if abs(last.mean - first.mean) > 0.01 * whole_rise and not self.simulator.whole:
                    self._refuse_jump([first, last])
                return window
            runs = self._grid(first.value, last.value, n, draw)
            self._direction([run for run in self.simulator.runs if (run.n, run.seed) == (n, seed)])

    def _about_target(self, runs: list[Run]) -> list[Run]:
        """From the last run that is clearly short of the target to the first clearly past it."""
        past = next((i for i, run in enumerate(runs) if self._side(run) > 0), len(runs) - 1)
        short = max((i for i in range(past) if self._side(runs[i]) < 0), default=0)
        while runs[past].value == runs[short].value:
            short, past = max(short - 1, 0), min(past + 1, len(runs) - 1)
        return runs[short : past + 1]

    def _close_in(self, window: list[Run], last_try: bool) -> Curve | None:
        """Each step simulates at the best guess so far, on fresh random numbers."""
        simulator, least = self.simulator, max(math.ceil(self.n / 8), window[0].n)
        low, high = window[0], window[-1]
        guess = self._crossing(window)
        steps = [simulator.run("approach", self._within(guess), least, simulator.fresh_draw())]
        noise, near = self._noise(steps[0]), steps[:]
        rough = Curve.fitted(self.is_flag, (low, high), near)
        if rough.slope * self.sign > 0:
            guess = min(max(rough.value_for(self.target), low.value), high.value)
        share = 4 * noise / max(abs(high.mean - low.mean), 4 * noise, 1e-300)
        pair = self._slope_pair(guess, (high.value - low.value) * share, least)
        while True:
            curve = Curve.fitted(self.is_flag, pair, near)
            if not last_try and self._is_bent(curve, pair, [*pair, *steps], noise):
                return None
            guess = self._within(curve.value_for(self.target))
            close = [run for run in steps if self._is_close(curve, run, guess, 2 * noise)]
            pooled = sum(run.n for run in close)
            if pooled >= self.n or len(steps) == _MOST_STEPS:
                break
            size = max(least, min(pooled, self.n - pooled))
            steps.append(simulator.run("approach", guess, size, simulator.fresh_draw()))
            near = [*close, steps[-1]]
        if pooled < self.n and not last_try:
            return None
        if pooled < self.n:
            self._refuse_jump(window)
        curve = Curve.fitted(self.is_flag, pair, close)
        found = curve.value_for(self.target)
        if not self.low <= round(found, 9) <= self.high:
            self._refuse_target(max(close, key=lambda run: (-abs(run.value - found), run.n)))
        simulator.relabel(close, "estimate")
        return curve

    def _is_bent(self, curve: Curve, pair: tuple[Run, Run], runs: list[Run], noise: float) -> bool:
        """Whether the pair's slope may not be that at the answer, or any run is off the curve."""
        span, rise = pair[1].value - pair[0].value, abs(pair[1].mean - pair[0].mean)
        if span <= max(2 * self.simulator.whole, 3 * _FINEST * (self.high - self.low)):
            return False
        guess = self._within(curve.value_for(self.target))
        return (
            rise > 16 * noise  # twice what was aimed at
            or not pair[0].value - span / 4 <= guess <= pair[1].value + span / 4
            or any(abs(run.mean - curve.mean_at(run.value)) > 4 * noise for run in runs)
        )

    def _slope_pair(self, guess: float, reach: float, n: int) -> tuple[Run, Run]:
        """Two values about the guess, wide enough apart and on enough trials to differ clearly."""
        simulator, draw = self.simulator, self.simulator.fresh_draw()
        reach = max(reach, _FINEST * (self.high - self.low), 0.51 * simulator.whole)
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
        shown = ", ".join(f"{run.mean:.3g} at {run.value:.10g}" for run in runs)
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

    def _refuse_jump(self, runs: list[Run]) -> NoReturn:
        raise DesignError(
            f"{self.simulator.output!r} jumps past the target of {self.target:g} as "
            f"{self.simulator.argument} grows. Its mean is {self._means(runs)}. If make_design "
            "rounds the argument, give whole bounds."
        )

    def _refuse_target(self, nearest: Run) -> NoReturn:
        name = self.simulator.argument
        raise DesignError(
            f"The target of {self.target:g} for {self.simulator.output!r} is outside the range "
            f"that {name} from {self.low:g} to {self.high:g} reaches. The nearest is "
            f"{nearest.mean:.3g} (standard error {nearest.se:.2g}) at {name}={nearest.value:g}. "
            "Widen the bounds, or change the design."
        )
