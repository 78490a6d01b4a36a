"""What the regression models share: their design, and a likelihood that may have no maximum."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from trialkit.analysis.comparison import ComparedArms
from trialkit.analysis.models.formulas import (
    design_matrix,
    formula_columns,
    lacks_spread,
    removed_columns,
    slope_columns,
)
from trialkit.analysis.reads import Reads
from trialkit.cautions import Caution
from trialkit.errors import DataError, DesignError
from trialkit.fast import columns

ALIASED = Caution("aliased", "the covariates leave the effect of the arm undetermined")
UNBOUNDED_COVARIATE = Caution(
    "unbounded-covariate", "a covariate's coefficient is infinite; the arm's effect is the limit"
)
EXTRAPOLATED = Caution(
    "extrapolation",
    "with an interaction, the estimate is the effect where the covariate is 0, which is outside "
    "the data; centre it, as in 'arm * center(age)'",
)

_ARM_BY_LABEL = re.compile(r"""\barm\b[^+*:]*['"]|['"]\s*[=!]=\s*arm\b""")

Likelihood = Callable[[np.ndarray], tuple[float, np.ndarray, np.ndarray]]


class ArmDesign(NamedTuple):
    """A model matrix as observed, with everyone on control, and with everyone treated.

    Column 0 is the intercept and column 1 the arm. The others are centred and scaled, so that
    tolerances do not depend on the covariates' units. `used` marks the patients that have a row.
    """

    observed: np.ndarray
    as_control: np.ndarray
    as_treated: np.ndarray
    used: np.ndarray
    has_both_arms: bool

    def arm_coefficient(self) -> np.ndarray:
        return np.eye(self.observed.shape[1])[1]

    def extrapolates(self) -> bool:
        """Whether the arm's coefficient is its effect at a 0 that no patient comes near."""
        slopes = (self.as_treated - self.as_control)[:, 2:]
        return bool(len(slopes) and (slopes.min(axis=0) * slopes.max(axis=0) > 0).any())

    def average_effect(self) -> np.ndarray:
        return (self.as_treated - self.as_control).sum(axis=0) / len(self.observed)


def covariate_columns(covariates: str | None) -> list[str]:
    if covariates is None:
        return []
    names = [*formula_columns(covariates), *removed_columns(covariates)]
    if _ARM_BY_LABEL.search(covariates):
        raise DesignError(
            f"In covariates={covariates!r}, arm is 1 for the arm under test and 0 for the control, "
            "so it has no labels. Write an interaction as 'arm * x'."
        )
    return [name for name in names if name != "arm"]


def with_covariates(reads: Reads, covariates: str | None) -> Reads:
    if covariates is None:
        return reads
    names, used = covariate_columns(covariates), formula_columns(covariates)
    return reads._replace(
        covariates=[name for name in names if name in used],
        slopes=[name for name in slope_columns(covariates) if name != "arm"],
        others=[*reads.others, *names],
    )


