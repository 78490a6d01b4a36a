import copy
import pickle

import polars as pl
import polars.selectors as cs
import pytest

from trialkit.fast import small_frames

TABLE = pl.DataFrame(
    {"id": [1, 2, 3, 4], "arm": ["a", "b", "a", "b"], "x": [0.5, None, 2.0, 3.0], "ok": [True] * 4}
)
ID, X = pl.col("id"), pl.col("x")
QUERIES = [
    lambda t: t,
    lambda t: t.filter(ID > 1, pl.col("arm") == "b").filter(ID < 4).select("id", k=pl.lit("t")),
    lambda t: t.select(pl.sum("x"), n=pl.len()),
    lambda t: t.select("x", "^a.*$"),
    lambda t: t.select(X + pl.nth(0)),
    lambda t: t.select(X + pl.first()),
    lambda t: t.select(X + pl.col("^i.$")),
    lambda t: t.select(X + pl.sum_horizontal(cs.numeric())),
    lambda t: t.select(X, all=pl.struct(pl.all())),
    lambda t: t.select(X.sum().over("arm"), ID.sort_by("ok", "x").filter(pl.col("ok"))),
    lambda t: t.select(X.sum().over(pl.nth(1))),
    lambda t: t.select(X.cum_sum().over("arm", order_by=-ID)),
    lambda t: t.filter(X > 1),
    lambda t: t.filter(ID > 9).select("id", k=pl.lit("t")),
    lambda t: t.filter(ID > 1, ID.mean() < ID),
    lambda t: t.filter(ID.max().over("arm") == ID),
    lambda t: t.filter(pl.lit(True)),
    lambda t: t.filter(ID > 1, arm="a"),
    lambda t: t.filter("ok"),
    lambda t: t.with_columns(big=ID > 2).filter(cs.by_name("ok"), cs.by_name("big")),
    lambda t: t.filter([True, False, True, False]),
    lambda t: t.with_columns(x=ID, y=X).filter(X > 2).select(pl.all(), total=X.sum()),
    lambda t: t.sort("id", descending=True).filter(ID > 1).head(1),
    lambda t: t.join(t.select("id", y=2 * ID), on="id").sort("id"),
    lambda t: pl.concat([t, t.filter(ID == 1)]),
    lambda t: pl.collect_all([t, t])[0].lazy().join(t, on="id").sort("id"),
    lambda t: pl.SQLContext(t=t).execute("select id from t"),
    lambda t: copy.deepcopy(t),
    lambda t: pickle.loads(pickle.dumps(t)).filter(ID > 2),
]


def tuned():
    def narrow(names):
        return TABLE.select(*names) if set(names) <= set(TABLE.columns) else None

    return small_frames.lazy(lambda: TABLE, TABLE.height, narrow)


@pytest.mark.parametrize("query", QUERIES)
def test_each_query_gives_what_polars_gives(query):
    found, expected = query(tuned()).collect(), query(TABLE.lazy()).collect()
    assert (found.schema, found.rows()) == (expected.schema, expected.rows())


@pytest.mark.parametrize("predicate", [pl.col("absent") > 1, ID + 1, pl.col("id", "x") > 0])
def test_a_faulty_filter_fails_as_in_polars(predicate):
    with pytest.raises(pl.exceptions.PolarsError) as expected:
        TABLE.lazy().filter(predicate).collect()
    with pytest.raises(expected.type):
        tuned().filter(predicate).collect()


def test_a_users_function_in_a_filter_runs_once():
    calls = []
    counted = ID.map_batches(lambda ids: calls.append(1) or ids > 1, return_dtype=pl.Boolean)
    assert tuned().filter(counted & (X > 0)).collect().height == 2
    assert calls == [1]


def test_editing_a_collected_table_leaves_the_original():
    lazy = tuned()
    lazy.collect()[0, "id"] = 99
    lazy.collect().drop_in_place("x")
    assert lazy.collect().row(0) == (1, "a", 0.5, True)
