"""What must not change an estimate, on small and awkward trials."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.smart.slow import split_rows
from trialkit import smart

pytestmark = pytest.mark.filterwarnings("ignore::trialkit.TrialkitWarning")
quick = settings(max_examples=15)

AUGMENTED = {
    "augment_first": "X01 + X02",
    "augment_second": "X11 + TR",
    "augment_censoring": "X01 + A11t + X11 + TR",
    "censoring_strata": "A0",
}


def trials(censoring=(0.0, 0.3, 1.0)):
    return st.builds(
        smart.simulate,
        st.integers(15, 150),
        second_hazard=st.sampled_from([None, {1: 0.5, 2: 0.2, 3: 0.9}]),
        response_types=st.sampled_from([{0: 1.0}, {0: 1.0, 1: 2.0}]),
        competing_hazard=st.sampled_from([0.0, 0.2]),
        censoring_hazard=st.sampled_from(censoring),
        round_to=st.sampled_from([None, 0.25, 1.0]),
        seed=st.integers(0, 10**6),
    )


def risk(table, time=2, **options):
    return smart.regime_risk(table, time, response="response", **AUGMENTED, **options).table


def survival(table, time=2):
    return smart.regime_survival(table, [time / 2, time], response="response")


def cox(table):
    return smart.iptw_cox(table, "X01 + X02", strata="A0", response="response").table


def assert_same(one, other, factor=1.0):
    numbers = ["estimate", "se"]
    np.testing.assert_allclose(one[numbers].to_numpy() / factor, other[numbers], atol=1e-7)


@quick
@given(trials(), st.integers(0, 100))
def test_row_order_and_id_labels_do_not_matter(trial, seed):
    labels = pl.Series(np.random.default_rng(seed).permutation(trial.n + 1)).cast(pl.String) + "x"
    table = trial.table.with_columns(id=labels.gather(trial.table["id"]))
    for analyse in (risk, survival, cox):
        assert_same(analyse(table.sample(fraction=1, shuffle=True, seed=seed)), analyse(trial))


@quick
@given(trials(), st.permutations("abc"))
def test_treatment_labels_do_not_matter(trial, letters):
    new = dict(enumerate(letters, 1))
    table = trial.table.with_columns(pl.col("A0", "A1").replace_strict(new, default=None))
    for analyse, keys in [(risk, ["estimator"]), (survival, ["time"])]:
        expected = analyse(trial).with_columns(
            pl.col("first").replace_strict(new),
            pl.col("second").str.replace_many(list("123"), letters),
        )
        assert_same(*(t.sort(*keys, "first", "second") for t in (analyse(table), expected)))


@quick
@given(trials(), st.sampled_from([1e-3, 1 / 12, 30.4375, 86400.0]))
def test_rescaling_time_rescales_means_and_leaves_risk_alone(trial, factor):
    table = trial.table.with_columns(pl.col("start", "stop", "TR") * factor)
    assert_same(risk(table, 2 * factor), risk(trial))
    assert_same(survival(table, 2 * factor), survival(trial))
    for outcome in ("rmst", "years_lost"):
        assert_same(risk(table, 2 * factor, outcome=outcome), risk(trial, outcome=outcome), factor)


@quick
@given(trials(), st.sampled_from([0.25, 0.6, 1.0, 2.0]))
def test_cutting_rows_in_two_does_not_matter(trial, at):
    for analyse in (risk, survival, cox):
        assert_same(analyse(split_rows(trial.table, at)), analyse(trial))


@quick
@given(trials(censoring=[0.0]), st.floats(0.1, 0.9))
def test_without_censoring_the_simple_estimate_is_the_weighted_mean(trial, p):
    first_prob, second_prob = {1: p, 2: 1 - p}, {1: 0.2, 2: 0.3, 3: 0.5}
    table = risk(trial, first_prob=first_prob, second_prob=second_prob).filter(estimator="simple")
    subjects = trial.subjects()
    types = subjects["response"].drop_nulls().unique().sort().to_list()
    for _, first, second, estimate, *_ in table.rows():
        total = 0.0
        for row in subjects.filter(pl.col("time") <= 2, first=first, status=1).to_dicts():
            weight = 1 / first_prob[first]
            if row["second"] is not None:
                wanted = int(second.split("|")[types.index(row["response"])])
                weight *= (row["second"] == wanted) / second_prob[wanted]
            total += weight
        assert estimate == pytest.approx(total / trial.n, abs=1e-12)
