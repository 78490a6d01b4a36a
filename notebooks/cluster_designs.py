import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium", app_title="Adaptive cluster trials")

with app.setup:
    import marimo as mo

    from trialkit import cluster
    from trialkit.notebook import download, friendly_errors, table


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
    _slider = {"show_value": True, "debounce": True}
    kind = mo.ui.radio(
        ["parallel", "crossover", "stepped wedge"], "parallel", inline=True, label="Design"
    )
    family = mo.ui.radio(
        {
            "continuous": "gaussian",
            "binary (30% in control)": "binomial",
            "count (1.5 in control)": "poisson",
        },
        "continuous",
        inline=True,
        label="Outcome",
    )
    icc = mo.ui.slider(0, 0.2, 0.005, 0.05, label="Intra-cluster correlation (ICC)", **_slider)
    effect = mo.ui.slider(0.1, 0.5, 0.01, 0.25, label="Effect, in standard deviations", **_slider)
    rho = mo.ui.slider(0, 200, 5, 30, label="Cost of a cluster, in people", **_slider)
    power = mo.ui.number(0, 1, 0.01, 0.8, label="Power", debounce=True)
    small_sample = mo.ui.checkbox(label="Use t statistics (advised under 30 clusters)")
    mo.vstack([kind, family, icc, effect, rho, power, small_sample])
    return effect, family, icc, kind, power, rho, small_sample


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## The design

    Several values for a stage-1 parameter make a grid, and `explore` plans each row of it. In the
    stepped wedge a period costs as much as a cluster.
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
def _(effect, family, icc, kind, make_design, power, rho, small_sample):
    with friendly_errors():
        _design = make_design(kind.value, family.value, icc.value, effect.value, rho.value)
        exploration = _design.explore(power.value, small_sample=small_sample.value)
        plan = exploration.plan()
        comparison = exploration.compare_to_fixed().filter("reachable").sort("expected_cost")
        stage1 = ", ".join(f"{name} = {value}" for name, value in plan.describe()["stage1"].items())
        mo.output.append(mo.md("## Choosing stage 1"))
        for _chart in ("heatmap", "pareto", "saving"):
            mo.output.append(exploration.plot(_chart))
    return comparison, plan, stage1


@app.cell(hide_code=True)
def _(plan, stage1):
    mo.vstack(
        [
            mo.md(f"## The plan\nThe stage 1 with the least expected cost is **{stage1}**."),
            plan.plot("decision"),
            plan.plot("sample_size"),
            mo.accordion({"The rule as a table": table(plan.rules)}),
        ]
    )
    return


@app.cell(hide_code=True)
def _(icc):
    _slider = {"show_value": True, "debounce": True}
    z1 = mo.ui.slider(-3, 4, 0.1, 1.4, label="Observed stage-1 statistic", **_slider)
    seen_icc = mo.ui.slider(0, 0.3, 0.005, icc.value, label="Re-estimated ICC", **_slider)
    mo.vstack(
        [
            mo.md("## On the day\nA new ICC can change stage 2, but never the test."),
            z1,
            seen_icc,
        ]
    )
    return seen_icc, z1


@app.cell(hide_code=True)
def _(plan, seen_icc, z1):
    with friendly_errors():
        _decision = plan.interim(z1.value, icc=seen_icc.value).summary()
        mo.output.append(table(_decision.drop("w2", "efficacy_boundary", "lambda")))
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
            cluster-period data. Names that end in `_h0` are under no effect.
            """),
            precise,
        ]
    )
    return (precise,)


@app.cell(hide_code=True)
def _(plan, precise):
    with friendly_errors():
        simulation = plan.simulate(100_000 if precise.value else 2_000, seed=1)
        mo.output.append(table(simulation.comparison()))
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


if __name__ == "__main__":
    app.run()
