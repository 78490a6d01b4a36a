import json
import shutil

import numpy as np
import polars as pl
import pytest

import trialkit as tk
from tests.simulation.designs import arm, constant, small
from trialkit.simulation.examples import crossover_design


def varied(trial):
    """Columns that are absent, empty or of a narrower type in some replicates."""
    draw = trial.rng.random()
    trial.save(draw=draw, number=1 if draw < 0.7 else 0.5, flag=draw < 0.5 if draw < 0.9 else 2)
    if draw > 0.8:
        trial.save(label="late", nothing=None)
        trial.stop("luck")


def fails_sometimes(trial):
    if trial.replicate in (13, 31):
        raise KeyError("boom")
    trial.save(x=1)


def test_each_row_replays():
    results = tk.simulate(crossover_design(), 20, seed=7)
    replayed = crossover_design().run(seed=7, replicate=11).output()
    assert replayed == results.table.drop("replicate", "stop_reason").row(11, named=True)


def test_a_fresh_seed_is_recorded():
    results = tk.simulate(small(varied), 5)
    assert tk.simulate(small(varied), 5, seed=results.seed).table.equals(results.table)
    assert not tk.simulate(small(varied), 5).table.equals(results.table)


def test_tables_do_not_depend_on_workers_chunks_or_n():
    design = small(lambda trial: varied(trial))
    expected = tk.simulate(design, 60, seed=1)
    for options in ({"chunk_size": 1}, {"chunk_size": 60}, {"workers": 2}):
        found = tk.simulate(design, 60, seed=1, **options)
        assert found.table.schema == expected.table.schema
        assert found.table.equals(expected.table)
        assert found.events_by_arm.equals(expected.events_by_arm)
    assert tk.simulate(design, 30, seed=1).table.equals(expected.table.head(30))


