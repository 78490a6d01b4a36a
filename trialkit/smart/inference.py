"""Normal intervals, tests and the delta method."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.analysis.models.fitting import identified_basis
from trialkit.analysis.normal import two_sided_quantile, upper_tail
from trialkit.cautions import warn
from trialkit.contracts import enforce
from trialkit.contracts.smart_results import JOINT_TEST
from trialkit.errors import ContractError, DesignError
from trialkit.smart.algebra import inverse_root
from trialkit.smart.diagnostics import regime_names


def intervals(estimate: np.ndarray, se: np.ndarray, level: float) -> pl.DataFrame:
    margin = two_sided_quantile(level) * se
    columns = {"estimate": estimate, "se": se, "lower": estimate - margin}
    return pl.DataFrame(columns | {"upper": estimate + margin}).fill_nan(None)


def wald_tests(estimate: np.ndarray, se: np.ndarray, level: float, null: Any = 0.0) -> pl.DataFrame:
    """Intervals, with `z` and a two-sided `p`; null where there is no error to compare with."""
    z = (estimate - null) / np.where(se > 0, se, np.nan)
    p = np.array([2 * upper_tail(abs(value)) for value in z], dtype=float)
    return intervals(estimate, se, level).with_columns(z=z, p=p).fill_nan(None)


def chi_squared(difference: np.ndarray, covariance: np.ndarray) -> tuple[float, int, float]:
    """The Wald statistic, its degrees of freedom and p, in the directions that vary at all."""
    from scipy.special import chdtrc

    if not np.isfinite(difference).all() or not np.isfinite(covariance).all():
        return math.nan, len(difference), math.nan
    sizes, directions = np.linalg.eigh(covariance)
    kept = sizes > max(1e-10 * sizes.max(initial=0), 0)
    if not kept.any():
        return math.nan, 0, math.nan
    statistic = float(((difference @ directions[:, kept]) ** 2 / sizes[kept]).sum())
    return statistic, int(kept.sum()), float(chdtrc(kept.sum(), statistic))


def small_sample_p(statistic: float, df: int, influence: np.ndarray) -> float:
    """Refer a Wald statistic to Hotelling's T-squared, since its covariance is estimated too.

    That is taken as a Wishart matrix which varies as much as the subjects' `influence` shows.
    """
    from scipy.special import fdtrc

    shares = ((influence @ inverse_root(influence.T @ influence)) ** 2).sum(axis=1)
    wishart_df = df * (df + 1) / (shares @ shares - df / len(shares) + 1e-12)
    below = wishart_df - df + 1
    return float(fdtrc(df, below, statistic * below / (wishart_df * df)))


def joint_test(
    estimate: np.ndarray,
    covariance: np.ndarray,
    parts: np.ndarray,
    influence: np.ndarray | None = None,
) -> pl.DataFrame:
    """Test that the regimes are all alike.

    A regime's mean is a sum over its `parts`, so with several types of response there are fewer
    ways to differ than regimes. The other directions hold only noise of a smaller order. With
    the `influence` behind the covariance, p is corrected for small samples.
    """
    centred = parts - parts.mean(axis=0)
    basis = identified_basis(centred @ centred.T)
    if np.sqrt(np.diag(covariance)).max() < 1e-12 * np.abs(estimate).max():
        covariance = 0 * covariance  # a constant outcome leaves only rounding errors to compare
    row = chi_squared(estimate @ basis, basis.T @ covariance @ basis)
    if influence is not None and not math.isnan(row[0]):
        row = *row[:2], small_sample_p(*row[:2], influence @ basis)
    table = pl.DataFrame([row], ["statistic", "df", "p"], orient="row").fill_nan(None)
    return enforce(JOINT_TEST, table, source="joint_test", fused=True)


class _Labelled:
    """The regimes' estimates, by position or as in p["drug", "maintain"]."""

    def __init__(self, values: np.ndarray, regimes: pl.DataFrame) -> None:
        self.values, self.names = values, regime_names(regimes)

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str | tuple):
            return self.values[key]
        name = key if isinstance(key, str) else " → ".join(map(str, key))
        if name not in self.names:
            raise ContractError(arguments.unknown("regime", name, self.names))
        return self.values[self.names.index(name)]


