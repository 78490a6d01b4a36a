import functools

import numpy as np
import pandas as pd
import polars as pl
import pytest

import trialkit as tk
from tests.simulation.designs import (
    EARLIEST,
    arm,
    arm_a_switches,
    at_progression,
    changes_nothing,
    constant,
    doubles_survival,
    locked,
    small,
)

DROPOUT = tk.exponential(median=15)


def crossing(what=arm_a_switches, how=doubles_survival, when=None, delay=0, then=None, **options):
    def action(trial):
        trial.crossover(what, how, when=when, delay=delay)
        if then:
            then(trial)

    return small(action, **options)


def spy(function, seen):
    def watched(patients):
        assert isinstance(patients, pl.LazyFrame)
        seen.append(patients.collect())
        return function(patients)

    return watched


def test_each_function_sees_a_narrower_table_of_latent_values():
    seen = []
    triplet = [spy(f, seen) for f in (arm_a_switches, doubles_survival, at_progression)]
    crossing(*triplet, delay=2, dropout=DROPOUT).run(seed=1)
    pool, selected, timed = seen

    latent = locked(small()).with_columns(locked(small(dropout=DROPOUT))["dropout_time"])
    expected = []
    for p in latent.to_dicts():
        wait = max(12 - p["enroll_time"], 0)
        if (
            min(p["os"], p["dropout_time"]) > wait
            or wait < 3 <= p["dropout_time"]
            or wait < 1.5 <= p["dropout_time"]
        ):
            expected.append(p["patient_id"])
    assert pool["patient_id"].to_list() == expected
    assert pool["os"].equals(latent.filter(pl.col("patient_id").is_in(expected))["os"])
    assert set(pool["earliest_crossover_calendar_time"]) == {12}
    assert pool[EARLIEST].to_numpy() == pytest.approx(
        np.maximum(12 - pool["enroll_time"].to_numpy(), 0)
    )
    assert selected.drop("new_treatment").equals(pool.filter(arm="a"))
    assert timed.drop("switch_time").equals(selected)


def test_outcomes_and_histories_equal_a_crossover_done_by_hand():
    data = locked(crossing(when=at_progression))
    for after, before in zip(data.to_dicts(), locked(small()).to_dicts(), strict=True):
        wait = max(10 - before["enroll_time"], 0)
        switches = before["arm"] == "a" and max(before["os"], 3) > wait
        switch = max(before["pfs"], wait)
        gain = max(before["os"] - switch, 0) if switches else 0
        assert after["os"] == pytest.approx(before["os"] + gain)
        assert after["n_switches"] == switches
        if switches:
            assert float(after["regimen_trajectory"].removeprefix("a@0;b@")) == pytest.approx(
                switch
            )


def test_a_switch_shows_once_it_has_happened_and_never_after_dropout():
    def after_two_months(patients):
        return patients.select("patient_id", switch_time=2)

    regimen = tk.Regimen(arm_a_switches, after_two_months, changes_nothing)
    data = locked(small(regimens=[regimen], dropout=DROPOUT), "interim")
    followed = (pl.col("enroll_time") <= 8) & (pl.col("dropout_time").fill_null(99) >= 2)
    expected = data.select(followed & (pl.col("arm") == "a")).to_series()
    assert (data["regimen_trajectory"] == "a@0;b@2").equals(expected)


def test_the_event_that_fires_the_milestone_is_never_after_the_switch():
    def everyone(patients):
        return patients.select("patient_id", new_treatment=pl.lit("x"))

    def later_progression(patients):
        pfs = pl.col("pfs")
        return patients.select(
            "patient_id", pfs=pl.when(pfs > pl.col("switch_time")).then(pfs + 5).otherwise(pfs)
        )

    milestones = [
        tk.Milestone(
            "open", tk.events("pfs", 30), lambda t: t.crossover(everyone, later_progression)
        ),
        tk.Milestone("again", tk.after("open")),
    ]
    table = tk.simulate(small(milestones=milestones, accrual=tk.Accrual(7)), 100, seed=1).table
    assert set(table["n_events_<again>_<pfs>"]) == {30}


@pytest.mark.parametrize("then", [lambda t: t.resize(160), lambda t: t.update_ratio({"a": 3})])
def test_patients_planned_later_switch_exactly_once(then):
    later = locked(crossing(then=then)).filter(pl.col("enroll_time") > 10)
    unswitched = locked(small(then)).filter(pl.col("enroll_time") > 10)
    assert set(later.select("arm", "regimen_trajectory").rows()) == {("a", "a@0;b@0"), ("b", "b@0")}
    assert (later["os"] == unswitched["os"] * (1 + (later["arm"] == "a").cast(int))).all()


