import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="Dose finding with backfill")

with app.setup:
    from dataclasses import replace

    import polars as pl

    import trialkit as tk
    from trialkit import dose
    from trialkit import notebook as nb

    UTILITY = ("min_response", "utilities", "futility_cutoff")


@app.cell(hide_code=True)
def _():
    _no, _yes = {"No": False, "Yes": True}, {"Yes": True, "No": False}
    _count, _rate = dict(whole=True, above=0), dict(at_least=0, at_most=1)
    _further = dict(
        elimination_cutoff=nb.number("Elimination cutoff", 0.95, above=0, at_most=1),
        p_safe=nb.number("Rate too low, if not 0.6 × target", None, above=0, below=1),
        p_toxic=nb.number("Too high, if not 1.4 × target", None, above=0, below=1),
        titration=nb.choice("Accelerated titration", _no),
        bound_mtd=nb.choice("MTD must not say de-escalate", _no),
        offset=nb.number("Offset for a stricter safety stop", None, above=0, below=0.5),
        backfill_needs_response=nb.choice("Backfill needs a response", _yes),
        assign=nb.choice("Open dose to backfill", ["highest", "lowest", "random"]),
        arrivals=nb.choice("Gaps between arrivals", {"Uniform": "uniform", "Poisson": "poisson"}),
        seen=nb.choice("Responses show", {"At the window's end": "window", "Within it": "weibull"}),
        correlation=nb.number("Correlation of DLT and response", 0, at_least=-1, at_most=1),
        late_dlts=nb.number("Share of DLTs in the second half", 0.5, at_least=0.05, below=1),
    )
    _curves = [
        [0.12, 0.25, 0.42, 0.49, 0.55],
        [0.04, 0.12, 0.25, 0.43, 0.63],
        [0.02, 0.05, 0.08, 0.11, 0.25],
        [0.25, 0.41, 0.45, 0.49, 0.53],
        [0.02, 0.06, 0.1, 0.25, 0.4],
        [0.45, 0.55, 0.6, 0.7, 0.8],
    ]
    _truths = {}
    for _k, _curve in enumerate(_curves, 1):
        _dlt = nb.numbers(f"Scenario {_k}: DLT rate by dose", _curve, **_rate)
        _responses = nb.numbers(f"Its own response rates ({_k})", [], **_rate)
        _truths[f"dlt{_k}"] = _dlt.when(scenarios=list(range(_k, 7)))
        _truths[f"response{_k}"] = _responses.when(scenarios=list(range(_k, 7)), further=True)
    _boin, _partial = dict(kind=["boin", "partial"]), dict(kind="partial")
    _utility = dict(
        min_response=nb.number("Lowest acceptable response rate", 0.25, at_least=0, below=1),
        utilities=nb.numbers(
            "Utilities: response alone, neither, both, DLT alone", [100, 40, 60, 0]
        ),
    )
    _rules = dict(
        max_pending=nb.number("Wait above this share pending", 0.49, at_least=0, below=1).when(
            **_partial
        ),
        min_follow_up=nb.number(
            "Share of the window to escalate", 0.25, at_least=0, at_most=1
        ).when(**_partial),
        select=nb.choice("Select", {"The MTD": False, "The best dose": True}).when(**_boin),
        **{name: each.when(kind="boin12") for name, each in _utility.items()},
        **{f"final_{name}": each.when(select=True).gives(name) for name, each in _utility.items()},
    )
    _for_all = (
        "elimination_cutoff",
        "p_safe",
        "p_toxic",
        "arrivals",
        "seen",
        "correlation",
        "late_dlts",
    )
    _own = {
        name: each.when(further=True, **({} if name in _for_all else _boin))
        for name, each in _further.items()
    }
    page = nb.Page(
        "Dose finding with backfill",
        "How often does BOIN find the maximum tolerated dose (MTD) or the best dose, and how soon?",
        {
            "Design": dict(
                kind=nb.choice(
                    "Design",
                    {"BOIN": "boin", "Partial follow-up": "partial", "BOIN12": "boin12"},
                ),
                **_rules,
                doses=nb.text("Doses, from the lowest", "10, 20, 40, 80, 120"),
                dose_unit=nb.text("Their unit, such as mg"),
                start_dose=nb.text("Starting dose, if not the lowest"),
                target=nb.number("Target DLT rate", 0.25, above=0, below=1),
                dlt_window=nb.number("DLT window, months", 1, above=0),
                cohort_size=nb.numbers("Cohort size, or one by dose", [3], **_count),
                n_cohorts=nb.number("Cohorts, at most", 10, optional=True, **_count),
                n_max=nb.number("Patients, at most", None, **_count),
                backfill=nb.choice("Backfill", _yes).when(**_boin),
                safeguards=nb.choice("Safeguards", _no).when(kind="boin"),
                n_cap=nb.number("No backfill once a dose has", 12, **_count).when(**_boin),
                n_stop=nb.number("Stop on staying at a dose with", 9, optional=True, **_count).when(
                    **_boin
                ),
                final_n_stop=nb.number("Stop on staying with, if at all", None, **_count)
                .when(kind="boin12")
                .gives("n_stop"),
                stay_on_one_of_three=nb.choice(
                    "Stay after 1 DLT in 3", {"If target 0.25–0.279": None} | _yes
                ).when(**_boin),
                further=nb.choice("Further options", {"As in the paper": False, "My own": True}),
                **_own,
            ),
            "What may be true": dict(
                accrual_rate=nb.number("Patients a month", 3, above=0),
                scenarios=nb.choice("Scenarios", {str(k): k for k in (3, 1, 2, 4, 5, 6)}),
                response=nb.numbers("Response rate by dose", [0.1, 0.2, 0.3, 0.45, 0.58], **_rate),
                **_truths,
            ),
        },
        trials=50_000,
        time_unit="month",
        about="""
        The Bayesian optimal interval design (BOIN) seeks the dose whose rate of dose-limiting
        toxicity (DLT) is nearest the target. With backfill, patients who come while a cohort is
        followed get a lower dose (Zhao, Yuan, Korn and Freidlin, Clin Cancer Res 2024). A
        scenario's true MTD is its dose nearest the target; if all are too toxic, selecting none is
        right.

        Safeguards judge elimination at each outcome, close a cohort that is sure to de-escalate,
        bar backfill at a dose whose own data say de-escalate, and send the next cohort to the
        lowest dose called for. The 3+3 design shares only the doses, the start and the window.

        With partial follow-up (TITE-BOIN, or with backfill BE-BOIN), the next dose is decided
        while patients are still in their window. BOIN12 weighs response against toxicity at each
        step. The best dose has the highest utility among those at or under the target that have an
        acceptable response rate. Patients at a dose above the target count as overdosed.
        """,
    )
    page.sidebar()
    return (page,)


