from types import SimpleNamespace

import pytest

from tests.adjust.trials import ADTTE, TRIAL
from tests.notebooks.gallery import opened, run

NAME = "switching_adjustment"


def test_it_trusts_the_adjustments_where_their_assumptions_hold():
    _, variables = opened(NAME)
    bias = dict(variables["figures"].select("method", "bias").rows())
    assert min(bias["as randomised"], bias["censor at switch"]) > 0.07
    assert [bias["RPSFT"], bias["two-stage"], bias["IPCW"]] == pytest.approx([0] * 3, abs=0.04)
    assert "Off by more: **as randomised, censor at switch**" in variables["answer"]


@pytest.mark.parametrize(("data", "expected"), [(TRIAL, 0.512851), (ADTTE, 0.514540)])
def test_an_uploaded_trial_is_analysed(data, expected):
    contents = data.write_csv().encode()  # the ADTTE's cut-off is not found, so is not used
    upload = SimpleNamespace(value=[1], contents=lambda: contents, name=lambda: "trial.csv")
    simulated = {name: opened(NAME)[1][name] for name in ("design", "n", "trials")}
    _, variables = run(NAME, upload=upload, **simulated)
    assert variables["own"].fits["RPSFT"].hazard_ratio == pytest.approx(expected, abs=1e-6)
