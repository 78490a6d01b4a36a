import numpy as np
import pandas as pd
import polars as pl
import pytest

from tests.cluster.oracles import dense_model, example, figures, parallel_rows
from tests.cluster.staggered import RESOURCES, builder, staggered
from trialkit import ContractError, DesignError, cluster


def test_staggered_enrolment_has_the_closed_form_information():
    models = staggered().models()
    clusters = np.minimum(30, 16 + (models["t2"] * models["r2"]).to_numpy())
    np.testing.assert_allclose(models["I_eff"], clusters / 4 / (0.05 + 0.95 / 25))
    np.testing.assert_allclose(models["cost"], (clusters - 16) * 75 + 50 * models["t2"].to_numpy())
    assert (models.filter(t2=0)["I2_eff"] == 0).all()


def test_staggered_enrolment_is_planned_and_never_picks_an_empty_stage():
    plan = staggered().plan()
    assert figures(plan)["power"] == pytest.approx(0.8)
    assert plan.rules["t2"].min() > 0
    with pytest.raises(DesignError, match="adds no information"):
        staggered().plan(planned={"t2": 0, "r2": 2})
    with pytest.raises(DesignError, match=r"best reachable is 0\.78"):
        staggered(delta=0.3).plan()  # even all 30 clusters in one test have power 0.791


def test_a_custom_copy_of_the_parallel_design_gives_its_plan():
    def parallel(design_params, fixed_params):
        p = fixed_params | design_params
        rows = parallel_rows(p["k1"], p["m1"], p["k2"], p["m2"])
        X, V = dense_model(rows, p["icc"], 0.8, p["delta"])
        stage = np.array(rows)[:, 4]
        split = cluster.efficient_score_decomposition(X, V, stage == 1, stage == 2, 0)
        return split | {"b1": p["delta"]}

    arms = pl.col("n_arms")
    design = cluster.custom(
        model_builder=parallel,
        stage1_grid=pl.DataFrame({"k1": [15], "m1": [20]}),
        stage2_grid=lambda first: {"k2": [0, 4], "m2": [first["m1"], 2 * first["m1"]]},
        fixed_params={"icc": 0.05, "delta": 0.25},
        resources={
            "clusters_s1": arms * pl.col("k1"),
            "clusters_s2": arms * pl.col("k2"),
            "n_s1": pl.col("clusters_s1") * pl.col("m1"),
            "n_s2": (pl.col("clusters_s1") + pl.col("clusters_s2")) * pl.col("m2"),
        },
    )
    ours, built_in = design.plan(), example(k2=[0, 4], m2=[20, 40]).plan()
    expected = figures(built_in)
    del expected["type1_error_estimated"]  # this builder gives no degrees of freedom
    assert figures(ours) == pytest.approx(expected, rel=1e-5)
    assert ours.interim(1.4, icc=0.08).stage2 == built_in.interim(1.4, icc=0.08).stage2


def test_the_cache_is_shared_within_a_stage_1_and_never_stale():
    fresh = []

    def watching(design_params, fixed_params):
        fresh.append(not fixed_params["cache"])
        return builder(design_params, fixed_params)

    grid = pd.DataFrame({"K": [30, 30], "t1": [4, 4], "r1": [4, 4], "m": [25, 40]})
    design = staggered(model_builder=watching, stage1_grid=grid)
    assert fresh == [True, *[False] * 27] * 2
    plan = design.explore().plan(m=25)
    assert plan.interim(1.5, icc=0.1).conditional_power < plan.interim(1.5).conditional_power


def breaking(change):
    def broken(design_params, fixed_params):
        output = builder(design_params, fixed_params)
        return change(output) if design_params == {"t2": 2, "r2": 4} else output

    return broken


def rescaled(output):
    return output | {name: 2 * output[name] for name in ("I1_eff", "I2_eff", "I_eff")}


@pytest.mark.parametrize(
    ("change", "field"),
    [
        (lambda out: {k: v for k, v in out.items() if k != "w2"}, "w2"),
        (lambda out: out | {"I1_eff": float("nan")}, "I1_eff"),
        (lambda out: out | {"I_eff": float("inf")}, "I_eff_finite"),
        (lambda out: out | {"I1_eff": 0}, "I1_eff_positive"),
        (lambda out: out | {"I2_eff": -1}, "I2_eff_not_negative"),
        (lambda out: out | {"I_eff": out["I_eff"] + 1}, "I_eff_is_the_sum"),
        (lambda out: out | {"w1": out["w1"] ** 2}, "w1_is_the_root_share"),
        (lambda out: out | {"w2": -out["w2"]}, "w2_is_the_root_share"),
        (lambda out: out | {"b1": 0.1}, "b1_same_for_stage_1"),
        (rescaled, "I1_eff_same_for_stage_1"),
        (lambda out: out | {"b1": "0.35"}, "b1"),
        (lambda out: out | {"b1": np.ones(2)}, "b1"),
        (lambda out: out | {"K": 31}, "parameter K"),
        (lambda out: out | {"clusters_s2": None}, "clusters_s2_in_range"),
        (lambda out: out | {"clusters_s1": 3}, "n_s1_same_for_stage_1"),
        (lambda out: None, "must return a dict"),
    ],
)
def test_a_broken_builder_is_named_with_the_field_and_the_grid_row(change, field):
    with pytest.raises(ContractError, match=field) as caught:
        staggered(model_builder=breaking(change))
    assert "t2=2, r2=4" in str(caught.value)
    assert set(caught.value.failures["grid_row"]) == {"K=30, t1=4, r1=4, m=25, t2=2, r2=4"}


