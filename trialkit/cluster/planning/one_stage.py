"""The ordinary trial with no interim analysis: its power, and the size that reaches one."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import eigvalsh
from scipy.special import gammaincinv, ndtr, ndtri, stdtrit

from trialkit.cautions import named
from trialkit.cluster.models import layouts
from trialkit.cluster.models.information import information
from trialkit.cluster.models.outcome import OutcomeModel
from trialkit.display.words import as_given, chance, counted, percent
from trialkit.errors import DesignError

LARGEST = 10**6  # clusters in a sequence, or people in a cluster-period
FEWEST_CLUSTERS = 3  # from which a variance can be estimated
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(128)


@dataclass(frozen=True)
class OneStage:
    """`clusters` counts all arms together, and `m` the people of one cluster-period."""

    design: str
    periods: int
    outcome: OutcomeModel
    alpha: float
    small_sample: bool
    clusters: int = 0
    m: float = 0

    @property
    def sequences(self) -> int:
        return self.periods - 1 if self.design == "stepped_wedge" else 2

    @property
    def layout(self) -> layouts.Layout:
        return layouts.one_stage(self.design, self.periods, self.clusters, self.m)

    @property
    def people(self) -> float:
        return self.clusters * self.m * (1 if self.outcome.iac else self.periods)

    @property
    def information(self) -> float:
        """Clustering leaves a binary outcome only 1 − icc of its variance within clusters."""
        within = 1 - self.outcome.icc if self.outcome.family == "binomial" else 1
        return float(information([self.layout], self.outcome)[0]) / within

    @property
    def power(self) -> float:
        """That of the analysis, averaged over the standard errors which it may estimate."""
        mean = abs(self.outcome.effect) * self.information**0.5
        if not self.small_sample:
            return float(ndtr(mean + ndtri(self.alpha / 2)))
        df, floor = self._estimated_variance()
        shares = np.maximum(gammaincinv(df / 2, (_NODES + 1) / 2) * 2 / df, floor)
        limits = stdtrit(self.clusters - 2, self.alpha / 2) * np.sqrt(shares)
        return min(float(_WEIGHTS @ ndtr(mean + limits)) / 2, 1.0)

    def _estimated_variance(self) -> tuple[float, float]:
        """Satterthwaite's degrees of freedom for the squared standard error, and its least share.

        It is least at an estimated ICC of 0. The unknowns are the variances of people and of
        clusters, as multiples of the first.
        """
        outcome, layout = replace(self.outcome, cv=0.0), self.layout

        def variance(ratio: float) -> float:
            other = replace(outcome, icc=ratio / (1 + ratio))
            return 1 / (information([layout], other)[0] * other.person_variance(other.baseline))

        ratio = outcome.icc / (1 - outcome.icc)
        step, planned = 1e-3 * (ratio + 1 / self.m), variance(ratio)
        slope = (variance(ratio + step) / planned - 1) / step
        sampling = outcome.sampling_correlation(np.ones(self.periods))
        values = self.m * eigvalsh(outcome.correlation_matrix(self.periods), sampling).clip(0)
        scores = np.array([np.ones(self.periods), values]) / (1 + ratio * values)
        known = (self.clusters - 2) * scores @ scores.T
        within = self.clusters * self.periods * (self.m - 1)
        known[0, 0] += max(within, 1e-6) if outcome.family == "gaussian" else 1e12
        gradient = np.array([1 - ratio * slope, slope])
        df = 1 / (gradient @ np.linalg.solve(known, gradient))
        return float(df), float(variance(0) / planned) if self.m > 1 else 0.0

    @property
    def design_effect(self) -> float:
        """Its people over those who, randomised singly and measured once, tell as much."""
        alone = replace(self.outcome, icc=0.0)
        variances = 1 / alone.precision(np.arange(2), np.ones(2))
        return float(self.people / (2 * variances.sum() * self.information))

    def with_clusters_for(self, power: float) -> OneStage:
        """The fewest, with as many in each sequence."""
        fewest = -(-FEWEST_CLUSTERS // self.sequences)
        found = _least(lambda k: replace(self, clusters=k * self.sequences), fewest, power)
        if found is None:
            raise DesignError(
                f"A power of {percent(power)} needs over {LARGEST * self.sequences:,} clusters. Is "
                f"{named('delta', self.outcome.delta)} the effect to detect?",
                code="target-missed",
            )
        return found

    def with_people_for(self, power: float) -> OneStage:
        if found := _least(lambda m: replace(self, m=m), 1, power):
            return found
        endless = replace(self, m=LARGEST)
        enough = endless.with_clusters_for(power).with_people_for(power)
        raise DesignError(
            f"With {named('icc', self.outcome.icc)}, {self.clusters:,} clusters in all give a "
            f"power of at most {chance(endless.power)}, however large they are. The least number "
            f"that can reach {percent(power)} is {enough.clusters:,}, with "
            f"{counted(enough.m, 'person', 'people')} in each cluster and period.",
            code="target-missed",
            clusters=enough.clusters,
        )

    def describe(self) -> dict[str, Any]:
        return {
            "design": self.design,
            "fixed_params": self.outcome.stated(),
            "clusters": self.clusters,
            "periods": self.periods,
            "m": self.m,
            "alpha": self.alpha,
            "small_sample": self.small_sample,
        }

    def in_words(self) -> str:
        counts = sorted(set(self.layout.clusters.tolist()))
        each = " or ".join(map(as_given, counts))
        people = ("a mean of " if self.outcome.cv else "") + counted(self.m, "person", "people")
        people += " a cluster"
        if self.periods > 1:
            people += (
                f", {'the same ' if self.outcome.iac else ''}in each of {self.periods} periods"
            )
        groups = {
            "parallel": f"{each} in each arm",
            "crossover": f"{each} in each sequence",
            "stepped_wedge": f"{each} switching at each of {self.sequences} steps",
        }
        return f"{self.clusters:,} clusters in all ({groups[self.design]}), with {people}"


def _least(trial: Callable[[int], OneStage], low: int, power: float) -> OneStage | None:
    high = low
    while trial(high).power < power:
        if high == LARGEST:
            return None
        low, high = high + 1, min(4 * high, LARGEST)
    return trial(low + bisect_left(range(low, high), power, key=lambda n: trial(n).power))
