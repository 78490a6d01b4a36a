import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="Adaptive cluster trials")

with app.setup:
    import re
    from statistics import NormalDist

    import altair as alt
    import polars as pl

    import trialkit as tk
    from trialkit import notebook as nb


@app.cell(hide_code=True)
def _():
    def _counts(label, values, least=1, **options):
        return nb.numbers(label, values, whole=True, at_least=least, **options)

    def _when(settings, **needs):
        return {name: each.when(**each.needs, **needs) for name, each in settings.items()}

    _families = {"Continuous": "gaussian", "Binary": "binomial", "Count": "poisson"}
    _discrete, _wedge = ["binomial", "poisson"], "Stepped wedge"
    page = nb.Page(
        "Adaptive cluster trials",
        "How large should stage 1 be, what should follow it, and does the interim save anything?",
        {
            "Trial": dict(
                task=nb.choice("Task", {"Plan": "plan", "Analyse my trial": "analyse"}),
                interim=nb.choice("Interim analysis", {"One": True, "None": False}),
                kind=nb.choice("Design", ["Parallel", "Crossover", _wedge]),
                family=nb.choice("Outcome", _families),
                effect=nb.number("Effect, standard deviations", 0.25).when(family="gaussian"),
                control=nb.number("Risk or rate on control", 0.3, above=0).when(family=_discrete),
                treated=nb.number("Risk or rate if treated", 0.42, above=0).when(family=_discrete),
                icc=nb.number("Intra-cluster correlation (ICC)", 0.05, at_least=0, below=1),
                cac=nb.number("Cluster autocorrelation", 0.8, at_least=0, at_most=1),
                iac=nb.number("Cohort: person autocorrelation", 0, at_least=0, below=1),
                cv=nb.number("Cluster sizes' SD over mean", 0, at_least=0, at_most=3),
                power=nb.number("Power", 0.8, above=0.5, below=1),
                alpha=nb.number("Two-sided alpha", 0.05, above=0, below=0.5),
                rho=nb.number("Cost of a cluster, in people", 30, at_least=0).when(interim=True),
            ),
            "Sizes to choose from (empty: a range is found)": _when(
                dict(
                    people=_counts("Stage-1 people a cluster-period", [10, 15, 20, 30, 40]),
                    clusters=_counts("Stage-1 clusters in all", [], 4),
                    later=_counts("Stage-2 people a cluster-period", []),
                    added=_counts("Clusters added in all", [0, 4, 8, 16], 0).when(
                        kind=["Parallel", "Crossover"]
                    ),
                    periods=nb.number("Stage-1 periods", 3, whole=True, at_least=2).when(
                        kind=_wedge
                    ),
                    more=_counts("Stage-2 periods", [1, 2, 3]).when(kind=_wedge),
                ),
                interim=True,
            ),
            "Size (empty: it is found)": _when(
                dict(
                    m=nb.number("People a cluster-period", 20, at_least=1, optional=True),
                    total=nb.number("Clusters in all", None, whole=True, at_least=3),
                    steps=nb.number("Steps", 4, whole=True, at_least=2).when(kind=_wedge),
                ),
                interim=False,
            ),
            "Your trial: a row a patient and period": _when(
                dict(
                    path=nb.upload("Data file"),
                    outcome=nb.text("Outcome's column", "outcome"),
                    cluster=nb.text("Cluster's column", "cluster"),
                    period=nb.text("Period's column, if not period"),
                    treated_column=nb.text("Column that is 1 if treated", "treated"),
                    covariates=nb.text("Covariates: age + sex"),
                    person=nb.text("In a cohort, person's column"),
                    exposure=nb.text("Person-time, if any").when(family="poisson"),
                    estimate_cac=nb.choice(
                        "Use autocorrelation", {"As planned": False, "Estimated": True}
                    ),
                ),
                task="analyse",
            ),
            "On the day": _when(
                dict(
                    seen=nb.number("Observed t, treated less control", None),
                    new_icc=nb.number("Re-estimated ICC", None, at_least=0, below=1),
                ),
                task="plan",
                interim=True,
            ),
            "Simulation": _when(
                dict(
                    n=nb.number(
                        "Simulated trials", 20_000, whole=True, at_least=100, at_most=10**6
                    ),
                    seed=nb.number("Seed", 1, whole=True, at_least=0, below=2**53),
                ),
                task="plan",
                interim=True,
            ),
        },
        about="""
        After stage 1 the trial stops, or takes the second stage that best trades power against
        cost. The test is fixed in advance, so that choice does not change its level. A person
        costs 1, and a period of a stepped wedge as much as a cluster. With unequal clusters the
        sizes are means. The autocorrelation is that of a cluster's effects in two periods.
        If each period measures the same people, give a person's autocorrelation too; sizes and
        costs then count measurements.
        The rival with no interim may have clusters of any size, and may run over several periods.

        Variances are estimated from few clusters, so each stage gives a t statistic, and z is the
        normal score of the first. Both are treated less control. The plan's figures are calculated,
        and the simulation checks them by fitting cluster-period data. A risk or rate is the mean
        over clusters.

        To analyse a trial, first state its plan exactly as the protocol fixed it.
        """,
    )
    page.sidebar()
    return (page,)