def test_what_a_builder_raises_keeps_its_type_and_gains_the_grid_row():
    with pytest.raises(KeyError) as caught:
        staggered(model_builder=breaking(lambda out: out["missing"]))
    assert "t2=2, r2=4" in caught.value.__notes__[0]
    with pytest.raises(DesignError, match=r"t1=1, r1=1.*rank-deficient"):
        staggered(stage1_grid={"K": 30, "t1": 1, "r1": 1, "m": 25})


def test_cost_weights_and_the_resources_that_the_rule_weighs():
    design = staggered(
        fixed_params={"icc": 0.05, "delta": 0.35, "rent": 7},
        cost_weights={"n": 2, "periods": "rent"},
        stage2_resources=["n_s2"],
    )
    row = design.models().filter(t2=2, r2=4).row(0, named=True)
    assert (row["cost_s1"], row["cost"], row["total_cost"]) == (828, 400, 828 + 400 + 14)


def test_a_cost_function_steers_the_rule():
    def rushing_is_dear(model_output, rho):
        return model_output["n_s2"] + rho * model_output["r2"] ** 2 * model_output["t2"] / 10

    plan = staggered(cost_fn=rushing_is_dear).plan()
    assert plan.design.models().filter(t2=2, r2=4)["cost"][0] == 200 + 160
    assert plan.rules["r2"].max() < staggered().plan().rules["r2"].max()
    for cost in (-1, float("nan"), "a lot"):
        with pytest.raises(ContractError, match=r"(?s)cost_fn.*t2=0, r2=2"):
            staggered(cost_fn=lambda model_output, rho, cost=cost: cost)


def recruited(opt_designs, models, rho):
    """A quarter more people than are analysed."""
    first = models["n_s1"][0]
    periods = opt_designs["t2"].fill_null(0)
    return {
        "n_stage1": 1.25 * first,
        "n_stage2": 1.25 * (opt_designs["n"] - first) * opt_designs["continue"],
        "n_total_max": 1000,
        "metrics": {"extra_periods": periods.dot(opt_designs["probability"])},
    }


@pytest.mark.parametrize("delta", [0.35, -0.35])
def test_a_sample_size_function_replaces_the_counts(delta):
    plain, plan = staggered(delta).plan(), staggered(delta, sample_size_fn=recruited).plan()
    found = figures(plan)
    assert found["expected_n"] == pytest.approx(1.25 * figures(plain)["expected_n"])
    assert found["max_n"] == 1000
    assert found["extra_periods"] == pytest.approx(
        (plan.rules["t2"] * plan.rules["probability"]).sum()
    )
    np.testing.assert_allclose(plan.rules["n"], 1.25 * plain.rules["n"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda out: [out], "must return a dict"),
        (lambda out: {"n_stage2": out["n_stage2"]}, "'n_stage1' is missing"),
        (lambda out: out | {"n_stage2": [0, 1]}, "n_stage2 as a finite number for each"),
        (lambda out: out | {"n_stage2": out["n_stage2"] + 1}, "nobody_after_a_stop"),
        (lambda out: out | {"n_total_max": 10}, "n_total_max_is_greatest"),
        (lambda out: out | {"metrics": {"power": 1}}, "metric 'power'"),
        (lambda out: out | {"metrics": {"x": float("nan")}}, "x as one finite number"),
    ],
)
def test_a_broken_sample_size_function_is_refused(change, message):
    with pytest.raises(ContractError, match=message):
        staggered(sample_size_fn=lambda *given: change(recruited(*given))).plan()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model_builder": None}, "must be a function"),
        ({"stage2_grid": {"t2": [], "r2": 2}}, "stage2_grid is empty"),
        ({"stage2_grid": [1, 2]}, "dict of values or a table"),
        ({"stage2_grid": {"t2": [1, None], "r2": 2}}, "t2 must be a number"),
        ({"stage2_grid": {"t2": 1, "r2": 2, "m": 3}}, "'m' is used twice"),
        ({"stage2_grid": {"t2": 1, "r2": 2, "power": 3}}, "'power' has its own meaning"),
        ({"resources": {"n_s1": 400}}, "must include 'n_s1' and 'n_s2'"),
        ({"resources": RESOURCES | {"beds": 1}}, "'beds' will not do"),
        ({"resources": RESOURCES | {"n_s2": "m * t2"}}, "Polars expression"),
        ({"resources": RESOURCES | {"n_s2": pl.col("tt2")}}, "Did you mean 't2'"),
        ({"cost_weights": {"cluster": 1}}, "Did you mean 'clusters'"),
        ({"cost_weights": {"n": "price"}}, "Unknown variable 'price'"),
        ({"stage2_resources": ["n_s1"]}, "Unknown stage-2 resource"),
    ],
)
def test_bad_custom_designs_name_the_cause(changes, message):
    with pytest.raises(DesignError, match=message):
        staggered(**changes)


def test_small_samples_need_degrees_of_freedom_from_the_builder():
    def without(*given):
        return {name: value for name, value in builder(*given).items() if name[:2] != "df"}

    with pytest.raises(DesignError, match="return df_s1 and df_s2"):
        staggered(model_builder=without).plan(small_sample=True)


def test_a_users_name_stays_text():
    assert "<script>" not in staggered(name="<script>").plan()._repr_html_()
