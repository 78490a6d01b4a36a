"""`tk.looks` against rpact's simulation and against the same trial written by hand.

`python -m tests.simulation.test_looks` prints the comparison with rpact at 10,000 trials a case.
"""

from functools import partial
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import trialkit as tk
from tests.simulation.designs import arm, small, standard_looks
from trialkit.cautions import held
from trialkit.simulation.trial import play

RPACT = pl.read_csv(Path(__file__).parents[1] / "reference/engine/looks.csv").rows(named=True)
LESS = {"control": "a", "alternative": "less"}


def against_rpact(case, n):
    """Per quantity: ours, theirs, and the standard error of the difference."""
    design = standard_looks(case["hazard_ratio"], [1, case["ratio"]], futility_z=case["futility_z"])
    found = tk.simulate(design, n, seed=1).table.select(
        power="rejected",
        efficacy=pl.col("stop_reason").eq_missing("efficacy"),
        futility=pl.col("stop_reason").eq_missing("futility"),
        duration=pl.max_horizontal("^milestone_time_.*$"),
        size=pl.max_horizontal("^.*<patient_id>$"),
    )
    scale = (1 / n + 1 / case["replicates"]) ** 0.5
    return {
        column.name: (column.mean(), case[column.name], scale * column.std())
        for column in found.cast(pl.Float64)
    }


@pytest.mark.parametrize("case", RPACT)
def test_power_stopping_and_duration_agree_with_rpact(case):
    for quantity, (ours, theirs, se) in against_rpact(case, 1500).items():
        assert abs(ours - theirs) <= 3.5 * se, quantity


@pytest.mark.parametrize(
    ("endpoint", "test", "alternative"),
    [
        ("os", tk.logrank, "less"),
        ("os", partial(tk.logrank, weights=tk.fleming_harrington(0, 1)), "less"),
        ("os", tk.cox, "greater"),
        ("score", tk.linear, "greater"),
        ("response", partial(tk.farrington_manning, margin=-0.1), "greater"),
    ],
)
def test_it_is_the_trial_written_by_hand(endpoint, test, alternative):
    plan = {"alpha": 0.3, "spending": "pocock"}
    side = {"control": "a", "alternative": alternative}
    conditions = [tk.calendar(11), tk.events(endpoint, 62), tk.events(endpoint, 90)]
    bounds = {"look 1": -1.0, "look 2": 0.0}

    def look(trial):
        rows = trial.bind("looks", test(trial.locked_data(), endpoint, **side))
        final, z = trial.milestone == "final", rows["z"][-1]
        rejected = tk.GroupSequential(90, **plan).test(rows, final=final)["rejected"][-1]
        if final or rejected or (z if alternative == "greater" else -z) < bounds[trial.milestone]:
            trial.save(rejected=rejected, z=z, look=trial.milestone)
            if not final:
                trial.stop("efficacy" if rejected else "futility")

    looks = tk.looks(endpoint, conditions, futility_z=bounds, test=test, **side, **plan)
    by_hand = [tk.Milestone(each.name, each.when, look) for each in looks]
    ours, theirs = (tk.simulate(small(milestones=m), 30, seed=2).table for m in (looks, by_hand))
    assert ours.equals(theirs)
    assert set(ours["stop_reason"]) == {"efficacy", "futility", None}


@given(st.integers(0, 10**6), st.integers(8, 60), st.sampled_from("ab"), st.sampled_from([1, 5]))
def test_its_z_is_the_logrank_tests_with_ties_too(seed, n, control, step):
    tied = tk.TimeToEvent("os", lambda rng, n: step * rng.integers(0, 8, n))
    side = {"control": control, "alternative": "less"}
    design = small(
        arms=[tk.Arm("b", tied), tk.Arm("a", tied)],
        n_patients=n,
        dropout=lambda rng, n: rng.integers(0, 40, n),
        milestones=tk.looks("os", tk.calendar(12), **side),
    )
    with held():
        play(trial := tk.Trial(design, seed), thorough=False)
        assert trial.output("z") == tk.logrank(trial.locked_data(), "os", **side)["z"][0]