@app.cell(hide_code=True)
def _(page):
    page.show(answer)


@app.function
def make_design(clusters, kind, people, later, added=(), periods=None, more=None, **model):
    model |= {"m1": people, "m2": later or None}
    if kind == "Stepped wedge":
        return tk.cluster.stepped_wedge(k=clusters, t1=periods, t2=more, **model)
    if any(count % 2 for count in [*clusters, *added]):
        raise tk.DesignError("Numbers of clusters must be even: half go to each arm or sequence.")
    layout = tk.cluster.parallel if kind == "Parallel" else tk.cluster.crossover
    return layout(k1=[k // 2 for k in clusters], k2=[k // 2 for k in added], **model)


@app.function
def with_effect(effect=None, control=None, treated=None, **assumed):
    if assumed["family"] == "binomial" and max(control, treated) >= 1:
        raise tk.DesignError("The risks of a binary outcome must be below 1.")
    assumed |= {"baseline": control, "delta": treated - control if effect is None else effect}
    if not assumed["delta"]:
        raise tk.DesignError("No trial has power against no effect. Give the effect to detect.")
    return assumed


@app.function
def explore(clusters, power, alpha, **assumed):
    if not clusters:  # information grows in step with the clusters, so scale the best of 24
        z = NormalDist().inv_cdf(power) - NormalDist().inv_cdf(alpha / 2)
        models = make_design([24], **assumed | {"added": [0]}).models()
        needed = 24 * (z / pl.col("b1")) ** 2 / pl.col("I_eff")
        middle = models.select(needed.sort_by(needed * pl.col("total_cost")).first()).item()
        shares = enumerate([0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 1.8])
        clusters = [2 * max(3 + place, round(middle * share / 2)) for place, share in shares]
    found = make_design(clusters, **assumed).explore(power, alpha=alpha, small_sample=True)
    if not found.table["reachable"].any():
        raise tk.DesignError(
            f"These sizes give at most {found.table['power'].max():.1%} power. Allow more clusters "
            "or people, or empty “Stage-1 clusters in all”."
        )
    return found


@app.function
def in_words(table):
    """The columns of a plan's table that a reader needs."""
    words = {"z1_lower": "z from", "z1_upper": "z to", "t_lower": "t from", "t_upper": "t to"}
    words |= {"decision": "Decision", "k2": "Clusters added", "t2": "More periods"}
    words |= {"r2": "Clusters switching a period", "m2": "People a cluster-period"}
    words |= {"n": "People in all", "total_cost": "Cost in all", "t_needed": "Stage-2 t needed"}
    words |= {"conditional_power": "Conditional power"}
    table = table.with_columns(2 * pl.col("^k2$"))
    return table.select(pl.col(name).alias(words[name]) for name in words if name in table)


@app.function
def against_fixed(exploration, plan):
    rival = exploration.compare_to_fixed().row(0, named=True)
    sizes = {name: int(size) for name, size in re.findall(r"(\w+)=(\d+)", rival["fixed_design"])}
    clusters = sizes.get("k") or 2 * (sizes["k1"] + sizes.get("k2", 0))
    saving = 1 - plan["expected_cost"] / rival["fixed_cost"]
    gap = f"**{abs(saving):.0%} {'less' if saving > 0 else 'more'}** than"
    return (
        f"Its expected cost, {plan['expected_cost']:,.0f}, is "
        f"{gap if abs(saving) > 0.005 else 'about'} that of the cheapest trial with no interim "
        f"({rival['fixed_cost']:,.0f}, for {rival['fixed_n']:,.0f} people in {clusters:,} "
        f"clusters). The budget must allow for {plan['max_cost']:,.0f}."
    )


@app.function
def cost_chart(exploration):
    table = exploration.table.filter("reachable")
    table = table.select("m1", "expected_cost", k=pl.col("k") if "k" in table else 2 * pl.col("k1"))
    chart = alt.Chart(table, width=440).mark_line(point=True)
    chart = chart.encode(
        alt.X("k:Q", title="Clusters in stage 1").scale(zero=False).axis(tickMinStep=1),
        alt.Y("expected_cost:Q", title="Expected cost").scale(zero=False),
        alt.Color("m1:N", title="People a cluster-period"),
    )
    return nb.themed(chart, "Each stage 1 that can reach the power")


@app.function
def ordinary(kind, m, total, power, steps=None, **assumed):
    if not m and not total:
        raise tk.DesignError("Fill in “People a cluster-period” or “Clusters in all”, or both.")
    return tk.cluster.size(
        kind.lower().replace(" ", "_"),
        m=m,
        clusters=total,
        power=None if m and total else power,
        periods=steps and steps + 1,
        **assumed,
    )


@app.function
def sized(size):
    return nb.Answer(
        f"With **{size.clusters:,} clusters** in all and **{size.m:g} people** in each cluster and "
        f"period, the power is **{size.power:.1%}**.",
        size.plot(),
        [
            f"That is {size.people:,.0f} people, or {size.design_effect:.2f} times as many as if "
            "they were randomised singly. The test uses the t distribution."
        ],
        {"Who is treated when": [size.plot("layout")]},
        subject=size,
    )


@app.function
def analysed(plan, path, treated_column, covariates, estimate_cac, **columns):
    columns = {role: name for role, name in columns.items() if name}
    columns |= {"treated": treated_column, "covariates": nb.typed_formula(covariates)}
    found = plan.analyse(path, estimate_cac=estimate_cac, **columns)
    points = [str(found.used)]
    if found.icc is not None:
        points.append(f"The estimated ICC is {nb.in_words(found.icc)}.")
    if found.effect is None:
        sentence = f"At the interim, {next_step(found.interim)}."
        return nb.Answer(sentence, found.plot("decision"), points, subject=found)
    estimate, lower, upper, p, *risks = found.effect.row(0)
    if risks:
        middle, low, high = map(nb.in_words, risks)
        points.insert(0, f"The risk difference is {middle} ({low} to {high}).")
    if isinstance(plan, tk.cluster.Plan):
        points.append("The estimate, its interval and p allow for the interim analysis.")
    verdict = {"efficacy": "shows efficacy", "harm": "shows harm", "futility": "stops for futility"}
    return nb.Answer(
        f"The trial {verdict.get(found.decision, 'does not reject the null hypothesis')}. The "
        f"{found.settings['effect'].removeprefix('log ')} is **{nb.in_words(estimate)}** "
        f"({100 * (1 - found.settings['alpha']):g}% interval {nb.in_words(lower)} to "
        f"{nb.in_words(upper)}; two-sided p {nb.in_words(p)}).",
        found.plot(),
        points,
        subject=found,
        files={"Effect (CSV)": ("cluster_effect.csv", found.effect)},
    )


@app.function
def next_step(interim):
    row = in_words(interim.summary()).drop("Decision").row(0, named=True)
    told = ". ".join(f"{k}: {nb.in_words(v)}" for k, v in row.items() if v is not None)
    return f"go on. {told}" if interim.stage2 else f"stop for {interim.decision}"


@app.function
def planned(n, seed, seen, new_icc, **assumed):
    exploration = explore(**assumed)
    plan = exploration.plan()
    first, exact = plan.describe()["stage1"], plan.summary().row(0, named=True)
    simulation = plan.simulate(n, seed=seed)
    found = simulation.summary().row(0, named=True)
    power, level = (
        nb.Figure(found[q], found[f"{q}_se"], n, True) for q in ("power", "type1_error")
    )
    size = ("about " if assumed["cv"] else "") + f"**{first['m1']:,} people**"
    if "k" in first:
        start = f"**{first['k']:,} clusters** for {first['t1']} periods, with {size} a period in "
        start += f"each and {first['r1']:,} switching to treatment at a time"
    else:
        group, each = ("arm", "") if assumed["kind"] == "Parallel" else ("sequence", " a period")
        start = f"**{2 * first['k1']:,} clusters** of {size}{each}, half in each {group}"
    stops = (
        f"Under the assumed effect {exact['p_efficacy']:.0%} of trials stop early for efficacy. "
        f"With no effect {exact['p_futility_h0']:.0%} stop for futility or harm."
    )
    points = [
        stops if exact["p_continue"] else "Stage 1 alone has the power, so no stage 2 follows.",
        f"Simulated power is {power}. With each futility stop overruled, the two-sided type I "
        f"error is {level.against(assumed['alpha'])}.",
    ]
    if abs(power.mean - exact["power"]) > max(0.01, 3 * power.se):
        points.append(
            "The calculated power is an approximation, which the simulation shows to be too "
            + (
                "low: a smaller trial may do."
                if power.mean > exact["power"]
                else "high: ask for more."
            )
        )
    details = {
        "The rule, for the protocol": [in_words(plan.rules)],
        "Choosing stage 1": [cost_chart(exploration), exploration.plot("heatmap")],
        "Expected against greatest cost, at this power": [exploration.plot("pareto")],
        "The final size": [plan.plot("sample_size")],
        "If the ICC turns out otherwise": [plan.plot("sensitivity")],
        "The simulation against the plan": [simulation.plot()],
    }
    shown, cost = plan, against_fixed(exploration, exact)
    if seen is None and new_icc is not None:
        points.append("The re-estimated ICC is used once an observed t is given.")
    elif seen is not None:
        shown = plan.interim(seen, **{} if new_icc is None else {"icc": new_icc})
        points.insert(0, f"At the observed t of {seen:g}, {next_step(shown)}.")
    return nb.Answer(
        f"For {100 * assumed['power']:g}% power, start with {start}. {cost}",
        shown.plot("decision"),
        points,
        details,
        subject=simulation,
        reported=["Choosing stage 1"],
        files={"Rule (CSV)": ("cluster_rules.csv", in_words(plan.rules))},
    )


@app.function
def answer(task, interim, **given):
    given = with_effect(**given)
    if task == "plan":
        return planned(**given) if interim else sized(ordinary(**given))
    names = ["path", "outcome", "cluster", "period", "treated_column", "covariates", "person"]
    data = {name: given.pop(name, None) for name in [*names, "exposure", "estimate_cac"]}
    if data["path"] is None:
        return nb.Answer("State the trial's plan at the side, then choose its file and columns.")
    if interim and (len(given["clusters"]), len(given["people"])) != (1, 1):
        raise tk.DesignError(
            "The test depends on the plan. Give the protocol's one number in “Stage-1 clusters in "
            "all”, and its one number in “Stage-1 people a cluster-period”."
        )
    return analysed(explore(**given).plan() if interim else ordinary(**given), **data)


if __name__ == "__main__":
    app.run()