def test_workers_do_not_oversubscribe_threads():
    design = small(lambda trial: trial.save(threads=pl.thread_pool_size()))
    threads = tk.simulate(design, 20, seed=1, workers=2).table["threads"].max()
    assert threads <= max(pl.thread_pool_size() // 2, 1)


@pytest.mark.parametrize("workers", [1, 2])
def test_the_first_failure_is_raised_with_its_cause(workers):
    with pytest.raises(tk.SimulationError, match=r"run\(seed=4, replicate=13\)") as caught:
        tk.simulate(small(fails_sometimes), 40, seed=4, workers=workers)
    assert isinstance(caught.value.__cause__, KeyError)
    assert caught.value.replicate == 13


def test_failures_can_be_recorded():
    results = tk.simulate(small(fails_sometimes), 40, seed=4, on_error="record")
    failed = results.table.drop_nulls("error_message")
    assert failed["replicate"].to_list() == [13, 31]
    assert "KeyError: 'boom'" in failed["error_message"][0]
    summary = results.summary()
    assert summary.filter(quantity="replicate failed")["mean"].item() == 2 / 40
    assert summary.filter(quantity="x").select("n", "missing").row(0) == (38, 2)


@pytest.mark.parametrize("chunk_size", [1, 10])
def test_text_and_numbers_under_one_name_are_refused(chunk_size):
    design = small(lambda trial: trial.save(x="none" if trial.replicate % 2 else 1))
    with pytest.raises(tk.SimulationError, match="'x' is saved as text"):
        tk.simulate(design, 4, seed=1, chunk_size=chunk_size)


@pytest.mark.parametrize("workers", [1, 2])
def test_degenerate_data_warns_once_and_is_counted(workers):
    def test(trial):
        result = tk.logrank(trial.locked_data(), "os", control="a", alternative="less")
        trial.save(z=result["z"][0])

    design = small(milestones=[tk.Milestone("early", tk.calendar(2), test)])
    with pytest.warns(tk.DegenerateDataWarning) as caught:
        results = tk.simulate(design, 40, seed=1, workers=workers)
    nulls = results.table["z"].null_count()
    assert len(caught) == 1
    assert 0 < nulls == results.warnings.height
    assert results.summary().filter(quantity="warning")["n"].sum() == nulls


@pytest.mark.parametrize("derive", [lambda data: data, lambda data: data.collect()])
@pytest.mark.parametrize("time", [0, 0.2])
def test_an_arm_with_no_patients_yet_gives_nulls(derive, time):
    def test(trial):
        data, sides = derive(trial.locked_data()), {"control": "a", "alternative": "less"}
        results = [f(data, "os", **sides) for f in (tk.logrank, tk.cox, tk.maxcombo)]
        results += [tk.rmst(data, "os", tau=1, **sides), tk.linear(data, "score", **sides)]
        results += [f(data, "response", **sides) for f in (tk.logistic, tk.farrington_manning)]
        assert pl.concat(results).select("arm", "z").rows() == [("b", None)] * 7

    design = small(milestones=[tk.Milestone("early", tk.calendar(time), test)])
    with pytest.warns(tk.DegenerateDataWarning, match="10 of 10"):
        tk.simulate(design, 10, seed=1)


def test_summary_against_numpy():
    results = tk.simulate(small(varied), 200, seed=1)
    draws = results.table["draw"].to_numpy()
    rows = {(row["quantity"], row["level"]): row for row in results.summary().to_dicts()}
    expected = draws.mean(), draws.std(ddof=1) / 200**0.5, *np.quantile(draws, [0.05, 0.5, 0.95])
    found = [rows["draw", None][name] for name in ("mean", "se", "q05", "median", "q95")]
    assert found == pytest.approx(expected)
    stopped = draws > 0.8
    share = rows["stop_reason", "luck"]
    assert [share["mean"], share["se"]] == pytest.approx(
        [stopped.mean(), stopped.std(ddof=1) / 200**0.5]
    )


def test_nothing_is_printed_unless_a_bar_is_asked_for(capsys):
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    tk.simulate(small(), 10, seed=1)
    assert capsys.readouterr() == ("", "")
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002
    tk.simulate(small(), 10, seed=1, progress=True)
    assert "/10" in capsys.readouterr().err


@pytest.mark.parametrize(
    "options",
    [{"n": 0}, {"seed": -1}, {"seed": 1.5}, {"workers": 0}, {"on_error": "skip"}, {"client": 3}],
)
def test_bad_arguments_are_named(options):
    with pytest.raises(tk.DesignError, match=next(iter(options))):
        tk.simulate(small(), **{"n": 2} | options)


def test_sweep_runs_the_grid_on_common_random_numbers():
    def make(scale, arms):
        def action(trial):
            trial.save(value=scale * trial.rng.random())

        return small(action, arms=[arm(name) for name in arms])

    table = tk.sweep(make, {"scale": [1, 2.5], "arms": [("a",), ("a", "b")]}, 10)
    assert table.columns[:3] == ["scale", "arms", "replicate"]
    assert table.height == 40
    assert table.filter(scale=2.5)["value"].equals(2.5 * table.filter(scale=1)["value"])
    means = tk.summarise(table, by=["scale", "arms"]).filter(quantity="value")["mean"]
    assert means[2] == pytest.approx(2.5 * means[0])


def test_a_failure_in_a_sweep_names_its_scenario():
    with pytest.raises(tk.SimulationError, match=r"Scenario \{'n': 10\}"):
        tk.sweep(lambda n: small(lambda trial: trial.resize(n)), {"n": [100, 10]}, 2, seed=1)


@pytest.mark.parametrize("quantity", [None, "draw", "label", "n_events_<final>_<os>"])
def test_results_plot(quantity):
    chart = tk.simulate(small(varied), 30, seed=1).plot(quantity=quantity).to_dict()
    assert all(chart["datasets"].values())


def test_results_are_saved_and_loaded_whole(tmp_path):
    results = tk.simulate(small(varied), 20, seed=2**70, on_error="record")
    results.save(tmp_path)
    loaded = tk.load(tmp_path)
    assert (loaded.seed, loaded.n) == (2**70, 20)
    for name in ("table", "events_by_arm", "warnings", "design"):
        assert getattr(loaded, name).equals(getattr(results, name))
    assert {path.suffix for path in tmp_path.iterdir()} == {".json", ".parquet"}


def test_saving_never_destroys_anything_unasked(tmp_path):
    first, second = (tk.simulate(small(), 3, seed=seed) for seed in (1, 2))
    first.save(tmp_path / "out")
    with pytest.raises(tk.DataError, match="overwrite=True"):
        second.save(tmp_path / "out")
    second.save(tmp_path / "out", overwrite=True)
    (tmp_path / "out" / "notes.txt").write_text("mine")
    with pytest.raises(tk.DataError, match=r"notes\.txt"):
        first.save(tmp_path / "out", overwrite=True)
    assert tk.load(tmp_path / "out").seed == 2


def test_format_version_1_opens(reference):
    results = tk.load(reference / "engine" / "results-v1")
    assert (results.seed, results.n) == (1, 5)
    assert results.table["n_events_<final>_<os>"].to_list() == [400] * 5
    assert results.events_by_arm.filter(milestone="interim")["pfs"].sum() == 5 * 250
    assert results.design.row(0) == ("patients", "600")


def test_damaged_or_newer_results_are_refused(reference, tmp_path):
    folder = shutil.copytree(reference / "engine" / "results-v1", tmp_path / "copy")
    (folder / "table.parquet").write_bytes(b"PAR1")
    with pytest.raises(tk.DataError, match=r"table\.parquet has changed"):
        tk.load(folder)
    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").write_text(json.dumps(manifest | {"format_version": 2}))
    with pytest.raises(tk.DataError, match="Upgrade trialkit"):
        tk.load(folder)
    with pytest.raises(tk.DataError, match="not a trialkit-results folder"):
        tk.load(tmp_path)


def test_a_distribution_that_goes_wrong_late_is_caught():
    def rarely_negative(rng, n):
        return constant(-1.0 if rng.random() < 0.02 else 1.0)(rng, n)

    design = small(arms=[tk.Arm("a", tk.TimeToEvent("os", rarely_negative))])
    with pytest.raises(tk.SimulationError, match="'os' must be numbers of 0 or more"):
        tk.simulate(design, 500, seed=1)
