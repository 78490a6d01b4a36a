"""Invariants over random designs and random sequences of adaptations."""

import contextlib

import hypothesis
import numpy as np
import polars as pl
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import trialkit as tk
from tests.simulation.designs import (
    arm,
    arm_a_switches,
    at_progression,
    changes_nothing,
    doubles_survival,
    small,
)
from trialkit.simulation.trial import play

pytestmark = pytest.mark.filterwarnings(
    "ignore:add_arms gives each new arm", "ignore:patients switch to"
)
PROTECTED = ["patient_id", "arm", "enroll_time", "marker"]
HISTORY = ["regimen_trajectory", "n_switches"]


def changes_all_it_may(patients):
    switch = pl.col("switch_time")
    moved = [
        pl.when(pl.col(name) > switch)
        .then(switch + (pl.col(name) - switch) / 2 + 0.1)
        .otherwise(name)
        .alias(name)
        for name in ("pfs", "os")
    ]
    return patients.with_columns(*moved, score=pl.col("score") + (switch < 3))


def call(name, *arguments, **options):
    return st.tuples(st.just(name), st.tuples(*arguments), st.fixed_dictionaries(options))


rates = st.floats(2, 12)
arm_names = st.sampled_from("abc")
timings = st.sampled_from([None, at_progression])
delays = st.sampled_from([0, 0, 1.7])
factors = st.sampled_from([0.3, 1, 1.3, 1 + pl.col("marker")])
switches = st.builds(
    tk.Switch,
    arms=st.sampled_from(["a", ["a", "c"]]),
    to=st.just("b"),
    at=st.sampled_from([None, "pfs"]),
    probability=st.sampled_from([1, 0.5, 0, 0.2 + pl.col("marker") / 2]),
    stretch=st.fixed_dictionaries({"os": factors}, optional={"pfs": factors}),
    delay=delays,
)
adaptations = st.one_of(
    call("remove_arms", arm_names, keep_following=st.booleans()),
    call("add_arms", st.just(arm("d")), ratio=st.sampled_from([1, 2, 0.5])),
    call("update_ratio", st.dictionaries(arm_names, st.sampled_from([0, 1, 3, 0.4]), min_size=1)),
    call("set_duration", st.floats(5, 60)),
    call("resize", st.integers(20, 120)),
    call("update_endpoint", arm_names, st.just(tk.illness_death(0.3, 0.1, 0.2))),
    call("enrich", st.just(pl.col("marker") == 1)),
    call("update_accrual", st.builds(tk.Accrual, rates, random=st.booleans())),
    call("stop_followup", st.sampled_from([None, pl.col("pfs_event") == 1]), additional=delays),
    call("crossover", st.just(arm_a_switches), st.just(changes_all_it_may), timings, delays),
)
sequences = st.lists(st.lists(adaptations, max_size=3), min_size=3, max_size=3)
settings = st.fixed_dictionaries(
    {
        "arms": st.just([arm("a"), arm("b"), arm("c", where=pl.col("pfs") > 0.5)]),
        "n_patients": st.integers(50, 90),
        "accrual": st.builds(tk.Accrual, rates, random=st.booleans()),
        "ratio": st.sampled_from([None, [2, 1, 1], [0.5, 0.3, 0.2]]),
        "dropout": st.sampled_from([None, tk.exponential(median=20)]),
        "duration": st.sampled_from([None, 25]),
        "stratify_by": st.sampled_from([None, "marker"]),
        "death": st.sampled_from([None, "os"]),
    }
)
seeds = st.integers(0, 2**32)
CONDITIONS = [tk.events("pfs", 8), tk.events("os", 10), tk.after("1", 2.3), tk.calendar(500)]
NAMES = "0123"


def run(options, sequence, seed, extra=None, thorough=False):
    """Milestones "0" to "2" adapt; `extra(trial)` follows the adaptations of "0"."""

    def acting(calls):
        def action(trial):
            trial.put(trial.milestone, trial.locked_data().collect().rows())
            for name, arguments, keywords in calls:
                with contextlib.suppress(tk.DesignError):  # such as removing an arm twice
                    getattr(trial, name)(*arguments, **keywords)
            if extra and trial.milestone == "0":
                extra(trial)

        return action

    milestones = [
        tk.Milestone(name, condition | tk.calendar(500), acting(calls))
        for name, condition, calls in zip(NAMES, CONDITIONS, [*sequence, []], strict=True)
    ]
    trial = tk.Trial(tk.Design(**options, milestones=milestones), seed)
    play(trial, thorough=thorough)  # thorough: through pandera, locked data included
    return trial


