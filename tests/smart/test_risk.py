import pickle

import numpy as np
import polars as pl
import pytest

from tests.said import warns
from tests.smart import slow
from trialkit import ContractError, DesignError, smart

pytestmark = pytest.mark.filterwarnings("ignore::trialkit.TrialkitWarning")

AUGMENTED = {
    "augment_first": "X01 + X02",
    "augment_second": "X11 + TR",
    "augment_censoring": "X01 + X11 + TR",
}
NUMBERS = ["estimate", "se"]


@pytest.fixture(scope="module")
def trial():
    return smart.simulate(400, seed=1)


@pytest.fixture(scope="module")
def fit(trial):
    return smart.regime_risk(trial, 2, **AUGMENTED)


@pytest.mark.parametrize(
    ("outcome", "round_to"), [("risk", None), ("risk", 0.25), ("rmst", 0.5), ("years_lost", 0.1)]
)
def test_matches_the_formulas_written_out(outcome, round_to):
    table = smart.simulate(
        250,
        first_hazard={1: 0.5, 2: 0.3, 3: 0.4},
        second_hazard={1: 0.5, 2: 0.2, 3: 0.9},
        competing_hazard=0.1,
        round_to=round_to,
        seed=2,
    ).table
    table = slow.split_rows(table, 0.5).with_columns(marker=(pl.col("id") + pl.col("start")).sin())
    changing = pl.col("A1").fill_null(0) * (outcome != "risk")
    table = table.with_columns(stratum=10 * pl.col("A0") + changing)
    covariates = {
        "first": ["X01", "X02"],
        "second": ["X11", "TR"],
        "censoring": ["X01", "A11t", "A12t", "A13t", "TR", "marker"],
    }
    fit = smart.regime_risk(
        table,
        1.5,
        outcome=outcome,
        censoring_strata="A0" if outcome == "risk" else ["A0", "A1"],
        first_model="X01",
        second_model="X12 + TR",
        **{f"augment_{stage}": " + ".join(names) for stage, names in covariates.items()},
    )
    models = {"first_model": ["X01"], "second_model": ["X12", "TR"]}
    for k, regime in [(0, (1, 1)), (7, (3, 2))]:
        expected = slow.risk(table, 1.5, regime, outcome=outcome, **covariates, **models)
        for name, (mean, own) in zip(["simple", "first", "second", "both"], expected, strict=True):
            assert fit.table.filter(estimator=name)["estimate"][k] == pytest.approx(mean, abs=1e-9)
            np.testing.assert_allclose(fit.influence(name)[:, k], own, atol=1e-9)


def test_one_arm_with_heavy_ties_is_kaplan_meier_with_greenwoods_error():
    design = {"first_hazard": {"only": 0.2}, "response_rate": 0, "censoring_hazard": 0.6}
    table = smart.simulate(20_000, round_to=1, seed=3, **design).table
    stop, died = table["stop"].to_numpy(), table["status"].to_numpy() == 1
    deaths, at_risk = np.array(
        [[(died & (stop == s)).sum(), (stop >= s).sum()] for s in (1, 2, 3)]
    ).T
    survival = np.cumprod(1 - deaths / at_risk)
    greenwood = survival[-1] * np.sqrt(np.sum(deaths / at_risk / (at_risk - deaths)))
    risk, mean = (smart.regime_risk(table, 3, outcome=o).table for o in ("risk", "rmst"))
    np.testing.assert_allclose(risk["estimate"], 1 - survival[-1], rtol=1e-12)
    np.testing.assert_allclose(risk["se"], greenwood, rtol=1e-4)
    np.testing.assert_allclose(mean["estimate"], 1 + survival[:2].sum(), rtol=1e-12)


def test_strata_by_second_treatment_repair_censoring_that_depends_on_it():
    trial = smart.simulate(20_000, censoring_hazard=0, seed=6)
    leaves = pl.col("start") + pl.Series(np.random.default_rng(0).exponential(1, len(trial.table)))
    lost = ((pl.col("A1") == 1) & (leaves < pl.col("stop"))).fill_null(False)
    table = trial.table.with_columns(
        stop=pl.when(lost).then(leaves).otherwise("stop"), status=pl.col("status") * ~lost
    )
    errors = []
    for strata in ("A0", ["A0", "A1"]):
        fit = smart.regime_risk(table, 2, censoring_strata=strata).table.filter(estimator="both")
        errors.append(((fit["estimate"] - trial.truth(2)["truth"]) / fit["se"]).abs())
    assert errors[0].min() > 5
    assert errors[1].max() < 3


