import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="Group sequential design with graphical testing")

with app.setup:
    import math

    import polars as pl
    from scipy.special import bdtr

    import trialkit as tk
    from trialkit import notebook as nb


@app.cell(hide_code=True)
def _():
    page = nb.Page(
        "Group sequential design with graphical testing",
        "If progression-free survival (PFS), overall survival (OS) and response share one alpha "
        "over several looks, what are the boundaries, and the power for each claim?",
        {
            "Endpoints": dict(
                median_pfs=nb.number("Median PFS on control, months", 5, above=0),
                median_os=nb.number("Median OS on control, months", 18, above=0),
                pfs_ratio=nb.number("Hazard ratio for PFS", 0.7, above=0),
                os_ratio=nb.number("Hazard ratio for OS", 0.75, above=0),
                control_response=nb.number("Response on control", 0.2, above=0, below=1),
                treated_response=nb.number("Response if treated", 0.32, above=0, below=1),
                kendall=nb.number("Kendall's tau of PFS and OS", 0.6, above=0, at_most=0.999),
                read_at=nb.number("Months to read a response", 2, at_least=0),
            ),
            "Size and timing": dict(
                patients=nb.number("Patients", 600, whole=True, at_least=2, at_most=100_000),
                rate=nb.number("Patients a month", 30, above=0),
                ratio=nb.number("Treated for each control", 1, above=0),
                lost=nb.number("Share who drop out in a year", 0.025, at_least=0, below=1),
                pfs_events=nb.numbers(
                    "PFS events at each interim", [330, 500], whole=True, above=0
                ),
                deaths=nb.number("Deaths at the final", 400, whole=True, above=0).gives("max_info"),
            ),
            "Testing": dict(
                alpha=nb.number("One-sided alpha", 0.025, above=0, below=0.5),
                spending=nb.choice(
                    "Alpha spending", {"O'Brien-Fleming": "obrien_fleming", "Pocock": "pocock"}
                ),
                pfs_share=nb.number("Share that PFS starts with", 0.2, at_least=0, at_most=1),
                passed=nb.number("Share OS passes to response", 0.5, above=0, at_most=1),
            ),
        },
        trials=5000,
        time_unit="month",
        about="""
        OS is tested at every look, and PFS at the interims, by log-rank tests. Response is tested
        at the last interim, in those who were alive and followed when it was due, and only with
        alpha that OS passes on. The trial stops there if OS is shown by then.

        Each look adds its p-values to one table, and the graph tests all its rows (Maurer and Bretz
        2013). When a hypothesis is rejected its alpha moves along the arrows, and those that
        receive it are tested again. Where only PFS improves, its effect is cut to what tau allows.
        """,
    )
    page.sidebar()
    return (page,)


@app.cell(hide_code=True)
def _(page):
    page.show(answer)


@app.function
def add_tests(trial):
    """Record the one-sided p-values that are due, for the graph to test. The trial goes on."""
    data, rows = trial.locked_data(), []
    due = {"Final": ["OS"], trial.get("last interim"): ["PFS", "OS", "Response"]}
    for name in due.get(trial.milestone, ["PFS", "OS"]):
        test, side = (
            (tk.farrington_manning, "greater") if name == "Response" else (tk.logrank, "less")
        )
        found = test(data, name, control="Control", alternative=side)
        rows.append((name, trial.milestone, found["p"][0], found["info"][0], name == "Response"))
    return trial.bind(
        "tests", pl.DataFrame(rows, ["hypothesis", "look", "p", "info", "final"], orient="row")
    )


@app.function
def decide(trial):
    """Test the graph on all p-values so far (Maurer and Bretz 2013), and stop if OS is shown."""
    result = trial.get("graph").test(add_tests(trial))
    trial.put("result", result)
    shown = {name: name in result.rejected for name in ("PFS", "OS", "Response")}
    trial.save(**shown, months=trial.now, overwrite=True)
    if shown["OS"] and trial.milestone != "Final":
        trial.stop("efficacy")


@app.function
def make_design(
    median_pfs, median_os, pfs_ratio, os_ratio, control_response, treated_response, kendall,
    read_at, patients, rate, ratio, lost, pfs_events, deaths, alpha, spending, pfs_share, passed,
):  # fmt: skip
    def arm(name, pfs, os, response):
        if kendall < pfs / os:
            fix = f"“Kendall's tau of PFS and OS” must be over {pfs / os:.3f}"
            raise tk.DesignError(
                f"The {name.lower()} arm has a median PFS of {pfs:.3g} months and OS of {os:.3g}. "
                f"Deaths count in both, so {fix if pfs < os else 'PFS must be the shorter'}."
            )
        for label, count, median in ("PFS events", pfs_events[-1], pfs), ("Deaths", deaths, os):
            seen = 1 / (1 - math.log2(1 - lost) / 12 * median)
            if count > patients or bdtr(count - 1, patients, seen) > 1e-8:
                raise tk.DesignError(f"“{label}” may never reach {count:,}. Raise “Patients”.")
        times = tk.gumbel_pfs_os(pfs, os, kendall, names=("PFS", "OS"))
        return tk.Arm(name, times, tk.Readout("Response", tk.bernoulli(response), at=read_at))

    if pfs_events != sorted(set(pfs_events)):
        raise tk.DesignError("“PFS events at each interim” are counts so far, so they must rise.")
    graph = tk.HypothesisGraph(
        alpha={"PFS": alpha * pfs_share, "OS": alpha * (1 - pfs_share), "Response": 0},
        transitions={
            "PFS": {"OS": 1},
            "OS": {"PFS": 1 - passed, "Response": passed},
            "Response": {"PFS": 1},
        },
        max_info={"PFS": pfs_events[-1], "OS": deaths},
        spending=spending,
    )
    *early, last = names = [f"Interim {k + 1}" for k in range(len(pfs_events))]
    interims = [
        tk.Milestone(name, tk.events("PFS", count), add_tests if name in early else decide)
        for name, count in zip(names, pfs_events, strict=True)
    ]
    final = tk.Milestone("Final", tk.events("OS", deaths) & tk.after(last), decide)
    return tk.Design(
        arms=[
            arm("Control", median_pfs, median_os, control_response),
            arm("Treated", median_pfs / pfs_ratio, median_os / os_ratio, treated_response),
        ],
        n_patients=patients,
        accrual=tk.Accrual(rate),
        milestones=[*interims, final],
        ratio=[1, ratio],
        dropout=tk.exponential(rate=-math.log(1 - lost) / 12) if lost else None,
        constants={"graph": graph, "last interim": last},
        death="OS",
    )


