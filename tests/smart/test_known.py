"""Known second-stage probabilities, when not all treatments appear in all arms."""

import numpy as np
import polars as pl
import pytest

from trialkit import DesignError, TrialkitWarning, smart

pytestmark = pytest.mark.filterwarnings("ignore::trialkit.TrialkitWarning")

HALVES = dict.fromkeys(["B1", "B2", "C1", "C2"], 0.5)
ARM_2 = pl.col("A0") == 2
ONLY_1_IN_ARM_2 = pl.when(ARM_2).then(pl.col("A1").clip(1, 1)).otherwise("A1")


@pytest.fixture(scope="module")
def table():
    return smart.simulate(600, seed=3).table


def lettered(table, is_c=ARM_2):
    letter = pl.when(is_c).then(pl.lit("C")).otherwise(pl.lit("B"))
    return table.with_columns(A1=pl.concat_str(letter, "A1"))


def numbers(data, known):
    tables = (
        smart.regime_risk(data, 1, augment_second="X11", second_prob=known).table,
        smart.regime_survival(data, 1, second_prob=known),
        smart.iptw_cox(data, compare_regimes=True, second_prob=known).table,
    )
    return pl.concat(table.select("estimate", "se") for table in tables)


@pytest.mark.parametrize("known", [0.5, [0.5] * 4, HALVES])
def test_options_by_arm_give_the_results_of_shared_labels(table, known):
    with pytest.warns(TrialkitWarning) as caught:
        fit = smart.regime_risk(lettered(table), 1, second_prob=known)
    [warning] = caught
    assert str(warning.message).endswith("1 → C1, 1 → C2, 2 → B1 and 2 → B2.")
    assert fit.regimes["second"].to_list() == list(HALVES)
    np.testing.assert_allclose(numbers(lettered(table), known), numbers(table, 0.5))


def test_arms_may_share_one_option(table):
    shared = table.with_columns(A1=pl.when(ARM_2 & (pl.col("A1") == 2)).then(3).otherwise("A1"))
    np.testing.assert_allclose(
        numbers(shared, {1: 0.4, 2: 0.6, 3: 0.6}), numbers(table, {1: 0.4, 2: 0.6})
    )
    with pytest.raises(DesignError, match="on offer in arm 1"):
        smart.regime_risk(shared, 1, second_prob=1 / 3)


@pytest.mark.parametrize(
    ("known", "message"),
    [
        (0.25, "on offer in arm 1, .* sums to 0.5"),
        (dict.fromkeys(HALVES, 0.25), "on offer in arm 1, .* sums to 0.5"),
        (HALVES | {"C2": 0.6}, "on offer in arm 2, .* sums to 1.1"),
    ],
)
def test_the_sum_is_checked_within_each_arm(table, known, message):
    with pytest.raises(DesignError, match=message):
        smart.regime_risk(lettered(table), 1, second_prob=known)


def test_the_sum_is_checked_within_each_type_of_response(table):
    typed = lettered(table, pl.col("X01") == 1)
    by_type = {0: {"B1": 0.5, "B2": 0.5}, 1: {"C1": 0.5, "C2": 0.5}}
    flat, nested = (
        smart.regime_risk(typed, 1, response="X01", second_prob=known).table
        for known in (HALVES, by_type)
    )
    assert flat.equals(nested)
    with pytest.raises(DesignError, match="in arm 1 after response 0"):
        smart.regime_risk(typed, 1, response="X01", second_prob=dict.fromkeys(HALVES, 0.25))


def test_a_surplus_treatment_is_refused(table):
    with pytest.raises(DesignError, match=r"sums to 1\.5"):
        smart.regime_risk(table, 1, second_prob={1: 0.5, 2: 0.5, 3: 0.5})


def test_an_empty_cell_keeps_its_regime_and_the_stated_weights(table):
    empty = table.with_columns(A1=ONLY_1_IN_ARM_2)
    with pytest.warns(TrialkitWarning, match=r"2 → 2 \(0 of"):
        full, fit = (smart.regime_risk(each, 1, second_prob=0.5) for each in (table, empty))
    before, after = (each.table["estimate"].to_numpy()[:4] for each in (full, fit))
    np.testing.assert_allclose(after[:2], before[:2])
    assert after[2:].sum() == pytest.approx(before[2:].sum())

    by_arm = smart.regime_risk(lettered(empty), 1, second_prob=HALVES)
    assert by_arm.regimes["second"].to_list() == ["B1", "B2", "C1"]
    np.testing.assert_allclose(by_arm.table["estimate"][:3], after[:3])


def test_in_a_tiny_trial_cells_are_empty_by_chance():
    tiny = smart.simulate(16, seed=1).table.with_columns(A1=pl.col("A1") * 0 + pl.col("A0"))
    assert smart.regime_risk(tiny, 1, second_prob=0.5).regimes.height == 4