@pytest.mark.slow
def test_noise_covariates_drag_the_restricted_mean_down_unless_debiased():
    table = smart.simulate(2000, censoring_hazard=0.8, seed=7).table
    plain = smart.regime_risk(table, 2, outcome="rmst").table

    def errors_moved(seed, debias):
        noise = pl.DataFrame(np.random.default_rng(seed).normal(size=(len(table), 50)))
        options = {"augment_censoring": " + ".join(noise.columns), "debias": debias}
        fit = smart.regime_risk(table.hstack(noise), 2, outcome="rmst", **options)
        return ((fit.table["estimate"] - plain["estimate"]) / plain["se"]).mean()

    # One draw of noise moves the estimates by about 0.16 errors either way.
    assert np.mean([errors_moved(seed, False) for seed in range(6)]) < -1
    assert abs(np.mean([errors_moved(seed, None) for seed in range(6)])) < 0.3


def test_risks_of_several_causes_add_up():
    trial = smart.simulate(300, competing_hazard=0.3, seed=4)
    one, three, both = (
        smart.regime_risk(trial, 2, cause=cause, **AUGMENTED).table["estimate"]
        for cause in (1, 3, [1, 3])
    )
    assert three.min() > 0.1
    np.testing.assert_allclose(one + three, both)


def test_collinear_constant_and_shifted_covariates_change_nothing(trial, fit):
    table = trial.table.with_columns(zero=0.0, tenth=0.1, TR=1e6 * pl.col("TR") + 2e9)
    padded = {
        name: f"tenth + I({text[:3]} / 10 + 0.7) + {text} + zero"
        for name, text in AUGMENTED.items()
    }
    again = smart.regime_risk(table, 2, first_model="tenth + zero", **padded)
    np.testing.assert_allclose(again.table[NUMBERS], fit.table[NUMBERS], atol=1e-9)


def test_a_covariate_that_reveals_the_treatment_gives_null_not_a_number(trial):
    with warns("aliased"):
        fit = smart.regime_risk(trial.table.with_columns(arm="A0"), 2, augment_first="arm")
    assert fit.table["estimate"].is_null().to_list() == ([False] * 4 + [True] * 4) * 2
    assert fit.contrast(lambda p: p[0] - p[1]).row(0)[1:] == (None,) * 6


def test_second_treatments_may_differ_by_arm(trial):
    table = trial.table.with_columns(A1=pl.col("A1") + 2 * (pl.col("A0") - 1))
    with pytest.warns(Warning, match="Left out.*1 → 3, 1 → 4, 2 → 1 and 2 → 2"):
        fit = smart.regime_risk(table, 2)
    assert fit.regimes["second"].to_list() == ["1", "2", "3", "4"]
    np.testing.assert_allclose(fit.table[NUMBERS], smart.regime_risk(trial, 2).table[NUMBERS])


def test_before_any_response_an_arms_regimes_agree():
    trial = smart.simulate(200, round_to=0.5, seed=5)
    late = trial.table.filter(~((pl.col("stop") == 0.5) & (pl.col("status") == 2)).any().over("id"))
    estimates = smart.regime_risk(late, 0.5, **AUGMENTED).table["estimate"].to_numpy()
    assert estimates.min() > 0
    np.testing.assert_allclose(estimates[::2], estimates[1::2])


@pytest.mark.parametrize("known", [0.5, [0.5, 0.5], {"1": 0.5, "2": 0.5}])
def test_known_probabilities_have_several_spellings(trial, known):
    halves = {1: 0.5, 2: 0.5}
    expected = smart.regime_risk(trial, 2, first_prob=halves, second_prob=halves).table
    assert smart.regime_risk(trial, 2, first_prob=known, second_prob=known).table.equals(expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": 0}, "time must be above 0"),
        ({"outcome": "rmts"}, "Did you mean 'rmst'"),
        ({"cause": 2}, "response_code is 2"),
        ({"cause": 0}, "cause must be at least 1"),
        ({"debias": "no"}, "debias must be"),
        ({"level": 95}, "level must be"),
        ({"second": "A0"}, "first and second both name"),
        ({"first_prob": {1: 0.5, 2: 0.6}}, "must sum to 1.*1.1"),
        ({"first_prob": 0.4}, "must sum to 1"),
        ({"first_prob": [1.0]}, "one probability for each"),
        ({"first_prob": {1: 0.5, 3: 0.5}}, "nothing for treatment 2"),
        ({"second_prob": {1: 1, 2: 0}}, "probability 0 to treatment 2"),
        ({"second_prob": {0: {1: 0.5, 2: 0.5}}}, "name that column"),
        ({"second_prob": 0.5, "second_model": "X11"}, "not both"),
        ({"augment_first": "A0"}, "not known before"),
        ({"augment_second": "A1"}, "not known before"),
        ({"augment_censoring": "stop"}, "not known"),
    ],
)
def test_bad_arguments_are_named(trial, arguments, message):
    with pytest.raises(DesignError, match=message):
        smart.regime_risk(trial, **{"time": 2} | arguments)