def with_labels(function: Any, regimes: pl.DataFrame) -> Any:
    """A function that asks for a regime by its treatments gets it; others get a plain array."""

    def labelled(values: np.ndarray) -> Any:
        try:
            return function(values.copy())
        except IndexError:
            return function(_Labelled(values, regimes))

    return labelled if callable(function) else function


def delta_method(
    function: Callable[[np.ndarray], Any],
    estimate: np.ndarray,
    covariance: np.ndarray,
    null: Any,
    level: float,
    log_scale: bool = False,
) -> pl.DataFrame:
    if not callable(function):
        raise DesignError(f"Give a function such as lambda p: p[0] - p[1], not {function!r}.")
    names, value = _evaluate(function, estimate)
    nulls = [arguments.number("null", each) for each in _by_contrast(null, names)]
    if len(nulls) not in (1, len(value)):
        raise DesignError(f"null needs one value, or one for each of {len(value)} contrasts.")
    _check_scale(function, estimate, names, np.array(nulls), log_scale)
    random = np.flatnonzero(np.diag(covariance) > 0)
    slopes = np.zeros((len(value), len(random)))
    for column, k in enumerate(random):
        step = np.zeros(len(estimate))
        step[k] = 1e-5 * (abs(estimate[k]) + 1e-2 * math.sqrt(covariance[k, k]))
        above, below = (_evaluate(function, estimate + side)[1] for side in (step, -step))
        slopes[:, column] = (above - below) / (2 * step[k])
    variance = ((slopes @ covariance[np.ix_(random, random)]) * slopes).sum(axis=1)
    se = np.where(np.isnan(value), np.nan, np.sqrt(np.maximum(variance, 0)))
    return wald_tests(value, se, level, np.array(nulls)).insert_column(
        0, pl.Series("contrast", names)
    )


def _by_contrast(null: Any, names: list[str]) -> list[Any]:
    if arguments.labels_of(null) is None:
        return arguments.in_order("null", null)
    return arguments.by_label("null", {str(key): value for key, value in null.items()}, names)


def _check_scale(
    function: Callable[[np.ndarray], Any],
    estimate: np.ndarray,
    names: list[str],
    nulls: np.ndarray,
    log_scale: bool,
) -> None:
    """A contrast that is 1 when nothing differs is a ratio, and one that is 0 a difference."""
    try:
        alike = np.array(
            [
                _evaluate(function, np.full(len(estimate), value))[1]
                for value in ((0.0,) if log_scale else (0.3, 0.4))
            ]
        ).reshape(-1, len(names))
    except Exception:  # the user's function need only work near the estimates
        return
    ratios = np.isclose(alike, 1).all(axis=0) & (nulls == 0)
    if ratios.any():
        warn(
            "wrong-scale",
            f"Contrast {names[int(ratios.argmax())]} is a ratio, but z and p test it against 0. "
            "Give null=1, or a null for each contrast.",
        )
    logarithms = log_scale & np.isclose(alike, 0).all(axis=0) & (nulls >= 1)
    if logarithms.any():
        warn(
            "wrong-scale",
            f"Contrast {names[int(logarithms.argmax())]} is a log hazard ratio, but its null looks "
            "like a hazard ratio. Give its logarithm: 0 for no difference.",
        )


def _evaluate(
    function: Callable[[np.ndarray], Any], at: np.ndarray
) -> tuple[list[str], np.ndarray]:
    try:
        with np.errstate(all="ignore"):
            result = function(at.copy())
    except IndexError as error:
        raise ContractError(
            f"The contrast has the estimates p[0] to p[{len(at) - 1}] to work with: {error}."
        ) from error
    labels = arguments.labels_of(result)
    given = [value for _, value in result.items()] if labels is not None else result
    values = np.atleast_1d(np.array(given, dtype=object))
    if not len(values) or not all(isinstance(v, int | float | np.number) for v in values):
        raise ContractError(
            f"The contrast must return a number, or a list or dict of numbers, not {result!r}."
        )
    numbers = values.astype(float)
    names = list(map(str, labels or range(1, len(numbers) + 1)))
    return names, np.where(np.isfinite(numbers), numbers, np.nan)
