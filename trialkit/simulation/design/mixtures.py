"""Times in a population of subgroups, each exponential."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from trialkit import arguments
from trialkit.errors import DesignError
from trialkit.simulation.design.by_baselines import ByBaselines, Parameter, varies
from trialkit.simulation.design.distributions import LOG_2
from trialkit.simulation.design.endpoints import Joint
from trialkit.simulation.design.labels import in_place


@dataclass(frozen=True)
class ExponentialMixture:
    shares: tuple[float, ...]
    medians: tuple[float, ...]

    def __call__(self, rng: np.random.Generator, n: int) -> np.ndarray:
        return _times_and_subgroups(self, rng, n)[0]

    @property
    def median(self) -> float:
        """The median of the whole population."""
        from scipy.optimize import brentq

        limits = min(self.medians) / 2, max(self.medians) * 2
        return float(brentq(lambda t: _survival(self.shares, self.medians, t) - 0.5, *limits))

    def with_subgroup(
        self, name: str, subgroup: str, *, labels: Sequence[Any] | None = None
    ) -> Joint:
        """A time to event together with each patient's subgroup.

        Args:
            name: The name of the time to event.
            subgroup: The name of the baseline that holds the subgroup.
            labels: Its value in each subgroup; by default 0, 1 and so on.

        Returns:
            A `Joint`, for an `Arm`.
        """
        numbers, named = range(len(self.shares)), vars(self).get("_subgroups", ())
        levels = tuple(numbers if labels is None else in_place("labels", labels, named, numbers))
        if named and set(levels) == set(named):
            levels = named
        if len(levels) != len(self.shares):
            raise DesignError(f"labels needs {len(self.shares)} values, one per subgroup.")
        return Joint(_WithSubgroup(self, name, subgroup, levels), times=name, baselines=subgroup)


def _times_and_subgroups(
    mixture: ExponentialMixture, rng: np.random.Generator, n: int
) -> tuple[np.ndarray, np.ndarray]:
    group = np.cumsum(mixture.shares[:-1]).searchsorted(rng.random(n), side="right")
    return rng.standard_exponential(n) * (np.array(mixture.medians) / LOG_2)[group], group


@dataclass(frozen=True)
class _WithSubgroup:
    mixture: ExponentialMixture
    name: str
    subgroup: str
    labels: tuple[Any, ...]

    def __call__(self, rng: np.random.Generator, n: int) -> dict[str, np.ndarray]:
        times, group = _times_and_subgroups(self.mixture, rng, n)
        return {self.name: times, self.subgroup: np.array(self.labels)[group]}


class _MixtureByBaselines(ByBaselines):
    def with_subgroup(
        self, name: str, subgroup: str, *, labels: Sequence[Any] | None = None
    ) -> Joint:
        """As `ExponentialMixture.with_subgroup`."""
        both = ByBaselines(
            _mixture_with_subgroup, None, **self.given, names=(name, subgroup), labels=labels
        )
        return Joint(both, times=name, baselines=subgroup)


def _mixture_with_subgroup(names: Sequence[str], labels: Any, **given: Any) -> Joint:
    return exponential_mixture(**given).with_subgroup(names[0], names[1], labels=labels)


def exponential_mixture(
    *,
    shares: Sequence[Parameter],
    medians: Sequence[Parameter | None],
    overall_median: Parameter | None = None,
) -> ExponentialMixture:
    """Times in a population of subgroups, each exponential.

    Each number may be a Polars expression of baselines.

    Args:
        shares: Each subgroup's share of the population; they sum to 1.
        medians: Each subgroup's median. If both these and `shares` have labels, they are matched by
            them.
        overall_median: The population's median. The one median left as None is solved for.

    Returns:
        A distribution `f(rng, n)` with `.medians` and the overall `.median`. Its
        `.with_subgroup(name, subgroup)` is a `Joint` that also records each patient's subgroup.
    """
    if varies(shares, medians, overall_median):
        put_off: Any = _MixtureByBaselines(
            exponential_mixture, None, shares=shares, medians=medians, overall_median=overall_median
        )
        return put_off
    subgroups = arguments.labels_of(shares) or []
    if subgroups and arguments.labels_of(medians, subgroups):
        shares = arguments.by_label("shares", shares, subgroups)
        medians = arguments.by_label("medians", medians, subgroups)
    weights = [arguments.number("shares", s, above=0) for s in in_place("shares", shares)]
    given = in_place("medians", medians)
    if overall_median is not None:  # pandas turns None into NaN
        given = [None if isinstance(m, float) and math.isnan(m) else m for m in given]
    if len(given) != len(weights) or not math.isclose(sum(weights), 1):
        raise DesignError("shares must sum to 1, with one median for each.")
    if given.count(None) != (overall_median is not None):
        raise DesignError("Give all medians, or overall_median with exactly one median as None.")
    known = [arguments.number("medians", m, above=0) for m in given if m is not None]
    if overall_median is not None:
        overall = arguments.number("overall_median", overall_median, above=0)
        gap = given.index(None)
        others = weights[:gap] + weights[gap + 1 :]
        surviving = (0.5 - _survival(others, known, overall)) / weights[gap]
        if not 0 < surviving < 1:
            raise DesignError(
                f"No median for the remaining subgroup gives overall_median={overall:g}: "
                f"{surviving:.0%} of it would have to be event-free at that time."
            )
        known.insert(gap, -overall / math.log2(surviving))
    mixture = ExponentialMixture(tuple(weights), tuple(known))
    vars(mixture)["_subgroups"] = tuple(subgroups)  # not a field, which would change the digest
    return mixture


def _survival(shares: Sequence[float], medians: Sequence[float], time: float) -> float:
    return sum(s * 0.5 ** (time / m) for s, m in zip(shares, medians, strict=True))
