import contextlib

import polars as pl
import pytest

import trialkit as tk
from tests.simulation.designs import arm, arm_a_switches, constant, locked, small
from trialkit.simulation.trial import run_of

LATER = pl.col("enroll_time") > 10
END = pl.col("enroll_time") + pl.col("os")


def counts(data):
    return dict(data["arm"].value_counts().rows())


def test_remove_arms_ends_followup_unless_kept():
    ended = locked(small(lambda trial: trial.remove_arms("b")))
    assert counts(ended) == {"a": 75, "b": 25}
    assert ended.filter(arm="b").equals(locked(small(), "interim").filter(arm="b"))
    kept = locked(small(lambda trial: trial.remove_arms("b", keep_following=True)))
    assert kept.filter(arm="b").equals(locked(small()).filter(~LATER, arm="b"))


def test_add_arms_and_a_milestone_that_waits_for_one():
    milestones = [
        tk.Milestone("platform", tk.calendar(10), lambda t: t.add_arms(arm("c"), ratio=3)),
        tk.Milestone("final", tk.enrolled(30, arms="c") & tk.calendar(30)),
    ]
    assert counts(locked(small(milestones=milestones)).filter(LATER)) == {"a": 10, "b": 10, "c": 30}


def test_update_ratio():
    assert counts(locked(small(lambda t: t.update_ratio({"b": 4}))).filter(LATER)) == {
        "a": 10,
        "b": 40,
    }
    assert counts(locked(small(lambda t: t.update_ratio({"b": 0}))).filter(LATER)) == {"a": 50}


def test_resize_continues_the_accrual_curve_and_the_open_block():
    options = {"ratio": [2, 2], "accrual": tk.Accrual([5, 10], until=[15])}
    grown = locked(small(lambda trial: trial.resize(200), **options))
    assert grown["enroll_time"].equals(locked(small(n_patients=200, **options))["enroll_time"])
    assert ((grown["arm"] == "a").to_numpy().reshape(-1, 4).sum(axis=1) == 2).all()
    assert locked(small(lambda trial: trial.resize(50))).equals(locked(small()).head(50))


def test_recruitment_that_had_finished_restarts_now():
    data = locked(small(lambda trial: trial.resize(12), n_patients=10))
    assert data["enroll_time"].tail(3).to_list() == pytest.approx([2, 10.2, 10.4])


def test_update_accrual_counts_from_now():
    def pause(trial):
        trial.update_accrual(tk.Accrual([0, 10], until=[3]))
        trial.resize(120)

    later = locked(small(pause)).filter(LATER)["enroll_time"]
    assert later.to_list() == pytest.approx([13 + k / 10 for k in range(1, 71)])


def test_update_endpoint_reaches_only_that_arms_future_patients():
    data = locked(
        small(lambda t: t.update_endpoint("b", tk.Readout("response", constant(0.5), 1.5)))
    )
    assert (data["response"] == 0.5).equals(data.select(LATER & (pl.col("arm") == "b")).to_series())


def test_enrich():
    data = locked(small(lambda trial: trial.enrich(pl.col("marker") == 1), stratify_by="marker"))
    assert data.filter(LATER)["marker"].to_list() == [1] * 50
    assert data.filter(~LATER)["marker"].min() == 0


def test_stop_followup_judges_enrolled_patients_by_what_is_observed():
    unread = pl.col("score").is_null()
    data = locked(small(lambda trial: trial.stop_followup(unread, additional=1)))
    stopped = pl.col("patient_id").is_between(36, 50)
    assert data.filter(stopped).select(END.max()).item() == pytest.approx(11)
    assert data.filter(~stopped).equals(locked(small()).filter(~stopped))


def test_set_duration_recovers_followup_and_can_shorten_it():
    assert locked(small(lambda t: t.set_duration(30), duration=12)).equals(
        locked(small(duration=30))
    )
    assert locked(small(lambda t: t.set_duration(12))).equals(locked(small(duration=12)))


def test_the_end_of_followup_has_its_reason():
    design = small(lambda t: t.remove_arms("b"), duration=30, dropout=tk.exponential(median=20))
    lock = run_of(design.run(seed=1)).lock()
    ends = lock.followup().join(lock.data, on="patient_id")
    expected = (
        pl.when(pl.col("dropout_time").is_not_null())
        .then(pl.lit("dropout"))
        .when(arm="b")
        .then(pl.lit("follow-up stopped"))
        .otherwise(pl.lit("end of trial"))
    )
    assert ends.select((pl.col("followup_end") == expected).all()).item()
    censored = ends.filter(os_event=0)
    assert censored["os"].equals(censored["followup_time"])


REFUSED = [
    (lambda t: t.remove_arms("c"), "Unknown open arm 'c'"),
    (lambda t: t.remove_arms("a", "b"), "cannot remove all"),
    (lambda t: t.add_arms(arm("a")), "already an arm"),
    (lambda t: t.add_arms(tk.Arm("c", tk.Baseline("x", constant(1)))), "same endpoints"),
    (lambda t: t.add_arms(arm("c", where=pl.col("os") < 0)), "Loosen the filter"),
    (lambda t: t.update_ratio({"a": 0, "b": 0}), "at least one open arm"),
    (lambda t: t.set_duration(9), "in the past"),
    (lambda t: t.resize(49), "below the 50 patients"),
    (lambda t: t.update_endpoint("a", tk.TimeToEvent("os", constant(1))), "all of it at once"),
    (lambda t: t.update_endpoint("a", tk.Readout("score", constant(1), 4)), "readout at 3"),
    (lambda t: t.update_endpoint("a", tk.Baseline("marker", constant("x"))), "text for some"),
    (lambda t: t.enrich(pl.col("os") > 3), "known at enrolment"),
    (lambda t: t.update_accrual(10), "tk.Accrual"),
    (lambda t: t.stop_followup(additional=-1), "additional must be at least 0"),
    (lambda t: t.crossover(arm_a_switches, lambda p: p.with_columns(os=0.0)), "stays_after_switch"),
    (lambda t: t.crossover(arm_a_switches, None), "how must be a function"),
    (lambda t: t.crossover(arm_a_switches, lambda p: p, delay=-1), "delay must be at least 0"),
]


@pytest.mark.parametrize(("call", "message"), REFUSED)
def test_a_refused_call_says_why_and_changes_nothing(call, message):
    with pytest.raises(tk.TrialkitError, match=message):
        small(call).run(seed=1)

    def recovers(trial):
        with contextlib.suppress(tk.TrialkitError):
            call(trial)
        trial.resize(120)

    assert locked(small(recovers)).equals(locked(small(lambda trial: trial.resize(120))))


def test_adaptations_are_refused_outside_an_action():
    for trial in (tk.Trial(small(), seed=1), small().run(seed=1)):
        with pytest.raises(tk.DesignError, match="before the first milestone"):
            trial.crossover(arm_a_switches, lambda patients: patients)
        with pytest.raises(tk.DesignError, match="only inside a milestone's action"):
            trial.resize(200)