def locks(trial):
    fired = trial.summary().select("milestone", "milestone_time").rows()
    return [(time, trial.locked_data(name).collect()) for name, time in fired]


def same_locks(one, other, ignoring=()):
    pairs = zip(locks(one), locks(other), strict=True)
    return all(s == t and a.drop(ignoring).equals(b.drop(ignoring)) for (s, a), (t, b) in pairs)


@given(settings, sequences, seeds)
@pytest.mark.slow
def test_locks_never_change_show_nothing_later_and_agree_with_each_other(options, sequence, seed):
    trial = run(options, sequence, seed, thorough=True)
    for name in NAMES:
        assert trial.locked_data(name).collect().rows() == trial.get(name)
    history = locks(trial)
    for time, data in history:
        enrolled = data["enroll_time"].to_numpy()
        assert (enrolled <= time).all()
        for name in ("pfs", "os", "dropout_time", "score_readout", "response_readout"):
            assert not (enrolled + data[name].to_numpy() > time + 1e-9).any()
        assert (data["pfs"] <= data["os"]).all()
        switches = tk.expand_regimen(data).join(data, on="patient_id")
        assert (switches["enroll_time"] + switches["switch_time"] <= time + 1e-9).all()
        assert (switches["switch_time"] <= switches["dropout_time"]).all()

        # What was observed here is still there, unchanged, at the end.
        last = history[-1][1].head(data.height)
        assert last[PROTECTED].equals(data[PROTECTED])
        for name in ("pfs", "os"):
            seen = data[f"{name}_event"] == 1
            assert last.filter(seen)[name, f"{name}_event"].equals(
                data.filter(seen)[name, f"{name}_event"]
            )
            assert (last[name] >= data[name]).all()
        for name in ("score", "response", "dropout_time"):
            assert (last[name] == data[name]).sum() == data[name].count()


@given(settings, sequences, seeds, st.integers(1, 25), st.sampled_from([None, ["a", "c"]]))
@pytest.mark.slow
def test_a_lock_on_n_events_holds_n(options, sequence, seed, n, arms):
    def adapt(trial):
        for name, arguments, keywords in sequence[0]:
            with contextlib.suppress(tk.DesignError):
                getattr(trial, name)(*arguments, **keywords)

    milestones = [
        tk.Milestone("adapt", tk.events("os", 1, arms=arms), adapt),
        tk.Milestone("lock", tk.events("os", n + 1, arms=arms) | tk.calendar(1e4)),
    ]
    trial = tk.Design(**options, milestones=milestones).run(seed=seed)
    assume(trial.now < 1e4)
    counted = trial.locked_data().filter(pl.col("arm").is_in(arms or trial.open_arms))
    assert counted.collect()["os_event"].sum() == n + 1


@given(settings, seeds, timings, delays)
def test_protected_columns_and_cells_before_the_switch_never_change(options, seed, when, delay):
    def cross(trial):
        trial.crossover(arm_a_switches, changes_all_it_may, when, delay)

    before = run(options, [[]] * 3, seed).locked_data("3").collect()
    after = run(options, [[]] * 3, seed, cross).locked_data("3").collect()
    fixed = [
        *PROTECTED,
        *([] if options["death"] else ["dropout_time"]),
    ]  # death may now come first
    assert after[fixed].equals(before[fixed])
    last = tk.expand_regimen(after).unique("patient_id", keep="last", maintain_order=True)
    switch = np.where(after["n_switches"].to_numpy() > 0, last["switch_time"].to_numpy(), np.inf)
    for name, time in (
        ("pfs", before["pfs"].to_numpy()),
        ("os", before["os"].to_numpy()),
        ("score", 3),
    ):
        assert after[name].filter(time <= switch).equals(before[name].filter(time <= switch))


