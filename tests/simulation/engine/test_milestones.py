import numpy as np
import polars as pl
import pytest

import trialkit as tk
from tests.said import warns
from tests.simulation.designs import arm, constant, locked, small

pytestmark = pytest.mark.filterwarnings("ignore:milestone .* fired after")
DROPOUT = tk.exponential(median=15)


def times(*milestones, **options):
    listed = [tk.Milestone(*each) for each in milestones]
    return dict(small(milestones=listed, **options).run(seed=1).summary()[:, :2].rows())


def test_locking_equals_censoring_each_patient_by_hand():
    latent = locked(small())
    dropouts = locked(small(dropout=DROPOUT))["dropout_time"]
    for lock, duration in ((10, None), (1000, 14)):
        design = small(dropout=DROPOUT, duration=duration)
        data = locked(design, "interim" if lock == 10 else "final")
        end = duration or lock
        assert data.height == 5 * end
        for seen, truth, dropout in zip(data.to_dicts(), latent.to_dicts(), dropouts, strict=False):
            followed = min(end - truth["enroll_time"], dropout)
            assert seen["os"] == pytest.approx(min(truth["os"], followed))
            assert seen["os_event"] == (truth["os"] <= followed)
            assert seen["score"] == (truth["score"] if followed >= 3 else None)
            assert seen["score_readout"] == (3 if followed >= 3 else None)
            assert seen["dropout_time"] == (dropout if followed == dropout else None)
            assert seen["marker"] == truth["marker"]


@pytest.mark.parametrize("where", [None, pl.col("marker") == 1])
@pytest.mark.parametrize(
    ("analysis", "endpoint"),
    [(tk.cox, "os"), (tk.logrank, "pfs"), (tk.linear, "score"), (tk.logistic, "response")],
)
def test_analyses_read_a_lock_as_they_read_its_table(analysis, endpoint, where):
    design = small(
        arms=[arm("z"), arm("a"), arm("m")], accrual=tk.Accrual(40), n_patients=500, dropout=DROPOUT
    )
    data = design.run(seed=1).locked_data("interim")
    options = {"control": "m", "alternative": "less", "where": where}
    assert analysis(data, endpoint, **options).equals(analysis(data.collect(), endpoint, **options))


def test_conditions_fire_at_the_order_statistics():
    latent = locked(small()).with_columns(death=pl.col("enroll_time") + pl.col("os"))
    deaths = latent["death"].sort()
    subset = latent.filter(arm="a", marker=1)
    in_subset = {"arms": "a", "where": pl.col("marker") == 1}
    assert times(
        ("events", tk.events("os", 30)),
        ("subset", tk.events("os", 5, **in_subset)),
        ("readouts", tk.events("response", 20)),
        ("enrolled", tk.enrolled(5, min_followup=2, **in_subset)),
        ("both", tk.events("os", 30) & tk.calendar(1)),
        ("either", tk.events("os", 500) | tk.calendar(7)),
        ("later", tk.after("either", 2.5)),
    ) == {
        "events": deaths[29],
        "subset": subset["death"].sort()[4],
        "readouts": 5.5,
        "enrolled": subset["enroll_time"][4] + 2,
        "both": deaths[29],
        "either": 7,
        "later": 9.5,
    }


@pytest.mark.parametrize(
    "where",
    [
        pl.col("response") == 1,
        (pl.col("marker") == 1) | (pl.col("score") > 0),
        (pl.col("response") == 1) & (pl.col("pfs") < 4),
    ],
)
@pytest.mark.parametrize("seed", range(5))
def test_a_subset_is_judged_on_what_has_been_observed(where, seed):
    milestones = [tk.Milestone("m", tk.events("pfs", 7, where=where))]
    data = locked(small(milestones=milestones, dropout=DROPOUT, n_patients=200), seed=seed)
    assert data.filter(where)["pfs_event"].sum() == 7


def test_min_followup_runs_from_enrolment_also_in_a_subset():
    waiting = tk.enrolled(30, min_followup=6, where=pl.col("score").is_finite())
    assert times(("m", waiting)) == {"m": 12}


def test_times_that_differ_only_by_rounding_are_the_same():
    assert locked(small(accrual=tk.Accrual(1.4), duration=15)).height == 21
    options = {"arms": [tk.Arm("a", tk.Readout("x", constant(1), 1.4))], "accrual": tk.Accrual(10)}
    assert locked(small(duration=7.3, **options))["x"].count() == 59
    assert times(("m", tk.calendar(7.3), lambda t: t.set_duration(7.3)), **options)[
        "m"
    ] == pytest.approx(7.3)


def test_milestones_fire_in_time_order_and_ties_as_listed():
    order = times(
        ("c", tk.calendar(9)), ("z", tk.after("a")), ("b", tk.calendar(2)), ("a", tk.enrolled(10))
    )
    assert list(order) == ["b", "a", "z", "c"]


def test_pending_milestones_are_retimed_but_never_into_the_past():
    def speed_up(trial):
        trial.update_accrual(tk.Accrual(50))
        trial.remove_arms("b")

    fired = times(
        ("interim", tk.calendar(10), speed_up),
        ("full", tk.enrolled(100, arms=["a", "b"])),
        ("open_arms", tk.enrolled(50)),
    )
    assert fired == {"interim": 10, "open_arms": 10.5, "full": 11}

    def extend(trial):
        trial.set_duration(100)

    assert times(("a", tk.calendar(15), extend), ("b", tk.enrolled(60)), duration=5)["b"] == 15


