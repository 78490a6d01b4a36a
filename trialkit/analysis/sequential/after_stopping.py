"""Estimates that allow for a group sequential test's looks (Jennison and Turnbull, 8 and 9)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from trialkit import files
from trialkit.analysis.normal import upper_quantile, upper_tail
from trialkit.analysis.outcomes.farrington_manning import Rates, null_se, rates_behind, score_limit
from trialkit.analysis.sequential.crossing import crossing_probability
from trialkit.analysis.sequential.information import Look
from trialkit.cautions import warn
from trialkit.errors import DataError

_FIELDS = [files.Field(name, "number", required=False) for name in ("z", "lower", "upper")]
_FAR = 30.0  # a z beyond which nothing changes
_MOST_COEFFICIENTS = 200
_USUAL_TAILS = (0.1, 0.05, 0.025, 0.0125, 0.01, 0.005)


class _Evidence(NamedTuple):
    """One look, signed so that positive is benefit, with a ratio as its logarithm.

    `statistic` is a t with `df` degrees of freedom, or else a z. `rates` are those of a score test
    of two rates, with the arms' sizes: its standard error depends on the effect that is tested.
    """

    statistic: float
    df: float | None
    effect: float
    se: float
    rates: Rates | None = None

    def se_at(self, effect: float) -> float:
        return self.se if self.rates is None else max(null_se(*self.rates, effect), 1e-12)

    def as_z(self, statistic: float) -> float:
        if self.df is not None:
            from scipy.special import stdtr

            statistic = math.copysign(upper_quantile(stdtr(self.df, -abs(statistic))), statistic)
        return min(max(statistic, -_FAR), _FAR)

    def from_z(self, z: float) -> float:
        if self.df is None or math.isinf(z):
            return z
        from scipy.special import stdtrit

        return -float(stdtrit(self.df, upper_tail(z)))


class Inference:
    """`critical` holds each look's boundary, and `scale` the information that correlates them."""

    def __init__(
        self,
        results: Any,
        looks: Sequence[Look],
        sign: float,
        critical: Sequence[float],
        scale: Sequence[float],
    ) -> None:
        beside = files.load_table(results, _FIELDS, argument="results").frame.to_dicts()
        beside = beside or [{}] * len(looks)
        self._looks = [
            look._replace(z=row.get("z")) for look, row in zip(looks, beside, strict=True)
        ]
        self._sign, self._critical, self._scale = sign, critical, scale
        tested = [look for look in self._looks if look.p is not None]
        _check_side(tested, sign)
        usable = [look.p is not None and look.estimate is not None and look.se for look in looks]
        known = [k for k, is_usable in enumerate(usable) if is_usable]
        self._has_estimates = len(known) == len(tested)
        if not self._has_estimates:
            warn(
                "no-estimate",
                "results has no estimate with its se, so only adjusted_p is given. A log-rank "
                "test estimates nothing: for hazard ratios give the rows of tk.cox.",
                degenerate=True,
            )
            known = []
        self._ratio = _is_ratio([self._looks[k] for k in known], [beside[k] for k in known], sign)
        self._evidence = {k: self._evidence_of(self._looks[k], beside[k]) for k in known}
        nulls_differ = _nulls_differ([self._evidence[k] for k in known])
        if (
            nulls_differ
            and len({_is_ratio([self._looks[k]], [beside[k]], sign) for k in known}) > 1
        ):
            raise DataError(
                "estimate is a ratio at some looks and not at others. Give the analysis the same "
                "scale at each."
            )
        for k, found in self._evidence.items():
            _check_se(found, beside[k], self._ratio, sign, k)
        if nulls_differ:
            warn(
                "different-tests",
                "the looks seem to test different effects. Use the same margin, scale and "
                "alternative at each.",
                degenerate=True,
            )

    def _evidence_of(self, look: Any, row: dict[str, Any]) -> _Evidence:
        effect = self._sign * (math.log(look.estimate) if self._ratio else look.estimate)
        statistic = _z_of(look) if look.z is None else self._sign * look.z
        found = _Evidence(statistic, _degrees_of_freedom(look, statistic), effect, look.se)
        margin, limits = effect - statistic * look.se, [row.get("lower"), row.get("upper")]
        if found.df is not None or self._ratio or max(abs(effect), abs(margin)) > 1:
            return found
        inside = [self._sign * limit for limit in limits if limit is not None and abs(limit) < 1]
        if inside and sum(_off_usual(abs(effect - each) / look.se) for each in inside) < 1e-9:
            return found  # a Wald interval

        def misfit(rates: Rates) -> float:
            return sum(_off_usual(abs(effect - each) / null_se(*rates, each)) for each in inside)

        tables = rates_behind(effect, look.se, round(margin, 12), int(look.info))
        return found._replace(rates=min(tables, key=misfit, default=None))

    def _shown(self, *effects: float) -> list[float]:
        """In rising order, on the scale of the user's estimates."""
        values = sorted(self._sign * effect for effect in effects)
        return [math.exp(v) if v < 709 else math.inf for v in values] if self._ratio else values

    def repeated(self, look: int) -> Sequence[float | None]:
        """The effects that this look's boundary, on either side, would not reject."""
        if (found := self._evidence.get(look)) is None:
            return None, None
        if found.rates is not None:
            z = min(self._critical[look], 1e9)
            return self._shown(*(score_limit(*found.rates, z, end) for end in (-1.0, 1.0)))
        reach = found.from_z(self._critical[look]) * found.se
        return self._shown(found.effect - reach, found.effect + reach)

    def adjusted(self, last: int, alpha: float) -> Sequence[float | None]:
        """The p-value, median-unbiased estimate and limits of a trial that ended at `last`.

        An outcome is more extreme if it stops sooner, or at the same look with a larger statistic.
        """
        if self._looks[last].p is None:
            return None, None, None, None
        earlier = [
            k for k in range(last) if self._critical[k] < math.inf and self._looks[k].p is not None
        ]
        scale = [self._scale[k] for k in (*earlier, last)]

        def chance(bounds: Sequence[float]) -> float:
            scores = [z * math.sqrt(info) for z, info in zip(bounds, scale, strict=True)]
            return crossing_probability(scale, scores)

        p = chance([*(self._critical[k] for k in earlier), _z_of(self._looks[last])])
        if not self._has_estimates:
            return p, None, None, None

        # The estimate that would have stopped each look, so a margin needs no telling.
        end, stops = self._evidence[last], []
        for k in earlier:
            look = self._evidence[k]
            short = look.from_z(self._critical[k]) - look.statistic
            stops.append((look, look.effect + short * look.se))
        stops.append((end, end.effect))

        def effect_with(probability: float) -> float:
            from scipy.optimize import brentq

            def excess(effect: float) -> float:
                bounds = [look.as_z((stop - effect) / look.se_at(effect)) for look, stop in stops]
                return chance(bounds) - probability

            reach = end.from_z(upper_quantile(alpha) + 1)
            high = end.effect + reach * end.se
            low = min(
                stop - look.se * look.from_z(upper_quantile(alpha / (2 * len(stops))))
                for look, stop in stops
            )
            if end.rates is not None:
                low, high = -1 + 1e-9, 1 - 1e-9
                if excess(low) >= 0 or excess(high) <= 0:
                    return -1.0 if excess(low) >= 0 else 1.0
            return float(brentq(excess, low, high, xtol=1e-9 * end.se))

        lower, median, upper = self._shown(*map(effect_with, (alpha, 0.5, 1 - alpha)))
        return p, median, lower, upper


