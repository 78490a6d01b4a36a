import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="Running a dose-finding trial")

with app.setup:
    import warnings
    from datetime import date
    from pathlib import Path

    import polars as pl

    import trialkit as tk
    from trialkit import dose
    from trialkit import notebook as nb

    EXAMPLE = [
        "patient,dose,group,arrival,dlt,dlt_date,response",
        "001,10,C,2026-01-05,no,,no",
        "002,10,C,2026-01-12,no,,no",
        "003,10,C,2026-01-20,no,,no",
        "004,20,C,2026-02-18,no,,yes",
        "005,20,C,2026-02-24,no,,no",
        "006,20,C,2026-03-02,no,,no",
        "007,40,C,2026-04-01,yes,2026-04-17,no",
        "008,40,C,2026-04-08,pending,,",
        "009,40,C,2026-04-14,pending,,",
        "010,20,B,2026-04-20,pending,,",
    ]


@app.cell(hide_code=True)
def _():
    _no, _yes = {"No": False, "Yes": True}, {"Yes": True, "No": False}
    _count, _share = dict(whole=True, above=0), dict(above=0, below=1)
    _backfill = dict(
        n_cap=nb.number("No backfill once a dose has", 12, **_count),
        backfill_needs_response=nb.choice("Backfill needs a response", _yes),
        assign=nb.choice("Open dose to backfill", ["highest", "lowest", "random"]),
    )
    _further = dict(
        titration=nb.choice("Accelerated titration", _no),
        p_safe=nb.number("Rate too low, if not 0.6 × target", None, **_share),
        p_toxic=nb.number("Too high, if not 1.4 × target", None, **_share),
        elimination_cutoff=nb.number("Elimination cutoff", 0.95, above=0, at_most=1),
        offset=nb.number("Offset for a stricter safety stop", None, above=0, below=0.5),
        bound_mtd=nb.choice("MTD must not say de-escalate", _no),
    )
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
    _for_all = ("elimination_cutoff", "p_safe", "p_toxic")
    _own = {
        name: each.when(further=True, **({} if name in _for_all else _boin))
        for name, each in _further.items()
    }
    page = nb.Page(
        "Running a dose-finding trial",
        "A patient is ready to start. Which dose do they get, and why?",
        {
            "The trial so far": dict(
                patients=nb.upload("Your patients"),
                decisions=nb.upload("Your decisions"),
                now=nb.text("Next first dose, if not today"),
                date_order=nb.choice(
                    "Dates in the files",
                    {"As they show": None, "Day first": "dmy", "Month first": "mdy"},
                ),
            ),
            "The protocol": dict(
                kind=nb.choice(
                    "Design",
                    {"BOIN": "boin", "Partial follow-up": "partial", "BOIN12": "boin12"},
                ),
                **_rules,
                doses=nb.text("Doses, from the lowest", "10, 20, 40, 80, 120", wide=True),
                dose_unit=nb.text("Their unit, such as mg"),
                start_dose=nb.text("Starting dose, if not the lowest"),
                target=nb.number("Target DLT rate", 0.25, **_share),
                dlt_window=nb.number("DLT window, days", 28, above=0),
                cohort_size=nb.numbers("Cohort size, or one by dose", [3], **_count),
                n_cohorts=nb.number("Cohorts, at most", 10, optional=True, **_count),
                n_max=nb.number("Patients, at most", None, **_count),
                n_stop=nb.number("Stop on staying at a dose with", 9, optional=True, **_count).when(
                    **_boin
                ),
                final_n_stop=nb.number("Stop on staying with, if at all", None, **_count)
                .when(kind="boin12")
                .gives("n_stop"),
                stay_on_one_of_three=nb.choice(
                    "Stay after 1 DLT in 3", {"If target 0.25–0.279": None} | _yes
                ).when(**_boin),
                safeguards=nb.choice("Safeguards", _no).when(kind="boin"),
                backfill=nb.choice("Backfill", _yes).when(**_boin),
                **{name: each.when(backfill=True) for name, each in _backfill.items()},
                seed=nb.number("The trial's seed", 1, whole=True, at_least=0).when(assign="random"),
                further=nb.choice("Further options", {"As in the paper": False, "My own": True}),
                **_own,
            ),
        },
        about="""
        The advice comes from the rules that simulate the design. It supports the safety
        committee's decision and does not replace it.

        **The patients** are a CSV, Excel or SAS file with a row for each; download the table on
        this page as a pattern. `group` is C for a cohort and B for backfill, `arrival` is the date
        of the first dose, and `dlt` is yes, no, pending or unevaluable. A column `entered` may say
        when each outcome was known. You can edit the table at the foot of the page; your own file
        stays as it is. BOIN12, and selecting the best dose, need each patient's `response`.

        **The record of decisions** has `date`, `action`, `dose`, `reason` and `made_by`. When you
        give the advice, download the record and open it here next time: an elimination or a stop
        then stands, however the data change. The committee adds its own rows, which bind from their
        date: `eliminate` (that dose and all above), `close_backfill`, `reopen`, `add_dose`,
        `assign` (the next cohort's dose) or `stop`. If late forms speak against a recorded dose,
        the advice is to wait until the committee adds its own `assign`. After a reload, open both
        files again.
        """,
    )
    page.sidebar()
    return (page,)


