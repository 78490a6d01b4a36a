"""Settings, refinement and what a page shows, without a browser."""

import re
import threading
import warnings
from unittest import mock

import numpy as np
import polars as pl
import pytest

import trialkit as tk
from tests.notebooks.gallery import answer_to
from trialkit import notebook as nb
from trialkit.cautions import in_python, named
from trialkit.display.tables import readable
from trialkit.notebook import messages, refining, views
from trialkit.replicates.progress import progress_bar

SHARE = nb.number("Alpha", 0.025, above=0, below=1)
COUNT = nb.number("Patients", 600, whole=True, above=0)
RATIO = nb.number("Ratio", 0.7, above=0)
LIST = nb.numbers("Doses", [10, 20], above=0)


@pytest.mark.parametrize(
    ("setting", "typed", "value"),
    [
        (SHARE, " 0.00125", 0.00125),
        (SHARE, "2.9%", 0.029),
        (SHARE, "1e-5", 0.00001),
        (COUNT, "1,200", 1200),
        (nb.number("Gamma", 1), "−2", -2),
        (nb.number("Months", None), "", None),
        (LIST, "10,20,40", [10, 20, 40]),
        (LIST, "0.5; 1 2", [0.5, 1, 2]),
    ],
)
def test_a_number_is_read_as_typed(setting, typed, value):
    assert setting.read(typed) == value


@pytest.mark.parametrize(
    ("setting", "typed", "words"),
    [
        (RATIO, "0,67", "with a point"),
        (RATIO, "1,250", "with a point"),
        (RATIO, "70%", "must be a number"),
        (RATIO, "", "must be a number"),
        (RATIO, "1e999", "finite"),
        (SHARE, "2.5", "below 1"),
        (COUNT, "0.5", "whole"),
        (LIST, "0,5 1", "unclear"),
        (LIST, "1,000, 2,000", "unclear"),
        (LIST, "", "at least one"),
        (nb.choice("Kind", ["Mean"]), "Median", "Median"),
    ],
)
def test_a_doubtful_value_is_refused_by_its_label(setting, typed, words):
    with pytest.raises(tk.DesignError, match=words) as refusal:
        setting.read(typed)
    assert setting.label in str(refusal.value)


def test_only_the_settings_in_use_are_read():
    settings = {"kind": nb.choice("Kind", ["a", "b"]), "ratio": RATIO.when(kind="b")}
    page = nb.Page("Title", "Question?", {"Group": settings})
    assert page.read(ratio="nonsense") == {"kind": "a"}
    assert page.read(kind="b") == {"kind": "b", "ratio": 0.7}


@pytest.mark.parametrize("name", ["file", "seed"])
def test_a_name_that_the_address_needs_is_refused(name):
    with pytest.raises(tk.DesignError, match="is taken"):
        nb.Page("Title", "Question?", {"Group": {name: RATIO}}, trials=100)


def echo(label):
    warnings.warn(f"Mind {label}", tk.TrialkitWarning, stacklevel=1)
    details = {label: [label, pl.DataFrame({label: [label]})]}
    return nb.Answer(f"{label} has **81%**", points=[label], details=details)


def test_a_users_text_stays_text_and_warnings_show():
    label = "<script>alert(1)</script> **bold**"
    page = nb.Page(label, label, {label: {"label": nb.text(label, label)}}, about="Words")
    with mock.patch.object(views.mo.output, "replace") as replace:
        page.show(echo)
    shown = replace.call_args.args[0].text
    assert "<script" not in shown + page.sidebar().text
    assert "Mind &lt;script&gt;alert(1)&lt;/script&gt; **bold**" in shown
    assert "<strong>81%</strong>" in shown


def test_a_message_names_the_box_from_its_data():
    side = nb.choice("Better is", {"Lower": "less", "Higher": "greater"}).gives("alternative")
    boxes = {"n_max": nb.number("Most patients", 9), "side": side}
    error = tk.DesignError(
        f"{named('n_max')} is below the column n_max: set {named('alternative', 'greater')}."
        + in_python(" Or call resize().")
    )
    assert messages.on_page(error, boxes) == (
        "“Most patients” is below the column n_max: set “Better is” = “Higher”."
    )


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        ("crossover", {"lost": "0.5"}),
        ("regimen", {"lost": "0.5"}),
        ("export_package", {"deaths": "300"}),
    ],
)
def test_events_out_of_reach_are_refused_in_the_words_of_the_page(name, typed):
    found = refining.attempt(lambda n: answer_to(name, **typed), None)
    assert found.outcome.code == "never-reached"
    assert messages.on_page(found.outcome, {}).startswith("Some trials never reach")