@app.cell(hide_code=True)
def _(page):
    page.show(answer)


@app.function
def make_design(
    kind, doses, dose_unit, start_dose, cohort_size, select=False, offset=None, **rules
):
    rules = {name.removeprefix("final_"): value for name, value in rules.items()}
    if kind == "partial":
        rules["partial_follow_up"] = True
    # At other targets this would overrule a sound decision.
    if kind != "boin12" and rules["stay_on_one_of_three"] is None:
        rules["stay_on_one_of_three"] = 0.25 <= rules["target"] < 0.28
    return (dose.BOIN12 if kind == "boin12" else dose.BackfillBOIN)(
        doses=[name.strip() for name in doses.split(",") if name.strip()],
        dose_unit=dose_unit or None,
        start_dose=start_dose or None,
        cohort_size=cohort_size if len(cohort_size) > 1 else cohort_size[0],
        **(dict(extra_safe=True, offset=offset) if offset else {}),
        **rules,
    )


@app.function
def compare(n, seed, scenarios, response, accrual_rate, further, **assumed):
    timing = dict(
        arrivals=assumed.pop("arrivals", "uniform"), response_time=assumed.pop("seen", "window")
    ) | {name: assumed.pop(name) for name in ("correlation", "late_dlts") if name in assumed}
    curves = {
        f"Scenario {k}": (assumed.pop(f"dlt{k}"), assumed.pop(f"response{k}", []) or response)
        for k in range(1, scenarios + 1)
    }
    design, truths = make_design(**assumed), {}
    for name, (dlt, responses) in curves.items():
        if not len(dlt) == len(responses) == len(design.doses):
            raise tk.DesignError(
                f"{name} needs one DLT rate and one response rate for each dose. Doses: "
                f"{len(design.doses)}. DLT rates: {len(dlt)}. Response rates: {len(responses)}."
                + (" Put commas between the doses." if len(design.doses) == 1 else "")
            )
        truths[name] = dose.Scenario(dlt, responses, accrual_rate=accrual_rate, **timing)
    rival = "safeguards"
    if design.partial_follow_up:
        rival = replace(design, partial_follow_up=False, max_pending=0.49, min_follow_up=0.25)
    elif design.name == "BOIN12":
        shared = {name: value for name, value in vars(design).items() if name not in UTILITY}
        rival = dose.BackfillBOIN(**shared, backfill=False)
    return design.compare(truths, n, seed=seed, also=[rival, "3+3"])


@app.function
def span(values, form):
    return " to ".join(dict.fromkeys(f"{value:{form}}" for value in (values.min(), values.max())))


@app.function
def contrast(rival, own):
    changes = []
    for figure, words in {
        "correct_pct": "correct selection by {} points (error {:.1f})",
        "n_total": "patients by {}",
        **(
            {"n_overdosed": "those overdosed by {}"}
            if "n_overdosed" in own
            else {"n_above": "those above the MTD by {}"}
        ),
        "duration": "months by {}",
    }.items():
        change = rival[figure] - own[figure]
        error = (rival[f"{figure}_se"] ** 2 + own[f"{figure}_se"] ** 2).sqrt()
        if (change.abs() > 1.96 * error).any():
            changes.append(words.format(span(change, "+z.1f").replace("-", "−"), error.max()))
    found = f"changes {', '.join(changes)}" if changes else "makes no clear difference"
    found += ", by scenario" if changes and own.height > 1 else ""
    rest = " No other difference is clear." if 0 < len(changes) < 4 else ""
    return f"Using {rival['design'][0]} instead {found}.{rest}"


