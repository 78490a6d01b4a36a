import marimo

__generated_with = "0.26.1"
app = marimo.App(
    width="medium",
    app_title="Sample size re-estimation and enrichment",
)

with app.setup:
    from statistics import NormalDist

    import marimo as mo
    import numpy as np
    import polars as pl

    import trialkit as tk
    from trialkit.notebook import (
        Figures,
        controls,
        download,
        friendly_errors,
        seed_box,
        slider,
        table,
    )


@app.cell(hide_code=True)
def _():
    mo.md("""
    # Sample size re-estimation and enrichment

    **If the effect may be smaller than hoped, or confined to a subgroup, what do we gain by
    changing course at an interim?**

    300 patients are planned, randomised 1:1, with a score read after two months. Effects are in
    standard deviations. Once 120 scores are in, the trial may narrow enrolment to patients who are
    positive for a biomarker, and may grow.

    ## Assumptions
    """)


@app.cell(hide_code=True)
def _():
    assumptions = controls(
        positive_effect=slider("Effect in positive patients", 0, 0.6, step=0.05, value=0.4),
        negative_effect=slider("Effect in negative patients", 0, 0.6, step=0.05, value=0.05),
        prevalence=slider("Share of patients who are positive", 0.3, 0.7, step=0.05, value=0.5),
        gap=slider("Enrich if positives gain more than negatives by", 0, 1, step=0.1, value=0.2),
        largest=slider("Largest sample size", 300, 700, step=50, value=500),
    )
    seed = seed_box()
    mo.vstack([assumptions, seed], gap=1)
    return assumptions, seed


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## The design

    The trial grows only if the result is promising, to the first size that gives 90% conditional
    power. That rule can be anything, because validity rests on the final test alone: patients
    enrolled before and after the interim give separate p-values, combined with **equal weights
    whatever the stages' sizes**. A claim for all patients, or for positives, must also pass Simes'
    test of the two together, at one-sided 2.5%.
    """)


@app.cell
def _():
    normal, positive = NormalDist(), pl.col("positive") == 1

    def compare(data, where=None):
        options = {"control": "control", "alternative": "greater", "where": where}
        return tk.linear(data, "score", **options).row(0, named=True)

    def interim(trial):
        data = trial.locked_data().collect()
        positives, negatives = compare(data, positive), compare(data, ~positive)
        enriched = positives["estimate"] - negatives["estimate"] > trial.get("gap")
        if enriched:
            trial.enrich(positive)
            trial.update_accrual(tk.Accrual(15 * trial.get("prevalence")))  # fewer qualify
        seen = positives if enriched else compare(data)

        def power(size):  # at the present trend; 150 patients have enrolled
            drift = seen["z"] * ((size - 150) / seen["info"]) ** 0.5
            return normal.cdf(seen["z"] + drift - 1.96 * 2**0.5)

        sizes = range(300, trial.get("largest") + 1, 10)
        enough = next((size for size in sizes if power(size) >= 0.9), sizes[-1])
        size = enough if power(enough) >= 0.3 else 300
        trial.resize(size)
        trial.put("size", size)  # the final milestone waits for this many
        trial.save(enriched=enriched, size=size, first_stage=data.height)

    def final(trial):
        data, enriched = trial.locked_data().collect(), trial.output("enriched")
        cut = trial.output("first_stage")
        z = {"all": 0, "positive": 0, "either": 0}
        for stage, has_all in ((data[:cut], True), (data[cut:], not enriched)):
            p = {"positive": compare(stage, positive)["p"]}
            if has_all:
                p["all"] = compare(stage)["p"]
            p["either"] = min(len(p) * min(p.values()), max(p.values()))  # Simes
            for name in p:
                z[name] -= normal.inv_cdf(p[name]) / 2**0.5
        passed = {name: min(z[name], z["either"]) > 1.96 for name in z}
        trial.save(
            all_shown=passed["all"] and not enriched,
            positive_shown=passed["positive"],
            unadjusted=compare(data, positive if enriched else None)["p"] < 0.025,
        )

    def make_design(positive_effect, negative_effect, prevalence, gap, largest):
        def arm(name, effects):
            def outcomes(rng, n):
                marker = rng.binomial(1, prevalence, n)
                return {"positive": marker, "score": rng.normal(np.take(effects, marker))}

            joint = tk.Joint(outcomes, baselines="positive", readouts={"score": 2})
            return tk.Arm(name, joint)

        return tk.Design(
            arms=[
                arm("control", [0, 0]),
                arm("treated", [negative_effect, positive_effect]),
            ],
            n_patients=300,
            accrual=tk.Accrual(15),
            milestones=[
                tk.Milestone("interim", tk.events("score", 120), interim),
                tk.Milestone("final", tk.enrolled("size", min_followup=2), final),
            ],
            constants={
                "size": 300,
                "largest": largest,
                "gap": gap,
                "prevalence": prevalence,
            },
        )

    mo.show_code()
    return (make_design,)


@app.cell(hide_code=True)
def _(assumptions, make_design, seed):
    with friendly_errors() as _cautions:
        trial = make_design(**assumptions.value).run(seed=seed.value)
    _who = "positive patients only" if trial.output("enriched") else "all patients"
    _claim = (
        "for all patients"
        if trial.output("all_shown")
        else "for positive patients"
        if trial.output("positive_shown")
        else "for neither population"
    )
    mo.vstack(
        [
            *_cautions,
            mo.md(f"""
        ## One trial

        This trial went on with {_who}, to {trial.output("size")} in all, and showed a
        benefit {_claim}.
        """),
            trial.plot("events"),
        ],
        gap=1,
    )
    return (trial,)


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## Operating characteristics

    The unadjusted test is a plain t test in the population that went on, as if population and size
    had been planned.
    """)


