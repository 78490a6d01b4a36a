"""The mixed model for repeated measures."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any, Literal, get_args

import numpy as np
import polars as pl

from trialkit import files
from trialkit.analysis.comparison import EMPTY_ARM, ArmResult, ComparedArms, wald
from trialkit.analysis.models import fitting
from trialkit.analysis.models.formulas import design_matrix, formula_columns
from trialkit.analysis.normal import AnyAlternative, confidence_level
from trialkit.analysis.reads import Reads
from trialkit.analysis.visits import reading, reml
from trialkit.analysis.visits.covariances import STRUCTURES, UNSTRUCTURED
from trialkit.arguments import choice, number
from trialkit.cautions import Caution, keeps_cautions
from trialkit.errors import DesignError
from trialkit.fast import columns
from trialkit.fast.locked import prepared
from trialkit.files.table import header_key
from trialkit.screening import Used

DegreesOfFreedom = Literal["kenward_roger", "satterthwaite"]
_EXTRAS = {"visit": str, "df": float, "covariance": str}
_NO_FIT = Caution("no-fit", "no covariance of the visits can be fitted to so few data")


@keeps_cautions
def mmrm(
    data: Any,
    endpoint: str | Sequence[str],
    *,
    control: Any,
    alternative: AnyAlternative,
    covariates: str | None = None,
    df: DegreesOfFreedom = "kenward_roger",
    visits: Sequence[str] | None = None,
    where: pl.Expr | None = None,
    level: float = 0.95,
    margin: float = 0.0,
    arm: str | None = None,
) -> pl.DataFrame:
    """Compare each arm with the control at each visit, by a mixed model for repeated measures.

    The model has a mean for each arm and visit, and an unstructured covariance, fitted by REML.
    If that fit fails, it tries heterogeneous Toeplitz, heterogeneous autoregressive and compound
    symmetry in turn, with a warning. Missed visits are taken to be missing at random.

    Args:
        data: A table or a file's path: one row a patient, with `arm` and a column for each visit;
            or ADaM's long form, with USUBJID, TRTP, AVISIT, AVISITN and CHG.
        endpoint: The visits after baseline, as a list of columns. For the long form: the column
            of values, such as "CHG"; or a PARAMCD, or a list of AVISITs, whose CHG is analysed.
        control: The arm that each other arm is compared with, on those two arms' data alone.
        alternative: "less" looks for a lower mean than the control's, "greater" for the opposite,
            "two-sided" for either.
        covariates: The right-hand side of a formula, in which `visit` is a factor, such as
            "baseline * visit + region". Patients missing a covariate are left out. With
            "arm * x", the effect is averaged over the patients.
        df: "kenward_roger", in the linear form that SAS has for this model, or "satterthwaite".
        visits: All the visits of the model, if `endpoint` names just the one to report. A
            sequential test needs that one row.
        where: The patients to analyse, or the rows of the long form; by default all.
        level: The confidence level of the two-sided interval.
        margin: The difference under the null, with its sign. It moves `z` and `p` alone.
        arm: The column of arms; by default `arm`, or TRTP in the long form.

    Returns:
        A row for each visit of each arm but the control: `arm`, `control`, `estimate`, `se`,
        `lower`, `upper`, `z` (the t statistic), `p`, `info` (patients seen at that visit in the two
        arms), `visit`, `df`, and the `covariance` that served.

    Example:
        >>> import trialkit as tk
        >>> import polars as pl
        >>> data = pl.DataFrame({
        ...     "arm": ["placebo"] * 5 + ["drug"] * 5,
        ...     "week2": [-1, -3, 0, -2, -4, -3, -5, -2, -6, -4],
        ...     "week4": [-2, -3, None, -1, -5, -6, -7, -3, None, -8],
        ... })
        >>> rows = tk.mmrm(data, ["week2", "week4"], control="placebo", alternative="less")
        >>> rows.select("visit", pl.col("estimate").round(2), "info").rows()[0]
        ('week2', -2.0, 10)
    """
    level, margin = confidence_level(level), number("margin", margin)
    is_adjusted = choice("df", df, get_args(DegreesOfFreedom)) == "kenward_roger"
    if visits is not None and not isinstance(endpoint, str):
        raise DesignError("With visits=, the endpoint is the one visit to report.")
    reads = fitting.with_covariates(Reads(""), covariates)
    terms = [name for name in reads.others if name != "visit"]
    given = endpoint if visits is None else visits
    listed = given if isinstance(given, str) else reading.checked_visits(given, terms)
    if prepared(data) is None and reading.is_long(table := files.open_table(data)):
        data, names, records = reading.widened(table, listed, terms, where, arm)
        where = arm = None
    else:
        records = 0
        names = reading.checked_visits([listed], terms) if isinstance(listed, str) else listed
        if len(names) == 1 and visits is None:
            raise DesignError(
                "Give the list of the visits' columns, or the long form with AVISIT. For one "
                "visit, use tk.linear."
            )
    shown = names if visits is None else [_spelt(str(endpoint), names)]
    reads = reads._replace(
        endpoint=shown[-1],
        visits=names,
        others=terms,
        **{
            role: [n for n in getattr(reads, role) if n != "visit"]
            for role in ("covariates", "slopes")
        },  # type: ignore[arg-type]
    )
    arms = ComparedArms(data, reads, control, alternative, where, arm)
    outcome = np.column_stack([arms.patients.numbers(name) for name in names])
    for name, values in zip(names, outcome.T, strict=True):
        arms.patients.refuse(name, np.isinf(values), "finite")

    if records and (screened := arms.patients.screened) is not None:
        is_complete = np.ones(len(outcome), dtype=bool)
        for name in terms:
            is_complete &= arms.patients.column(name).is_not_null().to_numpy()
        used = Used(int(np.isfinite(outcome[is_complete]).sum()), screened.used.people, records)
        arms.patients.screened = screened._replace(used=used)

    def fit(code: int) -> list[ArmResult]:
        found = _Model(arms, code, outcome, names, covariates).results(is_adjusted, level, margin)
        return [found[name] for name in shown]

    # On matrices this small, threads only wait for each other: six times as long on a busy machine.
    with _libraries().limit(limits=1, user_api="blas"):
        return arms.table("mmrm", fit, _EXTRAS)


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _spelt(visit: str, names: Sequence[str]) -> str:
    by_key = {header_key(name): name for name in names}
    return by_key.get(header_key(visit)) or choice("visit", visit, names)


class _Model:
    """Of one arm and the control, at the visits that have any data."""

    def __init__(
        self,
        arms: ComparedArms,
        code: int,
        outcome: np.ndarray,
        names: list[str],
        covariates: str | None,
    ) -> None:
        self._arms, self._names = arms, names
        rows = np.flatnonzero(arms.pair(code) & ~np.isnan(outcome).all(axis=1))
        formula = "arm * visit" + ("" if covariates is None else f" + {covariates}")
        read = [name for name in formula_columns(formula) if name not in ("arm", "visit")]
        if twins := arms.patients.names_of_arm(read):
            raise DesignError(f"Leave {twins[0]} out of covariates: the model has the arm already.")
        values = [arms.patients.covariate(name) for name in read]
        for column in values:
            gaps = (column.fill_nan(None) if column.dtype.is_float() else column).is_null()
            rows = rows[~gaps.to_numpy()[rows]]
        self._has = ~np.isnan(outcome[rows]).all(axis=0)
        self._y, self._treated = outcome[rows][:, self._has], arms.arm[rows] == code
        n, size = self._y.shape
        if not n:
            return
        visit = pl.Series("visit", np.array(names)[self._has].tolist(), pl.Enum(names))
        each = np.repeat(np.arange(n), size)
        frame = columns.frame(
            [
                columns.series("arm", self._treated[each].astype(float)),
                visit.gather(np.tile(np.arange(size), n)),
                *(columns.take(column, rows[each]) for column in values),
            ]
        )
        matrix = design_matrix(frame, formula, settings=[{"arm": 0}, {"arm": 1}])
        # Centred and scaled, so that the tolerances do not depend on units.
        centre, spread = matrix.values.mean(axis=0), matrix.values.std(axis=0)
        centre[0], spread[spread < 1e-12 * (1 + abs(centre))] = 0, 1
        x = (matrix.values - centre) / spread
        effects = (matrix.variants[1] - matrix.variants[0]).reshape(n, size, -1).mean(axis=0)
        used = x[~np.isnan(self._y).ravel()]
        self._basis = fitting.identified_basis(used.T @ used)
        self._x, self._effects = (x @ self._basis).reshape(n, size, -1), effects / spread

    def results(self, is_adjusted: bool, level: float, margin: float) -> dict[str, ArmResult]:
        from scipy.special import stdtr, stdtrit

        seen = np.zeros((2, len(self._names)), int)
        known = ~np.isnan(self._y)
        seen[:, self._has] = known[self._treated].sum(axis=0), known[~self._treated].sum(axis=0)
        scale = float(np.nanstd(self._y)) if seen.all(axis=0).any() else 0.0
        fit, structure = self._fitted(scale) if scale else (None, None)
        covariance = fit and (fit.adjusted_covariance() if is_adjusted else fit.point.phi)
        found, places = {}, np.cumsum(self._has) - 1
        for name, place, counts in zip(self._names, places, seen.T, strict=True):
            result, df = ArmResult(int(counts.sum()), problem=_NO_FIT), None
            if not counts.all():
                result = result._replace(problem=Caution(EMPTY_ARM.code, f"{EMPTY_ARM} at {name}"))
            elif not fitting.is_identified(self._effects[place], self._basis):
                result = result._replace(problem=fitting.ALIASED)
            elif fit is not None and covariance is not None:
                effect, se, df = fit.contrast(self._effects[place] @ self._basis, covariance)
                quantile, sign = float(stdtrit(df, (1 + level) / 2)), self._arms.sign
                result = wald(result.info, effect * scale, se * scale, quantile, null=margin)
                t = (effect * scale - margin) / (se * scale)
                result = result._replace(
                    p=float(stdtr(df, -sign * t) if sign else 2 * stdtr(df, -abs(t)))
                )
            found[name] = result._replace(extra=(name, df, structure))
        return found

    def _fitted(self, scale: float) -> tuple[reml.Fit | None, str | None]:
        data = reml.Patterns.of(self._x, (self._y - np.nanmean(self._y)) / scale)
        guess = reml.first_guess(data)
        for structure in STRUCTURES:
            if guess is not None and (fit := reml.fit(data, structure, guess)) is not None:
                if structure is not UNSTRUCTURED:
                    cause = (
                        f"the unstructured covariance cannot be fitted, so {structure.name} is used"
                    )
                    self._arms.report("mmrm", Caution("simpler-covariance", cause))
                return fit, structure.name
        return None, None
