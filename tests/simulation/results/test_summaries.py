import os
import pickle

import numpy as np
import polars as pl
import pytest

import trialkit as tk
from tests.simulation.designs import small

pytestmark = pytest.mark.filterwarnings("error::trialkit.TrialkitWarning")


def stopping(code=bool, **options):
    """Of 10 trials, 6 stop at month 10 with 50 patients, and 3 of the other 4 reject."""

    def final(trial):
        trial.save(rejected=code(trial.replicate > 6), estimate=0.7)

    milestones = [
        tk.Milestone("interim", tk.calendar(10), lambda t: t.replicate < 6 and t.stop("futility")),
        tk.Milestone("final", tk.calendar(30), final),
    ]
    return small(milestones=milestones, **options)


def figure(summary, quantity):
    return summary.filter(quantity=quantity).select("mean", "n").row(0)


@pytest.mark.parametrize("code", [bool, int, float])
def test_a_verdict_that_stopped_trials_lack_warns_with_both_figures(code):
    results = tk.simulate(stopping(code), 10, seed=1)
    with pytest.warns(tk.TrialkitWarning, match=r"6 of 10.*75\.0%.*30\.0%.*defaults=") as caught:
        results.summary()
    assert [each.filename for each in caught] == [__file__]
    mended = tk.summarise(results.table, defaults={"rejected": False})
    assert figure(mended, "rejected") == (0.3, 10)


def test_a_flag_saved_only_when_true_warns():
    design = small(lambda trial: trial.replicate == 0 and trial.save(rejected=True))
    with pytest.warns(tk.TrialkitWarning, match=r"100\.0%.*25\.0%"):
        tk.simulate(design, 4, seed=1).summary()


@pytest.mark.parametrize(("default", "expected"), [(False, (0.3, 10)), (None, (0.75, 4))])
def test_defaults_duration_and_size_survive_storing(default, expected, tmp_path):
    tk.simulate(stopping(defaults={"rejected": default}), 10, seed=1).save(tmp_path)
    summary = tk.load(tmp_path).summary()
    assert figure(summary, "rejected") == expected
    assert figure(summary, "trial duration") == (0.6 * 10 + 0.4 * 30, 10)
    assert figure(summary, "trial size") == (0.6 * 50 + 0.4 * 100, 10)


def test_a_default_can_be_read_and_then_saved():
    design = small(lambda t: t.save(looks=t.output("looks") + 1), defaults={"looks": 0, "x": "no"})
    assert design.run(seed=1).output("looks", "x") == {"looks": 1, "x": "no"}


def test_a_failed_trial_gets_no_default_and_no_duration():
    design = small(lambda t: t.save(rejected=1 / t.replicate > 0), defaults={"rejected": False})
    results = tk.simulate(design, 3, seed=1, on_error="record")
    for summary in (results.summary(), tk.summarise(results.table, defaults={"rejected": False})):
        assert figure(summary, "rejected") == (1, 2)
        assert figure(summary, "trial duration") == (1000, 2)


@pytest.mark.parametrize("defaults", [["rejected"], {"stop_reason": "x"}, {"a": [1]}, {1: 2}])
def test_bad_defaults_are_refused(defaults):
    with pytest.raises(tk.DesignError, match="defaults"):
        small(defaults=defaults)


def test_a_sweep_has_the_same_guards():
    table = tk.sweep(lambda size: stopping(n_patients=size), {"size": [60, 100]}, 10, seed=1)
    with pytest.warns(tk.TrialkitWarning, match=r"size=60.*75\.0%.*30\.0%"):
        tk.summarise(table, by="size")
    summary = tk.summarise(table.to_pandas(), by="size", defaults={"rejected": None})
    assert summary.filter(quantity="trial size")["mean"].to_list() == [54, 70]
    with pytest.warns(tk.TrialkitWarning, match=r"pools.*by=\['size'\]"):
        tk.summarise(table, defaults={"rejected": False})
    for defaults in ({"rejcted": False}, {"rejected": "no"}):
        with pytest.raises(tk.DesignError, match="'rejected'"):
            tk.summarise(table, by="size", defaults=defaults)


def test_printing_hides_nothing_and_leaves_polars_alone():
    saved = {f"a_long_name_that_polars_would_cut_short_{i}_": i for i in range(70)}
    results = tk.simulate(small(lambda trial: trial.save(**saved)), 2, seed=1)
    before = dict(os.environ)
    summary = results.summary()
    shown = [str(summary), repr(summary), summary._repr_html_(), str(tk.summarise(results.table))]
    for text in [*shown, repr(results), results._repr_html_()]:
        assert all(name in text for name in [*saved, "trial size", "missing"])
    assert dict(os.environ) == before
    assert "…" in str(pl.DataFrame({"x": np.arange(70)}))
    assert pickle.loads(pickle.dumps(summary)).equals(summary)