@app.cell
def _(make_design):
    scenarios = {
        "as assumed": {},
        "never adapts": {"gap": float("inf"), "largest": 300},
        "no effect": {"positive_effect": 0, "negative_effect": 0},
    }

    def simulate(assumed, n, seed):
        def design(scenario):
            return make_design(**assumed | scenarios[scenario])

        return tk.sweep(design, {"scenario": list(scenarios)}, n, seed=seed)

    mo.show_code()
    return (simulate,)


@app.cell(hide_code=True)
def _():
    precise = mo.ui.run_button(label="Simulate 5,000 trials a scenario")
    precise
    return (precise,)


@app.cell(hide_code=True)
def _(precise):
    n = 5_000 if precise.value else 80
    return (n,)


@app.cell(hide_code=True)
def _(assumptions, n, simulate, trial):
    with friendly_errors():
        trials = simulate(assumptions.value, n, trial.seed)
    return (trials,)


@app.cell(hide_code=True)
def _(n, trials):
    _claims = {
        "Benefit shown for all": "all_shown",
        "Benefit shown for positives": "positive_shown",
    }
    with friendly_errors() as _cautions:
        figures = Figures(
            trials,
            {
                **_claims,
                "Any claim": pl.any_horizontal(*_claims.values()),
                "Unadjusted test rejects": "unadjusted",
                "Enriched": "enriched",
                "Enlarged": pl.col("size") > 300,
                "Patients": "size",
                "Months in all": "milestone_time_<final>",
            },
        )
    mo.vstack(
        [
            *_cautions,
            table(figures.summary()),
            figures.plot(
                [*_claims, "Any claim"], f"Claims in {n:,} trials a scenario", alpha=0.025
            ),
        ],
        gap=1,
    )
    return (figures,)


@app.cell(hide_code=True)
def _(figures):
    mo.md(f"""
    ## What to conclude

    - The chance of a claim is **{figures["as assumed", "Any claim"]}**, against
      {figures["never adapts", "Any claim"]} for 300 patients without adaptation.
    - Of all trials, {figures["as assumed", "Enriched"]} enrich and
      {figures["as assumed", "Enlarged"]} grow.
    - The average trial takes **{figures["as assumed", "Patients"].mean:.0f}** patients and
      {figures["as assumed", "Months in all"].mean:.0f} months, against 300 patients and
      {figures["never adapts", "Months in all"].mean:.0f} months.
    - With no effect, the type I error is {figures["no effect", "Any claim"].against(0.025)}.
    - For the unadjusted test it is
      {figures["no effect", "Unadjusted test rejects"].against(0.025)}.
    """)


@app.cell(hide_code=True)
def _(trials):
    download(trials, "reestimation.csv")


if __name__ == "__main__":
    app.run()