def test_influence_covariance_and_table_agree(fit):
    influence, both = fit.influence("both"), fit.table.filter(estimator="both")
    assert influence.shape == (len(fit.ids), 4)
    np.testing.assert_allclose(influence.T @ influence, fit.vcov("both"))
    np.testing.assert_allclose(np.sqrt(np.diag(fit.vcov())), both["se"])
    np.testing.assert_allclose(both["upper"] - both["estimate"], 1.959964 * both["se"], rtol=1e-6)
    simple = fit.table.filter(estimator="simple")["se"]
    np.testing.assert_allclose(fit.summary()["efficiency"][-4:], (simple / both["se"]) ** 2)


def test_named_contrast_against_its_own_null(fit):
    p, covariance = fit.table["estimate"].to_numpy()[:4], fit.vcov("simple")
    row = fit.contrast(lambda p: {"ratio": p[0] / p[1]}, estimator="simple", null=1).row(0)
    gradient = np.array([1 / p[1], -p[0] / p[1] ** 2, 0, 0])
    se = np.sqrt(gradient @ covariance @ gradient)
    assert row[0] == "ratio"
    assert (row[2], row[5]) == pytest.approx((se, (p[0] / p[1] - 1) / se), rel=1e-8)


@pytest.mark.parametrize(
    "function", [lambda p: p[4], lambda p: "much", lambda p: None, lambda p: []]
)
def test_a_broken_contrast_is_explained(fit, function):
    with pytest.raises(ContractError, match="The contrast"):
        fit.contrast(function)


def test_a_fit_can_be_stored_and_repeated(fit):
    again = pickle.loads(pickle.dumps(fit))
    assert again.data.seed == 1
    assert smart.regime_risk(again.data, **again.arguments).table.equals(fit.table)


@pytest.mark.parametrize(
    ("options", "start", "debiased"),
    [
        ({}, "Risk of cause 1 by time 2 ", False),
        ({"cause": [1, 3], "debias": True}, "Risk of cause 1 or 3 by", True),
        ({"cause": 3, "outcome": "years_lost"}, "Time lost to cause 3 by", False),
        ({"outcome": "rmst"}, "Restricted mean time to an event of any cause", True),
        ({"outcome": "rmst", "debias": False}, "Restricted mean", False),
    ],
)
def test_the_heading_names_the_cause_and_the_debiasing(trial, options, start, debiased):
    heading = repr(smart.regime_risk(trial, 2, **AUGMENTED, **options)).splitlines()[0]
    assert heading.startswith(start)
    assert ("debiasing on" in heading) == debiased


def test_the_restricted_mean_takes_the_default_cause_or_one_in_the_data(trial):
    expected = smart.regime_risk(trial, 2, outcome="rmst").table
    recoded = trial.table.with_columns(pl.col("status").replace(1, 5))
    for cause in (1, 5):
        assert smart.regime_risk(recoded, 2, outcome="rmst", cause=cause).table.equals(expected)
    for cause in (2, 7, [5, 7]):
        with pytest.raises(DesignError, match=r"not an event code of the data, which has \[5\]"):
            smart.regime_risk(recoded, 2, outcome="rmst", cause=cause)


@pytest.mark.parametrize("levels", [[30, 10, 20], [2.5, 1.0, 2.0]])
def test_a_pandas_categorical_with_numeric_levels_is_a_factor(trial, levels):
    table = trial.table.with_columns(site=(pl.col("id") % 3).replace_strict([0, 1, 2], levels))
    text = table.with_columns(pl.col("site").cast(pl.String))
    frame = table.reverse().to_pandas().astype({"A0": "category"})
    frame["site"] = frame["site"].astype("category").cat.reorder_categories(levels)
    formulas = dict.fromkeys([*AUGMENTED, "first_model", "second_model"], "site")
    expected = smart.regime_risk(text, 2, **formulas).table[NUMBERS]
    for data in (frame, smart.read_data(frame)):
        np.testing.assert_allclose(smart.regime_risk(data, 2, **formulas).table[NUMBERS], expected)
        terms = smart.iptw_cox(data, "site").table["term"].to_list()
        assert terms == [f"site[T.{level}]" for level in levels[1:]]
