"""Ordinary slips in the standard rules are loud, and their near neighbours are quiet."""

from functools import partial

import polars as pl
import pytest
from scipy import stats

import trialkit as tk
from tests.said import warns
from tests.simulation.designs import arm, locked, small

pytestmark = pytest.mark.filterwarnings("error::trialkit.TrialkitWarning")

looks = partial(tk.looks, control="a", alternative="less")
BETTER_B = [
    tk.Arm("a", tk.illness_death(0.1, 0.03, 0.1)),
    tk.Arm("b", tk.illness_death(0.07, 0.02, 0.07)),
]
SEX = pl.col("sex")


def switching(arms="a", to="b", at="pfs", delay=0, **stretch):
    return small(arms=BETTER_B, regimens=tk.Switch(arms, to, at, 1, stretch or {"os": 2}, delay))


def opened_by_hand(factor):
    rule = tk.Switch("a", "b", "pfs", stretch={"os": factor})
    return small(lambda trial: trial.crossover(rule), arms=BETTER_B)


def by_sex(dist):
    sex = tk.Baseline("sex", lambda rng, n: rng.choice(["M", "F"], n))
    return small(arms=[tk.Arm("a", sex, tk.TimeToEvent("os", dist))])


def large(at):
    return small(n_patients=500, milestones=looks("os", at, spending=[0, 1]))


@pytest.mark.parametrize(
    ("build", "slip", "meant", "code"),
    [
        (lambda x: switching(os=x), 0.7, 1 / 0.7, "wrong-scale"),
        (lambda x: switching(*x, os=0.7), "ab", "ba", "wrong-scale"),
        (opened_by_hand, 0.7, 1 / 0.7, "wrong-scale"),
        (lambda x: switching(os=x), 30, 1.3, "wrong-scale"),
        (lambda x: switching(at=None, pfs=2, os=x), 1, 2, "events-out-of-order"),
        (lambda x: switching(to="c", at=x, os=0.5), None, "pfs", "events-out-of-order"),
        (lambda x: switching(["a", "b"], x), "b", "c", "switch-to-own-arm"),
        (lambda x: switching(delay=x), 3650, 120, "wrong-unit"),
        (lambda x: small(death=x), "pfs", "os", "swapped-names"),
        (lambda x: by_sex(tk.weibull(1, 9 + (x == SEX))), "Male", "M", "unknown-label"),
        (large, [12, 24], [tk.calendar(12), tk.calendar(24)], "wrong-scale"),
        (lambda x: small(milestones=looks("os", [30, 60], max_info=x)), 100, 60, "wrong-unit"),
        (lambda x: small(milestones=looks("os", [30, 60], futility_z=x)), 20, 1, "wrong-scale"),
        (lambda x: small(milestones=looks("os", x, futility_z=0)), 60, [30, 60], "no-effect"),
    ],
)
def test_a_slip_warns_and_what_was_meant_does_not(build, slip, meant, code):
    build(meant).run(seed=1)
    with warns(code):
        build(slip).run(seed=1)


def test_labels_that_are_not_compared_give_no_warning():
    by_sex(tk.weibull(1, 9 + (SEX.str.to_lowercase() == "m")))
    by_sex(tk.weibull(1, 9 + 0 * (SEX == "M")))


def test_a_second_switch_to_one_treatment_warns_and_its_fix_works():
    def twice(chance):
        first, second = (tk.Switch("a", "b", "pfs", p, {"os": 2}) for p in (0.5, chance))
        return locked(small(second, regimens=first))["n_switches"].max()

    with warns("repeated-switch"):
        assert twice(0.9) == 2
    assert twice(0.9 * (pl.col("n_switches") == 0)) == 1


def test_looks_at_a_subgroup_spend_by_the_planned_fractions():
    test = partial(tk.logrank, where=pl.col("marker") == 1)
    assert "at fraction 0.5" in repr(looks("os", [30, 60], test=test)[0].action)


def test_two_plans_of_looks_are_refused():
    (pfs,), (os,) = looks("pfs", 20), looks("os", 60)
    with pytest.raises(tk.SimulationError, match=r"one tk\.looks"):
        small(milestones=[tk.Milestone("pfs", pfs.when, pfs.action), os]).run(seed=1)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: looks("os", 60, test=tk.rmst), "'tau'.*functools.partial"),
        (lambda: looks("os", 60, test=partial(tk.cox, control="b")), "has control='b'"),
        (lambda: small(milestones=tk.Switch("a", "b", stretch={"os": 2})), "or in regimens="),
        (lambda: small(dropout=0.05), "For a hazard"),
        (lambda: small(dropout={"a": tk.exponential(rate=0.1)}), r"Arm\(\.\.\., dropout=\)"),
        (lambda: small(dropout=tk.exponential(rate=pl.col("arm") == "a")), "its own dropout="),
        (lambda: arm("a", dropout=tk.exponential), "called with its parameters"),
        (lambda: by_sex(stats.expon(scale=9 + (SEX == "M"))), "Only trialkit's own"),
    ],
)
def test_a_refusal_names_the_fix(build, message):
    with pytest.raises(tk.DesignError, match=message):
        build()
