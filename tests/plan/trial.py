"""A phase 3 trial with two endpoints in two populations."""

import polars as pl

import trialkit as tk

POSITIVE = {"where": "PDL1 = 'POS'", "strata": "REGION"}
ALL = {"strata": ["REGION", "PDL1"]}


def counts(*numbers):
    return dict(zip(["IA1", "IA2", "Final"], numbers, strict=False))


def make_plan(futility=None, **settings):
    hypotheses = [
        tk.Hypothesis(
            "PFS positive",
            "PFS",
            alpha=0.005,
            planned=counts(190, 245),
            passes={"PFS all": 1},
            **POSITIVE,
        ),
        tk.Hypothesis(
            "PFS all", "PFS", alpha=0, planned=counts(400, 510), passes={"OS positive": 1}, **ALL
        ),
        tk.Hypothesis(
            "OS positive",
            "OS",
            alpha=0.02,
            planned=counts(115, 170, 210),
            passes={"OS all": 1},
            futility=futility,
            **POSITIVE,
        ),
        tk.Hypothesis(
            "OS all",
            "OS",
            alpha=0,
            planned=counts(245, 360, 440),
            passes={"PFS positive": 1},
            **ALL,
        ),
    ]
    looks = {"IA1": "PFS positive", "IA2": "OS positive", "Final": "OS positive"}
    return tk.AnalysisPlan(control="Placebo", looks=looks, hypotheses=hypotheses, **settings)


def marker(rng, n):
    return rng.choice(["POS", "NEG"], n)


def region(rng, n):
    return rng.choice(["Americas", "Asia", "Europe"], n)


def make_design(milestones, positive=(0.65, 0.7), negative=(0.9, 0.95)):
    """The hazard ratios are those of PFS and OS, which are independent here, in each subgroup."""

    def arm(name, ratios):
        times = []
        for endpoint, median, pos, neg in zip(("PFS", "OS"), (6, 14), *ratios, strict=True):
            medians = pl.when(PDL1="POS").then(median / pos).otherwise(median / neg)
            times.append(tk.TimeToEvent(endpoint, tk.exponential(median=medians)))
        return tk.Arm(name, tk.Baseline("PDL1", marker), tk.Baseline("REGION", region), *times)

    arms = [arm("Placebo", [(1, 1), (1, 1)]), arm("Drug", [positive, negative])]
    return tk.Design(arms, 640, tk.Accrual(30), milestones)


def by_hand(plan):
    """The same trial as one would write it without a plan."""
    graph = tk.HypothesisGraph(
        {each.name: each.alpha for each in plan.hypotheses},
        {each.name: each.passes for each in plan.hypotheses},
        max_info={each.name: max(each.planned.values()) for each in plan.hypotheses},
    )
    positive = pl.col("PDL1") == "POS"

    def look(trial):
        for each in (each for each in plan.hypotheses if trial.milestone in each.planned):
            options = {"where": positive if each.where else None, "strata": each.strata}
            row = tk.logrank(
                trial.locked_data(), each.endpoint, control="Placebo", alternative="less", **options
            )
            labels = {"hypothesis": pl.lit(each.name), "look": pl.lit(trial.milestone)}
            final = trial.milestone == list(each.planned)[-1]
            trial.bind("tests", row.with_columns(**labels, final=final))
        rejected = graph.test(trial.get("tests")).rejected
        trial.save(
            overwrite=True, **{f"{h.name} rejected": h.name in rejected for h in plan.hypotheses}
        )

    waits = {"IA1": ("PFS", 190), "IA2": ("OS", 170), "Final": ("OS", 210)}
    return [tk.Milestone(k, tk.events(*wait, where=positive), look) for k, wait in waits.items()]
