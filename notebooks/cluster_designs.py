import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium", app_title="Adaptive cluster trials")

with app.setup:
    import marimo as mo
    import polars as pl

    from trialkit import cluster
    from trialkit.notebook import controls, download, friendly_errors, seed_box, slider, table


@app.cell(hide_code=True)
def _():
    mo.md("""
    # Adaptive cluster trials

    **How large should the first stage be, what should follow it, and does the interim analysis
    save anything?**

    After stage 1 the trial stops, or takes the second stage that best trades power against cost.
    The test is fixed in advance, so the choice does not change the two-sided type I error of 5%.

    ## Assumptions
    """)
    return


@app.cell(hide_code=True)
def _():
    _families = {
        "continuous": "gaussian",
        "binary (30% in control)": "binomial",
        "count (1.5 in control)": "poisson",
    }
    assumptions = controls(
        kind=mo.ui.radio(["parallel", "crossover", "stepped wedge"], "parallel", label="Design"),
        family=mo.ui.radio(_families, "continuous", label="Outcome"),
        icc=slider("Intra-cluster correlation (ICC)", 0, 0.2, step=0.005, value=0.05),
        effect=slider("Effect, in standard deviations", 0.1, 0.5, step=0.01, value=0.25),
        rho=slider("Cost of a cluster, in people", 0, 200, step=5, value=30),
    )
    goal = controls(
        power=slider("Power", 0.5, 0.99, step=0.01, value=0.8),
        small_sample=mo.ui.checkbox(label="Use t statistics (advised under 30 clusters)"),
    )
    seed = seed_box()
    mo.vstack([assumptions, goal, seed], gap=1)
    return assumptions, goal, seed


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## The design

    Several values for a stage-1 parameter make a grid, and `explore` plans each row of it. In the
    stepped wedge a period costs as much as a cluster.

    - `k1` is the number of clusters in each arm (or crossover sequence) in stage 1, and `k2` the
      number that stage 2 adds to each.
    - `m1` and `m2` are the people seen in each cluster and period, in stages 1 and 2.
    - A stepped wedge has `k` clusters in all. Its stages last `t1` and `t2` periods, and `r1` and
      `r2` clusters switch to treatment in each period.
    """)
    return


@app.cell
def _():
    def make_design(kind, family, icc, effect, rho):
        baseline = {"gaussian": 0, "binomial": 0.3, "poisson": 1.5}[family]
        sd = {"gaussian": 1, "binomial": 0.21**0.5, "poisson": 1.5**0.5}[family]
        shared = {"family": family, "baseline": baseline, "delta": effect * sd}
        shared |= {"icc": icc, "cac": 0.8, "rho": rho, "m1": [10, 15, 20, 30, 40]}

        def clusters(typical):
            # Smaller effects and higher ICCs need more clusters, so the grid moves with them.
            middle = typical * (0.25 / effect) ** 2 * (0.5 + 10 * icc)
            return [max(3, round(middle * share)) for share in (0.55, 0.7, 0.85, 1, 1.15, 1.3, 1.5)]

        if kind == "parallel":
            return cluster.parallel(k1=clusters(15), k2=[0, 2, 4, 8], **shared)
        if kind == "crossover":
            return cluster.crossover(k1=clusters(5), k2=[0, 1, 2, 4], **shared)
        return cluster.stepped_wedge(k=clusters(18), t1=3, t2=[1, 2, 3], **shared)

    mo.show_code()
    return (make_design,)


@app.cell(hide_code=True)
def _(assumptions, goal, make_design):
    with friendly_errors():
        _design = make_design(**assumptions.value)
        exploration = _design.explore(**goal.value)
        plan = exploration.plan()
        comparison = exploration.compare_to_fixed().filter("reachable").sort("expected_cost")
        stage1 = {
            "parallel": "{k1} clusters an arm (k1), with {m1} people in each (m1)",
            "crossover": "{k1} clusters a sequence (k1), with {m1} people a period in each (m1)",
            "stepped wedge": "{k} clusters (k) for {t1} periods (t1), with {m1} people a period in "
            "each (m1) and {r1} clusters switching at a time (r1)",
        }[assumptions.value["kind"]].format(**plan.describe()["stage1"])
        mo.output.append(mo.md("## Choosing stage 1"))
        for _chart in ("heatmap", "pareto", "saving"):
            mo.output.append(exploration.plot(_chart))
    return comparison, plan, stage1


@app.cell(hide_code=True)
def _(in_words, plan, stage1):
    mo.vstack(
        [
            mo.md(f"""
            ## The plan

            The stage 1 with the least expected cost is **{stage1}**. Its test statistic, z1,
            decides what follows.
            """),
            plan.plot("decision"),
            plan.plot("sample_size"),
            mo.accordion(
                {"The rule as a table": in_words(plan.rules.drop("^conditional_power.*$"))}
            ),
        ]
    )
    return


@app.cell(hide_code=True)
def _(assumptions):
    observed = controls(
        z1=slider("Observed stage-1 statistic", -3, 4, step=0.1, value=1.4),
        icc=slider("Re-estimated ICC", 0, 0.3, step=0.005, value=assumptions.value["icc"]),
    )
    mo.vstack([mo.md("## On the day\nA new ICC can change stage 2, but never the test."), observed])
    return (observed,)


@app.cell(hide_code=True)
def _(in_words, observed, plan):
    with friendly_errors():
        _decision = plan.interim(**observed.value).summary()
        mo.output.append(
            in_words(_decision.drop("w1", "w2", "critical_value", "efficacy_boundary", "lambda"))
        )
    return


@app.cell(hide_code=True)
def _(plan):
    plan.plot("sensitivity")
    return


@app.cell(hide_code=True)
def _():
    precise = mo.ui.run_button(label="Simulate 100,000 trials a hypothesis")
    mo.vstack(
        [
            mo.md("""
            ## Operating characteristics

            The plan's figures are calculated. The simulation checks them with GLS fits of
            cluster-period data.
            """),
            precise,
        ]
    )
    return (precise,)


@app.cell(hide_code=True)
def _(in_words, plan, precise, seed):
    with friendly_errors():
        simulation = plan.simulate(100_000 if precise.value else 2_000, seed=seed.value)
        mo.output.append(in_words(simulation.comparison()))
    return (simulation,)


@app.cell(hide_code=True)
def _(comparison, plan, simulation, stage1):
    _plan, _fixed, _simulated = (
        _table.row(0, named=True) for _table in (plan.summary(), comparison, simulation.summary())
    )
    mo.vstack(
        [
            mo.md(f"""
            ## What to conclude

            Start with {stage1}. If the effect is as assumed, the trial stops early for efficacy
            {_plan["p_efficacy"]:.0%} of the time and costs **{_plan["expected_cost"]:,.0f}** on
            average: **{abs(_fixed["saving"]):.0%} {"less" if _fixed["saving"] >= 0 else "more"}**
            than the best design with no interim ({_fixed["fixed_design"]}), which costs
            {_fixed["fixed_cost"]:,.0f}. The budget must allow for {_plan["max_cost"]:,.0f}.

            In {simulation.n:,} simulated trials power was {_simulated["power"]:.1%} (Monte Carlo
            error {_simulated["power_se"]:.1%}) and the type I error
            {_simulated["type1_error"]:.2%} (error {_simulated["type1_error_se"]:.2%}).
            """),
            download(plan.rules, "cluster_rules.csv", "Download the decision rule"),
        ]
    )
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
            "t_lower": "t from",
            "t_upper": "t to",
            "conditional_power": "conditional power",
            "z2_needed": "stage-2 z needed",
            "t_needed": "stage-2 t needed",
        }
        if "quantity" in frame.columns:
            frame = frame.with_columns(pl.col("quantity").replace(words))
        return table(frame.rename(words, strict=False))

    return (in_words,)


if __name__ == "__main__":
    app.run()
