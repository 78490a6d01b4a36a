import polars as pl
import pytest

from trialkit import DataError, TrialkitWarning, linear, read_table
from trialkit.files import Field, load_table


@pytest.mark.parametrize(
    "cells",
    [
        ["0.5", "(1.5)", "(2.25)", "NA"],
        ["0.5", "1.5-", "2.25-"],
        ["(0,5)", "(1,5)"],
        [f"({n})" for n in range(1, 12)],
    ],
)
def test_ledger_negatives_never_become_a_factor(cells, tmp_path):
    path = tmp_path / "data.csv"
    path.write_text("arm;change\n" + "".join(f"a;{cell}\n" for cell in cells))
    with pytest.warns(TrialkitWarning, match="may be a negative number"):
        read = read_table(path)
    frame = pl.DataFrame({"change": cells})
    for data in (path, read, frame):
        with pytest.raises(DataError, match="may be a negative number"):
            load_table(data, [Field("change")])
    for data in (read_table(path, text="change"), frame.cast(pl.Categorical)):
        assert load_table(data, [Field("change")]).frame["change"][0] == cells[0]
    assert load_table(frame, [], others=True).frame.equals(frame)


def test_an_analysis_of_a_frame_refuses_them_too():
    frame = pl.DataFrame({"arm": list("abab"), "y": range(4), "x": ["1.5", "(2.5)", "3", "4"]})
    with pytest.raises(DataError, match="may be a negative number"):
        linear(frame, "y", control="a", alternative="less", covariates="x")


@pytest.mark.parametrize(
    "cells", [["(1)", "(2)"], ["3-", "4-", "4"], ["0.5-1.5", "1.5-2.5", "2.5-"]]
)
def test_labels_with_brackets_or_dashes_stay_labels(cells):
    table = read_table("\n".join(["grade", *cells]).encode(), name="grades.csv")
    assert load_table(table, [Field("grade")]).frame["grade"].to_list() == cells
