import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="Sample size re-estimation and enrichment")

with app.setup:
    import math

    import altair as alt
    import numpy as np
    import polars as pl
    from scipy.special import ndtri

    import trialkit as tk
    from trialkit import notebook as nb


@app.cell(hide_code=True)
def _():
    page = nb.Page(
        "Sample size re-estimation and enrichment",
        "Which interim results should enlarge the trial, and what is gained by changing course?",
        {
            "Score, by biomarker (higher is better)": dict(
                positive_effect=nb.number("Effect in positive patients", 0.4),
                negative_effect=nb.number("Effect in negative patients", 0.05),
                sd=nb.number("Standard deviation", 1, above=0),
                prevalence=nb.number("Share who are positive", 0.5, above=0, at_most=1),
            ),
            "Trial": dict(
                planned=nb.number("Patients planned", 300, whole=True, above=0, at_most=100_000),
                rate=nb.number("Patients a month", 15, above=0),
                lag=nb.number("Months until the score", 2, above=0),
                lost=nb.number("Share who drop out unscored", 0, at_least=0, below=1),
                alpha=nb.number("One-sided alpha", 0.025, above=0, below=0.5),
            ),
            "Interim": dict(
                first=nb.number("Patients at the interim", 150, whole=True, above=0),
                largest=nb.number("Patients at most", 500, whole=True, above=0, at_most=100_000),
                floor=nb.number("Conditional power: grow from", 0.3, above=0, below=1),
                target=nb.number("Conditional power: aim for", 0.9, above=0, below=1),
                gap=nb.number("Enrich if positives lead by", 0.2, optional=True),
            ),
        },
        trials=5000,
        time_unit="month",
        about="""
        Patients are randomised equally. If the estimated effect in positives leads that in
        negatives by enough, only positives enrol from then on; empty that box never to enrich. For
        a trial with no biomarker, let all be positive. The result in those who go on is promising
        if its conditional power, at the planned size and the present trend, lies between the two
        limits (Mehta and Pocock, 2011). The trial then grows to reach the upper. This conditional
        power is that of the one population's test. A positive z is benefit.

        Validity rests on the final test alone. Patients enrolled before and after the interim give
        separate t tests, combined with **the weights of the planned sizes**. A claim for all, or
        for positives, must also pass Simes' test of the two. The unadjusted test is a plain t test
        of those who went on, as if population and size had been planned.
        """,
    )
    page.sidebar()
    return (page,)


@app.cell(hide_code=True)
def _(page):
    page.show(answer)


@app.function
def promising_zone(share, planned, first, largest, rate, lag, floor, target, alpha, **_):
    """The zone's limits in z, and the size for each z, if this share of patients goes on."""
    weight, seen = first / planned, first - rate * lag
    # Under the present trend, the final z has this spread and a mean of z * (early + late).
    spread = math.sqrt(1 - seen / planned)
    early = math.sqrt(weight * first / seen)
    late = (1 - weight) * math.sqrt(planned / seen / share)
    low, high = (spread * ndtri([floor, target]) - ndtri(alpha)) / (early + late)

    def size(z):
        growth = ((high / max(z, 1e-9) * (early + late) - early) / late) ** 2
        enough = first + math.ceil((planned - first) * growth)
        return min(enough, largest) if low <= z < high else planned

    return low, high, size


@app.function
def compare(data, where=None):
    test = tk.linear(data, "score", control="control", alternative="greater", where=where)
    found = test.row(0, named=True)
    return dict(estimate=0, z=0, p=0.5) if found["z"] is None else found  # too few to tell


