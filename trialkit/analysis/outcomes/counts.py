"""Counts of events over each patient's exposure, by the negative binomial model."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np
import polars as pl

from trialkit.analysis.comparison import EMPTY_ARM, NO_EVENTS, ArmResult, ComparedArms, wald
from trialkit.analysis.models import fitting
from trialkit.analysis.normal import AnyAlternative, two_sided_quantile
from trialkit.analysis.outcomes.negative_binomial import maximum, regular_maximum
from trialkit.analysis.outcomes.pooled import check_enough, pooled
from trialkit.analysis.patients import PatientColumns
from trialkit.analysis.reads import Reads
from trialkit.analysis.survival.margins import log_margin
from trialkit.arguments import label
from trialkit.cautions import Caution, keeps_cautions, named, warn
from trialkit.files.table import header_key

_MOST_EVENTS = 1_000_000
_TIME_AT_RISK = re.compile(r"exposure\w*|(person|patient)?years|followup\w*|\w*atrisk|offset")
_LOGARITHM = re.compile(r"(?i)log|ln[_.]?[a-z]|l[_.]|offset$")
_ARM = np.array([0.0, 1.0])
_ONE_SIDED = Caution("no-events", "an arm has no events, so the rate ratio has no finite estimate")
_POISSON = Caution(
    "no-dispersion", "the counts vary no more than a Poisson model allows, so that model is used"
)
_NO_FIT = Caution("no-fit", "the model's likelihood has no maximum")


@keeps_cautions
def rate_ratio(
    data: Any,
    endpoint: str,
    *,
    control: Any,
    alternative: AnyAlternative,
    exposure: str | None = None,
    where: pl.Expr | None = None,
    covariates: str | None = None,
    level: float = 0.95,
    margin: float | None = None,
    arm: str | None = None,
) -> pl.DataFrame:
    """Compare each arm's rate of events with the control's, by a negative binomial model.

    Args:
        data: One row a patient, as a Polars or pandas table or a file's path, with the columns
            `arm` and `<endpoint>`.
        endpoint: The column of each patient's count of events. Patients missing it are left out.
        control: The arm that each other arm is compared with, on those two arms' data alone.
        alternative: "less" looks for a lower rate than the control's, "greater" for the opposite,
            "two-sided" for either.
        exposure: The column of each patient's time at risk, and not its logarithm. By default
            `<endpoint>_exposure`, as in locked data; without that, all have the same.
        where: The patients to analyse, such as `pl.col("age") >= 65`; by default all.
        covariates: The right-hand side of a formula, such as "prior + C(site)". Patients missing a
            covariate are left out. With "arm * x", the log ratio is averaged over the patients.
        level: The confidence level of the two-sided interval.
        margin: The rate ratio under the null: 1.25 with "less" tests non-inferiority. By default 1.
        arm: The column of arms; by default `arm`.

    Returns:
        One row for each arm but the control: `arm`, `control`, `estimate` (the rate ratio), `se`
        (of its logarithm), `lower`, `upper`, `z`, `p`, `info` (patients with data in the two
        arms), `dispersion` and their total `exposure`. The dispersion is k in variance = mu + k
        mu², and so 1 / theta in R. It is 0 where the counts show no excess variance, and the model
        is then Poisson's.

    Example:
        >>> import trialkit as tk
        >>> import polars as pl
        >>> data = pl.DataFrame({
        ...     "arm": ["placebo"] * 6 + ["drug"] * 6,
        ...     "flares": [0, 1, 9, 2, 6, 0, 0, 1, 0, 4, 0, 1],
        ...     "years": 1.0,
        ... })
        >>> row = tk.rate_ratio(
        ...     data, "flares", exposure="years", control="placebo", alternative="less"
        ... )
        >>> round(row["estimate"][0], 3)
        0.333
    """
    quantile, null = two_sided_quantile(level), log_margin(margin, ratio=True, of="rate")
    reads = fitting.with_covariates(_reads(endpoint, exposure), covariates)
    arms = ComparedArms(data, reads, control, alternative, where, arm)
    patients = arms.patients
    y, time = _counts_and_times(patients, reads)
    known = (time > 0) & ~np.isnan(y)

    def fit(code: int) -> ArmResult:
        rows = np.flatnonzero(arms.pair(code) & known)
        is_treated = arms.arm[rows] == code
        contrast = _ARM
        if covariates is None:
            x = np.column_stack([np.ones(len(rows)), is_treated])
        else:
            design = fitting.arm_design(arms, code, covariates, rows)
            rows, is_treated = rows[design.used], is_treated[design.used]
            x, contrast = design.observed, design.average_effect() if len(rows) else contrast
        n, counts, exposed = len(rows), y[rows], float(time[rows].sum())
        if is_treated.all() or not is_treated.any():
            return ArmResult(n, problem=EMPTY_ARM, extra=(None, exposed))
        if not (counts[is_treated].any() and counts[~is_treated].any()):
            return ArmResult(
                n, problem=_ONE_SIDED if counts.any() else NO_EVENTS, extra=(None, exposed)
            )
        if (regular := regular_maximum(x, counts, time[rows])) is None:
            basis = fitting.identified_basis(x.T @ x)
            if not fitting.is_identified(contrast, basis):
                return ArmResult(n, problem=fitting.ALIASED, extra=(None, exposed))
            x, contrast = x @ basis, contrast @ basis
        found, k = regular or maximum(x, counts, time[rows])
        if found is None or not found.is_finite(contrast):
            return ArmResult(n, problem=_NO_FIT, extra=(None, exposed))
        se = math.sqrt(contrast @ found.covariance @ contrast)
        result = wald(n, float(contrast @ found.coefficients), se, quantile, ratio=True, null=null)
        problem = None if found.is_finite() else fitting.UNBOUNDED_COVARIATE
        if not k and patients.screened is not None:  # a simulated trial's column says it
            problem = problem or _POISSON
        return result._replace(problem=problem, extra=(k, exposed))

    return arms.table("rate_ratio", fit, {"dispersion": float, "exposure": float})


def pooled_counts(
    data: Any, endpoint: str, exposure: str | None
) -> tuple[int, float, float, float]:
    """Without regard to arms: the patients, their rate and dispersion, and the longest exposure."""
    reads = _reads(endpoint, exposure)
    y, time = _counts_and_times(pooled(data, reads), reads)
    known = (time > 0) & ~np.isnan(y)
    y, time = y[known], time[known]
    check_enough(endpoint, len(y), varies=bool(y.any()))
    found, k = maximum(np.ones((len(y), 1)), y, time)
    shift = 0.0 if found is None else found.coefficients[0]
    return len(y), float(y.sum() / time.sum()) * math.exp(shift), k, float(time.max())


def _reads(endpoint: str, exposure: str | None) -> Reads:
    own = f"{endpoint}_exposure"
    name = own if exposure is None else label("exposure", exposure)
    return Reads.outcome(endpoint)._replace(exposure=name, may_lack=() if exposure else (own,))


def _counts_and_times(patients: PatientColumns, reads: Reads) -> tuple[np.ndarray, np.ndarray]:
    y, name = patients.numbers(reads.endpoint), str(reads.exposure)
    is_count = (y >= 0) & (y <= _MOST_EVENTS) & (y == np.floor(y))
    wanted = "a whole number of events, and not a rate"
    patients.refuse(reads.endpoint, ~is_count & ~np.isnan(y), wanted)
    if reads.may_lack and not patients.has(name):
        if patients.screened is not None:
            _warn_of_unread_exposure(patients.cells())
        return y, np.ones(len(y))
    time = patients.numbers(name)
    if patients.screened is not None:  # at a simulated lock, someone may have just enrolled
        wanted = "a time at risk above 0, and not its logarithm"
        is_new = (time == 0) & (y == 0) & (name == f"{reads.endpoint}_exposure")
        patients.refuse(name, ~np.isnan(y) & ~is_new & ((time <= 0) | np.isinf(time)), wanted)
        if _LOGARITHM.match(name):
            complaint = f"is the time at risk itself, but {name!r} sounds like its logarithm."
            warn("wrong-unit", f"{named('exposure')} {complaint}")
    return y, time


def _warn_of_unread_exposure(cells: pl.DataFrame) -> None:
    for column in cells:
        if _TIME_AT_RISK.fullmatch(header_key(column.name)) and column.n_unique() > 1:
            warn(
                "no-exposure",
                f"All patients count as followed equally long, though {column.name!r} varies. "
                f"Give it as {named('exposure')}.",
            )
            return
