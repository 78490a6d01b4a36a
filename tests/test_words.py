"""One wording for each kind of number, and cautions as data."""

import pickle
import warnings

import pytest

import trialkit as tk
from trialkit import cautions
from trialkit.display import words


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        (words.p_value(0.00003), "0.000030"),
        (words.p_is(1e-9), "p < 0.000001"),
        (words.percent(1 / 3), "33.3%"),
        (words.percent(0.0125), "1.25%"),
        (words.chance(0.99999), ">99.9%"),
        (words.with_limits(0.6311, 0.4748, 0.8388), "0.631 (0.475 to 0.839)"),
        (words.with_error(1.0, 0.0, 1000, is_share=True), "100% (over 99.63%)"),
        (words.aligned([201.0, 0.71]), ["201.0", "0.71"]),
        (words.counted(1, "event"), "1 event"),
        (words.joined("abcd", at_most=2), "a, b and 2 more"),
    ],
)
def test_wording(found, expected):
    assert found == expected


def test_an_argument_is_named_for_each_reader():
    said = tk.Caution("a-kind", f"Raise {cautions.named('n_cap', 9)}{cautions.in_python(' here')}.")
    assert (said, said.argument) == ("Raise n_cap=9 here.", "n_cap")
    assert cautions.worded(said) == "Raise “n cap” = 9."
    assert cautions.worded(said, lambda each: f"--{each.argument}") == "Raise --n_cap."


def test_cautions_survive_pickling_in_errors_and_warnings():
    said = tk.Caution("a-kind", f"See {cautions.named('x')}.", row=3, count=2)
    for carrier in (tk.DataError(said), tk.TrialkitWarning["a-kind"](said)):
        copy = pickle.loads(pickle.dumps(carrier))
        assert (type(copy), copy.code, copy.caution.row) == (type(carrier), "a-kind", 3)
        assert (copy.caution.figures, cautions.worded(copy)) == ({"count": 2}, "See “x”.")


def test_held_cautions_do_not_warn():
    with warnings.catch_warnings(action="error"), cautions.held() as found:
        cautions.warn("a-kind", "Something.")
    assert [each.code for each in found] == ["a-kind"]
