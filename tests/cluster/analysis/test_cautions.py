"""Mistakes that no contract can refuse draw a warning, and their harmless likenesses do not."""

import warnings

import polars as pl
import pytest

from tests.cluster.analysis import false_cautions, level
from tests.cluster.analysis.trials import Trial, summaries
from tests.said import codes
from trialkit import cluster
from trialkit.errors import TrialkitWarning

SIZES = {"icc": 0.05, "k1": 15, "m1": 20, "k2": 2, "m2": 20, "cv": 0.6}
PLAN = cluster.parallel(delta=0.32, **SIZES).plan()
RISKS = cluster.parallel(delta=0.16, **SIZES, **level.BINOMIAL).plan()
RATES = cluster.parallel(delta=0.44, **SIZES, **level.POISSON).plan()
ROWS, EVENTS, COUNTS = (Trial(plan, seed=1).whole(k2=2, m2=20) for plan in (PLAN, RISKS, RATES))
CELLS = summaries(ROWS)
Y, PLACE = pl.col("outcome"), pl.int_range(pl.len())
NAMED = EVENTS.with_columns(pl.format("S{}", PLACE).alias("Patient ID"))
NUMBERED = EVENTS.with_columns(id=PLACE.over("cluster", "period"))


def with_row_5(rows, value):
    return rows.with_columns(outcome=pl.when(PLACE == 4).then(value).otherwise(Y))


@pytest.mark.parametrize(
    ("plan", "data", "code"),
    [
        (RISKS, pl.concat([NAMED.head(2), NAMED]), "repeated-person"),
        (RISKS, pl.concat([NUMBERED.head(1), NUMBERED]), "repeated-person"),
        (
            PLAN,
            ROWS.with_columns(id=pl.col("cluster") * 999 + PLACE.over("cluster", "period")),
            "repeated-person",
        ),
        (PLAN, pl.concat([ROWS.filter(period=1), ROWS]), "repeated-person"),
        (PLAN, with_row_5(ROWS, -99), "missing-code"),
        (PLAN, CELLS.with_columns(pl.col("sd") / pl.col("n").sqrt()), "outcome-against-plan"),
        (PLAN, CELLS.with_columns((Y + 50) * pl.col("n")), "outcome-against-plan"),
        (PLAN, CELLS.with_columns(Y * 8, sd=(pl.col("sd") * 8) ** 2), "outcome-against-plan"),
        (PLAN, with_row_5(CELLS, 999), "missing-code"),
        (PLAN, CELLS.with_columns(n=pl.when(PLACE == 4).then(999).otherwise("n")), "missing-code"),
        (RISKS, EVENTS.with_columns(outcome=1 - Y), "outcome-against-plan"),
        (RATES, summaries(COUNTS, sd=False).with_columns(Y * 100), "outcome-against-plan"),
        (RATES, summaries(COUNTS, sd=False).with_columns(Y.round()), "outcome-against-plan"),
    ],
)
def test_a_likely_mistake_draws_a_warning(plan, data, code):
    with pytest.warns(TrialkitWarning) as caught:
        assert code in codes(plan.analyse(data))
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("plan", "data"),
    [
        (RISKS, NAMED),
        (RISKS, NUMBERED),
        (RISKS, EVENTS.with_columns(id="cluster")),
        (RISKS, EVENTS.with_columns(id=None)),
        (PLAN, with_row_5(ROWS.with_columns(Y * 10 + 60), 99)),
        (PLAN, ROWS.with_columns(Y.round())),
        (PLAN, Trial(PLAN, seed=1, icc=0.2).stage1()),
        (PLAN, summaries(Trial(PLAN, seed=1, icc=0).stage1())),
    ],
)
def test_sound_data_draw_none(plan, data):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert plan.analyse(data).se > 0


@pytest.mark.parametrize(
    ("given", "message"),
    [({"k1": 28}, "one arm"), ({"m1": 600}, "one cluster"), ({"delta": 2}, "standard deviations")],
)
def test_an_interim_value_in_other_units_draws_a_warning(given, message):
    with pytest.warns(TrialkitWarning, match=message):
        PLAN.interim(1.4, **given)


def test_the_printout_tells_of_lost_clusters_the_rows_used_and_a_reversed_effect():
    rows = ROWS.filter(pl.col("cluster") < 12)
    with pytest.warns(TrialkitWarning):
        analysis = PLAN.analyse(rows)
    assert {"size-against-plan", "level-not-held"} <= set(codes(analysis))
    printed = repr(analysis)
    assert "12 clusters, for a planned 30" in printed
    assert f"Used {rows.height} rows, from {rows.height} people." in printed
    assert PLAN.analyse(CELLS).used == (CELLS.height, ROWS.height, CELLS.height)
    lost = ROWS.remove(cluster=3, period=2)
    assert "no rows for 1 of the clusters" in repr(PLAN.analyse(lost))
    assert "clusters," not in repr(PLAN.analyse(ROWS))
    assert "against the direction" in repr(PLAN.interim(-1.4))
    assert "against the direction" not in repr(PLAN.interim(0.1))


@pytest.mark.slow
def test_sound_tables_seldom_draw_one(tmp_path):
    assert len(false_cautions.drawn(100, tmp_path)) <= 1
