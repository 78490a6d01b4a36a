import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium", app_title="Running a dose-finding trial")

with app.setup:
    from datetime import date

    import marimo as mo
    import polars as pl

    import trialkit as tk
    from trialkit import dose
    from trialkit.notebook import controls, download, friendly_errors, message, slider, table

    EXAMPLE = b"""patient,dose,group,arrival,dlt,dlt_date,response
001,10,C,2026-01-05,no,,no
002,10,C,2026-01-12,no,,no
003,10,C,2026-01-20,no,,no
004,20,C,2026-02-18,no,,yes
005,20,C,2026-02-24,no,,no
006,20,C,2026-03-02,no,,no
007,40,C,2026-04-01,yes,2026-04-17,no
008,40,C,2026-04-08,pending,,
009,40,C,2026-04-14,pending,,
010,20,B,2026-04-20,pending,,
"""
    NO_DECISIONS = b"date,action,dose,reason\n"


@app.function(hide_code=True)
def editor_of(upload, example, date_order):
    kept = tk.read_table(
        upload.contents() if upload.value else example,
        name=upload.name() or "example.csv",
        date_order=date_order if upload.value else None,
    )
    # As text, a cell takes whatever is typed, and next_step says what is wrong with it.
    words = pl.col(pl.Boolean).replace_strict({True: "yes", False: "no"}, default=None)
    text = (kept if kept.height else kept.clear(1)).with_columns(words).cast(pl.String)
    blank = " "  # the editor would show an empty cell as "null"
    return mo.ui.data_editor(text.fill_null(blank).to_dict(as_series=False))


@app.function(hide_code=True)
def as_edited(columns):
    cells = pl.DataFrame(columns, dict.fromkeys(columns, pl.String), strict=False)
    cells = cells.with_columns(pl.all().str.strip_chars().replace("", None))
    filled = pl.any_horizontal(pl.all().is_not_null())
    # Blank rows at the end go; others stay, so that an error's row number is the editor's.
    return cells.filter(filled.cum_max(reverse=True))


@app.cell(hide_code=True)
def _():
    mo.md("""
    # Running a dose-finding trial

    **A patient is ready to start. Which dose do they get, and why?**

    The advice comes from the same rules that simulate a backfill BOIN design. It supports the
    safety committee's decision and does not replace it. The patients below are invented.

    ## Assumptions
    """)
    return


@app.cell(hide_code=True)
def _():
    given = controls(
        doses=mo.ui.text("10, 20, 40, 80, 120", label="Doses, from the lowest", full_width=True),
        target=slider("Target DLT rate", 0.05, 0.6, step=0.01, value=0.25),
        dlt_window=slider("DLT window, days", 1, 180, step=1, value=28),
        cohort_size=slider("Patients in a cohort", 1, 10, step=1, value=3),
        n_cohorts=slider("Cohorts, at most", 1, 50, step=1, value=10),
        n_cap=slider("No backfill once a dose has", 1, 50, step=1, value=12),
        n_stop=slider("Stop on staying at a dose that has", 1, 50, step=1, value=9),
        stay_on_one_of_three=mo.ui.checkbox(True, label="Stay after 1 DLT in 3"),
        safeguards=mo.ui.checkbox(False, label="Safeguards"),
        needs_response=mo.ui.checkbox(True, label="Backfill needs a response"),
    )
    given
    return (given,)


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## The design
    """)
    return


@app.cell
def _(given):
    with friendly_errors() as _cautions:
        design = dose.BackfillBOIN(
            target=given.value["target"],
            doses=[name.strip() for name in given.value["doses"].split(",")],
            cohort_size=given.value["cohort_size"],
            n_cohorts=given.value["n_cohorts"],
            n_cap=given.value["n_cap"],
            n_stop=given.value["n_stop"],
            dlt_window=given.value["dlt_window"],
            stay_on_one_of_three=given.value["stay_on_one_of_three"],
            safeguards=given.value["safeguards"],
            backfill_needs_response=given.value["needs_response"],
        )
    mo.show_code(mo.vstack(_cautions))
    return (design,)


@app.cell(hide_code=True)
def _():
    upload = mo.ui.file(label="Open your own table")
    date_order = mo.ui.dropdown(
        {"as the file shows": None, "day first": "dmy", "month first": "mdy"},
        "as the file shows",
        label="Dates",
    )
    mo.vstack(
        [
            mo.md("""
            ## The patients so far

            Edit a cell or add a row. `group` is C for a cohort patient and B for backfill;
            `arrival` is the date of the first dose; `dlt` is yes, no, pending or unevaluable.
            A column `entered` may say when each outcome was known.
            Edits last only while this page is open, so download the table to keep them.
            The first click may select the top left cell: check the highlight before you type.
            """),
            mo.hstack([upload, date_order], justify="start"),
        ]
    )
    return date_order, upload


@app.cell(hide_code=True)
def _(date_order, upload):
    with friendly_errors() as _cautions:
        editor = editor_of(upload, EXAMPLE, date_order.value)
    now = mo.ui.date(
        value=date.today() if upload.value else date(2026, 4, 27),
        label="The next patient starts on",
    )
    mo.vstack([*_cautions, editor, now])
    return editor, now


@app.cell(hide_code=True)
def _():
    record_upload = mo.ui.file(label="Open your record of decisions")
    mo.vstack(
        [
            mo.md("""
            ## The committee's decisions

            Each binds from its `date`. An `action` is eliminate (that `dose` and all above),
            close_backfill, reopen, add_dose, assign (the next cohort's dose) or stop. When you give
            the advice, download the decisions at the foot of this page and open that file next
            time: an elimination or a stop then stands, however the data change.
            """),
            record_upload,
        ],
        align="start",
    )
    return (record_upload,)


@app.cell(hide_code=True)
def _(date_order, record_upload):
    with friendly_errors() as _cautions:
        record_editor = editor_of(record_upload, NO_DECISIONS, date_order.value)
    mo.vstack([*_cautions, record_editor])
    return (record_editor,)


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## The next step
    """)
    return


