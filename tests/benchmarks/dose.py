"""Scenario 3 of Zhao et al. (2024), MTD selection included, against the R packages."""

from functools import partial
from time import process_time

import polars as pl

from tests.benchmarks.timing import median_time, peak_megabytes, r_seconds, report
from tests.dose.common import design, scenario
from trialkit import dose

TRIALS = 200_000
P_DLT = "c(0.04, 0.12, 0.25, 0.43, 0.63)"
BFBOIN = (
    f"bfboin::get.oc.bf(ntrial = n, target = 0.25, p.true = {P_DLT}, ncohort = 10, cohortsize = 3, "
    "n.earlystop = 9, n.cap = 12, n.per.month = 3, dlt.window = 1, accrual = 'uniform', "
    "p.response.true = c(0.1, 0.2, 0.3, 0.45, 0.58))"
)
SIM_FAST_BOIN = (
    f"simFastBOIN::sim_boin(n_trials = n, target = 0.25, p_true = {P_DLT}, n_cohort = 10, "
    "cohort_size = 3, n_earlystop = 9)"
)
P_RESPONSE = "p_resp = c(0.1, 0.2, 0.3, 0.45, 0.58)"
SHARED = f"n_trials = n, p_true = {P_DLT}, cohort_size = 3"
TIMED = f"{SHARED}, target = 0.25, n_cohort = 10, n_earlystop = 9, window = 3, accrual_rate = 2"
LONG_WINDOW = {"partial_follow_up": True, "dlt_window": 3, "stay_on_one_of_three": False}
EXTENSIONS = [
    (design(**LONG_WINDOW, backfill=False), "sim_tite_boin", TIMED),
    (design(**LONG_WINDOW), "sim_be_boin", f"{TIMED}, {P_RESPONSE}, no_slot = 'leave'"),
    (
        dose.BOIN12(0.35, [1, 2, 3, 4, 5], n_cohorts=12, min_response=0.25),
        "sim_boin12",
        f"{SHARED}, {P_RESPONSE}, target = 0.35, target_resp = 0.25, n_cohort = 12",
    ),
]


def extension(made, function, arguments):
    """Against simFastBOIN's own function, or its plain BOIN if it is too old to have that."""
    truth = scenario(accrual_rate=2, arrivals="poisson", response_time="weibull")

    def mine():
        start = process_time()
        made.simulate(truth, TRIALS, seed=1, progress=False)
        return (process_time() - start) / TRIALS

    probe = f"cat(as.integer('{function}' %in% getNamespaceExports('simFastBOIN')))"
    name, call = f"simFastBOIN::{function}", f"simFastBOIN::{function}({arguments})"
    if not r_seconds("simFastBOIN", "-e", probe):
        name, call = f"simFastBOIN's plain BOIN (it lacks {function})", SIM_FAST_BOIN
    peer = partial(theirs, "simFastBOIN", call, 20_000)
    report(f"{made.name}, a trial", mine, name, peer, 27e-6, 1)


def ours(backfill, safeguards=False):
    made = design(backfill=backfill, safeguards=safeguards, stay_on_one_of_three=False)
    truth = scenario()
    return median_time(lambda: made.simulate(truth, TRIALS, seed=1, progress=False), 1) / TRIALS


def advice_on_a_hundred(obeyed):
    """Seconds for `next_step`. A log that ignores its design makes it search for late forms."""
    made = design(n_cohorts=40, n_cap=24, n_stop=None, safeguards=True)
    log = made.run(scenario(accrual_rate=8), seed=1).cohort.collect().head(100)
    assert log.height == 100
    if not obeyed:
        shuffled = pl.col("dose").shuffle(1)
        log = log.drop("run").with_columns(dose=pl.when(group="B").then(shuffled).otherwise("dose"))
    return median_time(lambda: made.next_step(log, log["time_arrival"][-1]))


def theirs(package, call, trials):
    """Seconds a trial after a run that warms up."""
    script = (
        f"run <- function(n) {call}; invisible(run(20)); "
        f"cat(sum(system.time(run({trials}))[1:2]) / {trials})"
    )
    return r_seconds(package, "-e", script)


if __name__ == "__main__":
    peer = partial(theirs, "bfboin", BFBOIN, 200)
    report("Backfill BOIN, a trial", partial(ours, True), "bfboin", peer, 6.9e-3, 2500)
    report("With safeguards, a trial", partial(ours, True, True), "bfboin", peer, 6.9e-3, 2500)
    peer = partial(theirs, "simFastBOIN", SIM_FAST_BOIN, 20_000)
    report("Plain BOIN, a trial", partial(ours, False), "simFastBOIN", peer, 27e-6, 3)
    for each in EXTENSIONS:
        extension(*each)
    for obeyed, log in ((True, "obeyed"), (False, "disobeyed")):
        print(f"next_step, 100 patients, {log}: {advice_on_a_hundred(obeyed):.3f} s (limit 0.3)")
    million = "from tests.dose.common import *; design().simulate(scenario(), 1_000_000, seed=1)"
    print(f"A million trials: {peak_megabytes(million):.0f} MB at the peak (limit 500)")