def test_a_message_names_an_upload_as_its_owner_does():
    error = tk.DataError(f"/private/{messages.UPLOADS}a_1/patients/my log.csv, row 2: no dose.")
    assert ">my log.csv, row 2" in views.problem(error, {})


def test_refining_ends_at_the_trials_asked_for():
    assert refining.steps_to(5000) == [200, 1000, 5000]
    assert refining.steps_to(1500) == [200, 1500]
    assert refining.steps_to(100) == [100]


def test_refining_gives_way_to_another_page_and_then_goes_on():
    began, served, done = threading.Event(), threading.Event(), []

    def slow(n):
        began.set()
        with progress_bar(n, None) as advance:
            while not served.wait(0.001):
                advance(1)
        return nb.Answer("refined")

    def other(n):
        served.set()
        return nb.Answer("quick")

    arguments = (slow, [1000, 5000], done.append, lambda: False)
    thread = threading.Thread(target=refining.refine, args=arguments, daemon=True)
    thread.start()
    assert began.wait(30)
    assert refining.quick(other, [None]).outcome.sentence == "quick"
    thread.join(30)
    assert [found.n for found in done] == [1000, 5000]


def test_an_outdated_answer_is_never_shown():
    shown, changed = [], []

    def work(n):
        changed.append(n)
        return nb.Answer("old")

    refining.refine(work, [1000, 5000], shown.append, lambda: bool(changed))
    assert (shown, changed) == ([], [1000])


def test_a_difference_has_the_error_of_its_pairs():
    one = np.arange(400) % 2 == 0
    two = one | (np.arange(400) % 20 == 1)
    trials = pl.DataFrame({"scenario": ["a"] * 400 + ["b"] * 400, "hit": [*one, *two]})
    found = nb.Figures(trials, {"hit": "hit"}).difference("b", "a", "hit")
    assert (found.mean, found.se) == pytest.approx((5, 100 * np.sqrt(0.05 * 0.95 / 399)), rel=2e-3)
    assert found.is_clear


def test_tables_are_rounded_for_a_reader():
    table = pl.DataFrame(
        {
            "sample_size": [1360.0, 200.0, None],
            "p": [4.846e-9, 0.0238, 0.5],
            "Months": [600.0, 29.64, 3.0],
            "stop": [True, False, None],
        }
    )
    assert readable(table).to_dict(as_series=False) == {
        "Sample size": ["1,360", "200", ""],
        "p": ["<0.000001", "0.0238", "0.5000"],
        "Months": ["600.0", "29.6", "3.0"],
        "Stop": ["Yes", "No", ""],
    }


def test_the_tallies_of_all_scenarios_become_one_caution_in_words():
    found = refining.attempt(lambda n: tiny_trials(n=100, seed=1, patients=4), None)
    (caution,) = found.cautions
    assert re.match(r"In up to \d+% of a scenario's trials: .* of response: ", caution)


def tiny_trials(n, seed, patients):
    def test(trial):
        """Compare the rates."""
        tk.farrington_manning(trial.locked_data(), "response", control="a", alternative="greater")
        trial.save(done=True)

    def make_design(patients):
        arms = [tk.Arm(name, tk.Readout("response", tk.bernoulli(0.1), at=0)) for name in "ab"]
        final = tk.Milestone("final", tk.calendar(9), test)
        return tk.Design(arms, patients, tk.Accrual(1), [final])

    scenarios = {"As assumed": {}, "Larger": {"patients": 6}}
    figures = nb.Figures.simulate(
        make_design, {"patients": patients}, scenarios, {"Done": "done"}, n, seed
    )
    return nb.Answer("Done", subject=figures)


def test_a_report_holds_what_the_page_knows():
    size = {"patients": nb.number("Heads", 4, whole=True)}
    page = nb.Page("Title", "Question?", {"Size": size}, trials=100, time_unit="week")
    with mock.patch.object(views.mo.output, "replace") as replace:
        page.show(tiny_trials)
    assert views.WORKING in replace.call_args_list[0].args[0].text
    text = " ".join(re.sub("<[^>]+>", " ", page._display._report(".html").decode()).split())
    for words in [
        "Caution. In up to",
        "from 100 trials of each scenario",
        "Size Heads 4",
        "Larger Heads 6",
        "takes place at week 9. Its rule is: “Compare the rates”.",
    ]:
        assert words in text