@app.function
def with_errors(table, figures):
    right = "best_dose" if "best_dose" in table else "true_mtd"
    keys = [name for name in ("scenario", "design", "dose", "p_dlt", right) if name in table]
    shown = {
        label: [f"{x:.1f}\xa0±\xa0{se:.2f}" for x, se in table.select(name, f"{name}_se").rows()]
        for name, label in figures.items()
    }
    names = {"p_dlt": "Its DLT rate", "true_mtd": "The true MTD", "best_dose": "The best dose"}
    return table.select(keys).rename(names, strict=False).hstack(pl.DataFrame(shown))


@app.function
def answer(**assumed):
    found = compare(**assumed)
    design, overall = found.design, found.summary()
    name, seeks_best = design.name, design.min_response is not None
    own, rivals = overall.filter(design=name), overall.filter(pl.col("design") != name)
    limits = design.boundaries()
    limits.columns = [
        *("Evaluable patients", "Escalate if DLTs ≤", "De-escalate if DLTs ≥"),
        *["Eliminate if DLTs ≥", "Stop if DLTs at the lowest dose ≥"][: limits.width - 3],
    ]
    chosen = dict(
        correct_pct="Right, %", overdose_selection_pct="Too high, %", no_mtd_pct="No dose, %"
    )
    costs = dict(
        n_total="Patients", n_above="Above MTD", n_responses="Responses", duration="Months"
    )
    barren = []
    if seeks_best:
        barren = [
            f"{each} has no dose that is both safe and active enough, so selecting none is right."
            for each in own.filter(pl.col("best_dose").is_null())["scenario"]
        ]
        costs = {
            "n_total": "Patients",
            "n_at_best": "At the best",
            "n_overdosed": "Overdosed",
            "duration": "Months",
        }
    rule = (
        f"Escalate at a DLT rate of at most **{design.lambda_e:.3f}**, and de-escalate above "
        f"**{design.lambda_d:.3f}**{', but stay after 1 in 3' * design.stay_on_one_of_three}."
    )
    further = {}
    if design.partial_follow_up:
        turns = {"escalate_from": "Escalate from follow-up", "de_escalate_to": "De-escalate up to"}
        table = design.pending_boundaries().rename({"n": "Treated", "dlt": "DLTs"} | turns)
        further["Decisions with pending patients"] = table
    elif name == "BOIN12":
        rule = f"De-escalate above a DLT rate of **{design.lambda_d:.3f}**. "
        rule += "Otherwise desirability chooses among neighbouring doses."
        limits = limits.rename({"Escalate if DLTs ≤": "Higher dose stays open if DLTs ≤"})
        further["Desirability"] = design.desirability().rename({"n": "Patients", "dlt": "DLTs"})
    by_dose = {"selected_pct": "Selected, %", "patients": "Patients", "dlts": "DLTs"}
    trial = design.run(found.scenarios["Scenario 1"], seed=found.seed)
    reasons = pl.Series([each.plain for each in trial.reasons])
    return nb.Answer(
        f"{name} makes the right choice of {'best dose' if seeks_best else 'MTD'} in "
        f"**{span(own['correct_pct'], '.1f')}%** of trials"
        f"{', by scenario' if own.height > 1 else ''}. On average it treats "
        f"**{span(own['n_total'], '.1f')} patients** in **{span(own['duration'], '.1f')} months**.",
        found.plot("selection"),
        [
            rule,
            *barren,
            *(contrast(rival, own) for rival in rivals.partition_by("design")),
        ],
        {
            "Decision table, for the protocol": [
                *([] if name == "BOIN12" else [design.plot()]),
                limits.head(18),
                "The download goes on to the largest trial possible, as pooled doses may need.",
            ],
            **{heading: [table] for heading, table in further.items()},
            "Each design, ± its Monte Carlo error": [
                with_errors(overall, chosen),
                with_errors(overall.drop("true_mtd", "best_dose", strict=False), costs),
            ],
            "By dose": [
                found.plot("patients"),
                with_errors(found.by_dose.filter(design=name).drop("design"), by_dose),
            ],
            "One trial of the first scenario, in months": [
                trial.plot(),
                trial.decisions.select(Month="time", Decision=reasons),
            ],
        },
        subject=found,
        files={
            "Decision table (CSV)": ("decision_table.csv", limits),
            **{f"{heading} (CSV)": ("rule_table.csv", table) for heading, table in further.items()},
            "Results (CSV)": ("dose_design.csv", overall),
        },
    )


if __name__ == "__main__":
    app.run()
