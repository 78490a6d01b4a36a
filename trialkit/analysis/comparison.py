"""What every test shares: each arm against the control, and one form of result."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from trialkit.analysis.normal import TWO_SIDED, direction_or_zero, upper_tail
from trialkit.analysis.patients import PatientColumns
from trialkit.analysis.reads import Reads
from trialkit.analysis.tables import Schema, schema_of, table_of
from trialkit.analysis.trial_arms import trial_arms
from trialkit.arguments import unknown
from trialkit.cautions import Caution, give, in_python, marked
from trialkit.contracts.analysis import COMPARISON
from trialkit.errors import DataError

EMPTY_ARM = Caution("empty-arm", "an arm has no patients with data")
NO_EVENTS = Caution("no-events", "no events")
NO_VARIATION = Caution("no-variation", "the outcome does not vary within the arms")
_IN_WORDS = {
    "logrank": "the log-rank test",
    "maxcombo": "the MaxCombo test",
    "cox": "the Cox model",
    "rmst": "the restricted mean",
    "survival_difference": "the difference in survival",
    "linear": "the linear model",
    "logistic": "the logistic model",
    "farrington_manning": "the score test",
    "risk_difference": "the score test",
    "rate_ratio": "the negative binomial model",
    "mmrm": "the mixed model",
}
_SCHEMA = {c.name: schema_of(COMPARISON)[c.name] for c in COMPARISON.columns if c.required}


class ArmResult(NamedTuple):
    """One arm against the control. `p` is given only if it is not the normal tail of `z`."""

    info: int
    z: float | None = None
    estimate: float | None = None
    se: float | None = None
    lower: float | None = None
    upper: float | None = None
    p: float | None = None
    problem: Caution | None = None
    extra: tuple[Any, ...] = ()  # the values of its analysis's own columns


def wald(
    info: int,
    estimate: float,
    se: float,
    quantile: float,
    *,
    ratio: bool = False,
    null: float = 0.0,
) -> ArmResult:
    """The test that the effect is `null`.

    With `ratio`, it and the estimate are logarithms, and the estimate is reported with its limits
    as a ratio.
    """
    if not se > 0:
        shown = math.exp(estimate) if ratio else estimate
        return ArmResult(info, estimate=shown, problem=NO_VARIATION)
    values = [estimate, estimate - quantile * se, estimate + quantile * se]
    shown, lower, upper = [_exp(value) for value in values] if ratio else values
    return ArmResult(info, (estimate - null) / se, shown, se, lower, upper)


def _exp(value: float) -> float:
    return math.exp(value) if value < 709 else math.inf


class ComparedArms:
    """`arm` holds each patient's index into `labels`; `treated` lists the arms to compare.

    `sign` makes a large z evidence for the alternative, and is 0 for a two-sided test.
    """

    def __init__(
        self,
        data: Any,
        reads: Reads,
        control: Any,
        alternative: Any,
        where: pl.Expr | None,
        arm: str | None = None,
    ) -> None:
        self.sign = direction_or_zero(alternative)
        self.endpoint = reads.endpoint
        self.patients = patients = PatientColumns(data, reads, where, arm)
        self.arm, values = patients.arms()
        dtype: Any = pl.String
        if patients.prepared is None or arm is not None:
            dtype = patients.whole_column(patients.arm_column).dtype
        self.labels = [arm_label(value) for value in values]
        self.control = self._find_control(arm_label(control), dtype)
        self.treated = [code for code in range(len(values)) if code != self.control]
        if where is not None and patients.names_of_arm(where.meta.root_names()):
            self._leave_out_excluded_arms(where, values, dtype)
        elif not self.treated and self.labels[self.control] in trial_arms.get():
            # So far only the control has patients; the action still expects its usual rows.
            self.labels += sorted(set(trial_arms.get()) - set(self.labels))
            self.treated = list(range(1, len(self.labels)))

    def _find_control(self, control: str, dtype: Any) -> int:
        if control not in self.labels:
            declared = isinstance(dtype, pl.Enum) and control in dtype.categories
            if self.labels and not declared and control not in trial_arms.get():
                problem = unknown("control arm", control, self.labels)
                raise DataError(problem, code="unknown-arm", argument="control")
            self.labels.append(control)
        return self.labels.index(control)

    def _leave_out_excluded_arms(self, where: pl.Expr, values: list[Any], dtype: Any) -> None:
        """An arm that `where` rules out by name gets no row; one that is merely empty does."""
        sizes, names = self.sizes(), self.patients.names_of_arm(where.meta.root_names())
        if sizes.any():
            self.treated = [
                code
                for code in self.treated
                if sizes[code]
                or self.patients.satisfying(
                    where, **dict.fromkeys(names, pl.lit(values[code], dtype))
                ).any()
            ]

    def sizes(self) -> np.ndarray:
        return np.bincount(self.arm, minlength=len(self.labels))

    def count_responders(self, outcome: np.ndarray) -> tuple[list[int], list[int]]:
        """By arm: the patients with an outcome, and those in whom it is 1."""
        cells = 3 * self.arm + (outcome >= 0) + (outcome == 1)  # missing, 0 or 1 within each arm
        counts = np.bincount(cells, minlength=3 * len(self.labels)).reshape(-1, 3).tolist()
        return [no + yes for _, no, yes in counts], [yes for _, _, yes in counts]

    def pair(self, treated: int) -> np.ndarray:
        """Which patients are in this arm or the control."""
        return (self.arm == treated) | (self.arm == self.control)

    def table(
        self,
        test: str,
        fit: Callable[[int], ArmResult | list[ArmResult]],
        extras: Schema | None = None,
    ) -> pl.DataFrame:
        """The result of calling `fit` for each arm, with degenerate cases reported."""
        if not self.treated:
            self.report(test, Caution("one-arm", "no arm besides the control"))
        rows, control = [], self.labels[self.control]
        # Marked, since a p-value alone does not show a one-sided procedure what it is.
        mark, marks = ({}, ()) if self.sign else ({"alternative": str}, (TWO_SIDED,))
        for code in self.treated:
            found = fit(code)
            for result in found if isinstance(found, list) else [found]:
                info, z, estimate, se, lower, upper, p, problem, extra = result
                if problem is not None:
                    self.report(test, problem)
                if p is None and z is not None:
                    p = upper_tail(self.sign * z) if self.sign else 2 * upper_tail(abs(z))
                names = self.labels[code], control
                rows.append((*names, estimate, se, lower, upper, z, p, info, *extra, *marks))
        return self.patients.result(table_of({**_SCHEMA, **(extras or {}), **mark}, rows))

    def report(self, test: str, problem: Caution) -> None:
        subject = f"{in_python(test, _IN_WORDS[test])} of {self.endpoint}"
        give(Caution(problem.code, f"{subject}: {marked(problem)}"), degenerate=True)


def arm_label(value: Any) -> str:
    """Arms are reported as text; a statistics package's 1.0 is arm "1"."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
