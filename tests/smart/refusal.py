"""Bias, coverage and level with refusers and for means: `python -m tests.smart.refusal`."""

import sys
import warnings

import numpy as np
import polars as pl

from trialkit import smart

HORIZON, BEFORE, RESPONSE, AFTER = 1.5, 1.55, 2.0, 0.4  # a time and three hazards
WAITING = np.exp(-(BEFORE + RESPONSE) * HORIZON)
SURVIVAL = WAITING + RESPONSE * (np.exp(-AFTER * HORIZON) - WAITING) / (BEFORE + RESPONSE - AFTER)


def with_refusers(n, seed, share=0.2):
    """No treatment has an effect. Refusers are coded as treatment 1, and censored at once."""
    random = np.random.default_rng(seed)
    death, response, later, loss = (
        random.exponential(1 / hazard, n) for hazard in (BEFORE, RESPONSE, AFTER, 0.125)
    )
    death = np.where(response < death, response + later, death)
    end = np.minimum(death, loss)
    responds = response < end
    refuses = responds & (random.random(n) < share)
    return pl.DataFrame(
        {
            "A0": random.integers(1, 3, n),
            "A1": np.where(refuses, 1, random.integers(1, 3, n)),
            "response_time": np.where(responds, response, np.nan),
            "time": np.where(refuses, response, end),
            "status": ((death < loss) & ~refuses).astype(int),
            "declined": refuses,
            "kind": random.integers(2, size=n),
        }
    )


def measured(n, seed, effect=1.0):
    """Regime (a, b) has the mean score 50 + effect × (a + b × its share of responders)."""
    random = np.random.default_rng(seed)
    a, b, kind = random.integers(2, size=(3, n))
    x, z, noise = random.normal(size=(3, n))
    responds = random.random(n) < 0.4 + 0.2 * a
    score = 50 + effect * (a + b * responds) + 2 * x + 2 * z * responds + 2 * noise
    columns = {
        "A0": a,
        "A1": b,
        "kind": kind + 2 * ~responds,
        "x": x,
        "z": z,
        "score": score,
        "high": score > 50,
    }
    return pl.DataFrame(columns).with_columns(pl.when(pl.Series(responds)).then(pl.col("A1", "z")))


def report(name, tables, truth):
    estimate, lower, upper = np.array([t["estimate", "lower", "upper"] for t in tables]).T
    covered = (truth >= lower.T) & (truth <= upper.T)
    error = estimate.std(axis=1).max() / len(tables) ** 0.5
    print(f"{name}: means {estimate.mean(axis=1).round(3)} (± {error:.3f}), ", end="")
    print(f"coverage {covered.mean(axis=0).round(3)}")


def main(trials):
    warnings.simplefilter("ignore")
    large = with_refusers(400_000, 0)
    own_type = large.with_columns(A1=pl.when("declined").then(0).otherwise("A1"))
    for name, data in {
        "unmarked": smart.read_subjects(large),
        "as a type of response": smart.read_subjects(own_type, response="declined"),
        "marked": smart.read_subjects(large, refused="declined"),
    }.items():
        survival = 1 - smart.regime_risk(data, HORIZON).table["estimate"].to_numpy()[:4]
        print(f"A true {SURVIVAL:.3f} with refusers {name}: {survival.round(3)}", flush=True)
    found = {}
    for seed in range(trials):
        people = with_refusers(1000, seed)
        marked = smart.read_subjects(people, refused="declined")
        typed = smart.read_subjects(people, refused="declined", response="kind")
        curves, risk = smart.regime_survival(marked, HORIZON), smart.regime_risk(marked, HORIZON)
        augment = {"augment_first": "x", "augment_second": "z"}
        scores = smart.regime_mean(measured(400, seed), "score", **augment)
        binary = smart.regime_mean(measured(400, seed, 0), "high", **augment)
        results = {
            "survival": curves,
            "contrast": curves.contrast(lambda s: [s[0] - s[1], s[0] - s[3]]),
            "risk": risk.table.filter(estimator="both"),
            "score": scores.table,
            "binary": binary.table,
            "level, survival": curves.joint_test(),
            "level, risk": risk.joint_test(),
            "level, binary": binary.joint_test(),
            "level, typed survival": smart.regime_survival(typed, HORIZON).joint_test(),
            "level, typed Cox": smart.iptw_cox(typed, compare_regimes=True).joint_test(),
        }
        for name, table in results.items():
            found.setdefault(name, []).append(table)
    truths = {"contrast": 0, "risk": 1 - SURVIVAL, "binary": 0.5}
    truths["score"] = np.tile([50, 50.4, 51, 51.6], 4)
    for name, tables in found.items():
        if name.startswith("level"):
            print(f"{name}: {(pl.concat(tables)['p'] < 0.05).mean():.3f}")
        else:
            report(name, tables, truths.get(name, SURVIVAL))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
