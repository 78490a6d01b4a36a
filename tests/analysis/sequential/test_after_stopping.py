import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

import trialkit as tk
from tests.analysis.sequential import coverage
from tests.analysis.trials import ANALYSES, null_trial
from trialkit.contracts import enforce
from trialkit.contracts.analysis import SEQUENTIAL_ESTIMATES

ADJUSTED = ["median_unbiased", "lower", "upper"]
EFFECTS = ["estimate", "repeated_lower", "repeated_upper", *ADJUSTED]
PLAN = tk.GroupSequential(300)


def rows(info, z):
    se = 2 / np.sqrt(info)
    return pl.DataFrame({"info": info, "estimate": z * se, "se": se, "z": z, "p": norm.cdf(z)})


@pytest.mark.parametrize("case", range(6))
@pytest.mark.parametrize("form", ["ratio", "ratio without z", "logarithm", "mirrored"])
def test_against_rpact(reference, case, form):
    row = pl.read_csv(reference / "analysis" / "after_stopping.csv").row(case, named=True)
    plan = tk.GroupSequential(300, spending=row.pop("spending"))
    expected = {name: np.array(str(cell).split(), float) for name, cell in row.items()}
    looks = rows(expected["info"], expected["z"])
    if form == "mirrored":
        found = plan.estimate(looks.with_columns(-pl.col("estimate", "z")), alternative="greater")
        swap = {"lower": "upper", "repeated_lower": "repeated_upper"}
        found = found.with_columns((-pl.col(EFFECTS)).exp())
        found = found.rename(swap | {b: a for a, b in swap.items()})
    elif form == "logarithm":
        found = plan.estimate(looks, alternative="less").with_columns(pl.col(EFFECTS).exp())
    else:
        looks = looks.with_columns(pl.col("estimate").exp())
        found = plan.estimate(looks if form == "ratio" else looks.drop("z"), alternative="less")
        enforce(SEQUENTIAL_ESTIMATES, found, source=form)
    for name in ["repeated_lower", "repeated_upper", "adjusted_p", *ADJUSTED]:
        assert found[name].drop_nulls().to_list() == pytest.approx(expected[name], rel=1e-5)
    assert found["adjusted_p"][-1] is not None


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("cox", {}),
        ("cox adjusted", {"margin": 1.3}),
        ("rmst", {"margin": 0.1}),
        ("linear adjusted", {"margin": 0.5}),
        ("logistic standardised", {}),
    ],
)
def test_a_single_look_needs_no_adjustment(name, options):
    row = ANALYSES[name](null_trial(np.random.default_rng(5), 40), **options)
    found = tk.GroupSequential(row["info"][0]).estimate(row, alternative="less")
    expected = row.select("p", "estimate", "lower", "upper").row(0)
    assert found.select("adjusted_p", *ADJUSTED).row(0) == pytest.approx(expected, abs=1e-7)
    assert found.select("repeated_lower", "repeated_upper").row(0) == pytest.approx(expected[2:])


def test_a_margin_shifts_the_whole_answer():
    looks = rows(np.array([100, 200, 300]), np.array([-1.2, -2.0, -2.3]))
    ratios = looks.with_columns(estimate=1.3 * pl.col("estimate").exp())
    with pytest.raises(tk.DataError, match="lower and upper"):
        PLAN.estimate(ratios, alternative="less")
    width = (1.96 * pl.col("se")).exp()
    ratios = ratios.with_columns(lower=pl.col("estimate") / width, upper=pl.col("estimate") * width)
    plain, moved = (PLAN.estimate(t, alternative="less").select(EFFECTS) for t in (looks, ratios))
    assert moved.row(-1) == pytest.approx(1.3 * np.exp(plain.row(-1)))


def test_only_the_look_that_ended_the_trial_is_adjusted():
    def ended(z, **options):
        found = PLAN.estimate(
            rows(np.array([100, 200]), np.array(z)), alternative="less", **options
        )
        return found["lower"].is_not_null().to_list()

    assert ended([-1.0, -1.5]) == [False, False]
    assert ended([-1.0, -1.5], final=True) == [False, True]
    assert ended([-4.0, -4.5]) == [True, False]


def test_rows_that_cannot_give_an_estimate_are_loud():
    looks = rows(np.array([150, 300]), np.array([-1.31, -2.82]))
    with pytest.warns(tk.DegenerateDataWarning, match="tk.cox"):
        found = PLAN.estimate(looks.drop("estimate", "se"), alternative="less")
    assert found.select("adjusted_p", "lower").row(-1) == (pytest.approx(0.003565946), None)
    with pytest.raises(tk.DataError, match="alternative='greater'"):
        PLAN.estimate(looks, alternative="greater")
    with pytest.raises(tk.DataError, match="alternative='greater'"):
        PLAN.estimate(looks.drop("z"), alternative="greater")
    with pytest.raises(tk.DesignError, match="one-sided"):
        PLAN.estimate(looks, alternative="two-sided")


def test_looks_that_test_different_effects_are_loud():
    looks = rows(np.array([150, 300]), np.array([-1.31, -2.82]))
    first = pl.col("info") == 150
    mixed = pl.when(first).then(pl.col("estimate").exp()).otherwise("estimate")
    with pytest.raises(tk.DataError, match="same scale"):
        PLAN.estimate(looks.with_columns(mixed), alternative="less")
    with pytest.warns(tk.DegenerateDataWarning, match="same margin"):
        PLAN.estimate(looks.with_columns(pl.col("estimate") + 0.2 * first), alternative="less")


@pytest.mark.slow
def test_coverage_on_patients():
    adjusted, repeated, too_low = coverage.simulate("Cox, 0.6, Pocock", 400)
    assert [adjusted, repeated] == pytest.approx([0.95, 0.95], abs=3 * 0.011)
    assert too_low == pytest.approx(0.5, abs=3 * 0.025)
