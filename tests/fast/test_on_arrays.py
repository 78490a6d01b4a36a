import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from trialkit.contracts import switching
from trialkit.contracts.measures import Measure
from trialkit.fast.on_arrays import array_check

OUTCOMES = Measure("os", "time"), Measure("x", "readout", 2), Measure("y", "readout", 1)
INPUTS = {"arm": pl.String, "os": pl.Float64, "x": pl.Float64, "y": pl.Int64}
HOW = switching.how(OUTCOMES, (*INPUTS.items(), ("switch_time", pl.Float64)), tuple(INPUTS))
VALUES = {
    pl.Float64: [0.0, 1.0, 2.0, 1 - 1e-10, -1.0, float("inf")],
    pl.Int64: [0, 1, 2],
    pl.Boolean: [True, False],
    pl.String: ["", "a", "b"],
}
RULES = [(c, rule) for c in (switching.WHAT, switching.WHEN, HOW) for rule in c.rules]


@pytest.mark.parametrize(("contract", "rule"), RULES, ids=[rule.name for _, rule in RULES])
@settings(max_examples=25)
@given(st.data(), st.integers(1, 3), st.booleans())
def test_arrays_give_the_verdict_of_polars_or_none(contract, rule, data, height, with_gaps):
    table, has_gap = {}, False
    for column in contract.columns:
        if column.name in rule.reads:
            gaps = [None, float("nan")] if column.dtype == pl.Float64 else [None]
            cells = st.sampled_from(VALUES[column.dtype] + gaps * with_gaps)
            values = [data.draw(cells) for _ in range(height)]
            has_gap |= any(value is None or value != value for value in values)
            table[column.name] = pl.Series(values, dtype=column.dtype)
    holds = pl.DataFrame(table).select(rule.holds.all()).item()
    complete = {name: series.dtype for name, series in table.items() if not series.has_nulls()}
    assert array_check([rule.holds], complete)(table) == (holds and not has_gap)


def test_an_expression_with_no_array_form_is_left_to_polars():
    assert not array_check([pl.col("x").sin() < 2], {"x": pl.Float64})({"x": pl.Series([1.0])})
