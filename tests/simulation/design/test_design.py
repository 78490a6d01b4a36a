import dataclasses
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import trialkit as tk
from tests.simulation.designs import arm, constant, locked, small

OS = tk.TimeToEvent("os", tk.exponential(median=12))


def one_arm(*endpoints, **options):
    return small(arms=[tk.Arm("a", *endpoints, **options)])


def when(condition):
    return small(milestones=[tk.Milestone("m", condition)])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: small(arms=[]), "at least one tk.Arm"),
        (lambda: small(arms=[arm("a"), arm("a")]), "already an arm named 'a'"),
        (lambda: small(arms=[arm("a"), tk.Arm("b", OS)]), "same endpoints"),
        (lambda: small(n_patients=0), "n_patients must be at least 1"),
        (lambda: small(n_patients=10.5), "whole number"),
        (lambda: small(accrual=5), "tk.Accrual"),
        (lambda: small(ratio=[1]), "one number for each"),
        (lambda: small(ratio=[1, -1]), "ratio of 'b'"),
        (lambda: small(ratio={"a": 1}), r"also for \['b'\]"),
        (lambda: small(dropout=0.1), "dropout must be a distribution"),
        (lambda: small(dropout=constant(-1.0)), "'dropout' must be numbers of 0 or more"),
        (lambda: small(duration=0), "duration must be above 0"),
        (lambda: small(stratify_by="markr"), "Did you mean 'marker'"),
        (lambda: small(stratify_by="score"), "baseline in stratify_by"),
        (lambda: small(regimens=[print]), "tk.Regimen"),
        (lambda: small(milestones=[]), "at least one tk.Milestone"),
        (lambda: small(milestones=[tk.Milestone("m", tk.calendar(1))] * 2), "Two milestones"),
        (lambda: small(lambda trial, name: None), r"function f\(trial\)"),
        (lambda: tk.Milestone("m", 24), "needs a condition"),
        (lambda: when(tk.events("oss", 5)), "Did you mean 'os'"),
        (lambda: when(tk.events("os", 5, arms="c")), "Unknown arm 'c'"),
        (lambda: when(tk.enrolled(5, where=pl.col("age") > 1)), "Unknown column 'age'"),
        (lambda: when(tk.events("pfs", 5, where=pl.col("os") > 1)), "endpoint of its own"),
        (lambda: when(tk.enrolled(5, where=pl.col("score") > pl.median("score"))), "alone"),
        (lambda: when(tk.after("n")), "Unknown milestone 'n'"),
        (lambda: when(tk.after("m") & tk.calendar(1)), "wait for each other"),
        (lambda: tk.calendar(1) and tk.calendar(2), "with & and |"),
        (lambda: tk.Accrual([5, 0], until=[3]), "last accrual rate"),
        (lambda: tk.Accrual([5, 1, 2], until=[3, 3]), "until must increase"),
        (lambda: tk.Arm("a", OS, OS), "'os' is already in use"),
        (lambda: tk.Arm("a", OS, tk.Baseline("os_event", constant(1))), "already in use"),
        (lambda: tk.Arm("a", tk.Baseline("arm", constant(1))), "already in use"),
        (lambda: tk.Arm("a", OS, where="os > 1"), "Polars expression"),
        (lambda: one_arm(OS, where=pl.col("os") + 1), "true or false"),
        (lambda: one_arm(OS, where=pl.col("os") < 0), "Only 0 of"),
        (lambda: one_arm(OS, where=pl.col("os") < 1e-3), "Loosen the filter"),
        (lambda: one_arm(tk.TimeToEvent("os", stats.norm())), "numbers of 0 or more"),
        (lambda: one_arm(tk.TimeToEvent("os", constant(np.nan))), "gave nan"),
        (lambda: one_arm(tk.TimeToEvent("os", lambda rng, n: [1.0])), r"shape \(1,\)"),
        (lambda: one_arm(tk.TimeToEvent("os", lambda n: n)), r"f\(rng, n\): TypeError"),
        (lambda: one_arm(tk.Joint(lambda rng, n: {"x": np.ones(n)}, times="os")), "those declared"),
        (
            lambda: small(arms=[tk.Arm("a", tk.Baseline("age", stats.norm()))], stratify_by="age"),
            "continuous baseline",
        ),
    ],
)
def test_a_bad_design_is_refused_when_built(build, message):
    with pytest.raises(tk.DesignError, match=message):
        build()


def test_a_design_is_frozen_and_picklable():
    design = one_arm(tk.illness_death(0.1, 0.1, 0.1), where=pl.col("pfs") > 1)
    assert locked(pickle.loads(pickle.dumps(design))).equals(locked(design))
    with pytest.raises(dataclasses.FrozenInstanceError):
        design.n_patients = 5