@given(settings, sequences, seeds, timings, delays)
@pytest.mark.slow
def test_a_how_that_changes_nothing_changes_no_outcome(options, sequence, seed, when, delay):
    def cross(trial):
        trial.crossover(arm_a_switches, changes_nothing, when, delay)

    assert same_locks(run(options, sequence, seed), run(options, sequence, seed, cross), HISTORY)


@given(settings, sequences, seeds)
@pytest.mark.slow
def test_row_order_of_a_functions_output_does_not_matter(options, sequence, seed):
    def shuffled(function):
        return lambda patients: (
            function(patients).collect().sample(fraction=1, shuffle=True, seed=seed)
        )

    def labelled(patients):
        return arm_a_switches(patients).with_columns(new_treatment=pl.col("patient_id").cast(str))

    triplet = labelled, doubles_survival, at_progression
    assert same_locks(
        run(options, sequence, seed, lambda trial: trial.crossover(*triplet)),
        run(options, sequence, seed, lambda trial: trial.crossover(*map(shuffled, triplet))),
    )


@given(settings, sequences, seeds, st.floats(0, 5), st.floats(1, 40), st.booleans())
@pytest.mark.slow
def test_extending_the_duration_equals_planning_it(options, sequence, seed, slack, more, regimen):
    if regimen:
        options |= {"regimens": [tk.Regimen(arm_a_switches, at_progression, doubles_survival)]}
    first = run(options | {"duration": None}, [[]] * 3, seed).summary()["milestone_time"][0]
    short, long = first + slack, first + slack + more
    extended = [[("set_duration", (long,), {}), *sequence[0]], *sequence[1:]]
    planned = run(options | {"duration": long}, sequence, seed)
    assume(planned.summary()["milestone"][0] == "0")
    assert same_locks(run(options | {"duration": short}, extended, seed), planned)


@given(settings, sequences, seeds, switches)
@pytest.mark.slow
def test_a_switch_equals_its_own_triplet_which_keeps_the_contracts(options, sequence, seed, rule):
    def by_triplet(trial):
        trial.crossover(rule.what, rule.how, rule.when, rule.delay)

    assert same_locks(run(options, sequence, seed, rule), run(options, sequence, seed, by_triplet))


@given(settings, sequences, seeds, switches)
def test_nothing_is_seen_after_death(options, sequence, seed, rule):
    for _, data in locks(run(options | {"death": "os"}, sequence, seed, rule)):
        for name in ("pfs", "score_readout", "response_readout"):
            assert (data[name] <= data["os"]).all()
        dead = data.filter(os_event=1)
        assert dead["dropout_time"].count() == 0
        history = tk.expand_regimen(dead).join(dead, on="patient_id")
        assert (history["switch_time"] < history["os"]).all()


ILLEGAL = {
    "arm_is_protected": ("arm", pl.lit("z")),
    "enroll_time_is_protected": ("enroll_time", pl.col("enroll_time") + 1e-9),
    "dropout_time_is_protected": ("dropout_time", pl.lit(-1.0)),
    "marker_is_protected": ("marker", 1 - pl.col("marker")),
    "os_event_is_protected": ("os_event", 1 - pl.col("os_event")),
    "score_readout_is_protected": ("score_readout", pl.lit(9.0)),
    "os_is_a_time": ("os", pl.lit(float("nan"))),
    "os_stays_after_switch": ("os", pl.col("switch_time") / 2),
    "pfs_changes_only_after_switch": ("pfs", pl.col("pfs") + 100),
    "score_changes_only_after_switch": ("score", pl.col("score") + 1),
}


@pytest.mark.parametrize("rule", ILLEGAL)
@hypothesis.settings(max_examples=8)
@given(seeds, st.integers(1, 100))
def test_one_illegal_edit_of_one_patient_is_caught(rule, seed, patient):
    name, value = ILLEGAL[rule]

    def how(patients):
        edited = pl.when(patient_id=patient).then(value).otherwise(name)
        return patients.with_columns(edited.alias(name))

    def when(patients):
        return patients.select("patient_id", switch_time=pl.max_horizontal("pfs", 3))

    design = small(arms=[arm("a")], regimens=tk.Regimen(arm_a_switches, when, how))
    with pytest.raises(tk.ContractError) as caught:
        play(tk.Trial(design, seed), thorough=False)  # the fused pass of later replicates
    assert caught.value.failures.filter(rule=rule)["patient_id"].to_list() == [patient]