@app.cell(hide_code=True)
def _(editor, record_editor):
    patients, decisions = as_edited(editor.value), as_edited(record_editor.value)
    return decisions, patients


@app.cell
def _(decisions, design, now, patients):
    with friendly_errors() as _cautions:
        step = design.next_step(patients, now=now.value, time_unit="day", decisions=decisions)
    mo.show_code(mo.vstack(_cautions))
    return (step,)


@app.cell(hide_code=True)
def _(step):
    _warnings = [f"Caution: {_text}" for _text in step.cautions]
    _warnings += [f"Deviation: {_text}" for _text in step.deviations]
    mo.vstack(
        [
            message(f"{step.reason} {step.notes[0]}"),
            *([message(tk.TrialkitWarning("\n".join(_warnings)))] if _warnings else []),
            table(step.summary()),
            step.plot(),
            mo.accordion(
                {
                    "How the table was read": message("\n".join(step.notes)),
                    "Each decision so far": table(step.decisions.select("time", "reason")),
                }
            ),
            step.plot("estimates"),
        ]
    )
    return


@app.cell(hide_code=True)
def _(patients, step):
    _totals = step.summary().select("assigned", "evaluable", "dlt", "pending").sum().row(0)
    _next = {
        "cohort": f"The next patient gets dose {step.dose}, in cohort {step.run}.",
        "backfill": f"The next patient gets dose {step.dose}, as backfill.",
        "wait": "There is no next dose yet: do not enrol now.",
        "stop": "There is no next dose: the trial stops.",
    }[step.action]
    if step.cautions:
        _next += " Read the cautions above before you act on this."
    _favoured = step.selection.dose
    if step.mtd is not None:
        _verdict = f"The trial is over, and the MTD is dose {step.mtd}."
    elif _favoured is not None:
        _verdict = f"So far the data favour dose {_favoured} as the MTD; that may yet change."
    else:
        _verdict = "The data support no dose as the MTD."
    mo.vstack(
        [
            mo.md(
                "## What to conclude\n\nPatients treated: **{}**. Evaluable: **{}**. "
                "With a DLT: **{}**. Pending: **{}**.".format(*_totals)
            ),
            message(f"{_next} {_verdict}"),
            mo.hstack(
                [
                    download(patients, "patients.csv", "Download the patient table"),
                    download(
                        step.record(), "decisions.csv", "Download the decisions, with this advice"
                    ),
                    download(step.decisions, "decision_log.csv", "Download the log by cohort"),
                ],
                justify="start",
            ),
        ]
    )
    return


if __name__ == "__main__":
    app.run()
