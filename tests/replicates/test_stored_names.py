"""Each class that a design can hold counts in a checkpoint under a name that never changes."""

from functools import partial

import polars as pl
import pytest

import trialkit as tk
from trialkit.replicates.checkpoints import fingerprint, stored_names
from trialkit.replicates.user_code.origin import is_ours


def with_everything(ratio):
    mixture = tk.exponential_mixture(shares=[0.5, 0.5], medians=[5, 9 * ratio])
    endpoints = [
        tk.Baseline("risk", tk.bernoulli(0.4)),
        tk.Baseline("age", tk.normal(60, 9)),
        tk.illness_death(0.1 * ratio, 0.03, 0.1),
        tk.gumbel_pfs_os(5, 12 * ratio, 0.5, names=["pfs2", "os2"]),
        tk.TimeToEvent("relapse", mixture),
        mixture.with_subgroup("failure", "kind"),
        tk.TimeToEvent("harm", tk.piecewise_exponential([0.1, 0.2], until=[3], hazard_ratio=ratio)),
        tk.Readout("score", tk.normal(ratio, 1), at=2),
    ]
    switch = tk.Switch("a", "b", "pfs", 0.4 * ratio, {"os": 1.2 * ratio})
    test = partial(tk.logrank, weights=tk.fleming_harrington(0, 1))
    plan = {"spending": tk.kim_demets(2), "futility_z": 0, "test": test}
    return tk.Design(
        [tk.Arm("a", *endpoints), tk.Arm("b", *endpoints, dropout=tk.weibull(1, 90 * ratio))],
        100,
        tk.Accrual(10),
        [
            tk.Milestone("open", tk.calendar(3) & tk.enrolled(20), [switch]),
            tk.looks("os", [25, 50], control="a", alternative="less", **plan),
        ],
        dropout=tk.exponential(rate=0.01),
        stratify_by="risk",
        death="os",
    )


def by_risk():
    return with_everything(1 + pl.col("risk") / 2)


def test_each_class_has_its_entry(monkeypatch):
    met = set()

    def recording(kind):
        if is_ours(kind.__module__):
            met.add(stored_names.stored_name(kind))
        return stored_names.stored_name(kind)

    monkeypatch.setattr(fingerprint, "stored_name", recording)
    fingerprint.fingerprint([with_everything(1.5), by_risk()])
    assert {"ByBaselines", "LookPlan", "Normal", "Switch"} <= met <= set(stored_names._FIELDS)


def test_the_digest_of_the_standard_rules_stays():
    """Without expressions or solved parameters, whose bytes belong to Polars and SciPy."""
    design = with_everything(1.5)
    parts = design.milestones, design.arms[1].dropout, tk.normal(60, 9)
    assert fingerprint.fingerprint(parts)[:16] == "6a39053f48a675c9"


@pytest.mark.slow
def test_such_a_design_resumes_on_workers(tmp_path):
    options = {"seed": 1, "checkpoint": tmp_path, "chunk_size": 2}
    tk.simulate(by_risk(), 2, **options)
    resumed = tk.simulate(by_risk(), 6, workers=2, **options)
    assert resumed.table.equals(tk.simulate(by_risk(), 6, seed=1).table)
