"""A plan is frozen data with a readable file, and refuses what cannot work."""

import dataclasses
import pickle
from functools import partial
from pathlib import Path

import polars as pl
import pytest

import trialkit as tk
from tests.plan.trial import make_plan
from tests.said import refuses

SAMPLE = Path(__file__).parents[1] / "reference" / "plan" / "plan-v1.toml"
TWO = {"A": 100, "B": 200}


def one(looks=None, **settings):
    hypothesis = tk.Hypothesis("H", "os", **{"alpha": 0.025, "planned": TWO} | settings)
    return tk.AnalysisPlan(control="c", hypotheses=[hypothesis], looks=looks)


WAITS = tk.events("os", 100, where=pl.col("x").is_in(["a", "b'c"]) & ~(pl.col("age in years") < 65))
PLANS = [
    make_plan(futility={"IA1": 0}, spend_by="smaller", look_back=True, ratio=2),
    one(
        {
            "A": WAITS | tk.calendar(24),
            "B": ["H", tk.enrolled(640, min_followup=6), tk.after("A", 3)],
        }
    ),
    one(spending=tk.hwang_shih_decani(-4), test=partial(tk.rmst, tau=12.5, margin=-1), arm="t"),
    one(spending=[0.2, 1], test=partial(tk.logrank, weights=tk.modestly_weighted(delay=6))),
    one(
        planned={"A": 9}, test="maxcombo", options={"weights": [tk.fleming_harrington(0, 0.5)] * 2}
    ),
    one(test=tk.linear, alternative="less", options={"covariates": "x + C(y)"}, sd=2, futility=0),
]


@pytest.mark.parametrize("plan", PLANS)
def test_a_plan_comes_back_from_its_file(plan, tmp_path):
    plan.save(tmp_path / "plan.toml")
    for copy in (tk.AnalysisPlan.load(tmp_path / "plan.toml"), pickle.loads(pickle.dumps(plan))):
        assert copy == plan == dataclasses.replace(plan)
        assert repr(copy) == repr(plan)
    assert plan != dataclasses.replace(plan, control="other")


def test_the_stored_file_of_version_1_opens():
    assert tk.AnalysisPlan.load(SAMPLE) == make_plan()


def test_it_cannot_be_edited_or_saved_over(plan, tmp_path):
    with pytest.raises(TypeError):
        plan.hypotheses[0].planned["IA1"] = 1
    plan.save(tmp_path / "plan.toml")
    plan.save(tmp_path / "plan.toml")
    with refuses("would-overwrite"):
        PLANS[1].save(tmp_path / "plan.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("strata =", "stata =", "Did you mean 'strata'"),
        ("alpha = 0.005", "alpha = 0.05", "add up to 0.07"),
        ("version = 1", "version = 2", "version 2"),
        ('"obrien_fleming"', '"print(1)"', "Unknown function"),
        ('"obrien_fleming"', '"kim_demets(open(1))"', "cannot be read"),
        ("PDL1 = 'POS'", "PDL1 IN (SELECT a FROM b)", "each patient alone"),
        ('IA1 = "PFS positive"', "IA1 = {evnts = 3}", "Did you mean 'events'"),
        ("[looks]", "[looks", "not a plan in TOML"),
    ],
)
def test_a_mistake_in_the_file_is_named(tmp_path, old, new, message):
    (tmp_path / "plan.toml").write_text(SAMPLE.read_text().replace(old, new, 1))
    with pytest.raises(tk.DataError, match=message):
        tk.AnalysisPlan.load(tmp_path / "plan.toml")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"alpha": 0.05}, "Halve any that are two-sided"),
        ({"planned": {"A": 0.5, "B": 1}}, "not fractions"),
        ({"planned": [100, 200]}, "must be a dict"),
        ({"planned": {"A": 200, "B": 100}, "looks": {"A": "H", "B": "H"}}, "cumulative"),
        ({"looks": {"A": "H", "B": "os"}}, "Unknown hypothesis"),
        ({"looks": {"A": "H", "B": 200}}, "must name the hypothesis"),
        ({"passes": {"other": 1}}, "Unknown hypothesis"),
        ({"where": "PDL1 = = 1"}, "SQL"),
        ({"futility": {"B": 0}}, "interim look"),
        ({"futility": 3.5}, "not below the efficacy boundary"),
        ({"test": tk.linear}, "alternative"),
        ({"test": tk.linear, "alternative": "less", "strata": "site"}, "covariates"),
        ({"test": tk.rmst}, "tau"),
        ({"test": tk.maxcombo}, "one look"),
        ({"test": lambda *a, **k: None}, "one of trialkit's analyses"),
        ({"spending": lambda t, alpha: t * alpha}, "function of your own"),
        ({"alternative": "two-sided"}, "alternative"),
        ({"margin": 30}, "percentage"),
        ({"arm": "c"}, "not the control"),
    ],
)
def test_a_plan_that_cannot_work(settings, message):
    with pytest.raises(tk.DesignError, match=message):
        one(**settings)


def test_a_hypothesis_that_no_alpha_can_reach():
    both = [tk.Hypothesis(n, "os", alpha=a, planned=TWO) for n, a in {"H": 0.025, "K": 0}.items()]
    with refuses("no-alpha-left"):
        tk.AnalysisPlan(control="c", hypotheses=both, looks={"A": "H", "B": "H"})


def test_boundaries_are_given_at_each_alpha_that_may_be_held(plan):
    table = plan.boundaries()
    levels = table.group_by("hypothesis").agg(pl.col("alpha").round(9).unique().sort())
    assert dict(levels.rows())["OS all"] == [0.02, 0.025]
    rows = table.filter(hypothesis="PFS all", alpha=0.005)
    assert rows["critical_z"].to_list() == pytest.approx(
        tk.GroupSequential(510, alpha=0.005).critical_z([400, 510])
    )
    assert rows["critical_effect"].log().to_list() == pytest.approx(
        (-2 * rows["critical_z"] / rows["info"].sqrt()).to_list()
    )


SURVIVAL = {"control": tk.exponential(median=12), "accrual": tk.Accrual(25), "n_patients": 700}


@pytest.mark.parametrize(
    "size",
    [
        partial(tk.size_survival, hazard_ratio=0.7, ratio=2, **SURVIVAL),
        partial(tk.size_survival, hazard_ratio=0.9, margin=1.3, **SURVIVAL),
        partial(tk.size_means, difference=0.4, sd=1),
        partial(tk.size_rates, control=0.3, treated=0.45),
    ],
)
def test_a_sizing_gives_the_plan_that_its_design_follows(size):
    sized = size(looks=[0.5, 1], futility=tk.hwang_shih_decani(-2))
    design = sized.design()
    planned = tk.Design(
        design.arms,
        design.n_patients,
        design.accrual,
        sized.plan().milestones(),
        ratio=design.ratio,
    )
    first, second = (
        tk.simulate(each, 40, seed=1).table["rejected", "stop_reason"] for each in (design, planned)
    )
    assert first.equals(second)
    assert first["stop_reason"].count()
