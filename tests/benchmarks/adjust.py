"""Switching: one RPSFT fit against trtswitch, the bootstrap, and growth with size."""

from functools import partial
from pathlib import Path

from tests.adjust.trials import CONTROL, FOLDER, MODEL, TRIAL, draw
from tests.benchmarks.timing import median_time, r_seconds, report, seconds
from trialkit import adjust

METHODS = {
    "rpsft": partial(adjust.rpsft, endpoint="os", **CONTROL),
    "two_stage": partial(adjust.two_stage, endpoint="os", **MODEL),
    "ipcw": partial(adjust.ipcw, endpoint="os", **MODEL),
}


def main():
    ours = partial(median_time, partial(METHODS["rpsft"], TRIAL), 101)
    theirs = partial(r_seconds, "trtswitch", Path(__file__).with_suffix(".R"), FOLDER / "trial.csv")
    report("One RPSFT fit, 400 patients", ours, "trtswitch", theirs, 0.017, 5)
    trials = [draw(1, n)[0] for n in (400, 4_000, 40_000)]
    for name, fit in METHODS.items():
        times = " ms, ".join(f"{1e3 * median_time(partial(fit, data)):.3g}" for data in trials)
        resampling = seconds(partial(fit, TRIAL, bootstrap=1000, seed=1))
        print(
            f"{name}: 400, 4,000 and 40,000 patients {times} ms; "
            f"1,000 bootstrap fits {resampling:.2g} s (target 5)"
        )


if __name__ == "__main__":
    main()
