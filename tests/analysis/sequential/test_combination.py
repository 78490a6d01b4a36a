from functools import partial

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import trialkit as tk
from tests.analysis.trials import counts, holds_level

combine = partial(tk.combination_test, endpoint="pfs", control="pbo", alternative="less")
PLAN = {"selection": 50, "interim": 100, "final": 150}


@pytest.fixture(scope="module")
def locks(reference):
    table = pl.read_csv(reference / "analysis" / "dropped_arm.csv")
    return {stage: table.filter(stage=stage) for stage in PLAN}


def test_against_trialsimulator(locks, reference):
    expected = pl.read_csv(reference / "analysis" / "dropped_arm_expected.csv")
    result = combine(locks, test_at=["interim", "final"])
    both = expected.with_columns(pl.col("combined_z").cast(float)).join(
        result.intersections, on=["hypothesis", "stage"]
    )
    assert both.height == 21
    # The peer integrates three arms by Monte Carlo, to an error of 1e-3.
    exact = both.filter(pl.col("hypothesis") != "high & low & mid")
    for column in ("stage_p", "combined_z"):
        assert exact[f"{column}_right"].to_list() == pytest.approx(
            exact[column].to_list(), abs=1e-6
        )
    assert both["stage_p_right"].to_list() == pytest.approx(both["stage_p"].to_list(), abs=1e-3)
    assert result.rejected == ("high", "mid")
    assert result.summary()["rejected_at"].to_list() == ["interim", None, "interim"]


def test_a_call_at_the_interim_agrees_with_the_final_one(locks):
    early = combine({stage: locks[stage] for stage in ("selection", "interim")}, planned_info=PLAN)
    full = combine(locks, planned_info=PLAN)
    assert_frame_equal(early.intersections, full.intersections.filter(pl.col("stage") != "final"))
    boundary = tk.GroupSequential(150).critical_z([50, 100, 150])
    assert tuple(full.intersections["critical_z"][:3]) == boundary


def test_one_arm_is_the_inverse_normal_test():
    stages = [counts(20, 50, 12, 50), counts(70, 150, 45, 150)]
    options = {"control": "pbo", "alternative": "greater"}
    z1, z2 = (tk.farrington_manning(data, "y", **options)["z"][0] for data in stages)
    increment = (np.sqrt(300) * z2 - np.sqrt(100) * z1) / np.sqrt(200)
    result = tk.combination_test(
        stages, "y", **options, planned_info=[100, 200], test=tk.farrington_manning
    )
    assert result.stages["stage_z"].to_list() == pytest.approx([z1, increment])
    assert result.intersections["combined_z"][1] == pytest.approx((z1 + increment) / np.sqrt(2))
    assert result.summary().row(0) == ("drug", "pbo", True, "2")


def test_open_arms_can_be_stated(locks):
    def open_at_final(result):
        return result.stages.filter(stage="final", open=True)["arm"].to_list()

    assert open_at_final(combine(locks)) == ["high", "mid"]
    assert open_at_final(combine(locks, open_arms={"final": ["pbo", "mid"]})) == ["mid"]


def test_a_stage_of_follow_up_alone(locks):
    final = locks["final"]
    shorter = pl.when(pl.col("arm") == "low").then(np.inf).otherwise(8)
    before = final.with_columns(
        pfs=pl.min_horizontal("pfs", shorter),
        pfs_event=pl.col("pfs_event") * (pl.col("pfs") <= shorter),
    )
    result = combine([before, final], planned_info=[2, 3])
    assert result.stages.filter(stage="2")["open"].to_list() == [True, False, True]
    with pytest.warns(tk.DegenerateDataWarning, match="give planned_info"):
        unweighted = combine([before, final]).intersections
    assert unweighted["combined_z"][1] == unweighted["combined_z"][0]


def test_a_stage_without_events_rejects_nothing(locks):
    stages = locks | {"selection": locks["selection"].with_columns(pfs_event=0)}
    with pytest.warns(tk.DegenerateDataWarning, match="counts as p = 1"):
        assert combine(stages).rejected == ()


def seamless_trial(rng, medians):
    """Keeps the arm that looks best on the endpoint itself, which is what inflates a naive test."""
    names = np.array(list(medians))
    enrolled = np.linspace(0, 20, 320)
    arm = np.resize([0, 1, 2, 3], 320)
    draw = rng.exponential(1 / np.log(2), 320)

    def lock(now, ends):
        time = draw * np.array(list(medians.values()))[arm]
        followed, rows = ends[arm] - enrolled, enrolled <= now
        table = {"pfs": np.minimum(time, followed)[rows], "pfs_event": (time <= followed)[rows]}
        return pl.DataFrame({"arm": names[arm[rows]].tolist(), **table})

    first = lock(10, np.full(4, 10))
    z = tk.logrank(first, "pfs", control="pbo", alternative="less")["z"]
    kept = 1 + z.arg_min()
    arm[enrolled > 10] = np.resize([0, kept], (enrolled > 10).sum())
    is_open = np.isin(range(4), [0, kept])
    return [first, *(lock(now, np.where(is_open, now, 10)) for now in (15, 25))]


@pytest.mark.slow
def test_familywise_level_after_picking_the_winner():
    rng = np.random.default_rng(6)
    trials = [seamless_trial(rng, dict.fromkeys(["pbo", "a", "b", "c"], 3)) for _ in range(1500)]
    options = {"alpha": 0.1, "test_at": [2, 3], "planned_info": [100, 170, 250]}
    assert holds_level([bool(combine(trial, **options).rejected) for trial in trials], 0.1)
    naive = [tk.logrank(t[-1], "pfs", control="pbo", alternative="less")["p"].min() for t in trials]
    assert np.mean(np.array(naive) <= 0.1) > 0.15


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"test_at": "finale"}, "Did you mean 'final'"),
        ({"test_at": []}, "at least one"),
        ({"planned_info": [1, 2]}, "a value for each of the stages"),
        ({"planned_info": [1, 1, 1]}, "must rise"),
        ({"open_arms": {"final": ["hihg"]}}, "Did you mean 'high'"),
        ({"open_arms": {"last": ["high"]}}, "stage in open_arms"),
        ({"test": tk.maxcombo}, "standard normal"),
    ],
)
def test_bad_arguments(locks, options, message):
    with pytest.raises(tk.DesignError, match=message):
        combine(locks, **options)


def test_stages_must_be_cumulative_and_in_order(locks):
    with pytest.raises(tk.DataError, match="in time order"):
        combine(dict(reversed(locks.items())))
    with pytest.raises(tk.DesignError, match="each milestone's name"):
        combine(locks["final"])


def test_a_result_prints_and_plots(locks):
    result = combine(locks)
    assert "selection, interim, final" in repr(result)
    assert "high & mid" in result.plot().to_json()
