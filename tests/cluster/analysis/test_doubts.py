"""Mistakes that no contract can refuse draw a warning, and their harmless likenesses do not."""

import warnings

import polars as pl
import pytest

from tests.cluster.analysis import level
from tests.cluster.analysis.trials import Trial, summaries
from trialkit import cluster
from trialkit.errors import TrialkitWarning

SIZES = {"icc": 0.05, "k1": 15, "m1": 20, "k2": 4, "m2": 40}
PLAN = cluster.parallel(delta=0.25, **SIZES).plan()
RISKS = cluster.parallel(delta=0.13, **SIZES, **level.BINOMIAL).plan()
RATES = cluster.parallel(delta=0.35, **SIZES, **level.POISSON).plan()
ROWS, EVENTS, COUNTS = (Trial(plan, seed=1).whole(k2=2, m2=20) for plan in (PLAN, RISKS, RATES))
CELLS = summaries(ROWS)
Y, PLACE = pl.col("outcome"), pl.int_range(pl.len())
NAMED = EVENTS.with_columns(pl.format("S{}", PLACE).alias("Patient ID"))
NUMBERED = EVENTS.with_columns(id=PLACE.over("cluster", "period"))


def with_row_5(rows, value):
    return rows.with_columns(outcome=pl.when(PLACE == 4).then(value).otherwise(Y))


@pytest.mark.parametrize(
    ("plan", "data", "message"),
    [
        (RISKS, pl.concat([NAMED.head(2), NAMED]), "row 3.*'S0' has an earlier row.*all: 2"),
        (RISKS, pl.concat([NUMBERED.head(1), NUMBERED]), "row 2.*0 has an earlier row"),
        (
            PLAN,
            ROWS.with_columns(id=pl.col("cluster") * 999 + PLACE.over("cluster", "period")),
            "earlier row",
        ),
        (PLAN, pl.concat([ROWS.filter(period=1), ROWS]), "each row of period 1 comes twice"),
        (PLAN, with_row_5(ROWS, -99), "row 5.*-99 looks like a code"),
        (PLAN, CELLS.with_columns(pl.col("sd") / pl.col("n").sqrt()), "not a standard error"),
        (PLAN, CELLS.with_columns((Y + 50) * pl.col("n")), "not totals"),
        (PLAN, CELLS.with_columns(Y * 8, sd=(pl.col("sd") * 8) ** 2), "hold variances"),
        (RISKS, EVENTS.with_columns(outcome=1 - Y), "Is 1 the event"),
        (RATES, summaries(COUNTS, sd=False).with_columns(Y * 100), "per person"),
        (RATES, summaries(COUNTS, sd=False).with_columns(Y.round()), "whole numbers are events"),
    ],
)
def test_a_likely_mistake_draws_a_warning(plan, data, message):
    with pytest.warns(TrialkitWarning, match=message) as caught:
        plan.analyse(data)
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


def test_the_printout_tells_of_lost_clusters_few_clusters_and_a_reversed_effect():
    printed = repr(PLAN.analyse(ROWS.filter(pl.col("cluster") < 12)))
    assert "12 clusters, for a planned 30" in printed
    assert "small_sample=True" in printed
    lost = ROWS.remove(cluster=3, period=2)
    assert "no rows for 1 of the clusters" in repr(PLAN.analyse(lost))
    assert "clusters," not in repr(PLAN.analyse(ROWS))
    assert "against the direction" in repr(PLAN.interim(-1.4))
    assert "against the direction" not in repr(PLAN.interim(0.1))
