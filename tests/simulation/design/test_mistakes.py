"""What a statistician from R or pandas would pass is read rightly, refused or warned of."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import trialkit as tk
from tests.said import warns
from tests.simulation import designs
from tests.simulation.designs import arm, locked, small

pytestmark = pytest.mark.filterwarnings("error::trialkit.TrialkitWarning")
STATES = ["stable", "response", "progression", "death"]
CHAIN = [[0.7, 0.1, 0.1, 0.1], [0, 0.8, 0.1, 0.1], [0, 0, 0.9, 0.1], [0, 0, 0, 1]]


def backwards(labels, values):
    return pd.Series(values, index=labels).iloc[::-1]


def one_arm(dist):
    return small(arms=[tk.Arm("a", tk.TimeToEvent("os", dist))])


def run(action, **options):
    return locked(small(action, **options))


def test_a_labelled_ratio_is_read_by_label():
    ratio = backwards(["a", "b"], [1, 4])
    assert (locked(small(ratio=ratio))["arm"] == "b").sum() == 80
    assert (run(lambda t: t.update_ratio(ratio))["arm"][50:] == "b").sum() == 40
    added = run(lambda t: t.add_arms(arm("c"), arm("d"), ratio=backwards(["c", "d"], [1, 7])))
    assert (added["arm"] == "d").sum() == 35
    doses = [arm("10"), arm("20")]
    assert small(arms=doses, ratio=backwards([10, 20], [1, 4])).ratio == (1, 4)
    assert small(ratio=pd.Series([1, 4], index=[7, 3])).ratio == (1, 4)


@pytest.mark.parametrize("labelled", [backwards, lambda *pair: backwards(*pair).to_dict()])
@pytest.mark.parametrize(
    ("make", "labels", "values"),
    [
        (lambda x: tk.Accrual(x, until=[6]), [0, 6], [10, 25]),
        (lambda x: tk.piecewise_exponential(x, until=[6]), [6, np.inf], [0.1, 0.2]),
        (lambda x: tk.piecewise_exponential([1, 1], until=[6], hazard_ratio=x), [0, 6], [1, 0.5]),
        (lambda x: tk.piecewise_exponential(survival=x, until=[6, 9]), [6, 9], [0.8, 0.5]),
        (lambda x: tk.weibull_dropout(times=[6, 9], rates=x), [6, 9], [0.1, 0.2]),
        (lambda x: tk.illness_death(0.1, 0.1, 0.1, names=x), ["pfs", "os"], ["efs", "death"]),
        (lambda x: tk.response_chain([x, *CHAIN[1:]]), STATES, CHAIN[0]),
        (tk.response_chain, STATES, CHAIN),
    ],
)
def test_labels_decide_the_place(make, labels, values, labelled):
    assert make(labelled(labels, values)) == make(values)


def test_subgroups_are_matched_by_label():
    shares, medians = pd.Series({"neg": 0.7, "pos": 0.3}), pd.Series({"pos": 20, "neg": 5})
    mixture = tk.exponential_mixture(shares=shares, medians=medians)
    assert mixture == tk.exponential_mixture(shares=[0.7, 0.3], medians=[5, 20])
    for labels in (["pos", "neg"], {1: "pos", 0: "neg"}):
        assert mixture.with_subgroup("os", "g", labels=labels).generator.labels == ("neg", "pos")


@pytest.mark.parametrize("as_frame", [False, True])
def test_a_generators_shuffled_pandas_rows_stay_together(as_frame):
    def draw(rng, n):
        x = pd.Series(rng.random(n))
        drawn = {"y": (2 * x).sort_values(), "x": x}
        return pd.DataFrame(drawn).sample(frac=1, random_state=rng) if as_frame else drawn

    data = locked(small(arms=[tk.Arm("a", tk.Joint(draw, baselines=["x", "y"]))]))
    assert (data["y"] == 2 * data["x"]).all()


def test_a_triplets_shuffled_pandas_frames_are_matched_by_patient():
    def shuffled(function):
        return lambda p: (
            function(p).collect().to_pandas().sample(frac=1, random_state=1).iloc[:, ::-1]
        )

    triplet = designs.arm_a_switches, designs.at_progression, designs.doubles_survival
    expected = locked(small(regimens=tk.Regimen(*triplet)))
    assert locked(small(regimens=tk.Regimen(*map(shuffled, triplet)))).equals(expected)


def test_arms_marked_false_are_not_removed():
    design = small(lambda t: t.remove_arms({"a": False, "b": True}), arms=list(map(arm, "abc")))
    assert design.run(seed=1).open_arms == ("a", "c")


def twice(trial):
    trial.save(x=1)
    trial.save(x=2, overwrite="no")


REFUSED = {
    "Unknown open arm": lambda: small(ratio=pd.Series({"a": 1, "B": 2})),
    "more than once": lambda: small(ratio=pd.Series([1, 2, 3], index=["a", "b", "a"])),
    "ratio is read by position": lambda: small(ratio={2, 1}),
    "arms is read by position": lambda: small(arms={arm("a"), arm("b")}),
    "rate is read by position": lambda: tk.Accrual({6: 10, 12: 25}, until=[6]),
    "random must be True or False": lambda: tk.Accrual(5, random="FALSE"),
    "overwrite must be True or False": lambda: run(twice),
    "not a fraction": lambda: tk.events("os", 0.5),
    "distribution of times": lambda: small(dropout=tk.bernoulli(0.1)),
    "masked": lambda: one_arm(lambda rng, n: np.ma.masked_less(np.arange(n), 3)),
    "2 columns": lambda: small(arms=[arm("a", where=pl.col("marker", "response") == 1)]),
    "n_patients is .* limit is 13,333,333": lambda: small(n_patients=1e10),
    "resize.* too many for memory": lambda: run(lambda trial: trial.resize(1e10)),
    "trials are too many for memory": lambda: tk.sweep(small, {"n_patients": [9]}, 1e12),
    "scenarios; the limit": lambda: tk.sweep(small, dict.fromkeys("abcd", range(1000)), 1),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message):
    with pytest.raises(tk.TrialkitError, match=message):
        REFUSED[message]()


def timed_by_what(patients):
    return designs.arm_a_switches(patients).with_columns(switch_time=50.0)


WARNED_OF = [
    ("ignored-labels", lambda: tk.Accrual(pd.Series({"late": 9, "early": 3}), until=[6])),
    ("wrong-scale", lambda: tk.events("os", 1.0)),
    ("wrong-scale", lambda: tk.piecewise_exponential([0.1], hazard_ratio=0)),
    ("shift-for-scale", lambda: one_arm(stats.weibull_min(1.5, 12))),
    ("wrong-unit", lambda: one_arm(tk.exponential(rate=12))),
    ("wrong-unit", lambda: small(arms=[tk.Arm("a", tk.illness_death(9, 12, 0.1))])),
    ("wrong-unit", lambda: small(dropout=tk.exponential(median=0.01))),
    ("swapped-names", lambda: tk.illness_death(0.1, 0.1, 0.1, names=["OS", "PFS"])),
    ("wrong-scale", lambda: run(lambda t: t.add_arms(arm("c")), ratio=[50, 50])),
    ("wrong-scale", lambda: run(lambda trial: trial.update_ratio({"b": 0.7}))),
    ("name-clash", lambda: tk.summarise(pl.DataFrame({"mean": [0.3], "x": [1]}), by="mean")),
    ("repeated-scenario", lambda: tk.sweep(small, {"n_patients": [9, 9]}, 1)),
    ("no-effect", lambda: run(lambda t: t.crossover(timed_by_what, designs.changes_nothing))),
]


@pytest.mark.parametrize(("code", "call"), WARNED_OF)
def test_warned_of(code, call):
    with warns(code):
        call()


def listing(**conditions):
    return small(milestones=[tk.Milestone(*pair) for pair in conditions.items()])


@pytest.mark.parametrize("final", [tk.calendar(9), tk.calendar(9) | tk.after("interim", 5)])
def test_an_interim_after_the_final_warns_once(final):
    design = listing(interim=tk.calendar(12), final=final)
    with warns("milestones-out-of-order") as caught:
        tk.simulate(design, 3, seed=1)
    assert len(caught) == 1


def test_milestones_placed_by_after_may_fire_anywhere():
    design = listing(
        interim=tk.calendar(5),
        waits=tk.after("final") & tk.calendar(30),
        late=tk.after("interim", 20),
        final=tk.calendar(9),
        early=tk.after("interim", 1),
    )
    fired = design.run(seed=1).summary()["milestone"].to_list()
    assert fired == ["interim", "early", "final", "late", "waits"]
