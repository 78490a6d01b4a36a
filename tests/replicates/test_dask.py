import os
from functools import partial

import numpy as np
import pytest
from distributed import Client, LocalCluster

import trialkit as tk
from tests.replicates.test_workers import check_code_and_settings_are_current
from tests.simulation.designs import small

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as c,
    ):
        yield c


def test_the_table_is_that_of_one_process(client):
    design = small(lambda trial: trial.save(draw=trial.rng.random()))
    on_cluster = tk.simulate(design, 200, seed=1, client=client)
    assert on_cluster.table.equals(tk.simulate(design, 200, seed=1).table)


def test_a_search_is_that_of_one_process(client):
    def design(below):
        return small(lambda trial: trial.save(hit=trial.rng.random() < below))

    search = partial(tk.solve, design, {"below": (0.1, 0.9)}, target={"hit": 0.5}, n=100, seed=1)
    assert search(client=client).table.equals(search().table)


def test_a_broken_contract_stays_a_contract_error(client):
    def action(trial):
        if trial.replicate >= 7:
            trial.crossover(lambda patients: patients, lambda patients: patients)

    with pytest.raises(tk.ContractError, match="Replicate 7") as caught:
        tk.simulate(small(action), 30, seed=1, client=client)
    assert caught.value.failures["column"].to_list() == ["new_treatment"]


def test_a_run_survives_the_loss_of_a_worker(client, tmp_path):
    died = tmp_path / "died"

    def action(trial):
        if trial.replicate == 60 and not died.exists():
            died.touch()
            os._exit(1)
        trial.save(draw=trial.rng.random())

    survived = tk.simulate(small(action), 120, seed=1, client=client)
    assert died.exists()
    assert survived.table.equals(tk.simulate(small(action), 120, seed=1).table)


def test_the_cluster_runs_code_and_settings_as_they_are_now(client, study):
    check_code_and_settings_are_current(study, client=client)


def test_a_stray_draw_is_refused(client):
    own = np.random.default_rng(1)
    with pytest.raises(tk.DesignError, match="a generator of its own"):
        tk.simulate(small(lambda trial: trial.save(x=own.random())), 20, seed=1, client=client)