@app.function
def make_design(positive_effect, negative_effect, sd, prevalence, lost, gap, **plan):
    planned, first, rate, lag = (plan[name] for name in ("planned", "first", "rate", "lag"))
    positive, critical = pl.col("positive") == 1, -ndtri(plan["alpha"])
    may_enrich = gap is not None and prevalence < 1
    if not first < planned <= plan["largest"]:
        raise tk.DesignError(
            "“Patients planned” must be above “Patients at the interim”, and no more than "
            "“Patients at most”."
        )
    if not plan["alpha"] < plan["floor"] < plan["target"]:
        raise tk.DesignError("Conditional power must grow from above alpha, and aim higher still.")
    if first <= rate * lag:
        raise tk.DesignError(f"The interim comes too soon: {rate * lag:g} enrol before any score.")

    def interim(trial):
        """If the estimated effect in positives leads that in negatives by enough, enrol only
        positives. If conditional power is promising, enlarge the trial to reach its target.
        """
        data = trial.locked_data().collect()
        seen = compare(data, positive) if may_enrich else None
        enriched = may_enrich and seen["estimate"] - compare(data, ~positive)["estimate"] > gap
        if enriched:
            trial.enrich(positive)
            trial.update_accrual(tk.Accrual(rate * prevalence))  # fewer qualify
        z = (seen if enriched else compare(data))["z"]
        size = promising_zone(prevalence if enriched else 1, **plan)[2](z)
        trial.resize(size)
        trial.put("size", size)  # the final milestone waits for this many
        trial.save(enriched=enriched, interim_z=z, size=size)

    def final(trial):
        """Combine the t tests of the patients enrolled before and after the interim, with the
        weights of the planned sizes. A claim for all or for positives must also pass Simes' test.
        """
        data, enriched = trial.locked_data().collect(), trial.output("enriched")
        z, weight = np.zeros(3), first / planned
        for stage, share in (data[:first], weight), (data[first:], 1 - weight):
            p = compare(stage, positive)["p"]
            q = p if stage["positive"].min() else compare(stage)["p"]  # no negatives: the same test
            z -= math.sqrt(share) * ndtri([p, q, min(2 * min(p, q), max(p, q))])  # Simes
        positives, everyone, either = z > critical
        trial.save(
            all_shown=either and everyone and not enriched,
            positive_shown=either and positives,
            unadjusted=compare(data, positive if enriched else None)["p"] < plan["alpha"],
        )

    def arm(name, effects):
        def outcomes(rng, n):
            """A binary biomarker, and a normal score with the arm's effect in that group."""
            marker = rng.binomial(1, prevalence, n)
            return {"positive": marker, "score": rng.normal(np.take(effects, marker), sd)}

        return tk.Arm(name, tk.Joint(outcomes, baselines="positive", readouts={"score": lag}))

    return tk.Design(
        [arm("control", [0, 0]), arm("treated", [negative_effect, positive_effect])],
        n_patients=planned,
        accrual=tk.Accrual(rate),
        dropout=tk.exponential(rate=-math.log(1 - lost) / lag) if lost else None,
        milestones=[
            tk.Milestone("interim", tk.enrolled(first), interim),
            tk.Milestone("final", tk.enrolled("size", min_followup=lag), final),
        ],
        constants={"size": planned},
    )


@app.function
def zone_chart(zones):
    lows, highs, _ = zip(*zones.values(), strict=True)
    rows = [
        dict(who=who, z=z, size=size(z), planned=size(high))
        for who, (low, high, size) in zones.items()
        for z in [min(lows) - 1, low - 1e-6, *np.linspace(low, high, 40), max(highs) + 1]
    ]
    base = alt.Chart(pl.DataFrame(rows), width=540, height=210).encode(
        alt.X("z:Q", title="Interim z in those who go on (positive is benefit)").scale(nice=False),
        alt.Y("size:Q", title="Patients in all").scale(zero=False, padding=15),
        alt.Color("who:N", title=None, legend={"orient": "bottom", "symbolOpacity": 1}),
    )
    chart = base.mark_area(opacity=0.2).encode(y2="planned:Q") + base.mark_line()
    return nb.themed(chart, "The promising zone, and the size that it asks for")


@app.function
def answer(n, seed, **assumed):
    mine, fixed, null, claim = "Adaptive", "Never adapts", "No effect", "Any claim"
    planned, largest, alpha = assumed["planned"], assumed["largest"], assumed["alpha"]
    scenarios = {
        mine: {},
        fixed: dict(gap=None, largest=planned),
        null: dict(positive_effect=0, negative_effect=0),
    }
    quantities = {
        claim: pl.col("all_shown") | pl.col("positive_shown"),
        "Benefit shown for all": "all_shown",
        "Benefit shown for positives": "positive_shown",
        "Unadjusted test rejects": "unadjusted",
        "Enriched": "enriched",
        "Enlarged": pl.col("size") > planned,
        "Patients": "size",
        "Months": "milestone_time_<final>",
    }
    figures = nb.Figures.simulate(make_design, assumed, scenarios, quantities, n, seed)
    zones = {"All patients go on": promising_zone(1, **assumed)}
    if assumed["gap"] is not None and assumed["prevalence"] < 1:
        zones["Only positives go on"] = promising_zone(assumed["prevalence"], **assumed)
    limits = [f"**{low:.2f} to {high:.2f}**" for low, high, _ in zones.values()]
    growth = (
        f"grows, to at most {largest:,} patients," if largest > planned else "has no room to grow"
    )
    return nb.Answer(
        f"The trial {growth} in the promising zone: an interim z of {', or '.join(limits)}"
        f"{' if it enriches' * (len(zones) > 1)}. A benefit is claimed in "
        f"**{figures[mine, claim]}** of trials, against {figures[fixed, claim]} if none adapts.",
        zone_chart(zones),
        [
            f"Of all trials, {figures[mine, 'Enriched']} enrich and {figures[mine, 'Enlarged']} "
            f"grow. A trial averages **{figures[mine, 'Patients']} patients** and "
            f"{figures[mine, 'Months']} months, against {planned:,} and "
            f"{nb.in_words(figures[fixed, 'Months'].mean)}.",
            f"With no effect, the type I error is {figures[null, claim].against(alpha)}.",
            "For the unadjusted test it is "
            f"{figures[null, 'Unadjusted test rejects'].against(alpha)}.",
        ],
        {
            "Operating characteristics": [
                figures.summary(),
                figures.plot(list(quantities)[:3], "Claims", alpha=alpha),
            ],
            "One simulated trial": [figures.designs[mine].run(seed=seed).plot("events")],
        },
        subject=figures,
        files={"Trials (CSV)": ("reestimation.csv", figures.trials)},
    )


if __name__ == "__main__":
    app.run()