def _off_usual(z: float) -> float:
    """How far it is from the quantile of any usual confidence level."""
    return min(abs(z - upper_quantile(tail)) for tail in _USUAL_TAILS)


def _z_of(look: Any) -> float:
    return min(max(upper_quantile(look.p), -_FAR), _FAR)


def _check_side(looks: Sequence[Any], sign: float) -> None:
    if looks and all(look.is_two_sided for look in looks):
        raise DataError("p is the two-sided p-value of z, but this procedure is one-sided.")
    if any(_is_other_side(look, sign) for look in looks):
        given = "greater" if sign > 0 else "less"
        raise DataError(
            f"The p-values in results are not those of alternative={given!r}. Give the "
            "alternative that the analysis had."
        )


def _is_other_side(look: Any, sign: float) -> bool:
    if look.z is not None:
        return bool(sign * look.z * (0.5 - look.p) < 0)
    if look.estimate is None or not look.se or abs(z := sign * _z_of(look)) < 0.1:
        return False
    effects = [look.estimate, *([math.log(look.estimate)] if look.estimate > 0 else [])]
    return any(math.isclose(effect / look.se, -z, rel_tol=0.01) for effect in effects)


def _check_se(found: _Evidence, row: dict[str, Any], ratio: bool, sign: float, k: int) -> None:
    """With its test, `se` implies the effect that was tested; with the limits, their level."""
    null, noise = found.effect - found.statistic * found.se, found.se * (1 + abs(found.statistic))
    if found.rates is not None or abs(null) < 0.05 * noise or abs(found.statistic) == _FAR:
        return
    lower, upper = row.get("lower"), row.get("upper")
    if lower is not None and upper is not None:
        reach = (math.log(upper / lower) if ratio else upper - lower) / (2 * found.se)
        if _off_usual(found.as_z(reach)) < 0.02:
            return
    # A margin is a round number, perhaps as a ratio. Rows typed from a report show it roughly.
    estimate = math.exp(sign * found.effect) if ratio else found.effect
    is_typed = null < 0 and math.isclose(float(f"{estimate:.5g}"), estimate, rel_tol=1e-12)
    digits, slack = (2, 0.002 * noise) if is_typed else (4, 1e-7 * noise)
    as_ratio = math.exp(min(max(sign * null, -1), 1))
    margins = [float(f"{null:.{digits}g}"), sign * math.log(round(as_ratio, digits))]
    if not any(abs(null - margin) < slack for margin in margins[ratio:]):
        raise DataError(
            f"At look {k + 1}, se = {found.se:.4g} contradicts the rest of its row, which for a "
            f"test of no effect implies {abs(found.effect / (found.statistic or math.nan)):.4g}. "
            "Give the estimate's standard error (for a ratio, that of its logarithm). If a margin "
            "was tested, keep the analysis's own z, lower and upper in the table.",
            code="contradictory-se",
            row=k + 1,
        )


