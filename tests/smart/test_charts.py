import pytest

from trialkit import DesignError, smart

HOSTILE = "<script>x</script>"


@pytest.fixture(scope="module")
def trial():
    return smart.simulate(4000, first_hazard={HOSTILE: 0.5, "b": 0.3}, seed=1)


def test_charts_have_titled_axes_and_few_rows(trial):
    fit, curves = smart.regime_risk(trial, 2), smart.regime_survival(trial)
    assert curves.height > 5000
    cox = smart.iptw_cox(trial, compare_regimes=True)
    for chart in (fit.plot(), fit.plot("efficiency"), cox.plot(), smart.plot_survival(curves)):
        spec = chart.to_dict(validate=False)  # checking thousands of rows takes seconds
        assert 0 < sum(map(len, spec["datasets"].values())) < 5000
        encoding = spec.get("layer", [spec])[-1]["encoding"]
        assert encoding["x"]["title"]
        assert encoding["y"]["title"]


def test_labels_stay_text_in_notebooks(trial):
    for result in (trial, smart.regime_risk(trial, 2), smart.iptw_cox(trial, compare_regimes=True)):
        assert HOSTILE in repr(result)
        assert HOSTILE not in result._repr_html_()


def test_unknown_charts_are_refused(trial):
    with pytest.raises(DesignError, match="Did you mean 'forest'"):
        smart.regime_risk(trial, 2).plot("forrest")
    with pytest.raises(DesignError, match="table from regime_survival"):
        smart.plot_survival(trial.table)
