"""Speed of an analysis plan: simulated beside its peers, and monitored."""

from functools import partial
from pathlib import Path

import trialkit as tk
from tests.benchmarks.simulation import per_trial
from tests.benchmarks.timing import median_time, r_seconds, report
from tests.plan.conftest import as_adtte
from tests.plan.trial import by_hand, make_design, make_plan
from tests.simulation.designs import standard_looks

HERE = Path(__file__).parent


def one_hypothesis():
    design = standard_looks()
    os = tk.Hypothesis("os", "os", alpha=0.025, planned={"interim": 250, "final": 400})
    plan = tk.AnalysisPlan(control="control", hypotheses=[os])
    return tk.Design(design.arms, design.n_patients, design.accrual, plan.milestones())


def main():
    plan = make_plan()
    ours = partial(per_trial, make_design(plan.milestones()), 2000, repeats=1)
    theirs = partial(r_seconds, "TrialSimulator", HERE / "plan.R")
    report("four hypotheses", ours, "TrialSimulator", theirs, 0.9, 100)
    theirs = partial(per_trial, make_design(by_hand(plan)), 100, repeats=1)
    report("four hypotheses", ours, "actions by hand", theirs, None, 10)
    ours = partial(per_trial, one_hypothesis(), 10_000, repeats=1)
    report(
        "one hypothesis",
        ours,
        "rpact",
        partial(r_seconds, "rpact", HERE / "two_looks.R"),
        0.00027,
        2,
    )
    trial = make_design(plan.milestones(), (1, 1), (1, 1)).run(seed=1)
    cuts = {look: as_adtte(trial.locked_data(look)) for look in plan.looks}
    print(
        f"monitoring three cuts: {median_time(lambda: repr(plan.monitor(cuts))):.2f} s (target 1)"
    )


if __name__ == "__main__":
    main()
