"""`trialkit demo` and `trialkit simulate`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
import polars as pl

from trialkit import simulation
from trialkit.cli.design_file import load_design
from trialkit.cli.output import report_option, write_report
from trialkit.display import text_table
from trialkit.errors import DataError, DesignError
from trialkit.simulation.examples import crossover_design
from trialkit.simulation.results import storage

_DEMO_STUDY = "TRIALKIT-DEMO"
_DEMO_FIGURES = {
    "rejected": "Power, one-sided 2.5%",
    "os_z": "Log-rank z for overall survival",
    "switches": "Control patients who cross over",
    "milestone_time_<interim>": "Months to the interim analysis",
    "milestone_time_<final>": "Months to the final analysis",
}

_trials = click.option("-n", default=1000, show_default=True, help="The number of trials.")
_overwrite = click.option("--overwrite", is_flag=True, help="Replace what trialkit wrote there.")


@click.command()
@_trials
@click.option("--seed", default=1, show_default=True)
@click.option("--out", type=Path, default="trialkit-demo", show_default=True, help="The package.")
@_overwrite
@report_option
def demo(n: int, seed: int, out: Path, overwrite: bool, report: Path | None) -> None:
    """Simulate a trial with crossover, and export a package."""
    from trialkit import export
    from trialkit.export.packages.writing import check_target

    _check_apart(report, out)
    overwrite = overwrite or _is_untouched_demo(out)
    check_target(out.resolve(), overwrite)
    click.echo(
        "600 patients are randomised to control or treatment. After an interim analysis at 250\n"
        "progression-free survival events, controls may cross over when they progress. Overall\n"
        "survival is tested at 400 deaths.\n"
    )
    design = crossover_design()
    results = simulation.simulate(design, n, seed=seed)
    figures = pl.DataFrame({"quantity": list(_DEMO_FIGURES)}).join(
        results.summary(), on="quantity", maintain_order="left"
    )
    shown = figures.select(pl.col("quantity").replace(_DEMO_FIGURES), "mean", "se", "q05", "q95")
    click.echo(f"Operating characteristics from {n:,} trials; se is the Monte Carlo error:")
    click.echo(text_table(shown))
    package = export.write(
        design.run(seed=seed),
        out,
        study=_DEMO_STUDY,
        start_date="2027-01-04",
        time_unit="month",
        results=results,
        overwrite=overwrite,
    )
    click.echo(
        f"\nThe first trial is now a validated package of ADaM-shaped datasets in {out}\n"
        f"  Read its report:     {(package.folder / 'report.html').as_uri()}\n"
        f"  Check it again:      trialkit verify {out}\n"
        "  Open the notebooks:  trialkit notebooks"
    )
    quantities = {label: name for name, label in _DEMO_FIGURES.items()}
    write_report(results, report, design=design, quantities=quantities)


def _is_untouched_demo(folder: Path) -> bool:
    from trialkit import export

    try:
        return bool(export.verify(folder).manifest["study"] == _DEMO_STUDY)
    except DataError:
        return False


@click.command()
@click.argument("design", metavar="FILE.py[:NAME]")
@_trials
@click.option("--seed", type=int, help="By default a new one, which is printed.")
@click.option("--workers", default=1, help="Processes to use; -1 for all cores.")
@click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler, to use many machines.")
@click.option("--checkpoint", type=Path, help="A folder from which a killed run resumes.")
@click.option(
    "--on-error",
    type=click.Choice(["raise", "record"]),
    default="raise",
    help="Stop at a failing trial, or record it and go on.",
)
@click.option("--out", type=Path, help="A folder for the results; open it with tk.load.")
@_overwrite
@report_option
def simulate(
    design: str,
    scheduler: str | None,
    out: Path | None,
    overwrite: bool,
    report: Path | None,
    **options: Any,
) -> None:
    """Simulate the design in a Python file.

    NAME is a tk.Design, or a function that returns one. By default it is `design`, or the file's
    only design.
    """
    _check_apart(report, out, options["checkpoint"])
    if out is not None:  # before the run, so that a long one is not lost
        _check_out(out, options["checkpoint"], overwrite)
    loaded = load_design(design, simulation.Design)
    with _client(scheduler) as client:
        results = simulation.simulate(loaded, client=client, **options)
    click.echo(repr(results))
    if out is not None:
        results.save(out, overwrite=overwrite)
        click.echo(f"Saved in {out}; open it with tk.load({str(out)!r}).")
    write_report(results, report, design=loaded)


def _check_apart(report: Path | None, *folders: Path | None) -> None:
    """A stray file would stop the folder from being verified, or replaced."""
    for folder in folders:
        if report and folder and report.resolve().is_relative_to(folder.resolve()):
            raise DesignError(f"--report needs a file outside {folder}, which trialkit fills.")


def _check_out(out: Path, checkpoint: Path | None, overwrite: bool) -> None:
    if checkpoint is not None and checkpoint.resolve().is_relative_to(out.resolve()):
        raise DesignError("--checkpoint needs a folder of its own, outside --out.")
    storage.check_target(out, overwrite)
    out.resolve().parent.mkdir(parents=True, exist_ok=True)


@contextmanager
def _client(scheduler: str | None) -> Iterator[Any]:
    if scheduler is None:
        yield None
        return
    try:
        from dask.distributed import Client
    except ImportError:
        raise DesignError("--scheduler needs Dask: install trialkit's 'dask' extra.") from None
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise DesignError(f"No Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        yield client