def test_looks_by_the_calendar_hold_the_level():
    times = [tk.calendar(t) for t in (15, 20, 30)]
    looks = tk.looks("os", times, alpha=0.1, spending="pocock", **LESS)
    arms = [tk.Arm(name, tk.TimeToEvent("os", tk.exponential(median=9))) for name in "ab"]
    table = tk.simulate(small(arms=arms, milestones=looks), 2000, seed=1).table
    assert table["rejected"].mean() == pytest.approx(0.1, abs=3 * (0.09 / 2000) ** 0.5)
    assert (table["look"] == "look 1").mean() == pytest.approx(tk.pocock()(0.5, 0.1), abs=0.016)


def test_a_trial_that_another_action_stops_has_not_rejected():
    safety = tk.Milestone("safety", tk.calendar(1), lambda trial: trial.stop("harm"))
    trial = small(milestones=[safety, tk.looks("os", [30, 60], **LESS)]).run(seed=1)
    assert trial.output("rejected", "z", "look") == {"rejected": False, "z": None, "look": None}


def test_an_interim_never_follows_the_final_look():
    trial = small(milestones=tk.looks("os", [tk.calendar(900), 60], **LESS)).run(seed=1)
    assert trial.summary()["milestone"].to_list() == ["final"]


def test_a_list_of_actions_runs_in_turn():
    (final,) = tk.looks("os", 60, **LESS)
    actions = [final.action, lambda trial: trial.save(twice=2 * trial.output("z"))]
    trial = small(milestones=[tk.Milestone("final", final.when, actions)]).run(seed=1)
    assert trial.output("twice") == 2 * trial.output("z")
    with pytest.raises(tk.DesignError, match="or a list of them, not 3"):
        tk.Milestone("final", final.when, [final.action, 3])


@pytest.mark.slow
def test_standard_rules_run_on_workers_and_resume_from_a_checkpoint(tmp_path):
    def design(factor=2.0, futility_z=0):
        looks = tk.looks("os", [30, 60], futility_z=futility_z, **LESS)
        rule = tk.Switch("a", "b", "pfs", 0.2 + pl.col("marker") / 2, {"os": factor})
        return small(milestones=looks, regimens=rule, death="os")

    options = {"seed": 1, "checkpoint": tmp_path, "chunk_size": 5}
    tk.simulate(design(), 10, workers=2, **options)
    resumed = tk.simulate(design(), 15, **options)
    assert resumed.table.equals(tk.simulate(design(), 15, seed=1).table)
    for other in (design(factor=2.000001), design(futility_z=1e-9)):
        with pytest.raises(tk.TrialkitError, match="design"):
            tk.simulate(other, 15, **options)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"at": [0.5, 1]}, "not a fraction"),
        ({"at": [60, 30]}, "cumulative"),
        ({"at": []}, "at least one"),
        ({"control": "A"}, "Did you mean 'a'"),
        ({"endpoint": "score"}, "not a time to event"),
        ({"alternative": "two-sided"}, "sided"),
        ({"futility_z": [0, 0, 0]}, "one for each"),
        ({"futility_z": True}, "must be a number"),
        ({"spending": [0.1, 0.5, 1]}, "one share for each"),
        ({"test": "cox"}, "must be an analysis"),
        ({"alpha": 2.5}, "at most 0.5"),
    ],
)
def test_mistakes_are_refused_when_the_design_is_built(change, message):
    with pytest.raises(tk.DesignError, match=message):
        small(milestones=tk.looks(**{"endpoint": "os", "at": [30, 60], **LESS} | change))


def test_three_arms_are_refused():
    arms = [arm(name) for name in "abc"]
    with pytest.raises(tk.DesignError, match="two arms"):
        small(arms=arms, milestones=tk.looks("os", 60, **LESS))
    with pytest.raises(tk.SimulationError, match="two arms"):
        small(arms=arms, milestones=tk.looks("os", 60, test=tk.cox, **LESS)).run(seed=1)


if __name__ == "__main__":
    for case in RPACT:
        print(case["hazard_ratio"], case["futility_z"], case["ratio"])
        for quantity, figures in against_rpact(case, 10_000).items():
            print("  {}: {:.4f}, rpact {:.4f} (se {:.4f})".format(quantity, *figures))
