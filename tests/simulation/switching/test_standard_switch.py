"""`tk.Switch`, and the data had nobody switched."""

import numpy as np
import polars as pl
import pytest

import trialkit as tk
from tests.simulation.designs import arm, crossover_by_hand, locked, small
from trialkit.simulation.examples import crossover_design

RULE = {"arms": "a", "to": "b", "at": "pfs", "stretch": {"os": 2}}


def test_it_gives_the_trials_of_the_manuals_triplet():
    standard, by_hand = crossover_design(), crossover_by_hand()
    assert tk.simulate(standard, 30, seed=4).table.equals(tk.simulate(by_hand, 30, seed=4).table)
    assert locked(standard).equals(locked(by_hand))


def test_share_of_switchers_and_mean_survival_agree_with_closed_forms():
    h01, h02, h12, chance, factor, n = 0.1, 0.03, 0.2, 0.6, 1.5, 40_000
    rule = tk.Switch("a", "b", "pfs", chance, {"os": factor})
    end = tk.Milestone("end", tk.calendar(1e4))
    arms = [tk.Arm("a", tk.illness_death(h01, h02, h12))]
    data = locked(tk.Design(arms, n, tk.Accrual(n), [end], regimens=rule, death="os"))
    progress = h01 / (h01 + h02)
    mean = 1 / (h01 + h02) + progress * (1 + chance * (factor - 1)) / h12
    for column, expected in ((data["n_switches"], progress * chance), (data["os"], mean)):
        assert abs(column.mean() - expected) < 3.5 * column.std() / n**0.5


def test_expressions_choose_the_switchers_and_their_factors():
    marker = pl.col("marker")
    rule = tk.Switch(
        ["a", "b"], "new", "pfs", marker == 1, {"os": 2 + 1 / (1 + pl.col("switch_time"))}
    )
    before, after = locked(small()), locked(small(regimens=rule))
    switched = (before["marker"] == 1) & (before["pfs"] < before["os"])
    assert after["n_switches"].to_list() == switched.cast(int).to_list()
    stretched = before["pfs"] + (2 + 1 / (1 + before["pfs"])) * (before["os"] - before["pfs"])
    assert np.allclose(after["os"], np.where(switched, stretched, before["os"]))


@pytest.mark.parametrize("as_regimen", [False, True])
def test_without_at_the_living_switch_at_the_opening(as_regimen):
    rule = tk.Switch("a", "b", stretch={"os": 1}, delay=13 if as_regimen else 3)
    data = locked(small(regimens=rule) if as_regimen else small(rule))
    switches = tk.expand_regimen(data).filter(regimen="b").join(data, on="patient_id")
    switches = switches.filter(arm="a")
    alive = data.filter(pl.col("enroll_time") + pl.col("os") > 13, arm="a")
    assert switches["patient_id"].sort().equals(alive["patient_id"])
    assert np.allclose(switches["switch_time"], (13 - switches["enroll_time"]).clip(0))


@pytest.mark.filterwarnings("ignore:patients switch to")
def test_had_nobody_switched_is_the_design_without_the_rule():
    def grow(trial):
        trial.resize(140)

    later = tk.Switch("a", "c", stretch={"os": 0.5, "pfs": 0.5}, delay=2)
    options = {"dropout": tk.exponential(median=30), "death": "os"}
    trial = small([later, tk.Switch(**RULE), grow], regimens=tk.Switch(**RULE), **options).run(1)
    for name in ("interim", "final"):
        truth = trial.locked_data(name, switching=False).collect()
        assert truth.equals(locked(small(grow, **options), name))
        assert trial.locked_data(name).collect()["n_switches"].sum() > 0


def test_it_reaches_an_arm_that_an_action_adds():
    rule = tk.Switch(**RULE | {"arms": "c"})
    data = locked(small([lambda trial: trial.add_arms(arm("c")), rule]))
    assert data.filter(n_switches=1)["arm"].unique().to_list() == ["c"]
    with pytest.raises(tk.SimulationError, match=r"Unknown arm in tk\.Switch 'c'"):
        small([lambda trial: None, rule]).run(seed=1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"arms": "A"}, "Did you mean 'a'"),
        ({"arms": []}, "at least one arm"),
        ({"at": "score"}, "Unknown time to event"),
        ({"at": 6}, "names a time to event"),
        ({"at": "os"}, "Nobody could switch"),
        ({"stretch": 1.3}, "maps times to event"),
        ({"stretch": {"OS": 1.3}}, "Did you mean 'os'"),
        ({"stretch": {"os": 0}}, "above 0"),
        ({"stretch": {"os": pl.col("risk")}}, "Unknown column 'risk'"),
        ({"probability": 60}, "at most 1"),
        ({"probability": pl.col("switch_time")}, "Unknown column 'switch_time'"),
        ({"delay": -1}, "at least 0"),
    ],
)
@pytest.mark.parametrize("role", ["action", "regimens"])
def test_mistakes_are_refused_when_the_design_is_built(change, message, role):
    with pytest.raises(tk.DesignError, match=message):
        small(**{role: tk.Switch(**RULE | change)})


@pytest.mark.parametrize(
    "change", [{"probability": pl.col("marker") * 2}, {"stretch": {"os": pl.col("marker")}}]
)
def test_an_impossible_value_names_its_patient(change):
    with pytest.raises(tk.TrialkitError, match=r"must be .*, but is .* for patient \d+"):
        small(tk.Switch(**RULE | change)).run(seed=1)
