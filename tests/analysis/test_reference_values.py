"""Against TrialSimulator, simtrial and rpact."""

from functools import partial
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import trialkit as tk
from trialkit.contracts import enforce
from trialkit.contracts.analysis import COMPARISON, KAPLAN_MEIER

FOLDER = Path(__file__).parents[1] / "reference" / "analysis"

# Two reference values carry their source's numerical error, and are replaced by converged ones.
CONVERGED_Z = {2.24808426231151: 2.24808321}  # glm(epsilon = 1e-15) in place of 1e-8
CONVERGED_BOUNDARY = {2.05948: 2.059376786}  # mvtnorm's TVPACK in place of rpact's fixed grid

EXPECTED = pl.read_csv(FOLDER / "three_arm_expected.csv").with_columns(
    pl.col("z").replace(CONVERGED_Z)
)

cox = partial(tk.cox, endpoint="pfs", alternative="less")
logrank = partial(tk.logrank, endpoint="pfs", alternative="less")
linear = partial(tk.linear, endpoint="score", alternative="greater")
logistic = partial(tk.logistic, endpoint="response", alternative="greater")
rates = partial(tk.farrington_manning, endpoint="response", alternative="greater")

CASES = {
    "cox": cox,
    "cox_x_strata_site": partial(cox, covariates="x", strata="site"),
    "cox_subset_marker": partial(cox, where=pl.col("marker") == 1),
    "logrank": logrank,
    "logrank_strata_site": partial(logrank, strata="site"),
    "logrank_fh_0_0.5": partial(logrank, weights=tk.fleming_harrington(0, 0.5)),
    "logrank_fh_1_0": partial(logrank, weights=tk.fleming_harrington(1, 0)),
    "rmst_18": partial(tk.rmst, endpoint="pfs", alternative="greater", tau=18),
    "linear": linear,
    "linear_x": partial(linear, covariates="x"),
    "linear_arm_by_x": partial(linear, covariates="arm * x"),
    "farrington_manning": rates,
    "farrington_manning_margin_-0.1": partial(rates, margin=-0.1),
}
for scale in ("log_odds_ratio", "risk_ratio", "risk_difference"):
    CASES[f"logistic_{scale}"] = partial(logistic, scale=scale)
    CASES[f"logistic_x_at_means_{scale}"] = partial(
        logistic, scale=scale, covariates="x", at="means"
    )


@pytest.mark.parametrize("case", EXPECTED["case"].unique().sort())
def test_three_arm_trial(three_arm, case):
    expected = EXPECTED.filter(pl.col("case") == case).sort("arm")
    found = enforce(COMPARISON, CASES[case](three_arm, control="pbo"), source=case)
    for column in ("arm", "info"):
        assert found[column].to_list() == expected[column].to_list()
    for column in ("estimate", "z", "p"):
        assert found[column].to_list() == pytest.approx(expected[column].to_list(), abs=1e-6)


@pytest.mark.parametrize("row", pl.read_csv(FOLDER / "spending_boundaries.csv").rows(), ids=str)
def test_spending_boundaries(row):
    name, parameter, alpha, fractions, expected = row
    spending = getattr(tk, name)(*([] if parameter is None else [parameter]))
    plan = tk.GroupSequential(1, alpha=alpha, spending=spending)
    found = plan.critical_z([float(value) for value in fractions.split()])
    expected = [CONVERGED_BOUNDARY.get(z, z) for z in map(float, expected.split())]
    assert found == pytest.approx(expected, abs=1e-4)


INTERVALS = pl.read_csv(FOLDER / "three_arm_intervals.csv")
INTERVAL_CASES = {
    "cox_hazard_ratio": partial(cox, scale="hazard_ratio"),
    "cox_two_strata": partial(cox, strata=["site", "marker"]),
    "cox_gaps_and_interactions": partial(cox, covariates="arm * x + site * score"),
    "cox_transforms": partial(cox, covariates="I(x**2) + C(marker)"),
    "linear_arm_by_site": partial(linear, covariates="arm * site + x"),
    "linear_90": partial(linear, level=0.9),
    "logistic_coefficient": partial(logistic, covariates="arm * x + site", scale="coefficient"),
    "logistic_odds_ratio": partial(logistic, scale="odds_ratio"),
    "survival_at_12": partial(tk.survival_difference, endpoint="pfs", alternative="greater", at=12),
}


@pytest.mark.parametrize("case", INTERVALS["case"].unique().sort())
def test_standard_errors_and_limits(three_arm, case):
    expected = INTERVALS.filter(pl.col("case") == case).drop("case")
    found = INTERVAL_CASES[case](three_arm, control="pbo").select(expected.columns)
    assert_frame_equal(found, expected, rel_tol=0, abs_tol=1e-6)


def test_kaplan_meier(three_arm):
    curves = enforce(KAPLAN_MEIER, tk.kaplan_meier(three_arm, "pfs"), source="kaplan_meier")
    assert curves["arm"].unique(maintain_order=True).to_list() == ["high", "low", "pbo"]
    low = curves.filter(arm="low").drop("arm")
    assert low.row(0) == (0, 143, 0, 0, 1, 0, None, None)
    assert_frame_equal(low[1:], pl.read_csv(FOLDER / "kaplan_meier_low.csv"), rel_tol=1e-9)
