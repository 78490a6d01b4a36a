"""The `trialkit` command. Each subcommand imports its family only when it runs."""

import click

from trialkit.cli import (
    analysing,
    checking,
    cluster,
    dose,
    monitoring,
    notebooks,
    predicting,
    simulating,
    sizing,
    smart,
    smart_size,
)
from trialkit.cli.output import FriendlyGroup
from trialkit.version import __version__

__all__ = ["main"]


@click.group(
    cls=FriendlyGroup,
    commands=[
        simulating.demo,
        notebooks.notebooks,
        sizing.size,
        simulating.simulate,
        monitoring.monitor,
        analysing.analyse,
        predicting.predict,
        dose.dose,
        cluster.cluster,
        cluster.cluster_size,
        smart.smart,
        smart_size.smart_size,
        checking.check,
        checking.verify,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="trialkit")
def main() -> None:
    """Design, simulate and analyse adaptive clinical trials. New here? Try: trialkit demo"""
