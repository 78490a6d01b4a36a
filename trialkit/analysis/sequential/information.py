"""Information has two jobs: its count spends alpha, and the score's variance correlates looks."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from trialkit.analysis.normal import upper_tail
from trialkit.arguments import by_label, labels_of, listed, number
from trialkit.cautions import warn
from trialkit.errors import DataError, DesignError

_CHANCE_FALL = 0.8  # an estimated variance may dip this far between close looks
_UNRELATED = 1e4  # a step in variance that leaves a correlation of 0.01


class Look(NamedTuple):
    """What an analysis found at one look. A table of p-values alone leaves the last three null."""

    p: float | None
    info: float
    final: bool = False
    estimate: float | None = None
    se: float | None = None
    z: float | None = None

    @property
    def is_weighted(self) -> bool:
        return self.estimate is None and self.se is not None

    @property
    def is_two_sided(self) -> bool:
        if not self.z or not self.p:
            return False
        return math.isclose(self.p, 2 * upper_tail(abs(self.z)), rel_tol=1e-6)

    @property
    def is_maximum(self) -> bool:
        """MaxCombo is the one rank test whose p is not the normal tail of its z."""
        p, z = self.p, self.z
        if p is None or z is None or self.estimate is not None or self.is_two_sided:
            return False
        if math.isclose(p, upper_tail(abs(z)), rel_tol=1e-4):
            return False
        if any(float(f"{value:.8g}") == value for value in (p, z)):  # rounded, so it cannot tell
            return False
        return not math.isclose(p, upper_tail(-abs(z)), rel_tol=1e-4)


def by_look(name: str, values: Any) -> list[Any]:
    """One value a look. A dict's keys only name the looks."""
    if isinstance(values, list):
        return values
    return listed(name, values.values() if isinstance(values, Mapping) else values)


def beside(name: str, values: Any, info: Any) -> list[Any]:
    """A value for each look in `info`, matched by label if both have labels."""
    looks = labels_of(info)
    return by_label(name, values, looks) if looks and labels_of(values) else by_look(name, values)


def cumulative_info(name: str, info: Any) -> tuple[float, ...]:
    values = tuple(number(name, value, at_least=0) for value in by_look(name, info))
    if not values or any(a > b for a, b in itertools.pairwise(values)):
        raise DesignError(
            f"{name} is cumulative, one value a look, so it never falls; not {list(values)}."
        )
    return values


def check_units(info: Sequence[float], maximum: float, name: str = "max_info") -> None:
    """Information may be in any unit, so fractions beside a count are only likely to be wrong."""
    if not info:
        return
    if info[-1] <= 1.25 and maximum >= 10 and any(now % 1 for now in info):
        warn(
            "wrong-unit",
            f"info looks like fractions, but {name} like a count. Give both as events or patients.",
            degenerate=True,
        )
    elif name == "max_info" and info[0] > 2 * maximum:
        warn(
            "wrong-unit",
            "info is over twice max_info at the first look, which spends all alpha. "
            "Give both as events or patients.",
            degenerate=True,
        )


def refuse_maximum(subject: str, looks: Sequence[Look]) -> None:
    if any(look.is_maximum for look in looks):
        raise DataError(
            f"MaxCombo has no independent increments, so the boundaries of {subject} would not "
            "hold the level. Use one weighted log-rank test, or test MaxCombo at a single look."
        )


def score_variances(subject: str, looks: Sequence[Look]) -> list[float | None] | None:
    """The variance of each look's score, up to a factor; None if it keeps step with `info`."""
    found = [look for look in looks if look.p is not None]
    if len(found) < 2:
        return None
    refuse_maximum(subject, found)
    if any(look.is_weighted for look in found):
        if not all(look.is_weighted for look in found):
            raise DataError(
                f"The looks of {subject} mix a weighted log-rank test with rows of another kind, "
                "so they have no independent increments. Use the same test at each look."
            )
        return [look.se**2 if look.se else None for look in looks]
    variances: list[float | None] = []
    before, variance, departs = None, 0.0, False
    for look in looks:
        if look.p is None or not look.info:
            variances.append(None)
            continue
        if before is None:
            variance = look.info
        else:
            step = look.info / before.info
            if before.se and look.se:
                own = (before.se / look.se) ** 2
                # An estimate's variance is itself estimated; within that noise the count is better.
                noise = math.sqrt(2 * abs(1 / before.info - 1 / look.info))
                if abs(math.log(own / step)) > max(0.1, 3 * noise):
                    step, departs = own, True
            variance *= step
        variances.append(variance)
        before = look
    return variances if departs else None


def variance_scale(info: tuple[float, ...], variances: Sequence[float | None]) -> tuple[float, ...]:
    """A rising scale on which two looks correlate as the root of their ratio.

    It follows `variances` where they are known and rise. Each value rests on earlier looks alone.
    """
    if not any(variances):
        return info
    scale: list[float] = []
    last = last_info = last_variance = 0.0
    for now, variance in zip(info, variances, strict=True):
        step = now / last_info if last_info else 1.0
        if variance and last_variance:
            if variance >= last_variance:
                step = variance / last_variance
            elif variance < _CHANCE_FALL * last_variance:
                warn(
                    "information-falls",
                    "the statistic's information falls between looks, as if it or its settings had "
                    "changed, so they count as independent",
                    degenerate=True,
                )
                step = _UNRELATED
        last = last * step if last else now
        last_info, last_variance = now, variance or last_variance
        scale.append(last)
    return tuple(scale)


def correlation_scale(
    subject: str, looks: Sequence[Look], spent: Sequence[float]
) -> tuple[float, ...]:
    """The looks' information as their boundaries need it. One that spends nothing has no say."""
    info = tuple(look.info for look in looks)
    counts = [now > before for before, now in itertools.pairwise([0.0, *spent])]
    tested = [look for look, count in zip(looks, counts, strict=True) if count]
    variances = score_variances(subject, tested)
    if variances is None:
        return info
    scale = iter(variance_scale(tuple(look.info for look in tested), variances))
    return tuple(next(scale) if count else 0.0 for count in counts)
