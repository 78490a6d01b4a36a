"""A plan in simulation: its level, its agreement with monitoring, and with actions by hand."""

from functools import partial

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trialkit as tk
from tests.plan.trial import by_hand, make_design, make_plan

RATIOS = st.tuples(*[st.sampled_from([0.6, 0.75, 1, 1.2])] * 2)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(RATIOS, RATIOS, st.sampled_from(["observed", "smaller"]), st.booleans(), st.integers(0, 999))
def test_monitoring_a_trials_own_cuts_gives_its_decisions(positive, negative, spend_by, back, seed):
    plan = make_plan({"IA1": 0.5}, spend_by=spend_by, look_back=back)
    trial = make_design(plan.milestones(), positive, negative).run(seed=seed)
    held = trial.summary()["milestone"].to_list()
    seen = plan.monitor({look: trial.locked_data(look) for look in held})
    for name in (each.name for each in plan.hypotheses):
        rows = seen.table.filter("rejected", hypothesis=name)
        for number, look in enumerate(plan.looks, 1):
            column = f"{name} rejected" + ("" if look == "Final" else f" by {look}")
            expected = rows["look"].is_in(list(plan.looks)[:number]).any()
            assert trial.output(column) == expected
    assert seen.action == ("consider stopping" if trial.stop_reason == "futility" else "stop")


def test_it_decides_as_actions_written_by_hand_do(plan):
    names = [f"{each.name} rejected" for each in plan.hypotheses]
    ours, theirs = (
        tk.simulate(make_design(m), 25, seed=3).table for m in (plan.milestones(), by_hand(plan))
    )
    assert ours.select(names).equals(theirs.select(names))
    assert 0 < ours["rejected_all"].sum() < ours["rejected"].sum()


def test_tied_times_and_several_arms_and_other_tests():
    def arm(name, median, rate):
        days = tk.TimeToEvent("os", lambda rng, n: rng.exponential(median, n).round() + 1)
        return tk.Arm(
            name,
            days,
            tk.Readout("cr", tk.bernoulli(rate), at=1),
            tk.Baseline("old", tk.bernoulli(0.5)),
        )

    shared = {"alpha": 0.008, "planned": {"A": 100, "B": 200}}
    hypotheses = [
        tk.Hypothesis("low", "os", arm="low", strata="old", **shared),
        tk.Hypothesis(
            "high",
            "os",
            arm="high",
            test=partial(tk.logrank, weights=tk.fleming_harrington(0, 1)),
            **shared,
        ),
        tk.Hypothesis(
            "cr",
            "cr",
            arm="high",
            test=tk.farrington_manning,
            alternative="greater",
            alpha=0.008,
            planned={"A": 150},
        ),
    ]
    plan = tk.AnalysisPlan(control="c", hypotheses=hypotheses, looks={"A": "low", "B": "high"})
    arms = [arm("c", 8, 0.2), arm("low", 12, 0.3), arm("high", 12, 0.35)]
    design = tk.Design(arms, 450, tk.Accrual(20), plan.milestones())
    for seed in range(6):
        trial = design.run(seed=seed)
        seen = plan.monitor(
            {look: trial.locked_data(look) for look in trial.summary()["milestone"]}
        )
        assert seen.table["info"][0] >= 100
        assert {h.name for h in hypotheses if trial.output()[f"{h.name} rejected"]} == set(
            seen.rejected
        )


def test_a_design_that_does_not_fit_the_plan_is_refused_at_once(plan):
    arms = [tk.Arm(name, tk.illness_death(0.1, 0.05, 0.1)) for name in ("Placebo", "Drug")]
    with pytest.raises(tk.DesignError, match="Did you mean 'pfs'"):
        tk.Design(arms, 640, tk.Accrual(30), plan.milestones())


def test_its_checkpoint_resumes_and_knows_another_plan(plan, tmp_path):
    run = partial(tk.simulate, n=6, seed=1, checkpoint=tmp_path / "work")
    assert run(make_design(plan.milestones())).table.equals(
        run(make_design(make_plan().milestones())).table
    )
    with pytest.raises(tk.TrialkitError):
        run(make_design(make_plan(spend_by="smaller").milestones()))


def test_the_report_of_its_simulation(plan, tmp_path):
    results = tk.simulate(make_design(plan.milestones()), 5, seed=1)
    page = tk.export.report(results, tmp_path / "r.html").read_text()
    for words in (
        "All hypotheses rejected",
        "OS all rejected by IA2",
        "If it holds alpha",
        "Maurer",
    ):
        assert words in page


@pytest.mark.slow
@pytest.mark.parametrize(
    ("positive", "negative", "true"),
    [
        ((1, 1), (1, 1), ["PFS positive", "PFS all", "OS positive", "OS all"]),
        ((0.4, 1), (0.4, 1), ["OS positive", "OS all"]),
        ((1, 0.4), (1, 0.4), ["PFS positive", "PFS all"]),
    ],
)
def test_the_familywise_error_holds(plan, positive, negative, true):
    trials = tk.simulate(make_design(plan.milestones(), positive, negative), 20_000, seed=1).table
    error = trials.select(pl.any_horizontal(f"{name} rejected" for name in true).mean()).item()
    assert 0.018 < error < 0.025 + 2.5 * (0.025 * 0.975 / 20_000) ** 0.5
