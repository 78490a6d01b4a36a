"""Recurrent events and visits in simulated trials."""

import numpy as np
import polars as pl
import pytest

import trialkit as tk
from tests.endpoints import simulated
from tests.endpoints.trial import design_of
from tests.said import refuses


def locks(*times, **given):
    milestones = [tk.Milestone(f"at {time}", tk.calendar(time)) for time in times]
    trial = design_of(milestones, 20_000, rate=2000, **given).run(seed=2)
    return [trial.locked_data(each.name).collect().filter(arm="placebo") for each in milestones]


def test_a_lock_sees_the_events_so_far():
    early, late, last = locks(6, 14, 30)
    for before, after in ((early, late), (late, last)):
        assert (before["flares"] <= after["flares"].head(before.height)).all()
    followed = pl.min_horizontal(14 - pl.col("enroll_time"), "dropout_time", 12)
    assert late["flares_exposure"].to_numpy() == pytest.approx(late.select(followed).to_series())
    for data in (early, late, last):
        means = data["flares_exposure"].to_numpy() * 1.8 / 12
        excess = ((data["flares"].to_numpy() - means) ** 2 - means).sum() / (means @ means)
        assert data["flares"].sum() / means.sum() == pytest.approx(1, abs=0.05)
        assert excess == pytest.approx(0.5, abs=0.15)


def test_visits_have_their_moments_and_are_partly_seen():
    (data,) = locks(12)
    whole = data.select("base", "m3", "m6").drop_nulls().to_numpy()
    assert whole.mean(axis=0) == pytest.approx([30, 28, 27], abs=0.3)
    assert np.cov(whole.T) == pytest.approx(36 * (0.6 + 0.4 * np.eye(3)), abs=2.5)
    assert data["base"].count() > data["m3"].count() > data["m6"].count() > 0


def test_a_milestone_waits_for_total_exposure():
    wait = tk.events("flares_exposure", 700, arms="drug")
    data = design_of([tk.Milestone("look", wait)]).run(seed=1).locked_data().collect()
    assert data.filter(arm="drug")["flares_exposure"].sum() == pytest.approx(700)
    with pytest.raises(tk.DesignError, match="flares_exposure"):
        design_of([tk.Milestone("look", tk.events("flares", 70))])


def test_a_switch_cannot_rewrite_a_count():
    regimen = tk.Regimen(
        what=lambda pool: pool.select("patient_id", new_treatment=pl.lit("drug")),
        when=None,
        how=lambda rows: rows.select("patient_id", pl.col("flares") + 1),
    )
    with pytest.raises(tk.TrialkitError, match="protected"):
        design_of([tk.Milestone("end", tk.calendar(20))], regimens=[regimen]).run(seed=1)


@pytest.mark.parametrize("correlation", [-0.8, [[1, 0.5], [0.5, 1]], 36 * np.eye(3)])
def test_visits_refuse_what_is_no_correlation(correlation):
    with refuses("bad-argument"):
        tk.visits({"a": 1, "b": 2, "c": 3}, mean=0, sd=1, correlation=correlation)


@pytest.mark.slow
@pytest.mark.parametrize("name", simulated.SIZES)
def test_a_size_has_its_power_and_level(name):
    design = (size := simulated.SIZES[name]()).design()
    null = simulated.under_null(size, design)
    assert simulated.within_error(simulated.rejected(design, 1000), size.power, 1000)
    assert simulated.within_error(simulated.rejected(null, 1000), 0.025, 1000)


@pytest.mark.slow
def test_reestimation_restores_the_power():
    assert simulated.within_error(
        simulated.rejected(simulated.wrongly_planned()[1], 1000), 0.9, 2000
    )


def test_a_single_arm_has_its_exact_chances():
    size = tk.size_single_arm(null=0.1, rate=0.3)
    row = size.table.row(0, named=True)
    for rate, expected in ((0.1, row["level"]), (0.3, row["power_reached"])):
        assert simulated.within_error(
            simulated.rejected(size.design(rate=rate), 3000), expected, 3000
        )