def _nulls_differ(looks: Sequence[_Evidence]) -> bool:
    """Each look must test the same effect, as it does not if a margin or a side has changed."""
    nulls = [look.effect - look.statistic * look.se for look in looks]
    return bool(looks) and max(nulls) - min(nulls) > max(look.se for look in looks)


def _degrees_of_freedom(look: Any, statistic: float) -> float | None:
    """Those of the t test that gave this p-value, if one did."""
    if math.isclose(look.p, upper_tail(statistic), rel_tol=1e-9):
        return None
    from scipy.special import stdtr, stdtridf

    df = np.arange(max(look.info - _MOST_COEFFICIENTS, 1), look.info)
    gaps = np.abs(stdtr(df, -statistic) - look.p)
    if len(df) and gaps.min() <= 1e-6 * look.p:
        return float(df[gaps.argmin()])
    is_exact = look.z is not None and float(f"{look.p:.8g}") != look.p  # as a mixed model's is
    solved = float(stdtridf(look.p, -statistic)) if is_exact else math.nan
    return solved if 1 <= solved < 1e6 else None


def _is_ratio(looks: Sequence[Any], limits: Sequence[dict[str, Any]], sign: float) -> bool:
    """Whether `se` is that of the estimate's logarithm, as the limits or else the tests show."""
    if not looks or any(look.estimate <= 0 for look in looks):
        return False
    for look, row in zip(looks, limits, strict=True):
        lower, estimate, upper = row.get("lower"), look.estimate, row.get("upper")
        if lower is None or upper is None or not lower < upper < math.inf:
            continue
        if lower <= 0:
            return False
        width = math.log(upper / lower)
        log_skew = abs(math.log(upper * lower / estimate**2)) / width
        skew = abs(upper + lower - 2 * estimate) / (upper - lower)
        return bool(log_skew < min(skew, 0.05) and width < 9 * look.se)

    def misfit(values: Sequence[float]) -> float:
        z = [sign * _z_of(look) if look.z is None else look.z for look in looks]
        pairs = zip(values, looks, z, strict=True)
        return max(abs(value / look.se - z) / (1 + abs(z)) for value, look, z in pairs)

    as_given = misfit([look.estimate for look in looks])
    as_logs = misfit([math.log(look.estimate) for look in looks])
    if min(as_given, as_logs) > 0.1:
        raise DataError(
            "results does not show whether estimate is a ratio or a difference, since p does not "
            "test it against 1 or 0 on the side of alternative. Keep the analysis's columns z, "
            "lower and upper in it."
        )
    return as_logs < as_given