def arm_design(arms: ComparedArms, treated: int, covariates: str, rows: np.ndarray) -> ArmDesign:
    """For those of the patients at `rows` who have all covariates, in that order."""
    is_treated = (arms.arm[rows] == treated).astype(float)
    available = arms.patients.frame.columns
    names = formula_columns(covariates, available)
    removed_columns(covariates, available)
    if twins := [name for name in arms.patients.names_of_arm(names) if name != "arm"]:
        raise DesignError(
            f"In covariates={covariates!r}, {twins[0]} is the arm, which the model has already. "
            "Leave it out, or write an interaction as 'arm * x'."
        )
    read = [columns.take(arms.patients.covariate(name), rows) for name in names if name != "arm"]
    frame = columns.frame([columns.series("arm", is_treated), *read])
    try:
        settings = [{"arm": 0}, {"arm": 1}] if "arm" in names else []
        matrix = design_matrix(frame, covariates, settings=settings)
    except (DataError, DesignError):
        if lacks_spread(frame, covariates):
            return _undetermined(frame)
        raise
    is_treated = is_treated[matrix.complete]
    n = len(is_treated)
    # The arm always gets column 1, however the formula spells it or whether it has it at all.
    others = [
        j
        for j in range(1, len(matrix.names))
        if not settings
        or matrix.variants[0][:, j].any()
        or not (matrix.variants[1][:, j] == 1).all()
    ]
    observed = matrix.values[:, others]
    varies = (observed != observed[:1]).any(axis=0)
    centre = np.where(varies, observed.mean(axis=0), observed[0]) if n else 0.0
    spread = np.where(varies, observed.std(axis=0), 1.0) if n else 1.0
    as_is, as_control, as_treated = versions = np.empty((3, n, len(others) + 2))
    versions[:, :, 0], as_is[:, 1], as_control[:, 1], as_treated[:, 1] = 1, is_treated, 0, 1
    versions[:, :, 2:] = (observed - centre) / spread
    if "arm" in names:
        for version, values in zip(versions[1:], matrix.variants, strict=True):
            version[:, 2:] = (values[:, others] - centre) / spread
    return ArmDesign(as_is, as_control, as_treated, matrix.complete, 0 < is_treated.sum() < n)


def _undetermined(frame: pl.DataFrame) -> ArmDesign:
    """A design in which a covariate copies the arm, so that each model reports no estimate."""
    used = frame.fill_nan(None).select(pl.all_horizontal(pl.all().is_not_null())).to_series()
    arm = frame["arm"].filter(used).to_numpy()
    versions = (np.column_stack([np.ones_like(arm), a, arm]) for a in (arm, 0 * arm, 0 * arm + 1))
    as_is, as_control, as_treated = versions
    return ArmDesign(as_is, as_control, as_treated, used.to_numpy(), 0 < arm.sum() < len(arm))


def identified_basis(information: np.ndarray) -> np.ndarray:
    """Orthonormal columns spanning the combinations of coefficients that the data determine."""
    values, vectors = np.linalg.eigh(information)
    return vectors[:, values > 1e-11 * max(values[-1], 1.0)]


def is_identified(contrasts: np.ndarray, basis: np.ndarray) -> bool:
    return bool(np.abs(contrasts - contrasts @ basis @ basis.T).max() < 1e-6)


class Maximum(NamedTuple):
    coefficients: np.ndarray
    covariance: np.ndarray
    earlier_covariance: np.ndarray  # one step before the last

    def is_finite(self, contrast: np.ndarray | None = None) -> bool:
        """Along a monotone direction the variance is huge, and grows e-fold with each step.

        One extreme value of a covariate makes a variance huge too, but that one settles.
        """
        now, before = (
            matrix.trace() if contrast is None else contrast @ matrix @ contrast
            for matrix in (self.covariance, self.earlier_covariance)
        )
        return bool(0 < now < 1e6 or (0 < now < 1e12 and abs(now - before) < 1e-3 * now))


def maximise(likelihood: Likelihood, size: int) -> Maximum | None:
    """Newton's method with step halving; None if it does not settle.

    `likelihood` gives the log-likelihood, score and information at the coefficients.
    """
    coefficients = np.zeros(size)
    value, score, information = likelihood(coefficients)
    settled, covariance = False, information
    for _ in range(100):
        values, vectors = np.linalg.eigh(information)
        earlier, covariance = covariance, (vectors / np.maximum(values, 1e-13)) @ vectors.T
        if settled:
            return Maximum(coefficients, covariance, earlier)
        step = covariance @ score
        settled = step @ score < 1e-9
        for _ in range(60):
            reached, score, information = likelihood(coefficients + step)
            if reached >= value - 1e-9 * (1 + abs(value)) and np.isfinite(information).all():
                break
            step /= 2
        else:
            return None
        coefficients, value = coefficients + step, reached
    return None
