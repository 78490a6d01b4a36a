import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="A custom cluster design")

with app.setup:
    import numpy as np
    import polars as pl

    import trialkit as tk
    from trialkit import notebook as nb


@app.cell(hide_code=True)
def _():
    def _count(label, value):
        return nb.number(label, value, whole=True, at_least=1)

    page = nb.Page(
        "A custom cluster design: staggered enrolment",
        "Clusters join a few at a time. At the interim, should we enrol more, and how fast?",
        {
            "Trial": dict(
                delta=nb.number("Effect, standard deviations", 0.35, above=0),
                icc=nb.number("Intra-cluster correlation (ICC)", 0.05, at_least=0, below=1),
                people=_count("People in a cluster", 25),
                available=_count("Clusters available", 40),
                power=nb.number("Power", 0.8, above=0.5, below=1),
                alpha=nb.number("Two-sided alpha", 0.05, above=0, below=0.5),
                rho=nb.number("Cost of a cluster, in people", 50, at_least=0),
                period_cost=nb.number("Cost of a period, in people", 50, at_least=0),
            ),
            "Stage 1": dict(periods=_count("Periods", 4), pace=_count("Clusters a period", 4)),
            "Stage 2, to choose from": dict(
                longest=_count("Most further periods", 6),
                paces=nb.numbers("New clusters a period", [2, 4, 6, 8], whole=True, at_least=1),
            ),
        },
        trials=100_000,
        about="""
        Clusters alternate between the arms, and their people are measured once. No built-in design
        does that, so the code below has a **model builder**, which says how much each stage tells
        about the effect. It is called once for each stage-2 candidate, and may keep work in its
        `cache`. The **resources** are formulas in the parameters and in whatever the builder
        returns; costs follow from them. Edit those two for a design of your own.

        Each stage gives a t statistic, and z is the normal score of the first. Positive is
        benefit. Simulated trials draw their statistics from the builder's information, which checks
        the plan but not the builder.
        """,
    )
    page.sidebar()
    return (page,)


@app.cell(hide_code=True)
def _(page):
    page.show(answer)


@app.function
def model_builder(design_params, fixed_params):
    p, cache = fixed_params | design_params, fixed_params["cache"]
    early = p["first periods"] * p["clusters a period"]
    enrolled = min(p["clusters available"], early + p["more periods"] * p["new clusters a period"])
    if enrolled not in cache:
        rows = np.arange(enrolled)  # one row for each cluster
        X = np.column_stack([np.ones(enrolled), rows % 2])
        V = tk.cluster.covariance(
            rows, periods=0, m=p["people a cluster"], icc=p["icc"], sparse=enrolled > 500
        )
        cache[enrolled] = tk.cluster.efficient_score_decomposition(
            X, V, idx1=rows[:early], idx2=rows[early:], j=1
        )
    sizes = {"early": early, "late": enrolled - early, "df_s1": early - 2, "df_s2": enrolled - 2}
    return cache[enrolled] | sizes | {"b1": p["effect"]}


@app.function
def make_design(
    builder, people, periods, pace, longest, paces, rho, period_cost, delta, icc, available
):
    if not 4 <= periods * pace < available:
        raise tk.DesignError(
            f"Stage 1 enrols {periods * pace:,} clusters (“Periods” times “Clusters a period”). "
            "That must be at least 4, and fewer than “Clusters available”."
        )
    return tk.cluster.custom(
        name="staggered enrolment",
        model_builder=builder,
        stage1_grid={
            "first periods": periods,
            "clusters a period": pace,
            "people a cluster": people,
        },
        stage2_grid={"more periods": range(longest + 1), "new clusters a period": paces},
        fixed_params={"effect": delta, "icc": icc, "clusters available": available},
        resources={
            "n_s1": pl.col("early") * pl.col("people a cluster"),
            "n_s2": pl.col("late") * pl.col("people a cluster"),
            "clusters_s1": pl.col("early"),
            "clusters_s2": pl.col("late"),
            "periods_s1": pl.col("first periods"),
            "periods_s2": pl.col("more periods"),
        },
        cost_weights={"n": 1, "clusters": "rho", "periods": period_cost},
        rho=rho,
    )


@app.function
def refusal(assumed):
    """What trialkit says of a builder that forgets the square root in a weight."""

    def broken_builder(design_params, fixed_params):
        output = model_builder(design_params, fixed_params)
        return output | {"w1": output["I1_eff"] / output["I_eff"]}

    try:
        make_design(broken_builder, **assumed)
    except tk.ContractError as error:
        words = str(error).split(" row ")[0].replace("I1_eff", "stage-1 information")
        return words.replace("I_eff", "all information").replace("_", " ")
    return "The builder keeps its contract."


@app.function
def answer(n, seed, power, alpha, **assumed):
    design = make_design(model_builder, **assumed)
    exploration = design.explore(power, alpha=alpha, small_sample=True)
    if not exploration.table["reachable"].item():
        raise tk.DesignError(
            f"This trial has at most {exploration.table['power'].item():.1%} power. Allow more "
            "clusters, people or periods."
        )
    plan = exploration.plan()
    exact, simulation = plan.summary().row(0, named=True), plan.simulate(n, seed=seed)
    found = simulation.summary().row(0, named=True)
    wins, level = (nb.Figure(found[q], found[f"{q}_se"], n, True) for q in ("power", "type1_error"))
    pace = {name: name.capitalize() for name in ("more periods", "new clusters a period")}
    rule = {"z1_lower": "z from", "z1_upper": "z to", "t_lower": "t from", "t_upper": "t to"}
    rule |= {"decision": "Decision", **pace, "n": "People in all", "total_cost": "Cost in all"}
    menu = pace | {"late": "Clusters added", "I2_eff": "Information added", "cost": "Cost added"}
    return nb.Answer(
        f"Enrolment goes on past the interim in **{exact['p_continue']:.0%}** of trials if the "
        f"effect is as assumed, and in {exact['p_continue_h0']:.0%} if there is none. The trial "
        f"has {100 * exact['power']:.3g}% power with **{exact['expected_n']:,.0f} people** on "
        f"average, and {exact['max_n']:,.0f} at most.",
        plan.plot("decision"),
        [
            f"The expected cost is {exact['expected_cost']:,.0f}, and the budget must allow for "
            f"{exact['max_cost']:,.0f}.",
            f"Simulated power is {wins}. With each futility stop overruled, the two-sided type I "
            f"error is {level.against(alpha)}.",
        ],
        {
            "The rule, for the protocol": [plan.rules.select(*rule).rename(rule)],
            "All stage-2 candidates": [design.models().select(*menu).rename(menu)],
            "If the ICC turns out otherwise": [plan.plot("sensitivity")],
            "The simulation against the plan": [simulation.plot()],
            "When a builder is wrong": [
                "A builder that forgets the square root in a weight is refused:",
                refusal(assumed),
            ],
        },
        subject=simulation,
        files={"Rule (CSV)": ("staggered_rules.csv", plan.rules.select(*rule).rename(rule))},
    )


if __name__ == "__main__":
    app.run()
