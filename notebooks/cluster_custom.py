import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium", app_title="A custom cluster design")

with app.setup:
    import marimo as mo
    import numpy as np
    import polars as pl

    from trialkit import ContractError, cluster
    from trialkit.notebook import (
        controls,
        download,
        friendly_errors,
        message,
        seed_box,
        slider,
        table,
    )


@app.cell(hide_code=True)
def _():
    mo.md("""
    # A custom cluster design: staggered enrolment

    **Clusters join a few at a time. After four periods, should we enrol more, and how fast?**

    Up to `K` clusters are available. Stage 1 enrols `r1` = 4 a period for `t1` = 4 periods; stage 2
    adds `t2` periods at `r2` clusters a period. Clusters alternate between the arms, and `m` = 25
    people are measured once in each.

    ## Assumptions
    """)
    return


@app.cell(hide_code=True)
def _():
    assumptions = controls(
        icc=slider("Intra-cluster correlation (ICC)", 0, 0.2, step=0.005, value=0.05),
        delta=slider("Effect, in standard deviations", 0.2, 0.5, step=0.01, value=0.35),
        rho=slider("Cost of a cluster or a period, in people", 0, 200, step=5, value=50),
        available=slider("Clusters available, K", 18, 64, step=2, value=30),
    )
    seed = seed_box()
    mo.vstack([assumptions, seed], gap=1)
    return assumptions, seed


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## The design

    The **model builder** says how much each stage tells us about the effect. It is called once for
    each stage-2 candidate, and may keep work in its `cache`. The **resources** are formulas in the
    parameters and in whatever the builder returns; costs follow from them.
    """)
    return


@app.cell
def _():
    def model_builder(design_params, fixed_params):
        p, cache = fixed_params | design_params, fixed_params["cache"]
        early = min(p["K"], p["t1"] * p["r1"])
        enrolled = min(p["K"], early + p["t2"] * p["r2"])
        if enrolled not in cache:
            rows = np.arange(enrolled)  # one row for each cluster
            X = np.column_stack([np.ones(enrolled), rows % 2])
            V = cluster.covariance(rows, periods=0, m=p["m"], icc=p["icc"])
            cache[enrolled] = cluster.efficient_score_decomposition(
                X, V, idx1=rows[:early], idx2=rows[early:], j=1
            )
        return cache[enrolled] | {"b1": p["delta"], "early": early, "late": enrolled - early}

    def make_design(builder, icc, delta, rho, available):
        return cluster.custom(
            name="staggered enrolment",
            model_builder=builder,
            stage1_grid={"K": available, "t1": 4, "r1": 4, "m": 25},
            stage2_grid={"t2": range(7), "r2": [2, 4, 6, 8]},
            fixed_params={"icc": icc, "delta": delta},
            resources={
                "n_s1": pl.col("early") * pl.col("m"),
                "n_s2": pl.col("late") * pl.col("m"),
                "clusters_s1": pl.col("early"),
                "clusters_s2": pl.col("late"),
                "periods_s1": pl.col("t1"),
                "periods_s2": pl.col("t2"),
            },
            cost_weights={"n": 1, "clusters": "rho", "periods": "rho"},
            rho=rho,
        )

    mo.show_code()
    return make_design, model_builder


@app.cell(hide_code=True)
def _(assumptions, in_words, make_design, model_builder):
    with friendly_errors():
        _design = make_design(model_builder, **assumptions.value)
        plan = _design.plan(power=0.8)
        _rules = plan.rules.drop("conditional_power_min", "conditional_power_max")
        _models = _design.models().select("t2", "r2", "I1_eff", "I2_eff", "w1", "n_s2", "cost")
        for _part in (
            mo.md("""
            ## The plan

            The rule that has 80% power at the least expected cost. z1 is stage 1's test statistic.
            """),
            plan.plot("decision"),
            in_words(_rules),
            plan.plot("sensitivity"),
            mo.accordion({"All stage-2 candidates": in_words(_models)}),
        ):
            mo.output.append(_part)
    return (plan,)


@app.cell(hide_code=True)
def _():
    precise = mo.ui.run_button(label="Simulate 1,000,000 trials a hypothesis")
    mo.vstack(
        [
            mo.md("""
            ## Operating characteristics

            For a custom design the simulated trials draw their statistics from the builder's
            information. That checks the plan, but not the builder.
            """),
            precise,
        ]
    )
    return (precise,)


@app.cell(hide_code=True)
def _(in_words, plan, precise, seed):
    with friendly_errors():
        _simulation = plan.simulate(1_000_000 if precise.value else 10_000, seed=seed.value)
        mo.output.append(mo.md(f"From {_simulation.n:,} trials a hypothesis:"))
        mo.output.append(in_words(_simulation.comparison()))
    return


@app.cell(hide_code=True)
def _(plan):
    _plan = plan.summary().row(0, named=True)
    mo.vstack(
        [
            mo.md(f"""
            ## What to conclude

            If the effect is as assumed, enrolment goes on past the interim
            **{_plan["p_continue"]:.0%}** of the time; with no effect, {_plan["p_continue_h0"]:.0%}.
            The trial has {_plan["power"]:.0%} power with **{_plan["expected_n"]:,.0f} people** on
            average and {_plan["max_n"]:,.0f} at most. Its expected cost is
            {_plan["expected_cost"]:,.0f}, and the budget must allow for {_plan["max_cost"]:,.0f}.
            Under about 30 clusters, return `df_s1` and `df_s2` from the builder and plan with
            `small_sample=True`.
            """),
            download(plan.rules, "staggered_rules.csv", "Download the decision rule"),
        ]
    )
    return


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## When a builder is wrong

    This builder forgets the square root in a weight. trialkit names the field and the grid rows.
    """)
    return


@app.cell
def _(make_design, model_builder):
    def broken_builder(design_params, fixed_params):
        output = model_builder(design_params, fixed_params)
        return output | {"w1": output["I1_eff"] / output["I_eff"]}

    try:
        make_design(broken_builder, icc=0.05, delta=0.35, rho=50, available=30)
        verdict = message("The builder keeps its contract.")
    except ContractError as error:
        verdict = message(error)
    mo.show_code(verdict, position="above")
    return


@app.cell(hide_code=True)
def _():
    def in_words(frame):
        """The table with words for trialkit's names, in its headings and its `quantity` column."""
        words = {
            "p_efficacy": "Stops for efficacy",
            "p_futility": "Stops for futility",
            "p_continue": "Goes on to stage 2",
            "expected_n": "Expected people",
            "expected_cost": "Expected cost",
        }
        words |= {f"{name}_h0": f"{text}, if no effect" for name, text in words.items()}
        words |= {
            "power": "Power",
            "type1_error": "Type I error, futility stops overruled",
            "type1_error_binding": "Type I error, futility stops obeyed",
            "simulated_se": "Monte Carlo error",
            "z1_lower": "z1 from",
            "z1_upper": "z1 to",
            "n": "people",
            "total_cost": "total cost",
            "probability": "chance",
            "probability_h0": "chance if no effect",
            "I1_eff": "stage-1 information",
            "I2_eff": "stage-2 information",
            "w1": "stage-1 weight",
            "n_s2": "stage-2 people",
            "cost": "stage-2 cost",
        }
        if "quantity" in frame.columns:
            frame = frame.with_columns(pl.col("quantity").replace(words))
        return table(frame.rename(words, strict=False))

    return (in_words,)


if __name__ == "__main__":
    app.run()