@pytest.mark.parametrize("keep_following", [False, True])
def test_a_removed_arm_crosses_over_only_if_still_followed(keep_following):
    def action(trial):
        trial.remove_arms("a", keep_following=keep_following)
        trial.crossover(arm_a_switches, doubles_survival)

    assert (locked(small(action))["n_switches"].sum() > 0) == keep_following


def test_a_readout_beyond_the_duration_is_open_only_once_the_trial_is_extended():
    def improves(patients):
        return patients.select("patient_id", x=1.0)

    options = {
        "arms": [tk.Arm("a", tk.Readout("x", constant(0.0), at=6))],
        "regimens": tk.Regimen(arm_a_switches, None, improves),
    }
    assert locked(small(duration=12, **options))["n_switches"].sum() == 30
    extended = locked(small(lambda trial: trial.set_duration(40), duration=12, **options))
    assert extended.equals(locked(small(duration=40, **options)))


@pytest.mark.parametrize("between", [lambda t: None, lambda t: t.resize(130)])
def test_crossovers_apply_in_order_of_opening_whatever_the_order_of_call(between):
    def halves(patients):
        os, switch = pl.col("os"), pl.col("switch_time")
        return patients.with_columns(os=pl.when(os > switch).then((os + switch) / 2).otherwise(os))

    def design(*actions):
        times = zip((5, 7, 10, 1000), [*actions, None], strict=True)
        return small(milestones=[tk.Milestone(str(t), tk.calendar(t), f) for t, f in times])

    def late(trial):
        trial.crossover(arm_a_switches, doubles_survival, delay=15 - trial.now)

    def early(trial):
        trial.crossover(arm_a_switches, halves, delay=10 - trial.now)

    assert locked(design(late, between, early)).equals(locked(design(early, between, late)))


def test_stacked_switches_are_in_time_order_whatever_their_labels():
    odd = ["x@1;y", "back\\slash;\n"]

    def regimen(label, time):
        return tk.Regimen(
            lambda p: p.select("patient_id", new_treatment=pl.lit(label)),
            lambda p: p.select("patient_id", switch_time=time),
            changes_nothing,
        )

    design = small(arms=[arm("a;@")], regimens=[regimen(odd[0], 10), regimen(odd[1], 1e-7)])
    data = design.run(seed=1).locked_data()
    assert tk.expand_regimen(data).rows()[:3] == [(1, "a;@", 0), (1, odd[1], 1e-7), (1, odd[0], 10)]
    assert set(data.collect()["n_switches"]) == {2}
    with pytest.raises(tk.DataError, match="Patient 1: 'a;b' is not a trajectory"):
        tk.expand_regimen(pl.DataFrame({"patient_id": [1], "regimen_trajectory": ["a;b"]}))


@pytest.mark.parametrize(
    "nobody",
    [
        lambda p: arm_a_switches(p).head(0),
        lambda p: pl.DataFrame({"patient_id": [], "new_treatment": []}),
        lambda p: pd.DataFrame(columns=["patient_id", "new_treatment"]),
    ],
)
def test_no_switchers_is_fine(nobody):
    assert locked(crossing(nobody)).equals(locked(small()))


def test_pandas_and_eager_frames_and_other_lossless_types_are_accepted():
    def what(patients):
        return (
            arm_a_switches(patients)
            .cast({"patient_id": pl.UInt16, "new_treatment": pl.Categorical})
            .collect()
        )

    def how(patients):
        return doubles_survival(patients).collect().to_pandas().astype({"patient_id": float})

    assert locked(crossing(what, how)).equals(locked(crossing()))


def test_rng_goes_to_functions_that_declare_it():
    def some(patients, share, *, rng):
        table = arm_a_switches(patients).collect()
        return table.filter(rng.random(table.height) < share)

    design = crossing(functools.partial(some, share=0.5))
    assert locked(design).equals(locked(design))
    assert 0 < locked(design)["n_switches"].sum() < locked(crossing())["n_switches"].sum()


def edit(**columns):
    return {"how": lambda p: p.with_columns(**columns)}


def timed(time):
    return {"when": lambda p: p.select("patient_id", switch_time=time)}


