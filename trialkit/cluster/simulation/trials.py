"""Simulated trials: the data of each stage, and the statistics that an analyst would compute."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy.special import expit, ndtr

from trialkit.cluster.models.gls import Data, EffectEstimate, Regression
from trialkit.cluster.models.grids import Grid
from trialkit.cluster.models.layouts import Layout
from trialkit.cluster.models.outcome import OutcomeModel
from trialkit.cluster.models.unequal_sizes import with_unequal_sizes
from trialkit.cluster.simulation import mixing
from trialkit.errors import DesignError

_MOST_CELLS = 50_000_000
_MOST_PRODUCTS = 500_000_000


@dataclass(frozen=True, eq=False)
class Stage1:
    """`stage2(trials, row)` runs the candidate in `row` in those trials, for their statistics."""

    statistic: np.ndarray
    stage2: Callable[[np.ndarray, int], np.ndarray]
    icc: np.ndarray | None = None
    flat: int = 0  # trials whose stage-1 outcomes are all alike


@dataclass(frozen=True, eq=False)
class StatisticTrials:
    """For custom designs, whose data only the builder knows: z or t statistics, drawn directly."""

    models: pl.DataFrame
    effect: float
    estimated: bool
    cells: int = 1

    def start(self, rng: np.random.Generator, count: int, with_icc: bool) -> Stage1:
        def draw(trials: int, stage: int, row: int) -> np.ndarray:
            z = rng.normal(self.effect * self.models[f"I{stage}_eff"][row] ** 0.5, size=trials)
            if not self.estimated:
                return z
            df = self.models[f"df_s{stage}"][row]
            return z / np.sqrt(rng.chisquare(df, trials) / df)

        return Stage1(draw(count, 1, 0), lambda trials, row: draw(len(trials), 2, row))


class DataTrials:
    """Cluster-period data of a built-in design, fitted by GLS."""

    def __init__(
        self, layout: Callable[..., Layout], grid: Grid, outcome: OutcomeModel, estimated: bool
    ) -> None:
        layouts = [layout(**row) for row in (grid.stage1[0], *grid.rows())]
        self._first, *self._candidates = (
            with_unequal_sizes(each, int(layouts[0].clusters.sum()), outcome.cv) for each in layouts
        )
        self._outcome, self._estimated = outcome, estimated
        self._counts = estimated and outcome.family != "gaussian"
        self._mixing = mixing.of_counts(outcome) if self._counts else mixing.linearised(outcome)
        self._clusters = max(int(each.clusters.sum()) for each in self._candidates)
        periods = max(each.size.shape[1] for each in self._candidates)
        self._correlation = outcome.correlation_matrix(periods)
        self.cells = self._clusters * periods
        sequences = max(len(each.clusters) for each in self._candidates)
        if self.cells > _MOST_CELLS or sequences * periods**3 > _MOST_PRODUCTS:
            raise DesignError(
                f"{self._clusters:,} clusters in {sequences:,} sequences over {periods:,} periods "
                f"are too many to simulate. The limits are {_MOST_CELLS:,} cluster-periods, and "
                f"{_MOST_PRODUCTS:,} for sequences × periods³.",
                code="too-large",
            )

    def start(self, rng: np.random.Generator, count: int, with_icc: bool) -> Stage1:
        # Every cluster's effects in every period exist from the start, whichever are seen later.
        normals = rng.standard_normal((count * self._clusters, len(self._correlation)))
        effects = (normals @ self._factor).reshape(count, self._clusters, -1)
        people = rng.standard_normal((count, self._clusters if self._outcome.iac else 0, 1))
        y1 = self._observe(rng, self._first, effects, people, 0)
        first = self._regression(self._first)
        data1 = first.reduce(y1)
        variances = None
        if self._estimated or with_icc:
            variances = self._variances(first, data1, y1, self._first)
        known = (1.0, self._outcome.cluster_variance)
        fit = first.fit(data1, *(variances if variances and self._estimated else known))

        def stage2(trials: np.ndarray, row: int) -> np.ndarray:
            layout, (_, clusters, periods) = self._candidates[row], y1.shape
            later = self._observe(rng, layout, effects[trials], people[trials], periods)
            y = np.concatenate([np.zeros((*later.shape[:2], periods)), later], axis=2)
            y[:, :clusters, :periods] = y1[trials]
            whole = self._regression(layout)
            data = whole.reduce(y)
            final = self._variances(whole, data, y, layout) if self._estimated else known
            # Stage 1 is refitted with the final variances: only then is the increment independent.
            earlier = Data(data1.means[trials], data1.squares[trials])
            return _increment(first.fit(earlier, *final), whole.fit(data, *final))

        flat = np.ptp(y1, axis=(1, 2)) == 0
        statistic = np.where(flat, 0.0, fit.estimate * np.sqrt(fit.information))
        icc = self._icc(y1, *variances) if variances and with_icc else None
        return Stage1(statistic, stage2, icc, int(flat.sum()))

    @cached_property
    def _factor(self) -> np.ndarray:
        values, vectors = np.linalg.eigh(self._mixing.variance * self._correlation)
        return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T

    def _observe(
        self,
        rng: np.random.Generator,
        layout: Layout,
        effects: np.ndarray,
        people: np.ndarray,
        start: int,
    ) -> np.ndarray:
        """Means from period `start` on: of counts, or else normal on the link scale.

        `people` is the part of each cluster's sampling error that a closed cohort keeps.
        """
        outcome = self._outcome
        treated, size = (each[:, start:].repeat(layout.clusters, axis=0) for each in layout[1:])
        size = np.maximum(size, 1)  # the fit gives unseen cluster-periods no weight
        linear = self._mixing.intercept + self._mixing.effect * treated
        linear = linear + effects[:, : len(size), start : layout.size.shape[1]]
        if outcome.iac or not self._counts:
            noise = rng.standard_normal(linear.shape)
        if outcome.iac:
            noise = outcome.iac**0.5 * people[:, : len(size)] + (1 - outcome.iac) ** 0.5 * noise
        if not self._counts:
            return linear + noise / np.sqrt(outcome.precision(treated, size))
        binomial = outcome.family == "binomial"
        mean = (
            expit(linear) if binomial else np.minimum(size * np.exp(np.minimum(linear, 40)), 1e15)
        )
        if not outcome.iac:
            return (rng.binomial(size, mean) if binomial else rng.poisson(mean)) / size
        from scipy import stats

        return (stats.binom(size, mean) if binomial else stats.poisson(mean)).ppf(
            ndtr(noise)
        ) / size

    def _variances(
        self, regression: Regression, data: Data, y: np.ndarray, layout: Layout
    ) -> tuple[np.ndarray, np.ndarray]:
        """Unequal clusters' means cannot part the two variances; an analyst has the people's."""
        outcome = self._outcome
        if not outcome.cv:
            return regression.variances(data)
        within = np.full((len(y), 1), 1 - outcome.icc if self._estimated else 1.0)
        if self._counts:
            mean = (y * layout.size).sum(axis=(1, 2))[:, None] / layout.size.sum()
            within = np.maximum(mean * (1 - mean) if outcome.family == "binomial" else mean, 1e-12)
        return within, regression.between(data, within)

    def _precision(self, layout: Layout) -> np.ndarray:
        """An analyst who estimates the variances weights by size, and knows no true means."""
        if self._estimated:
            return layout.size.astype(float)
        return self._outcome.precision(layout.treated, layout.size)

    def _regression(self, layout: Layout) -> Regression:
        return Regression(layout, self._precision(layout), self._correlation, self._outcome.iac)

    def _icc(self, y1: np.ndarray, within: np.ndarray, between: np.ndarray) -> np.ndarray:
        """From the fitted variance of a cluster-period mean, less what sampling people explains."""
        outcome, first = self._outcome, self._first
        total = within[:, 0] * np.mean(1 / self._precision(first)) + between[:, 0]
        sampled = np.mean(1 / first.size)
        if self._counts:
            mean, binomial = y1.mean(axis=(1, 2)), outcome.family == "binomial"
            # A person's variance is also the slope that carries τ² to the natural scale.
            person = mean * (1 - mean) if binomial else mean
            slope_squared = person**2 * (1 - binomial * sampled)
            cluster = (total - person * sampled) / np.maximum(slope_squared, 1e-12)
        else:
            cluster = total - np.mean(1 / outcome.precision(first.treated, first.size))
        cluster = np.maximum(cluster, 0)
        return cluster / (cluster + outcome.person_variance(outcome.baseline))


def _increment(first: EffectEstimate, whole: EffectEstimate) -> np.ndarray:
    score = whole.estimate * whole.information - first.estimate * first.information
    gained = whole.information - first.information
    return np.where(gained > 0, score / np.sqrt(np.maximum(gained, 1e-300)), 0.0)