def test_patient_k_enrols_when_accrual_reaches_k():
    accrual = tk.Accrual([0, 0.3, 0, 2], until=[1, 11, 15])
    times = locked(small(n_patients=5, accrual=accrual))["enroll_time"]
    assert times.to_list() == pytest.approx([1 + 10 / 3, 1 + 20 / 3, 11, 15.5, 16])


def test_random_accrual_is_a_poisson_process():
    accrual = tk.Accrual([100, 0, 300], until=[10, 12], random=True)
    times = locked(small(n_patients=3000, accrual=accrual))["enroll_time"].to_numpy()
    cumulative = 100 * np.minimum(times, 10) + 300 * np.maximum(times - 12, 0)
    assert stats.kstest(np.diff(cumulative), "expon").pvalue > 0.001


def test_whole_ratios_give_permuted_blocks():
    blocks = (locked(small(n_patients=900, ratio=[2, 1]))["arm"] == "b").to_numpy().reshape(-1, 3)
    assert (blocks.sum(axis=1) == 1).all()
    assert stats.chisquare(blocks.sum(axis=0)).pvalue > 0.001


def test_fractional_ratios_give_simple_randomisation():
    in_b = (locked(small(n_patients=4000, ratio={"b": 0.25, "a": 0.75}))["arm"] == "b").to_numpy()
    assert in_b.mean() == pytest.approx(0.25, abs=0.025)
    assert in_b.reshape(-1, 4).sum(axis=1).var() == pytest.approx(0.75, abs=0.12)


def test_strata_are_balanced_and_keep_their_own_outcomes():
    def stratified(name, medians):
        mixture = tk.exponential_mixture(shares=[0.25, 0.75], medians=medians)
        site = tk.Baseline("site", lambda rng, n: rng.choice(["x", "y", "z"], n))
        return tk.Arm(name, mixture.with_subgroup("os", "marker"), site)

    arms = [stratified("a", [2, 8]), stratified("b", [4, 16])]
    design = small(
        lambda trial: trial.resize(8000),
        arms=arms,
        n_patients=1000,
        accrual=tk.Accrual(50.1),
        stratify_by=["marker", "site"],
    )
    data = locked(design)
    lead = pl.when(pl.col("arm") == "a").then(1).otherwise(-1).cum_sum().over("marker", "site")
    assert data.select(lead.abs().max()).item() == 1
    assert data["marker"].mean() == pytest.approx(0.75, abs=0.02)
    medians = data.group_by("arm", "marker").agg(pl.col("os").median()).sort("arm", "marker")
    assert medians["os"].to_list() == pytest.approx([2, 8, 4, 16], rel=0.15)


def test_an_arm_filter_gives_the_conditional_distribution():
    pfs, os = (tk.TimeToEvent(n, stats.expon(scale=s)) for n, s in (("pfs", 6), ("os", 12)))
    arms = [tk.Arm("a", pfs, os, where=pl.col("pfs") <= pl.col("os"))]
    data = locked(small(arms=arms, n_patients=3000))
    assert (data["pfs"] <= data["os"]).all()
    assert stats.kstest(data["pfs"], stats.expon(scale=4).cdf).pvalue > 0.001


@pytest.mark.parametrize("wrap", [dict, pl.DataFrame, pl.LazyFrame, pd.DataFrame])
def test_a_joint_generator_gives_longitudinal_readouts(wrap):
    def visits(rng, n):
        level = rng.normal(size=n)
        return wrap({"week0": level, "week4": level + 1, "state": ["up"] * n, "ok": level > 0})

    joint = tk.Joint(visits, readouts={"week4": 4, "state": 1, "ok": 1}, baselines="week0")
    data = locked(one_arm(joint, tk.Baseline("x", stats.Normal())), "interim")
    assert (data["week4"] - data["week0"]).drop_nulls().to_list() == pytest.approx([1] * 30)
    assert data["state"].to_list() == ["up"] * 45 + [None] * 5
    assert (data.schema["ok"], data["ok"].null_count()) == (pl.Boolean, 5)


def test_changing_one_distribution_leaves_the_other_draws():
    def design(first):
        return small(
            arms=[
                tk.Arm("a", tk.Baseline("x", first), OS),
                tk.Arm("b", tk.Baseline("x", first), OS),
            ]
        )

    gamma, normal = locked(design(stats.gamma(0.3))), locked(design(stats.norm()))
    assert gamma.drop("x").equals(normal.drop("x"))


def test_labels_are_escaped_in_html():
    design = small(lambda t: t.save(label="<b>"), arms=[arm("<script>"), arm("b")])
    assert "&lt;script&gt;" in design._repr_html_()
    assert "<b>" not in tk.simulate(design, 2, seed=1)._repr_html_()