def test_an_action_can_move_the_target_of_a_later_milestone():
    milestones = [
        tk.Milestone("interim", tk.events("os", 10), lambda trial: trial.put("deaths", 60)),
        tk.Milestone("final", tk.events("os", "deaths")),
    ]
    assert locked(small(milestones=milestones, constants={"deaths": 40}))["os_event"].sum() == 60
    with pytest.raises(tk.DesignError, match="Unknown constant 'deaths'"):
        small(milestones=milestones)


def test_an_unreachable_milestone_says_how_far_it_got():
    deaths = locked(small(dropout=DROPOUT))["os_event"].sum()
    with pytest.raises(tk.SimulationError, match=f"'m' can never fire.* {deaths} of 90 events"):
        times(("m", tk.events("os", 90) & tk.calendar(3)), dropout=DROPOUT)


def test_an_arm_that_never_joins_is_reported():
    first = ("first", tk.calendar(1), lambda trial: None)
    with pytest.raises(tk.SimulationError, match=r"Unknown arm 'bb'\. Did you mean 'b'"):
        times(first, ("m", tk.events("os", 5, arms=["a", "bb"])))
    with warns("unknown-label"):
        times(first, ("m", tk.events("os", 5, arms="bb") | tk.calendar(5)))


def test_a_patient_enrolled_exactly_at_the_lock_is_in_it():
    arms = [tk.Arm("a", tk.Readout("x", constant(1), at=0.7))]
    milestones = [tk.Milestone(str(k), tk.events("x", k)) for k in range(1, 60)]
    summary = small(arms=arms, accrual=tk.Accrual(10), milestones=milestones).run(seed=1).summary()
    assert (summary["n_patients"] == summary["x"] + 7).all()


def test_missing_readouts_do_not_count():
    half = tk.Readout("x", lambda rng, n: np.where(np.arange(n) % 2, np.nan, 1.0), at=1)
    design = small(arms=[tk.Arm("a", half)], milestones=[tk.Milestone("m", tk.events("x", 10))])
    data = locked(design)
    assert (data["x"].count(), data.height) == (10, 24)


def test_counts_cover_all_arms_and_match_the_locked_data():
    design = small(lambda trial: trial.remove_arms("b"), arms=[arm("a"), arm("b"), arm("c")])
    results, data = tk.simulate(design, 1, seed=1), locked(design)
    assert results.table["n_events_<final>_<os>"][0] == data["os_event"].sum()
    assert results.table["n_events_<final>_<patient_id>"][0] == 100
    by_arm = results.events_by_arm.filter(milestone="final").select(
        "arm", "n_patients", "os", "score"
    )
    expected = data.group_by("arm").agg(pl.len(), pl.sum("os_event"), pl.col("score").count())
    assert by_arm.rows() == sorted(expected.rows())


def test_stop_leaves_later_milestones_null():
    row = tk.simulate(small(lambda trial: trial.stop("futility")), 1, seed=1).table.row(
        0, named=True
    )
    assert row["stop_reason"] == "futility"
    assert row["milestone_time_<interim>"] == 10
    assert row["milestone_time_<final>"] is row["n_events_<final>_<os>"] is None


def test_outputs_and_memory():
    def first(trial):
        trial.save(x=np.float32(1.5), label="a", flag=np.True_)
        trial.save(x=2, overwrite=True)
        trial.save_row(pl.LazyFrame({"z": [0.5]}), prefix="os_")
        trial.put("thing", {"k": trial.now})
        trial.get("log").append(trial.milestone)
        trial.bind("looks", pl.DataFrame({"p": [1]}))

    def second(trial):
        trial.bind("looks", pl.DataFrame({"p": [0.5], "q": ["x"]}))
        assert trial.get("looks").rows() == [(1.0, None), (0.5, "x")]
        assert (trial.get("thing"), trial.get("log")) == ({"k": 1}, ["first"])
        assert trial.output("x") == 2
        assert trial.output("os_z", "milestone_time_<first>") == {
            "os_z": 0.5,
            "milestone_time_<first>": 1,
        }
        assert trial.locked_data("first").collect().height == 5

    milestones = [tk.Milestone(f.__name__, tk.calendar(t), f) for t, f in ((1, first), (2, second))]
    table = tk.simulate(small(milestones=milestones, constants={"log": []}), 2, seed=1).table
    assert table.select("x", "label", "flag", "os_z").rows() == [(2, "a", True, 0.5)] * 2


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda t: (t.save(x=1), t.save(x=2)), "overwrite=True"),
        (lambda t: (t.save(power=1), t.output("powr")), "Did you mean 'power'"),
        (lambda t: (t.put("alpha", 1), t.get("alpah")), "Did you mean 'alpha'"),
        (lambda t: t.save(x=[1, 2]), "'x' is a list"),
        (lambda t: t.save(**{"milestone_time_<final>": 1}), "records"),
        (lambda t: t.save_row(pl.DataFrame({"z": [1, 2]})), "one row, not 2"),
        (lambda t: t.locked_data("final"), "has not fired"),
        (lambda t: t.locked_data("interm"), "Did you mean 'interim'"),
    ],
)
def test_misuse_in_an_action_is_explained(action, message):
    with pytest.raises(tk.SimulationError, match=f"milestone 'interim'.*{message}"):
        small(action).run(seed=1)


def test_the_actions_random_numbers_leave_the_patients_alone():
    def resize(trial):
        trial.resize(150)

    assert locked(small(lambda t: (t.rng.random(9), resize(t)))).equals(locked(small(resize)))


@pytest.mark.parametrize("kind", ["events", "survival", "swimmer"])
def test_a_large_trial_still_plots(kind):
    chart = small(n_patients=8000, accrual=tk.Accrual(400)).run(seed=1).plot(kind).to_dict()
    assert 0 < max(map(len, chart["datasets"].values())) <= 5000