@app.function
def boundaries_in_words(counts, planned, alpha, spending):
    if not (alpha and planned):
        return ["Not tested"] * len(counts)
    plan = tk.GroupSequential(planned, alpha=alpha, spending=spending)
    return [
        f"z ≥ {z:.3f}" + (f", p ≤ {nb.in_words(p)}" if p > 1e-5 else "") if p else "Not tested"
        for z, p in plan.boundaries(counts).select("critical_z", "critical_p").rows()
    ]


@app.function
def boundary_table(trials, pfs_events, deaths, alpha, spending, pfs_share, **_):
    looks = [*(f"Interim {k + 1}" for k in range(len(pfs_events))), "Final"]
    mean, rows = trials.mean().row(0, named=True), []
    died = [round(mean[f"n_events_<{name}>_<OS>"]) for name in looks[:-1]]
    read = round(mean[f"n_events_<{looks[-2]}>_<Response>"])
    for claim, names, counts, planned, share in [
        ("PFS", looks, pfs_events, pfs_events[-1], pfs_share),
        ("OS", looks, [*died, deaths] if died[-1] < deaths else died, deaths, 1 - pfs_share),
        ("Response", looks[-2:], [read], read, 0),
    ]:
        bounds = [
            boundaries_in_words(counts, planned, part * alpha, spending) for part in (share, 1)
        ]
        for name, *cells in zip(names, counts, *bounds, strict=False):
            rows.append((claim, name, mean[f"milestone_time_<{name}>"], *cells))
    heads = ["Claim", "Look", "Month", "Events or readings", "At its initial alpha", "At all alpha"]
    return pl.DataFrame(rows, heads, orient="row")


@app.function
def answer(n, seed, **assumed):
    null = {"os_ratio": 1, "treated_response": assumed["control_response"]}
    allowed = 1.001 * assumed["median_pfs"] / assumed["median_os"] / assumed["kendall"]
    scenarios = {
        "As assumed": {},
        "PFS effect only": null | {"pfs_ratio": max(assumed["pfs_ratio"], allowed)},
        "No effect": null | {"pfs_ratio": 1},
    }
    claims = {f"{name} benefit shown": name for name in ("PFS", "OS", "Response")}
    quantities = claims | {
        "Stopped at the last interim": pl.col("stop_reason").is_not_null(),
        "Months in all": "months",
        "Any claim": pl.any_horizontal(claims.values()),
        "Any claim but PFS": pl.col("OS") | pl.col("Response"),
    }
    figures = nb.Figures.simulate(make_design, assumed, scenarios, quantities, n, seed)
    pfs, os, response, stopped, months, *_ = (figures["As assumed", k] for k in quantities)
    boundaries = boundary_table(figures.trials.filter(scenario="As assumed"), **assumed)
    trial, alpha = figures.designs["As assumed"].run(seed=seed), assumed["alpha"]
    tests = trial.get("result").trajectory.rename({"info": "Events or readings"})
    ending = f"The last interim ends {stopped} of trials."
    died = pl.col(f"n_events_<{trial.get('last interim')}>_<OS>") >= assumed["deaths"]
    if (passed := figures.trials.filter(scenario="As assumed").select(died.mean()).item()) > 0.05:
        ending = (
            f"“Deaths at the final” are reached by the last interim in {100 * passed:.3g}% of "
            "trials, which then have no later look. Raise them, or hold the interims sooner."
        )
    return nb.Answer(
        f"Power is **{pfs}** for PFS, **{os}** for OS and **{response}** for response, with these "
        "boundaries.",
        boundaries,
        [
            "A positive z is benefit, and p is one-sided. The table is for the mean counts: a "
            "trial's boundaries follow its own counts, and the alpha that a claim holds by then.",
            f"{ending} The mean length is {months} months.",
            "If nothing works, the chance of any claim is "
            f"{figures['No effect', 'Any claim'].against(alpha)}.",
            "If only PFS improves, the chance of a false claim is "
            f"{figures['PFS effect only', 'Any claim but PFS'].against(alpha)}.",
        ],
        {
            "Operating characteristics": [
                figures.plot(list(claims), "Claims in each scenario", alpha=alpha),
                figures.summary(),
            ],
            "How alpha is shared": [trial.get("graph").plot()],
            "Every test of one simulated trial": [tests, trial.get("result").plot()],
        },
        subject=figures,
        reported=["How alpha is shared"],
        files={"Trials (CSV)": ("group_sequential.csv", figures.trials)},
    )


if __name__ == "__main__":
    app.run()