def twice(function):
    return lambda p: pl.concat([function(p), function(p).head(1)])


def stranger(function):
    return lambda p: pl.concat(
        [function(p), function(p).head(1).with_columns(patient_id=pl.lit(777, pl.Int64))]
    )


BROKEN = [
    ({"what": twice(arm_a_switches)}, "one_row_per_patient"),
    ({"what": stranger(arm_a_switches)}, "patient_is_eligible"),
    ({"what": lambda p: p.select("patient_id", new_treatment=None)}, "value_present"),
    ({"what": lambda p: p.select("patient_id", new_treatment=pl.lit(""))}, "treatment_named"),
    ({"what": lambda p: p.select("patient_id", new_treatment=1)}, "column_type"),
    ({"when": twice(at_progression)}, "one_row_per_patient"),
    ({"when": stranger(at_progression)}, "patient_is_switcher"),
    ({"when": lambda p: at_progression(p).slice(1)}, "every_switcher_timed"),
    ({"when": lambda p: at_progression(p).head(0)}, "every_switcher_timed"),
    (timed(0.0), "switch_not_before_opening"),
    (timed(-1), "switch_not_before_opening"),
    (timed(float("nan")), "value_present"),
    (timed(None), "value_present"),
    (timed(pl.lit("99")), "column_type"),
    ({"how": twice(doubles_survival)}, "one_row_per_patient"),
    ({"how": stranger(doubles_survival)}, "patient_is_switcher"),
    (edit(pfs=pl.col("pfs") + 100), "pfs_changes_only_after_switch"),
    (edit(response=1 - pl.col("response")), "response_changes_only_after_switch"),
    (edit(os="switch_time"), "os_stays_after_switch"),
    (edit(os=-1.0), "os_is_a_time"),
    (edit(os=float("nan")), "os_is_a_time"),
    (edit(os=None), "os_is_a_time"),
    (edit(score=float("nan")), "score_is_a_value"),
    (edit(os=pl.col("os").cast(pl.String)), "column_type"),
    (edit(os=pl.col("os") > 0), "column_type"),
    (edit(response=0.5), "column_type"),
    (edit(arm=pl.lit("b")), "arm_is_protected"),
    (edit(regimen_trajectory=pl.lit("b@0")), "regimen_trajectory_is_protected"),
    *(
        (edit(**{name: 77}), f"{name}_is_protected")
        for name in (
            "enroll_time",
            "dropout_time",
            "marker",
            "os_event",
            "score_readout",
            "n_switches",
            "switch_time",
        )
    ),
]


@pytest.mark.parametrize(("functions", "rule"), BROKEN)
def test_a_broken_rule_names_function_rule_and_patients(functions, rule):
    with pytest.raises(tk.ContractError) as caught:
        crossing(**functions).run(seed=1, replicate=3)
    message = str(caught.value)
    patient = caught.value.failures.filter(rule=rule)["patient_id"][0]
    assert f"{next(iter(functions))}=<lambda>" in message
    assert f"- {rule}:" in message
    assert f"patient_id = {patient}" in message
    assert "design.run(seed=1, replicate=3)" in message


@pytest.mark.parametrize(
    ("functions", "message"),
    [
        ({"what": lambda p: None}, "must return a Polars or pandas frame"),
        ({"what": lambda p: p.select("patient_id")}, "'new_treatment' is missing"),
        ({"when": lambda p: p.select("patient_id")}, "'switch_time' is missing"),
        ({"how": lambda p: p.select("os")}, "'patient_id' is missing"),
        (edit(oss="os"), "Did you mean 'os'"),
    ],
)
def test_a_table_of_the_wrong_shape_is_refused(functions, message):
    with pytest.raises(tk.ContractError, match=message):
        crossing(**functions).run(seed=1)


@pytest.mark.parametrize(("functions", "rule"), BROKEN)
def test_a_rule_is_checked_in_later_replicates_too(functions, rule):
    def action(trial):
        if trial.replicate == 2:
            trial.crossover(**{"what": arm_a_switches, "how": doubles_survival} | functions)

    with pytest.raises(tk.ContractError, match=f"(?s)Replicate 2.*{rule}"):
        tk.simulate(small(action), 4, seed=1)


def test_an_exception_in_a_function_names_it():
    with pytest.raises(tk.SimulationError, match=r"(?s)ColumnNotFoundError.*in how=<lambda>"):
        crossing(how=lambda patients: patients.select("age")).run(seed=1)
