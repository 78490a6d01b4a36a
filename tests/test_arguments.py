"""Whatever carries labels is read by label, or refused."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from trialkit import DesignError, arguments

ARMS = ["control", "treated"]


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_labels_are_matched(kind):
    assert arguments.by_label("ratio", kind({"treated": 4, "control": 1}), ARMS) == [1, 4]


@pytest.mark.parametrize(
    "values", [[1, 4], np.array([1, 4]), pl.Series([1, 4]), pd.Series([1, 4], index=[7, 3])]
)
def test_values_without_labels_keep_their_order(values):
    assert arguments.by_label("ratio", values, ARMS) == [1, 4]
    assert arguments.in_order("ratio", values) == [1, 4]


def test_an_index_of_whole_numbers_counts_when_it_holds_the_labels():
    assert arguments.by_label("dlt", pd.Series({20: 0.3, 10: 0.1}), [10, 20]) == [0.1, 0.3]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"treatd": 4, "control": 1}, "Did you mean 'treated'"),
        ({"control": 1}, "no value for 'treated'"),
        (pd.Series([1, 2, 3], index=["control", "treated", "control"]), "more than one"),
        ({1, 4}, "no order"),
        (pl.DataFrame({"control": [1], "treated": [4]}), "not a table"),
        (pd.DataFrame({"control": [1], "treated": [4]}), "not a table"),
    ],
)
def test_labels_that_cannot_be_matched_are_refused(values, message):
    with pytest.raises(DesignError, match=message):
        arguments.by_label("ratio", values, ARMS)


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_labels_are_never_dropped(kind):
    with pytest.raises(DesignError, match="would be ignored"):
        arguments.in_order("info", kind({"final": 400, "interim": 200}))


def test_a_flag_is_not_text():
    assert [arguments.flag("x", v) for v in (True, np.True_, 1, 0, None)] == [1, 1, 1, 0, 0]
    with pytest.raises(DesignError, match="True or False"):
        arguments.flag("backfill", "FALSE")