@app.cell(hide_code=True)
def _(editor, page):
    page.show(answer, editor)


@app.cell(hide_code=True)
def _():
    nb.message("Edit a cell of the patients' table or add a row, and the advice above follows.")


@app.cell(hide_code=True)
def _(page):
    editor = page.editor(patient_table)
    editor
    return (editor,)


@app.function
def patient_table(patients, date_order):
    if not patients:
        return tk.read_table("\n".join(EXAMPLE).encode(), name="The invented table")
    return tk.read_table(patients, name=Path(patients).name, date_order=date_order)


@app.function
def make_design(
    kind, doses, dose_unit, start_dose, cohort_size, further, select=False, offset=None, **rules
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
def advice(step, invented):
    name = f"**{step.dose}**" if str(step.dose)[0].isdigit() else step.dose
    given = {
        "cohort": f"the next patient gets dose {name}, in cohort {step.run}",
        "backfill": f"the next patient gets dose {name}, as backfill",
        "wait": "there is no next dose yet: do not enrol",
        "stop": "there is no next dose: the trial stops",
    }[step.action]
    when = f"on {step.now}" if isinstance(step.now, date) else f"at day {step.now:g}"
    said = f"{'In an invented trial' if invented else 'In your trial'}, {when}, {given}."
    if step.cautions:
        said += " Read the cautions before you act on this."
    if step.deviations:
        said += f" Deviations from the design: **{len(step.deviations)}**."
    return said


@app.function
def answer(patients, decisions, now, date_order, seed=None, edited=None, **protocol):
    if decisions:
        given = tk.read_table(decisions, name=Path(decisions).name, date_order=date_order)
    table = patient_table(patients, date_order)
    if edited is not None:
        table = pl.DataFrame(edited, dict.fromkeys(edited, pl.String))
    step = make_design(**protocol).next_step(
        table,
        now=now or (date.today() if patients else "2026-04-27"),
        time_unit="day",
        seed=seed,
        decisions=given if decisions else None,
    )
    for each in step.cautions:  # the page shows a warning right under the answer
        warnings.warn(f"Caution: {each}", tk.TrialkitWarning[each.code], stacklevel=1)
    if step.mtd is not None:
        verdict = f"The trial is over, and the MTD is dose {step.mtd}."
    elif step.selection.dose is not None:
        verdict = f"So far the data favour dose {step.selection.dose} as the MTD; that may change."
    else:
        verdict = "As they stand, the data support no dose as the MTD."
    if step.best_dose is not None:
        verdict = f"The trial is over, and the best dose is {step.best_dose}."
    elif step.selection.by_utility:
        favoured = "no dose" if step.selection.dose is None else f"dose {step.selection.dose}"
        verdict = f"On the outcomes known, utility favours {favoured} as the best."
    by_dose = step.summary().rename({"dlt": "DLTs", "verdict": "Data say", "state": "For backfill"})
    if step.design.name == "BOIN12":
        by_dose = by_dose.drop("Data say", "For backfill")
    totals = by_dose.select("assigned", "evaluable", "DLTs", "pending").sum().row(0)
    counts = "Treated: **{}**. Evaluable: **{}**. With a DLT: **{}**. Pending: **{}**."
    unrecorded = "No record of decisions was opened, so only the patients' data count."
    concerns = [f"Caution: {each}" for each in step.cautions]
    concerns += [f"Deviation: {each.plain}" for each in step.deviations]
    log = step.decisions.select(
        When="time", Decision=pl.Series([each.plain for each in step.reasons])
    )
    words = pl.col(pl.Boolean).replace_strict({True: "yes", False: "no"}, default=None)
    table, record = table.with_columns(words), step.record()
    return nb.Answer(
        advice(step, invented=not patients),
        step.plot().properties(height=200),
        [
            step.reason.plain,
            f"{counts.format(*totals)} {verdict}",
            step.notes[0],
            *(
                ["The table was edited on this page. Download it to keep the edits."]
                if edited
                else []
            ),
            *([] if decisions else [unrecorded]),
        ],
        {
            **({"Cautions and deviations": concerns} if concerns else {}),
            "Each dose": [by_dose, step.plot("estimates")],
            "The patients, and how they were read": [
                step.patients.select("patient", "dose", "group", "arrival", "outcome"),
                *(each.plain for each in step.notes),
            ],
            "Each cohort's decision": [log],
            "The record of decisions, with this advice": [record],
        },
        subject=step,
        files={
            "Patients (CSV)": ("patients.csv", table),
            "Decisions, with this advice (CSV)": ("decisions.csv", record),
            "Log by cohort (CSV)": ("decision_log.csv", step.decisions),
        },
    )


if __name__ == "__main__":
    app.run()
