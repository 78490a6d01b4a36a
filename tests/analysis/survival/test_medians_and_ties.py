"""Expected values are from R's survival 3.5."""

import polars as pl
import pytest

import trialkit as tk
from trialkit.contracts import enforce
from trialkit.contracts.analysis import MEDIAN_SURVIVAL


@pytest.mark.parametrize(
    ("level", "expected"),
    [
        (0.95, [(9.5, 8, 13), (7.5, 5.5, 10), (6, 5.5, 7.5)]),
        (0.8, [(9.5, 8.5, 12), (7.5, 5.5, 8.5), (6, 6, 6.5)]),
    ],
)
def test_medians(three_arm, level, expected):
    found = enforce(
        MEDIAN_SURVIVAL, tk.median_survival(three_arm, "pfs", level=level), source="medians"
    )
    assert found.select("median", "lower", "upper").rows() == expected


@pytest.mark.parametrize(("events", "median"), [([1, 1, 1, 1], 2.5), ([1, 1, 0, 0], 2)])
def test_a_curve_that_rests_at_a_half(events, median):
    data = pl.DataFrame({"arm": "a", "os": [1, 2, 3, 4], "os_event": events})
    assert tk.median_survival(data, "os").row(0) == ("a", median, 1, None, 4, sum(events))


@pytest.mark.parametrize(
    ("covariates", "expected"),
    [(None, (-0.233315269, 0.136691323)), ("x", (-0.277100427, 0.137734496))],
)
def test_breslow_ties(two_arm, covariates, expected):
    tied = two_arm.with_columns(pl.col("pfs").ceil())
    options = {"control": "pbo", "alternative": "less", "strata": "site", "ties": "breslow"}
    found = tk.cox(tied, "pfs", covariates=covariates, **options)
    assert found.select("estimate", "se").row(0) == pytest.approx(expected)
