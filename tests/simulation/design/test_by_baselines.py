"""Dropout by arm, parameters that depend on baselines, and many strata."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import trialkit as tk
from tests.simulation.designs import locked

RISK, AGE = pl.col("risk"), pl.col("age")
HR = (0.7 * RISK).exp()
BASELINES = tk.Baseline("risk", tk.bernoulli(0.4)), tk.Baseline("age", tk.normal(60, 10))
NEVER = tk.TimeToEvent("os", tk.exponential(rate=0))


def design(*arms, n=4000, action=None, **options):
    """Half are enrolled at the action, and all is seen at the last lock."""
    milestones = [
        tk.Milestone("interim", tk.calendar(5), action),
        tk.Milestone("final", tk.calendar(1e6)),
    ]
    return tk.Design(list(arms), n, tk.Accrual(n / 10), milestones, **options)


def arm(*endpoints, name="a", **options):
    return tk.Arm(name, *endpoints, *BASELINES, **options)


def assert_unit_exponential(values):
    assert len(values) > 200
    assert stats.kstest(np.asarray(values), "expon").pvalue > 0.001


def test_normal():
    assert stats.kstest(locked(design(arm()))["age"], stats.norm(60, 10).cdf).pvalue > 0.001


def test_an_arms_dropout_overrides_the_designs_and_outlasts_adaptations():
    def adapt(trial):
        trial.update_endpoint("b", NEVER)
        trial.add_arms(arm(NEVER, name="c", dropout=tk.exponential(rate=0.1 * HR)))

    arms = arm(NEVER), arm(NEVER, name="b", dropout=tk.exponential(rate=0.03))
    data = locked(design(*arms, action=adapt, dropout=tk.exponential(rate=0.01 * HR)))
    for name, rate in {"a": 0.01 * HR, "b": 0.03, "c": 0.1 * HR}.items():
        hazard = data.filter(arm=name).select(pl.col("dropout_time") * rate)
        assert_unit_exponential(hazard.to_series())


def null_with_unequal_dropout():
    def final(trial):
        test = tk.logrank(trial.locked_data(), "os", control="a", alternative="less")
        trial.save(z=test["z"][0])

    os = tk.TimeToEvent("os", tk.exponential(median=12))
    rates = {"a": 0.01, "b": 0.03}
    arms = [tk.Arm(name, os, dropout=tk.exponential(rate=rate)) for name, rate in rates.items()]
    return tk.Design(arms, 400, tk.Accrual(25), [tk.Milestone("final", tk.calendar(36), final)])


def test_unequal_dropout_keeps_the_level():
    z = tk.simulate(null_with_unequal_dropout(), 1500, seed=1, progress=False).table["z"]
    assert stats.binomtest((z < -1.96).sum(), len(z), 0.025).pvalue > 0.01
    assert stats.kstest(z, "norm").pvalue > 0.01


def test_a_generator_that_censors_is_pointed_to_dropout():
    censoring = tk.Joint(lambda rng, n: {"os": np.ones(n), "os_event": np.ones(n)}, times="os")
    with pytest.raises(tk.DesignError, match=r"tk\.Arm\(\.\.\., dropout=\).*cured, not lost"):
        design(arm(censoring))


T = pl.col("os")
EARLY, LATE = T.clip(upper_bound=4), (T - 4).clip(lower_bound=0)


@pytest.mark.parametrize(
    ("dist", "cumulative_hazard"),
    [
        (tk.exponential(rate=0.05 * HR), 0.05 * HR * T),
        (tk.exponential(median=AGE / 5), np.log(2) * 5 / AGE * T),
        (tk.weibull(1 + RISK, AGE / 5), (T * 5 / AGE) ** (1 + RISK)),
        (
            tk.piecewise_exponential([0.1, AGE / 1000], until=[4], hazard_ratio=HR),
            HR * (0.1 * EARLY + AGE / 1000 * LATE),
        ),
        (
            tk.piecewise_exponential([0.1, 0.1], until=[4], hazard_ratio={4: HR, 0: RISK}),
            0.1 * (RISK * EARLY + HR * LATE),
        ),
        (tk.piecewise_exponential(survival=[0.5**HR], until=[10]), np.log(2) / 10 * HR * T),
        (
            tk.weibull_dropout(times=[1, 2], rates=[1 - 0.9**HR, 1 - 0.81**HR]),
            -np.log(0.9) * HR * T,
        ),
        (
            tk.exponential_mixture(shares=[0.5, 0.5], medians=[2, 9 * HR]),
            -(0.5 * 0.5 ** (T / 2) + 0.5 * 0.5 ** (T / 9 / HR)).log(),
        ),
    ],
)
def test_times_have_each_patients_own_hazard(dist, cumulative_hazard):
    data = locked(design(arm(tk.TimeToEvent("os", dist))))
    for group in data.partition_by("risk"):
        assert_unit_exponential(group.select(cumulative_hazard).to_series())


def test_a_last_hazard_of_zero_cures_its_share():
    cure = tk.piecewise_exponential([0.1, 0], until=[5], hazard_ratio=HR)
    data = locked(design(arm(tk.TimeToEvent("os", cure))))
    events = data.group_by("risk").agg(pl.col("os_event").mean()).sort("risk")["os_event"]
    assert events.to_list() == pytest.approx(1 - np.exp(-0.5 * np.exp([0, 0.7])), abs=0.035)


def test_joint_models_by_baseline():
    data = locked(design(arm(tk.illness_death(0.06 * HR, 0.02, 5 / AGE))))
    assert_unit_exponential(data.select(pl.col("pfs") * (0.06 * HR + 0.02)).to_series())
    progressed = data.filter(pl.col("pfs") < T)
    assert_unit_exponential(progressed.select((T - pl.col("pfs")) * 5 / AGE).to_series())
    assert progressed.filter(risk=0).height / data.filter(risk=0).height == pytest.approx(
        0.75, abs=0.03
    )
    for family in (tk.illness_death_from_medians, tk.gumbel_pfs_os):
        data = locked(design(arm(family(5 / HR, 12 / HR, 0.6))))
        medians = data.select(pl.col("pfs", "os") * HR).median().row(0)
        assert medians == pytest.approx((5, 12), rel=0.07)
    stay = 0.9 - 0.4 * RISK
    chain = tk.response_chain([[stay, 0, 0, 1 - stay], *np.eye(4)[1:].tolist()])
    assert locked(design(arm(chain))).select(T * (1 - stay)).mean().item() == pytest.approx(
        1, abs=0.05
    )
    mixture = tk.exponential_mixture(shares=[0.5, 0.5], medians=[2, 9 * HR])
    data = locked(design(arm(mixture.with_subgroup("os", "kind", labels=["x", "y"]))))
    assert_unit_exponential(data.filter(kind="y").select(T * np.log(2) / 9 / HR).to_series())


def test_baselines_may_depend_on_baselines_in_any_order():
    response = tk.Readout("response", tk.bernoulli((pl.col("score") > 60) * 0.5), at=1)
    data = locked(design(arm(response, tk.Baseline("score", tk.normal(AGE, 1 + RISK)))))
    residuals = data.select((pl.col("score") - AGE) / (1 + RISK)).to_series()
    assert stats.kstest(residuals, "norm").pvalue > 0.001
    rates = data.group_by(pl.col("score") > 60).agg(pl.col("response").mean()).sort("score")
    assert rates["response"].to_list() == pytest.approx([0, 0.5], abs=0.035)


def test_with_strata_filters_and_enrichment():
    """The rate is negative only for patients whom the filter turns away."""
    os = tk.TimeToEvent("os", tk.exponential(rate=(AGE - 50) * HR / 100))
    arms = [arm(os, name=name, where=AGE > 50) for name in "ab"]
    data = locked(design(*arms, stratify_by="risk", action=lambda trial: trial.enrich(RISK == 1)))
    assert data["age"].min() > 50
    assert data.filter(pl.col("enroll_time") > 5)["risk"].min() == 1
    assert_unit_exponential(data.select(T * (AGE - 50) * HR / 100).to_series())


@pytest.mark.slow
def test_workers_and_checkpoints(tmp_path):
    def build(effect, lost):
        os = tk.TimeToEvent("os", tk.exponential(rate=0.05 * (effect * RISK).exp()))
        return design(arm(os, dropout=tk.exponential(rate=lost * HR)), n=50)

    options = {"seed": 1, "progress": False, "checkpoint": tmp_path / "run"}
    tk.simulate(build(0.7, 0.01), 4, **options)
    resumed = tk.simulate(build(0.7, 0.01), 8, workers=2, **options)
    assert resumed.table.equals(tk.simulate(build(0.7, 0.01), 8, seed=1, progress=False).table)
    for other in (build(0.8, 0.01), build(0.7, 0.02)):
        with pytest.raises(tk.TrialkitError, match="design"):
            tk.simulate(other, 8, **options)


def timed(dist):
    return design(arm(tk.TimeToEvent("os", dist)))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: timed(tk.exponential(rate=pl.col("rsk"))), "Did you mean 'risk'"),
        (lambda: design(arm(NEVER), dropout=tk.exponential(rate=T)), "only a tk.Baseline"),
        (lambda: arm(NEVER, dropout=tk.exponential(rate=T)), "only a tk.Baseline"),
        (lambda: arm(NEVER, dropout=0.1), "must be a distribution"),
        (lambda: design(arm(NEVER, dropout=tk.bernoulli(0.1))), "distribution of times"),
        (lambda: timed(tk.bernoulli(RISK / 2)), "distribution of times"),
        (lambda: timed(tk.exponential(rate=RISK - 0.5)), "rate must be at least 0, not -0.5"),
        (lambda: timed(tk.exponential(rate=1 / RISK)), "must be finite"),
        (lambda: timed(tk.exponential(rate=pl.when(RISK == 1).then(1))), "'risk': 0"),
        (lambda: timed(tk.exponential(rate=RISK.cast(pl.String))), "must give numbers"),
        (lambda: timed(tk.exponential(rate=AGE / AGE.mean())), "other patients"),
        (lambda: timed(tk.exponential(rate=RISK.max())), "other patients"),
        (lambda: timed(tk.piecewise_exponential([HR], until=[1])), "one more value"),
        (lambda: design(arm(tk.Readout("y", tk.bernoulli(0.6 * HR), at=1))), "at most 1"),
        (lambda: design(arm(tk.illness_death(RISK, 0, 1))), "both be 0"),
        (lambda: arm(tk.Baseline("x", tk.normal(pl.col("x"), 1))), "on themselves"),
    ],
)
def test_mistakes_are_refused_when_built(build, message):
    with pytest.raises(tk.DesignError, match=message):
        build()


@pytest.mark.parametrize("jointly", [False, True])
def test_hundreds_of_unequal_sites_are_balanced_and_keep_their_outcomes(jointly):
    shares = np.arange(1, 401) / np.arange(1, 401).sum()
    site = tk.Baseline("site", lambda rng, n: rng.choice(400, n, p=shares))
    if jointly:
        site = tk.Joint(lambda rng, n: {"site": rng.choice(400, n, p=shares)}, baselines="site")
    rate = (1 + pl.col("site") % 5) * HR / 50
    arms = [
        arm(
            tk.TimeToEvent("os", tk.exponential(rate=rate * ratio)), site, name=name, where=AGE > 60
        )
        for name, ratio in {"a": 1, "b": 0.5}.items()
    ]
    data = locked(design(*arms, stratify_by=["site", "risk"], action=lambda t: t.resize(5000)))
    in_a = pl.col("arm") == "a"
    assert data.select((2 * in_a - 1).cum_sum().over("site", "risk").abs().max()).item() == 1
    assert data["site"].mean() == pytest.approx(shares @ np.arange(400), abs=4)
    assert_unit_exponential(data.select(T * rate * (1 + in_a) / 2).to_series())
    assert stats.kstest(data["age"], stats.halfnorm(60, 10).cdf).pvalue > 0.001


def test_a_site_too_small_to_be_found_again_keeps_its_patient():
    def sites(rng, n):
        return np.where(
            rng.random(n) < 0.002, rng.integers(10**12, size=n), rng.integers(30, size=n)
        )

    arms = [tk.Arm(name, NEVER, tk.Baseline("site", sites)) for name in "ab"]
    assert locked(design(*arms, n=2000, stratify_by="site"))["site"].max() > 30
