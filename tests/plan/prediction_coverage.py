"""Coverage of the prediction intervals: `python -m tests.plan.prediction_coverage`."""

import numpy as np
import polars as pl

import trialkit as tk
from trialkit.cautions import held

TRUTHS = {
    "constant": tk.exponential(median=14),
    "rising": tk.weibull(1.4, 18),
    "falling": tk.weibull(0.8, 22),
    "step": tk.piecewise_exponential([0.03, 0.06], until=[4]),
}


def whole_trial(rng, truth, n=400):
    death, loss = truth(rng, n), rng.exponential(200, n)
    columns = {"os": np.minimum(death, loss), "os_event": (death < loss).astype(int)}
    return pl.DataFrame({"enroll_time": rng.exponential(1 / 20, n).cumsum(), **columns})


def coverage(truth, trials, model="average", **options):
    """From the 100th death, while patients still enrol, to the 220th."""
    rng, covered = np.random.default_rng(1), 0
    for _ in range(trials):
        data = whole_trial(rng, truth)
        deaths = (
            data.filter(os_event=1).select(pl.col("enroll_time") + pl.col("os")).to_series().sort()
        )
        with held():
            seen = tk.cut(data, deaths[99])
            found = tk.predict_events(
                seen, "os", events=220, n_patients=400, model=model, **options
            )
        covered += found.table["lower"][0] <= deaths[219] <= (found.table["upper"][0] or np.inf)
    return covered / trials


if __name__ == "__main__":
    for name, truth in TRUTHS.items():
        print(name, coverage(truth, 400), coverage(truth, 400, "exponential"), flush=True)
