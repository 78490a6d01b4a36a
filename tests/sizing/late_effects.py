"""Sizes by integration against simulation: `python -m tests.sizing.late_effects`."""

import math

import trialkit as tk

RATE = math.log(2) / 12
LATE = {"treated": tk.piecewise_exponential([RATE] * 2, until=[4], hazard_ratio=[1, 0.6])}
WEIGHTED = LATE | {"weights": tk.fleming_harrington(0, 0.5)}
THREE = {"looks": [0.5, 0.75, 1]}
STRONG = {"hazard_ratio": 0.5, "n_patients": 200, "method": "integration"}
TRIALS = {
    "Late effect, three looks": LATE | THREE,
    "Late effect, 2:1": LATE | {"ratio": 2},
    "Late effect, 1:2": LATE | {"ratio": 0.5},
    "Late effect, weighted, 2:1, three looks": WEIGHTED | THREE | {"ratio": 2},
    "Late effect, weighted, 1:2": WEIGHTED | {"ratio": 0.5},
    "Late effect, modest weights, two looks with futility": LATE
    | {
        "weights": tk.modestly_weighted(delay=6),
        "looks": [0.6, 1],
        "futility": tk.hwang_shih_decani(-2),
    },
    "Hazard ratio 0.5, 2:1": STRONG | {"ratio": 2},
    "Hazard ratio 0.5, 1:2": STRONG | {"ratio": 0.5},
    "Hazard ratio 0.3, margin 0.7": STRONG | {"hazard_ratio": 0.3, "margin": 0.7},
}


def sized(**changes):
    usual = {"control": tk.exponential(rate=RATE), "accrual": tk.Accrual(25), "n_patients": 600}
    return tk.size_survival(**usual | changes)


def simulated_power(size, n):
    return tk.simulate(size.design(), n, seed=1, progress=False).table["rejected"].mean()


if __name__ == "__main__":
    for name, changes in TRIALS.items():
        events = math.ceil(sized(**changes).table["events"][-1])
        size = sized(**changes, events=events)
        power = simulated_power(size, 10_000)
        print(f"| {name} | {events} | {size.power:.1%} | {power:.1%} |", flush=True)
