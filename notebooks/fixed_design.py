import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="A fixed design with correlated PFS and OS")

with app.setup:
    import math
    from functools import partial

    import altair as alt
    import numpy as np
    import polars as pl
    from scipy.stats import binom

    import trialkit as tk
    from trialkit import notebook as nb


@app.cell(hide_code=True)
def _():
    page = nb.Page(
        "A fixed design with correlated PFS and OS",
        "How many deaths give the power to show a benefit in both progression-free survival (PFS) "
        "and overall survival (OS)?",
        {
            "Endpoints": dict(
                median_pfs=nb.number("Median PFS on control, months", 5, above=0),
                median_os=nb.number("Median OS on control, months", 18, above=0),
                pfs_ratio=nb.number("Hazard ratio for PFS", 0.75, above=0),
                os_ratio=nb.number("Hazard ratio for OS", 0.75, above=0),
                kendall=nb.number("Kendall's tau of PFS and OS", 0.6, above=0, at_most=0.999),
                lost=nb.number("Share who drop out in a year", 0.025, at_least=0, below=1),
            ),
            "Design": dict(
                patients=nb.number("Patients", 600, whole=True, at_least=2, at_most=100_000),
                ratio=nb.number("Treated for each control", 1, above=0),
                rates=nb.numbers("Patients a month, by period", [15, 30], above=0),
                until=nb.numbers("Months at which that changes", [6], optional=True, above=0),
                power=nb.number("Power for both", 0.8, above=0, below=1),
                alpha=nb.number("One-sided alpha", 0.025, above=0, below=0.5),
            ),
        },
        trials=5000,
        time_unit="month",
        about="""
        The trial is analysed once. PFS is tested first, and OS only if PFS succeeds, so each
        log-rank test may use the whole alpha. `tk.solve` searches for the deaths by simulation;
        the power at its answer then comes from fresh trials.

        `tk.gumbel_pfs_os` draws both times for each patient. Each is exponential, so the hazard
        ratios hold exactly, and PFS never exceeds OS. Deaths count in both, so tau is at least the
        ratio of their medians; where only PFS improves, its effect is cut to what tau allows. To
        state hazards of progression and death instead, use `tk.illness_death`.
        """,
    )
    page.sidebar()
    return (page,)


@app.cell(hide_code=True)
def _(page):
    page.show(answer)


@app.function
def analyse(trial):
    """Test PFS by log-rank and, only if it succeeds, OS at the same level."""
    data, alpha = trial.locked_data(), trial.get("alpha")
    pfs, os = (
        tk.logrank(data, name, control="Control", alternative="less").row(0, named=True)
        for name in ("PFS", "OS")
    )
    pfs_shown, os_alone = (test["p"] is not None and test["p"] < alpha for test in (pfs, os))
    trial.save(pfs_shown=pfs_shown, os_alone=os_alone, both_shown=pfs_shown and os_alone)
    trial.save(pfs_z=pfs["z"], os_z=os["z"])


@app.function
def make_design(
    deaths, median_pfs, median_os, pfs_ratio, os_ratio, kendall, lost, patients, ratio, rates,
    until, alpha,
):  # fmt: skip
    def arm(name, pfs, os):
        if kendall < pfs / os:
            fix = f"“Kendall's tau of PFS and OS” must be over {pfs / os:.3f}"
            raise tk.DesignError(
                f"The {name.lower()} arm has a median PFS of {pfs:.3g} months and OS of {os:.3g}. "
                f"Deaths count in both, so {fix if pfs < os else 'PFS must be the shorter'}."
            )
        return tk.Arm(name, tk.gumbel_pfs_os(pfs, os, kendall, names=("PFS", "OS")))

    if len(until) != len(rates) - 1 or until != sorted(set(until)):
        raise tk.DesignError(
            "“Months at which that changes” must rise, with one fewer than “Patients a month”."
        )
    return tk.Design(
        arms=[
            arm("Control", median_pfs, median_os),
            arm("Treated", median_pfs / pfs_ratio, median_os / os_ratio),
        ],
        n_patients=patients,
        accrual=tk.Accrual(rates, until=until),
        milestones=[tk.Milestone("Final", tk.events("OS", deaths), analyse)],
        ratio=[1, ratio],
        dropout=tk.exponential(rate=-math.log(1 - lost) / 12) if lost else None,
        constants={"alpha": alpha},
        death="OS",
    )


@app.function
def possible_deaths(patients, median_os, os_ratio, lost, **_):
    """From a handful, to the most that every trial reaches in spite of dropout."""
    seen = 1 / (1 - math.log2(1 - lost) / 12 * median_os / min(os_ratio, 1))
    most = int(binom.ppf(1e-8, patients, seen))
    if most < 20:
        raise tk.DesignError("There may be under 20 deaths. Raise “Patients”, or lower dropout.")
    return 10, min(most, patients - 1)


