"""Each method's bias and coverage: `python -m tests.adjust.coverage [trials]`.

It prints the table of docs/validation.md. The truth is the mean log hazard ratio of the same
trials had nobody switched.
"""

import sys
import warnings

import numpy as np
import polars as pl

import trialkit as tk
from tests.adjust.trials import CONTROL, MODEL, PERIODS, draw, draw_periods

SCENARIOS = {
    "All assumptions hold": ({}, {}),
    "No effect": ({"psi": 0}, {}),
    "Switchers gain nothing": ({"effect": 0}, {}),
    "The risk factor is not recorded": ({}, {"covariates": None}),
    "Switches come 1 month after progression": ({"lag": 1}, {}),
    "Switches come 4 months after progression": ({"lag": 4}, {}),
    "The hazard ratio fades with time": ({"fades": True}, {}),
    "90% of those who progress switch": ({"share": (0.85, 0.95)}, {}),
    "Treated patients switch too, half as often": ({"both": 0.5}, {}),
}


def operating(scenario, trials):
    """By method: the geometric mean estimate, its bias and error on the log scale, and coverage."""
    design, analysis = SCENARIOS[scenario]
    tables, truths = [], []
    for seed in range(trials):
        data, unswitched = draw(seed, **design)
        truths.append(tk.cox(unswitched, "os", **CONTROL, alternative="less")["estimate"][0])
        with warnings.catch_warnings(action="ignore"):
            found = tk.adjust.compare(data, "os", **MODEL | analysis)
        warned = pl.Series([bool(fit.notes) for fit in found.fits.values()])
        tables.append(found.table.with_columns(unswitched=truths[-1], warned=warned))
    truth, estimate = np.exp(np.mean(truths)), pl.col("hazard_ratio").log()
    error = estimate - pl.col("unswitched")
    return (
        pl.concat(tables)
        .group_by("method", maintain_order=True)
        .agg(
            truth=truth,
            estimate=estimate.mean().exp(),
            bias=error.mean(),
            se=error.std() / error.count().sqrt(),
            coverage=pl.lit(truth).is_between("lower", "upper").mean(),
            warned=pl.col("warned").mean(),
            missing=estimate.is_null().mean(),
        )
    )


def time_varying(trials, **design):
    """Of IPCW from start/stop rows: the truth, the mean estimate, coverage and warnings."""
    found, truths = [], []
    for seed in range(trials):
        rows, unswitched = draw_periods(seed, **design)
        with warnings.catch_warnings(action="ignore"):
            truths.append(tk.cox(unswitched, "os", **CONTROL, alternative="less")["estimate"][0])
            fit = tk.adjust.ipcw(rows, "os", **PERIODS)
        found.append((fit.hazard_ratio, fit.lower, fit.upper, fit.unadjusted[0], len(fit.notes)))
    truth, (estimate, lower, upper, plain, notes) = np.exp(np.mean(truths)), np.array(found).T
    return {
        "truth": truth,
        "as randomised": np.exp(np.log(plain).mean()),
        "estimate": np.exp(np.log(estimate).mean()),
        "coverage": np.mean((lower <= truth) & (truth <= upper)),
        "warned": np.mean(notes > 0),
    }


def cell(row):
    if row["missing"] > 0.95:
        return "refuses"
    shares = {"warns": row["warned"] - row["missing"], "refuses": row["missing"]}
    notes = "".join(f"; {verb} {share:.0%}" for verb, share in shares.items() if share >= 0.02)
    return f"{row['estimate']:.3f}, {row['coverage']:.0%}{notes}"


if __name__ == "__main__":
    trials = int(sys.argv[1]) if sys.argv[1:] else 1000
    print("| Scenario | Truth | As randomised | Censor at switch | RPSFT | Two-stage | IPCW |")
    print("| --- " * 7 + "|")
    errors = []
    for name in SCENARIOS:
        rows = operating(name, trials).to_dicts()
        errors += [row["se"] for row in rows if row["missing"] <= 0.95]
        print(f"| {name} | {rows[0]['truth']:.3f} | {' | '.join(map(cell, rows))} |", flush=True)
    print(f"\nThe Monte Carlo error of a bias is at most {max(errors):.3f} on the log scale.")
    for rate in ((0.05, 0), (0.05, 0.03), (0.1, 0)):
        print(f"Start/stop rows, switching hazards {rate}:", time_varying(trials, rate=rate))
