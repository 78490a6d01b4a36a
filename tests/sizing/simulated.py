"""How far the simulated power and level of `size.design()` are from the plan.

`python -m tests.sizing.simulated` prints the table of docs/sizing.md.
"""

from functools import partial

import trialkit as tk

TWO_LOOKS = {"looks": [0.6, 1], "futility": tk.hwang_shih_decani(-2)}
survival = partial(
    tk.size_survival,
    control=tk.exponential(median=12),
    accrual=tk.Accrual([20, 40], until=[6]),
    n_patients=600,
)


def hazard(ratio):
    return tk.TimeToEvent("os", tk.exponential(median=12 / ratio))


def rate(p):
    return tk.Readout("response", tk.bernoulli(p), at=0)


NO_SHIFT = tk.Readout("outcome", tk.normal(0, 1.5), at=0)

# Each sizing, and its treated arm's endpoint under the null.
CASES = {
    "Hazard ratio 0.7, two looks": (partial(survival, hazard_ratio=0.7, **TWO_LOOKS), hazard(1)),
    "Hazard ratio 0.7, 2:1": (partial(survival, hazard_ratio=0.7, ratio=2), hazard(1)),
    "Hazard ratio 0.5, 2:1": (
        partial(survival, hazard_ratio=0.5, ratio=2, n_patients=200),
        hazard(1),
    ),
    "Hazard ratio 0.5, 1:2": (
        partial(survival, hazard_ratio=0.5, ratio=0.5, n_patients=200),
        hazard(1),
    ),
    "Hazard ratio 1, margin 1.4": (partial(survival, hazard_ratio=1, margin=1.4), hazard(1.4)),
    "Means, 0.4 with sd 1.5, two looks": (
        partial(tk.size_means, difference=0.4, sd=1.5, **TWO_LOOKS),
        NO_SHIFT,
    ),
    "Means, 1.8 with sd 1.5": (partial(tk.size_means, difference=1.8, sd=1.5), NO_SHIFT),
    "Proportions 0.45 and 0.3, two looks": (
        partial(tk.size_rates, control=0.3, treated=0.45, **TWO_LOOKS),
        rate(0.3),
    ),
    "Proportions of 0.3, margin -0.1, 2:1": (
        partial(tk.size_rates, control=0.3, treated=0.3, margin=-0.1, ratio=2),
        rate(0.2),
    ),
    "Hazard ratio 0.3, margin 0.7": (
        partial(survival, hazard_ratio=0.3, margin=0.7, n_patients=200),
        hazard(0.7),
    ),
}


def with_treated(design, endpoint):
    arms = [design.arms[0], tk.Arm("treated", endpoint)]
    return tk.Design(arms, design.n_patients, design.accrual, design.milestones, ratio=design.ratio)


def rejected(design, n, seed):
    return tk.simulate(design, n, seed=seed, chunk_size=500).table["rejected"].mean()


if __name__ == "__main__":
    for seed, (name, (sizing, null)) in enumerate(CASES.items()):
        size = sizing()
        design, planned = size.design(), size.table["p_efficacy_null"].sum()
        power = rejected(design, 10_000, seed)
        level = rejected(with_treated(design, null), 10_000, seed + 100)
        row = f"{design.n_patients} | {power:.1%} | {planned:.2%} | {level:.2%}"
        print(f"| {name} | {row} |", flush=True)
