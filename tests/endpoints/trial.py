"""One trial with a count, a score at visits, and a cure."""

import trialkit as tk


def design_of(milestones, n_patients=240, *, rate=30, effect=1, **settings):
    def arm(name, gain):
        flares = tk.negative_binomial(mean=1.8 * 0.7**gain, dispersion=0.5)
        means = [30, 28 - gain, 27 - 2 * gain]
        return tk.Arm(
            name,
            tk.RecurrentEvents("flares", flares, over=12),
            tk.visits({"base": 0, "m3": 3, "m6": 6}, mean=means, sd=6, correlation=0.6),
            tk.Readout("cured", tk.bernoulli(0.4 + 0.15 * gain), at=6),
            tk.Baseline("severe", tk.bernoulli(0.3)),
        )

    arms, dropout = [arm("placebo", 0), arm("drug", effect)], tk.exponential(rate=0.01)
    return tk.Design(arms, n_patients, tk.Accrual(rate), milestones, dropout=dropout, **settings)


PLAN = tk.AnalysisPlan(
    control="placebo",
    looks={"Interim": "Flares", "Final": "Flares"},
    hypotheses=[
        tk.Hypothesis(
            "Flares",
            "flares",
            alpha=0.015,
            planned={"Interim": 1600, "Final": 2710},
            test=tk.rate_ratio,
            passes="Score",
        ),
        tk.Hypothesis(
            "Score",
            ["m3", "m6"],
            alpha=0.01,
            planned={"Interim": 140, "Final": 226},
            test=tk.mmrm,
            options={"covariates": "base * visit"},
            alternative="less",
            passes="Cure",
        ),
        tk.Hypothesis(
            "Cure",
            "cured",
            alpha=0,
            planned={"Final": 226},
            test=tk.risk_difference,
            strata="severe",
            alternative="greater",
        ),
    ],
)
