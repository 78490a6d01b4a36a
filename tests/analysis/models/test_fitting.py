"""What the regression models share."""

import polars as pl
import pytest

import trialkit as tk

LESS = {"control": "pbo", "alternative": "less"}


def test_covariates_units_and_duplicates_do_not_matter(two_arm):
    data = two_arm.with_columns(big=1e9 + 1e6 * pl.col("x"), twin=2 * pl.col("x"), same=0.1)
    for analysis, endpoint in [(tk.cox, "pfs"), (tk.linear, "score"), (tk.logistic, "response")]:
        plain, awkward = (
            analysis(data, endpoint, **LESS, covariates=formula).row(0)
            for formula in ("x", "big + twin + same + C(arm)")
        )
        assert awkward == pytest.approx(plain)
