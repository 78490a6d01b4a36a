import polars as pl
import pytest

import trialkit as tk
from tests.adjust.trials import ADTTE, FOLDER, TRIAL
from tests.notebooks.gallery import answer_to

NAME = "switching_adjustment"
PLAIN = {"source": "Analyse my trial: a row a patient"}
ADAM = {"source": "Analyse my trial: an ADTTE"}
RENAMED = TRIAL.rename({"os": "Days", "os_event": "dead"}).with_columns(
    arm=(pl.col("arm") == "treated").cast(int)
)


def uploaded(data, folder, **typed):
    data.write_csv(folder / "trial.csv")
    return answer_to(NAME, path=str(folder / "trial.csv"), **typed)


def test_it_trusts_the_adjustments_where_their_assumptions_hold():
    answer = answer_to(NAME)
    plain, censored, *adjusted = (
        answer.subject["Assumed", label].mean
        for label in answer.subject.quantities
        if label.startswith("Bias")
    )
    assert min(plain, censored) > 0.07
    assert adjusted == pytest.approx([0] * 3, abs=0.04)
    assert "Off by more: as randomised, censor at switch." in answer.sentence
    assert "Caution" not in "".join(answer.points)


def test_it_says_which_methods_fail_when_everyone_switches():
    answer = answer_to(NAME, switch_low="1", switch_high="1", hazard_ratio="1", n="100")
    assert "Often without an estimate: two-stage, IPCW." in answer.sentence
    assert "type I error is" in answer.points[-2]
    assert answer.points[0].startswith("Caution, in 100% of trials. IPCW of os: nearly everyone")
    assert "100% of trials. two-stage of os: all controls who progressed" in answer.points[1]
    assert "Each caution" in answer.reported


@pytest.mark.parametrize(
    ("data", "typed", "expected"),
    [
        (TRIAL, PLAIN, 0.512851),
        (RENAMED, PLAIN | {"survival": "Days", "died": "dead", "control": "0"}, 0.512851),
        (ADTTE, ADAM | {"cutoff": "DCUTTM"}, 0.512851),
        (ADTTE, ADAM | {"cutoff": ""}, 0.514540),
    ],
)
def test_an_uploaded_trial_is_analysed(data, typed, expected, tmp_path):
    answer = uploaded(data, tmp_path, **typed)
    assert answer.subject.fits["RPSFT"].hazard_ratio == pytest.approx(expected, abs=1e-6)
    assert "**0.51** by RPSFT" in answer.sentence


@pytest.mark.parametrize(("died", "words"), [("CNSR", "mark censoring"), ("dead", "no column")])
def test_a_wrong_event_flag_is_refused(died, words, tmp_path):
    with pytest.raises(tk.DataError, match=words):
        uploaded(TRIAL.with_columns(CNSR=1 - pl.col("os_event")), tmp_path, **PLAIN, died=died)


def test_start_and_stop_rows_are_weighted():
    typed = {"source": "IPCW from start and stop rows", "covariates": "risk + worse"}
    assert "**0.69**" in answer_to(NAME, path=str(FOLDER / "periods.csv"), **typed).sentence
