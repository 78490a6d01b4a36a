"""`Design(death=)`: nothing is observed after it."""

import math

import polars as pl
import pytest

import trialkit as tk
from tests.simulation.designs import arm_a_switches, at_progression, constant, locked, small


def test_what_is_observed_agrees_with_competing_risks():
    death, relapse, dropout, n = 0.1, 0.05, 0.03, 40_000
    arm = tk.Arm(
        "a",
        tk.TimeToEvent("os", tk.exponential(rate=death)),
        tk.TimeToEvent("relapse", tk.exponential(rate=relapse)),
        tk.Readout("response", tk.bernoulli(0.5), at=6),
    )
    options = {"dropout": tk.exponential(rate=dropout), "death": "os"}
    data = locked(small(arms=[arm], n_patients=n, accrual=tk.Accrual(n), **options))
    for seen, share in (
        (data["relapse_event"].sum(), relapse / (death + relapse + dropout)),
        (data["dropout_time"].count(), dropout / (death + dropout)),
        (data["response"].count(), math.exp(-6 * (death + dropout))),
    ):
        assert abs(seen / n - share) < 3.5 * math.sqrt(share * (1 - share) / n)
    censored = data.filter(relapse_event=0)
    assert censored["relapse"].equals(censored["os"])


@pytest.mark.parametrize(("factor", "seen"), [(0.5, False), (1, False), (3, True)])
def test_it_follows_a_death_that_a_switch_has_moved(factor, seen):
    arm = tk.Arm(
        "a",
        tk.TimeToEvent("os", constant(4.0)),
        tk.TimeToEvent("relapse", constant(5.0)),
        tk.Readout("score", constant(1.0), at=6),
    )
    rule = tk.Switch("a", "b", stretch={"os": factor})
    data = locked(small(arms=[arm], regimens=rule, dropout=constant(7.0), death="os"))
    found = data.select("os", "relapse", "relapse_event", "score", "dropout_time").unique().row(0)
    assert found == ((7, 5, 1, 1, 7) if seen else (4 * factor, 4 * factor, 0, None, None))


def test_the_dead_are_not_offered_a_switch_and_make_none():
    pools = []

    def what(patients):
        pools.append(patients.collect())
        return arm_a_switches(patients)

    def cross(trial):
        trial.crossover(what, lambda patients: patients, at_progression)

    alive = pl.col("enroll_time") + pl.col("os") > 10
    arms = [tk.Arm("a", tk.illness_death(0.1, 0.03, 0.1), tk.Readout("late", constant(1), at=30))]
    unaware, aware = (locked(small(cross, arms=arms, death=death)) for death in (None, "os"))
    assert [pool.select(alive.all()).item() for pool in pools] == [False, True]
    could = alive & (pl.col("pfs") < pl.col("os"))
    assert aware.select((could == (pl.col("n_switches") == 1)).all()).item()
    assert unaware["n_switches"].sum() > aware["n_switches"].sum()


def test_death_must_be_a_time_to_event():
    with pytest.raises(tk.DesignError, match="Unknown time to event in death 'score'"):
        small(death="score")
