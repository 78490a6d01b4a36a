import polars as pl
import pytest

import trialkit as tk
from tests.notebooks.gallery import answer_to

NAME = "smart_regimes"
TRIAL = tk.smart.simulate(600, seed=2)
PEOPLE = TRIAL.subjects().with_columns(
    consent=(pl.col("id") % 10 > 0).cast(float),
    marker=pl.when(pl.col("response_time").is_not_null()).then(pl.col("id") % 7),
)
BY_SUBJECT = {"source": "My trial: a row a subject", "first": "first", "second": "second"}


def uploaded(data, folder, **typed):
    data.write_csv(folder / "trial.csv")
    return answer_to(NAME, path=str(folder / "trial.csv"), **{"horizon": "2", **typed})


def estimates(fit):
    return fit.table["estimate"].to_list()


def test_it_names_a_best_regime_only_if_the_joint_test_finds_a_difference():
    assert "Regime 2 → 2 has the lowest" in answer_to(NAME).sentence
    alike = answer_to(NAME, first_ratio="1", second_ratio="1")
    assert "not shown to differ" in alike.sentence
    assert "→" not in " ".join([alike.sentence, *alike.points])


@pytest.mark.parametrize(
    ("data", "typed"),
    [(PEOPLE, BY_SUBJECT), (TRIAL.table, {"source": "My trial: start and stop rows"})],
)
def test_either_layout_gives_the_librarys_estimates(data, typed, tmp_path):
    answer = uploaded(data, tmp_path, **typed)
    expected = tk.smart.regime_risk(TRIAL, 2, censoring_strata=["A0"])
    assert estimates(answer.subject) == pytest.approx(estimates(expected))
    assert "invented" not in str(answer)


def test_refusers_and_a_covariate_from_the_response_reach_the_analysis(tmp_path):
    typed = {"refused": "consent", "refusal": "0", "at_second": "marker", "in_follow_up": "marker"}
    data = tk.smart.read_subjects(
        PEOPLE,
        first="first",
        second="second",
        refused=pl.col("consent") == 0,
        second_stage="marker",
    )
    expected = tk.smart.regime_risk(
        data, 2, augment_second="marker", augment_censoring="marker", censoring_strata=["first"]
    )
    found = uploaded(PEOPLE, tmp_path, **BY_SUBJECT, **typed).subject
    assert estimates(found) == pytest.approx(estimates(expected))


def test_a_late_response_or_horizon_is_an_error_until_it_is_settled(tmp_path):
    late = PEOPLE.with_columns(
        pl.when(id=4).then(99).otherwise("response_time").alias("response_time")
    )
    with pytest.raises(tk.DataError):
        uploaded(late, tmp_path, **BY_SUBJECT)
    settled = BY_SUBJECT | {"late_response": "Is no response"}
    assert "your trial" in uploaded(late, tmp_path, **settled).sentence
    with pytest.raises(tk.DataError, match="Follow-up ends"):
        answer_to(NAME, horizon="1000")


@pytest.mark.parametrize("box", ["at_first", "at_second", "in_follow_up"])
def test_a_formula_box_runs_no_code(box, tmp_path):
    written, rows = tmp_path / "written.npy", {"source": "My trial: start and stop rows"}
    with pytest.raises(tk.DesignError):
        uploaded(TRIAL.table, tmp_path, **rows, **{box: f"np.save('{written}', X01)"})
    assert not written.exists()
    assert uploaded(TRIAL.table, tmp_path, **rows, **{box: "center(X01) + I(X02 ** 2)"}).subject


def test_days_can_be_shown_as_years(tmp_path):
    days = PEOPLE.with_columns(pl.col("time", "response_time") * 365.25)
    answer = uploaded(days, tmp_path, unit="Days as years", **BY_SUBJECT)
    expected = tk.smart.regime_risk(TRIAL, 2, censoring_strata=["A0"])
    assert estimates(answer.subject) == pytest.approx(estimates(expected))
    assert "at year 2" in answer.sentence


def test_it_sizes_a_trial_by_formula():
    assert "**489** patients" in answer_to(NAME, source="Size a trial by formula").sentence


@pytest.mark.slow
@pytest.mark.parametrize("purpose", ["Two regimes", "Choose the best regime"])
def test_it_sizes_a_trial_by_simulation(purpose):
    answer = answer_to(NAME, source="Size a trial by simulation", purpose=purpose, n="400")
    assert answer.subject.power == pytest.approx(0.8, abs=0.08)
    assert answer.subject.regimes["truth"].arg_max() == 3
