"""All the standard rules in one trial, against a plain simulation that shares no code with them.

`python -m tests.simulation.test_realistic_trial` prints the comparison at 10,000 trials.
"""

import numpy as np
import polars as pl

import trialkit as tk

N, RATE, OPENING, DEATHS = 200, 20, 8, (70, 120)
HAZARD_RATIO, DROPOUT = (1, 0.6), (0.01, 0.03)
CRITICAL = 2.7125, 1.9784  # rpact's O'Brien-Fleming-type spending at 70 / 120


def design():
    def arm(name, ratio, lost):
        scale = ratio * (0.7 * pl.col("risk")).exp()
        model = tk.illness_death(0.1 * scale, 0.02 * scale, 0.1 * scale)
        risk = tk.Baseline("risk", tk.bernoulli(0.4))
        return tk.Arm(name, risk, model, dropout=tk.exponential(rate=lost))

    switch = tk.Switch("a", "b", "pfs", 0.6, {"os": 1.4})
    looks = tk.looks("os", DEATHS, control="a", alternative="less", futility_z=0.5)
    milestones = [tk.Milestone("open", tk.calendar(OPENING), switch), *looks]
    arms = list(map(arm, "ab", HAZARD_RATIO, DROPOUT))
    return tk.Design(arms, N, tk.Accrual(RATE), milestones, death="os")


def plain_trial(rng):
    treated = rng.permuted(np.tile([0, 1], (N // 2, 1)), axis=1).ravel()
    entry = np.arange(1, N + 1) / RATE
    scale = np.take(HAZARD_RATIO, treated) * np.exp(0.7 * (rng.random(N) < 0.4))
    progression, death = rng.exponential(10 / scale), rng.exponential(50 / scale)
    death = np.where(progression < death, progression + rng.exponential(10 / scale), death)
    switch = np.maximum(progression, OPENING - entry)
    switches = (treated == 0) & (switch < death) & (rng.random(N) < 0.6)
    death = np.where(switches, switch + 1.4 * (death - switch), death)
    lost = rng.exponential(1 / np.take(DROPOUT, treated))
    dates = np.where(death < lost, entry + death, np.inf)
    for count, critical in zip(DEATHS, CRITICAL, strict=True):
        now = np.sort(dates)[count - 1]
        died = dates <= now
        time = np.where(died, death, np.minimum(lost, now - entry))
        at_risk = time >= time[died, None]
        share = at_risk @ treated / at_risk.sum(axis=1)
        z = (treated[died] - share).sum() / np.sqrt((share * (1 - share)).sum())
        if not 0.5 <= -z < critical:
            break
    return {"rejected": -z >= critical, "early": count == DEATHS[0], "z": z, "duration": now}


def differences(n):
    """Per quantity: ours, the plain simulation's, and the standard error of the difference."""
    ours = tk.simulate(design(), n, seed=1).table.select(
        "rejected",
        "z",
        early=pl.col("look") == "look 1",
        duration=pl.max_horizontal("^milestone_time_.*$"),
    )
    rng = np.random.default_rng(1)
    plain = pl.DataFrame([{k: float(v) for k, v in plain_trial(rng).items()} for _ in range(n)])
    return {
        each.name: (each.mean(), plain[each.name].mean(), each.std() * (2 / n) ** 0.5)
        for each in ours.cast(pl.Float64)
    }


def test_it_agrees_with_a_plain_simulation():
    for quantity, (ours, plain, se) in differences(600).items():
        assert abs(ours - plain) < 3.5 * se, quantity


if __name__ == "__main__":
    for quantity, figures in differences(10_000).items():
        print("{}: {:.4f}, plain {:.4f} (se {:.4f})".format(quantity, *figures))