@app.function
def power_curve(curve, counts, labels, target):
    rows = [(d, k, curve[d, k].mean, *curve[d, k].interval) for d in counts for k in labels]
    table = pl.DataFrame(rows, ["Deaths", "Claim", "Power", "from", "to"], orient="row")
    axis = {"title": "Share of trials", "axis": {"format": "%"}, "scale": {"domain": [0, 1]}}
    base = alt.Chart(table, width=520, height=200).encode(
        alt.X("Deaths:Q", title="Deaths at the analysis", scale={"zero": False}),
        alt.Color("Claim:N", title=None, sort=labels, legend=alt.Legend(orient="bottom")),
    )
    chart = base.mark_area(opacity=0.15).encode(alt.Y("from:Q", **axis), y2="to:Q")
    chart += base.mark_line(point=True).encode(alt.Y("Power:Q", **axis))
    goal = alt.Chart(pl.DataFrame({"Power": [target]})).mark_rule(color="grey", strokeDash=[4, 3])
    chart += goal.encode(alt.Y("Power:Q", **axis))
    return nb.themed(chart, "Power, with 95% Monte Carlo bands and the target")


@app.function
def answer(n, seed, power, **assumed):
    design, (least, most) = partial(make_design, **assumed), possible_deaths(**assumed)
    design(most)  # so that a wrong setting is not taken for a target out of reach
    try:
        bounds, target = {"deaths": (least, most)}, {"both_shown": power}
        solved = tk.solve(design, bounds, target=target, n=n, seed=seed)
        deaths, span = solved.value, (max(solved.value / 2, least), min(1.4 * solved.value, most))
    except tk.DesignError:
        solved, deaths, span = None, most, (least, most)

    claims = {"Both benefits shown": "both_shown", "PFS benefit shown": "pfs_shown"}
    counts = sorted({round(count) for count in np.linspace(*span, 5)})
    grid = {str(count): {"deaths": count} for count in counts}
    curve = nb.Figures.simulate(make_design, assumed, grid, claims, max(n // 2, 100), seed)
    allowed = 1.001 * assumed["median_pfs"] / assumed["median_os"] / assumed["kendall"]
    scenarios = {
        "As assumed": {},
        "PFS effect only": {"pfs_ratio": max(assumed["pfs_ratio"], allowed), "os_ratio": 1},
        "No effect": {"pfs_ratio": 1, "os_ratio": 1},
    }
    quantities = claims | {
        "OS significant on its own": "os_alone",
        "Months to the analysis": "milestone_time_<Final>",
    }
    figures = nb.Figures.simulate(design, {"deaths": deaths}, scenarios, quantities, n, seed)
    both, pfs, os, months = (figures["As assumed", label] for label in quantities)
    wanted, alpha = f"{100 * power:g}% power to show both benefits", assumed["alpha"]
    if solved:
        sentence = (
            f"The trial needs **{deaths:,} deaths**, expected by month **{months.mean:.0f}**, for "
            f"{wanted}. The 95% Monte Carlo interval is {max(solved.interval[0], 1):,.0f} to "
            f"{min(solved.interval[1], assumed['patients']):,.0f} deaths."
        )
    else:
        sentence = (
            f"The search found no count of deaths that crosses {wanted}. Both are shown in "
            f"**{curve[least, 'Both benefits shown']}** of trials with {least} deaths, and "
            f"in **{both}** with {most:,}, the most that these patients are sure to give."
        )
    trials = figures.trials.filter(scenario="As assumed")
    related, events = trials.select(
        pl.corr("pfs_z", "os_z"), pl.mean("n_events_<Final>_<PFS>")
    ).row(0)
    trial = figures.designs["As assumed"].run(seed=seed)
    return nb.Answer(
        sentence,
        power_curve(curve, counts, list(claims), power),
        [
            f"With {deaths:,} deaths and about {events:,.0f} PFS events, PFS is shown in {pfs} of "
            f"trials and both in **{both}**.",
            f"The two test statistics have a correlation of about {related:.1f}. Multiplying the "
            f"separate powers, as if they were independent, would give {pfs.mean * os.mean:.0%}.",
            "If nothing works, the chance of any claim is "
            f"{figures['No effect', 'PFS benefit shown'].against(alpha)}.",
            "If only PFS improves, the chance of a false claim on OS is "
            f"{figures['PFS effect only', 'Both benefits shown'].against(alpha)}.",
        ],
        {
            f"Operating characteristics with {deaths:,} deaths": [figures.summary()],
            "Power by number of deaths": [
                f"Each column rests on {curve[counts[0], 'Both benefits shown'].n:,} trials.",
                curve.summary(),
            ],
            "One simulated trial": [
                trial.plot("survival", endpoint=name, time_unit="month") for name in ("PFS", "OS")
            ],
        },
        subject=figures,
        reported=["Power by number of deaths"],
        files={"Trials (CSV)": ("fixed_design.csv", figures.trials)},
    )


if __name__ == "__main__":
    app.run()
