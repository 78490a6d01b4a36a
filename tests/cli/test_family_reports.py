import json
from pathlib import Path

import polars as pl

from trialkit import smart

DOSE = ("--target", 0.25, "--doses", "10,20", "--n-cohorts", 4, "--dlt-window", 28, "--now", 40)


def test_dose_next_writes_its_advice(run):
    Path("p.csv").write_text("patient,dose,group,arrival,dlt\n1,10,C,0,no\n")
    step = json.loads(run("dose", "next", "p.csv", *DOSE, "--json", "--report", "advice.html"))
    assert step["reason"] in Path("advice.html").read_text(encoding="utf-8")
    refusal = run(
        "dose", "next", "p.csv", *DOSE, "--record", "r.csv", "--report", "a.pdf", status=1
    )
    assert ".docx or .html" in refusal
    assert not Path("r.csv").exists()


def test_cluster_writes_its_analysis(run):
    Path("protocol.py").write_text(
        "from trialkit import cluster\n"
        "plan = cluster.parallel(icc=0.05, delta=0.6, k1=3, m1=20).plan(small_sample=True)"
    )
    wards = pl.DataFrame(
        {"cluster": range(6), "treated": [0, 1] * 3, "y": [50, 56, 47, 51, 53, 55]}
    )
    wards.with_columns(period=1, n=20, sd=8).write_csv("wards.csv")
    run("cluster", "wards.csv", "--plan", "protocol.py", "--outcome", "y", "--report", "r.html")
    assert "(standard error 2.31), from 120 people" in Path("r.html").read_text(encoding="utf-8")


def test_smart_writes_its_fit(run):
    people = smart.simulate(300, seed=1).subjects()
    people.with_columns(due=pl.col("second").is_not_null()).write_csv("people.csv")
    roles = ("people.csv", "--first", "first", "--second", "second", "--report", "r.html")
    run("smart", *roles, "--time", 1, "--outcome", "survival")
    assert "Survival under each regime" in Path("r.html").read_text(encoding="utf-8")
    run("smart", *roles, "--mean", "time", "--responded", "due")
    assert "Mean of time" in Path("r.html").read_text(encoding="utf-8")
